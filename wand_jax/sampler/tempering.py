"""Parallel tempering: hotter rungs see a flatter likelihood, and pass their states down.

A rung at power b targets prod (p PL^b + (1 - p) random^b), for each strict order behind the ties.
"""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.xla import only_if
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.state import Hotter, Latents
from wand_jax.sampler.steps import Sweep

_SWEEPS_A_SWAP = 2


@dataclasses.dataclass(frozen=True)
class Tempered:
    """A sweep of every rung, then swaps between even or odd neighbours in turn."""

    sweep: Sweep

    def __call__(
        self, key: PRNGKeyArray, likelihood: Likelihood, prior: WANDPrior, latents: Latents
    ) -> Latents:
        assert latents.hotter is not None
        cold = latents._replace(hotter=None)
        powers = jnp.append(1.0, latents.hotter.power)
        rungs = jax.tree.map(
            lambda a, b: jnp.concatenate([a[None], b]), cold, latents.hotter.latents
        )
        keys = jax.random.split(key, len(powers) + 1)
        rungs = jax.lax.map(
            lambda own: self.sweep(own[0], likelihood.tempered(own[1]), prior, own[2]),
            (keys[1:], powers, rungs),
        )
        is_due = latents.clock % _SWEEPS_A_SWAP == 0
        rungs = only_if(is_due, partial(_swap, keys[0], likelihood, powers), rungs)
        hotter = latents.hotter._replace(latents=jax.tree.map(lambda part: part[1:], rungs))
        return jax.tree.map(lambda part: part[0], rungs)._replace(hotter=hotter)


def with_rungs(latents: Latents, num_rungs: int, ratio: float) -> Latents:
    """Rungs that start where the chain is, each at `ratio` times the power of the one below."""
    if num_rungs == 1:
        return latents
    chains, dtype = latents.alpha.shape, latents.alpha.dtype

    def repeated(part: Any) -> Any:
        return part[(slice(None),) * len(chains) + (None,)].repeat(num_rungs - 1, len(chains))

    powers: Any = np.tile(ratio ** np.arange(1, num_rungs), (*chains, 1)).astype(dtype)
    return latents._replace(hotter=Hotter(jax.tree.map(repeated, latents), powers))


def _swap(
    key: PRNGKeyArray, likelihood: Likelihood, powers: Float[Array, " rungs"], rungs: Latents
) -> Latents:
    number, clock = jnp.arange(len(powers)), rungs.clock[0]
    side = 1 - 2 * ((number + clock // _SWEEPS_A_SWAP) % 2)
    partner = jnp.clip(number + side, 0, len(powers) - 1)

    def log_gain(rung: tuple[Latents, Float[Array, " 2"]]) -> Float[Array, ""]:
        at_own, at_other = jax.vmap(lambda b: _log_likelihoods(likelihood.tempered(b), rung[0]))(
            rung[1]
        )
        return jnp.sum(at_other - at_own, where=rung[0].is_ranker)

    gains = jax.lax.map(log_gain, (rungs, jnp.column_stack([powers, powers[partner]])))
    slack = with_noise(key, lambda noise: noise.exponential(len(powers)), clock)
    accept = gains + gains[partner] + slack[jnp.minimum(number, partner)] > 0
    return jax.tree.map(lambda part: part[jnp.where(accept, partner, number)], rungs)


def _log_likelihoods(likelihood: Likelihood, latents: Latents) -> Float[Array, " rankers"]:
    likelihood = latents.given_level(likelihood).in_order(latents.strict_order)
    followed = likelihood.own(latents.slots.log_skill, latents.group[:, None])[:, 0]
    return jnp.where(latents.informative, followed, likelihood.log_random[likelihood.ballot])
