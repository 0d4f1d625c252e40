"""The jit-compiled steps that the kernel and `fit` are made of."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from wand_jax.model.partitions import count_occupied
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import fast_key
from wand_jax.sampler.state import Data, Latents

Sweep = Callable[[PRNGKeyArray, Data, WANDPrior, Latents], Latents]


@partial(jax.jit, static_argnums=0)
def run_sweeps(
    sweep: Sweep, key: PRNGKeyArray, data: Data, prior: WANDPrior, latents: Latents, count: int
) -> tuple[Latents, Float[Array, ""]]:
    """Sweep `count` times. Also returns the share of them after which a cap was in force."""
    key, cap_can_bind = fast_key(key), prior.max_groups < len(latents.group)

    def step(number: Array, current: tuple[Latents, Array]) -> tuple[Latents, Array]:
        latents = sweep(jax.random.fold_in(key, number), data, prior, current[0])
        is_full = count_occupied(latents.group, prior.max_groups) == prior.max_groups
        return latents, current[1] + (is_full & cap_can_bind)

    latents, at_cap = jax.lax.fori_loop(0, count, step, (latents, jnp.zeros(())))
    return latents, at_cap / count
