"""The sweeps between two draws."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import count_occupied
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.state import Latents, Momentum

Sweep = Callable[[PRNGKeyArray, Likelihood, WANDPrior, Latents], Latents]
"""It advances the latents' clock, and draws other random numbers from one key at each time."""

_FEW_RANKERS = 128


def run_sweeps(
    sweep: Sweep,
    key: PRNGKeyArray,
    likelihood: Likelihood,
    prior: WANDPrior,
    latents: Latents,
    count: int,
) -> tuple[Latents, Float[Array, ""]]:
    """Sweep `count` times. Also returns the share of them after which a cap was in force."""
    cap_can_bind = prior.max_groups < latents.is_ranker.sum()

    def step(_: Array, current: tuple[Latents, Array]) -> tuple[Latents, Array]:
        latents = sweep(key, likelihood, prior, current[0])
        is_full = count_occupied(latents.group, prior.max_groups) == prior.max_groups
        return latents, current[1] + (is_full & cap_can_bind)

    latents, at_cap = jax.lax.fori_loop(0, count, step, (with_momentum(latents), jnp.zeros(())))
    return _on_each_rung(latents, lambda rung: rung._replace(momentum=None)), at_cap / count


def with_momentum(latents: Latents) -> Latents:
    """Many rankers and their groups' skills hold each other in place, so a random walk is slow.

    The momentum lasts from one draw to the next, and is never saved.
    """

    def added(rung: Latents) -> Latents:
        parts = rung.clock < 0, rung.slots.gamma, rung.informative
        return rung._replace(momentum=Momentum(*map(jnp.zeros_like, parts)))

    return _on_each_rung(latents, added) if len(latents.group) > _FEW_RANKERS else latents


def _on_each_rung(latents: Latents, change: Callable[[Latents], Latents]) -> Latents:
    hotter = latents.hotter
    return change(latents)._replace(
        hotter=hotter and hotter._replace(latents=change(hotter.latents))
    )
