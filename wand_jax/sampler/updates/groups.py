"""Update each ranker's group and reliability, with the latent times summed out."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.partitions import slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.model.xla import computed_once, tight_scan
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.scanning import ALL_SLOTS, LANES, categorical, fold
from wand_jax.sampler.updates.anchors import draw_anchors


class Evidence(NamedTuple):
    """Each ranker's likelihood, scaled so that its largest term is 1."""

    either: Float[Array, "rankers slots"]
    """p PL(x | skill) + (1 - p) Pr(x | random)"""
    random: Float[Array, " rankers"]
    """The second of those terms."""


def weigh_evidence(
    prior: WANDPrior,
    log_likelihood: Float[Array, "rankers slots"],
    log_random: Float[Array, " rankers"],
) -> Evidence:
    p = jnp.broadcast_to(prior.p_informative, log_random.shape)
    log_random += jnp.log1p(-p) - jnp.log(p)
    top = computed_once(jnp.maximum(fold(jnp.maximum, log_likelihood.T, ALL_SLOTS), log_random))
    random = computed_once(jnp.exp(log_random - top))
    return computed_once(Evidence(jnp.exp(log_likelihood - top[:, None]) + random[:, None], random))


def scan_rankers(
    noise: Noise,
    group: Int[Array, " rankers"],
    sizes: Int[Array, " slots"],
    alpha: Float[Array, ""],
    likelihood: Float[Array, "rankers slots"],
    times: int = 1,
) -> Int[Array, " rankers"]:
    """Neal's Algorithm 8, with the empty slots as auxiliary components for the whole scan.

    An occupied slot weighs its size without the ranker, and the empty ones share alpha. `sizes`
    also counts any rankers that the scan leaves out.
    """
    num_rankers, num_slots = likelihood.shape
    # Slots are laid out in rows that fill a vector register: draw a column, then a row of it.
    slot = jnp.arange(-(-num_slots // LANES) * LANES).reshape(-1, LANES)
    spare = 0, slot.size - num_slots
    likelihood = jnp.pad(likelihood, ((0, 0), spare)).reshape(num_rankers, *slot.shape)

    def move(sizes: Array, ranker: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        old, likelihood, uniforms = ranker
        sizes -= slot == old
        is_empty = sizes == 0
        num_empty = fold(jnp.add, fold(jnp.add, is_empty.astype(float)))
        weight = jnp.where(is_empty, alpha / num_empty, sizes) * likelihood
        column = categorical(fold(jnp.add, weight), uniforms[0])
        new = categorical(weight, jnp.full(LANES, uniforms[1]))[column] * LANES + column
        return sizes + (slot == new), new

    def move_all(state: tuple[Array, Array], uniforms: Array) -> tuple[tuple[Array, Array], None]:
        return jax.lax.scan(move, state[0], (state[1], likelihood, uniforms)), None

    sizes = jnp.pad(sizes.astype(float), spare, constant_values=1).reshape(slot.shape)
    return tight_scan(move_all, (sizes, group), noise.uniform(times, num_rankers, 2))[0][1]


def move_crowd(
    noise: Noise,
    group: Int[Array, " rankers"],
    alpha: Float[Array, ""],
    likelihood: Float[Array, "rankers slots"],
    stride: int,
) -> Int[Array, " rankers"]:
    """Scan one ranker in `stride`, which opens and closes groups. Then move all at once."""
    num_rankers, num_slots = likelihood.shape
    first = (noise.uniform() * num_rankers).astype(int)
    some = (first + stride * jnp.arange(num_rankers // stride)) % num_rankers
    sizes = slot_sizes(group, num_slots)
    group = group.at[some].set(scan_rankers(noise, group[some], sizes, alpha, likelihood[some]))

    anchors = draw_anchors(noise, group, num_slots)
    weight = (anchors.is_occupied * anchors.weight)[None] * likelihood
    drawn = computed_once(categorical(weight.T, noise.uniform(num_rankers), ALL_SLOTS))
    drawn = jnp.where(anchors.is_occupied[drawn], drawn, group)  # every weight can underflow
    return drawn.at[anchors.ranker].set(jnp.arange(num_slots), mode="drop")


def draw_informative(
    noise: Noise, group: Int[Array, " rankers"], evidence: Evidence
) -> Bool[Array, " rankers"]:
    own = evidence.either[jnp.arange(len(group)), group]
    return noise.uniform(len(group)) * own >= evidence.random
