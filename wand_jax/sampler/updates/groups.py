"""Update each ranker's group and reliability, with the latent times summed out."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.partitions import slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.scanning import categorical, fold, tight_scan


class Evidence(NamedTuple):
    """Each ranker's p PL(x | skill) and (1 - p) Pr(x | random), scaled so that the largest is 1."""

    informative: Float[Array, "rankers slots"]
    random: Float[Array, " rankers"]


def weigh_evidence(
    prior: WANDPrior,
    log_likelihood: Float[Array, "rankers slots"],
    log_random: Float[Array, " rankers"],
) -> Evidence:
    p = jnp.broadcast_to(prior.p_informative, log_random.shape)
    informative, random = log_likelihood + jnp.log(p)[:, None], log_random + jnp.log1p(-p)
    top = jnp.maximum(informative.max(axis=1), random)
    return Evidence(jnp.exp(informative - top[:, None]), jnp.exp(random - top))


def scan_rankers(
    noise: Noise, group: Int[Array, " rankers"], alpha: Float[Array, ""], evidence: Evidence
) -> Int[Array, " rankers"]:
    """Neal's Algorithm 8, with the empty slots as auxiliary components for the whole scan.

    An occupied slot weighs its size without the ranker, and the empty ones share alpha.
    """
    likelihood = evidence.informative + evidence.random[:, None]
    slot = jnp.arange(likelihood.shape[1])

    def move(sizes: Array, ranker: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        old, likelihood, uniform = ranker
        sizes -= slot == old
        is_empty = sizes == 0
        weight = jnp.where(is_empty, alpha / fold(jnp.add, is_empty.astype(float)), sizes)
        new = categorical(weight * likelihood, uniform)
        return sizes + (slot == new), new

    sizes = slot_sizes(group, len(slot)).astype(float)
    return tight_scan(move, sizes, (group, likelihood, noise.uniform(len(group))))[1]


def draw_informative(
    noise: Noise, group: Int[Array, " rankers"], evidence: Evidence
) -> Bool[Array, " rankers"]:
    own = evidence.informative[jnp.arange(len(group)), group]
    return noise.uniform(len(group)) * (own + evidence.random) <= own
