"""Update every ranker's group at once, with the reliabilities and latent times summed out.

With E slots empty, the prior is alpha^groups E! prod (size - 1)!. Draw v ~ Gamma(E + 1), a weight
w ~ Gamma(size) for each occupied slot, and w = c U^(v / alpha) for each empty one. Given those, it
is proportional to

    prod w^size  *  prod over the empty slots of r,    r = (w / c)^(alpha / v) exp(w), or 0 if w > c

so that rankers choose independently, but for the factors r. A slice under each slot's factor
replaces it with a rule: the slot is free, or must stay empty, or must stay occupied. For the last,
condition on its first member in a random rotation of the rankers: that one stays, and none before
it may join. Nothing is approximated.

With momentum, the weights are reflected in their laws, and each ranker moves on round its circle
of groups. One who is refused turns back. A weight then goes on growing or shrinking for a while.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from wand_jax.likelihood.categorical import Rotation, categorical_by_row, largest_by_row
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.xla import computed_once
from wand_jax.model.labels import slot_sizes
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Momentum

Grouping = tuple[Int[Array, " rankers"], Momentum | None]

_LOG_C = math.log(4.0)
"""A slot with a weight above c would hardly ever empty anyway."""
_TURN = 0.382
"""Of a full circle: the golden angle, whose multiples spread the most evenly."""


class Evidence(NamedTuple):
    """The likelihoods, each row scaled so that float32 holds it."""

    either: Float[Array, "rows slots"]
    """p PL(x | skill) + (1 - p) Pr(x | random)"""
    random: Float[Array, " rows"]
    """The second of those terms."""
    row: Int[Array, " rankers"]


@jax.jit
def weigh_evidence(
    likelihood: Likelihood, log_skill: Float[Array, "slots entities"], p: Any
) -> Evidence:
    followed, log_random = likelihood.by_ballot(log_skill), likelihood.log_random
    row = likelihood.ballot
    if jnp.ndim(p):  # equal ballots no longer have equal evidence
        followed, log_random, row = followed[row], log_random[row], jnp.arange(len(row))
    log_random += jnp.log1p(-p) - jnp.log(p)
    top = jnp.maximum(largest_by_row(followed), log_random)
    random = computed_once(jnp.exp(log_random - top))
    return Evidence(computed_once(jnp.exp(followed - top[:, None]) + random[:, None]), random, row)


def log_either(
    likelihood: Likelihood, log_skill: Float[Array, "groups entities"], p: Any
) -> tuple[Float[Array, "groups rankers"], Float[Array, "groups rankers"]]:
    """The log likelihoods with the reliability summed out, and the chances of being informative."""
    followed = (likelihood.by_ballot(log_skill)[likelihood.ballot] + jnp.log(p).reshape(-1, 1)).T
    random = likelihood.log_random[likelihood.ballot] + jnp.log1p(-p)
    logs = jnp.logaddexp(followed, random[None])
    return logs, jnp.exp(followed - logs)


def draw_groups(
    noise: Noise, now: Grouping, alpha: Float[Array, ""], evidence: Evidence
) -> Grouping:
    group, momentum = now
    num_rankers, num_slots = len(group), evidence.either.shape[1]
    sizes = slot_sizes(group, num_slots).astype(float)
    is_empty = sizes == 0
    v = jnp.sum(jnp.append(is_empty, True) * noise.exponential(num_slots + 1))
    log_occupied = noise.log_sum_of_exponentials(
        sizes, num_rankers, lambda draw: jax.ops.segment_sum(draw(num_rankers), group, num_slots)
    )
    rotation = None
    if momentum is not None:
        reflected = noise.reflect_log_gamma(jnp.maximum(sizes, 1), momentum.log_weight)
        log_occupied = jnp.where(momentum.is_known, reflected, log_occupied)
        coin, uniform = noise.uniform(2, num_rankers)
        is_clockwise = jnp.where(momentum.is_known, momentum.is_clockwise, coin < 0.5)
        rotation = Rotation(group, jnp.where(is_clockwise, _TURN, 1 - _TURN), uniform)
    log_u = -noise.exponential(num_slots)
    log_weight = jnp.where(is_empty, _LOG_C + log_u * (v / alpha), log_occupied)
    weight = jnp.exp(log_weight)
    log_r = weight + jnp.where(is_empty, log_u, (log_occupied - _LOG_C) * (alpha / v))
    level = jnp.where(is_empty, log_r, 0.0) - noise.exponential(num_slots)
    stays_occupied = ~is_empty & ((level >= log_r) | (log_occupied > _LOG_C))
    weight = computed_once(jnp.where(level < 0, weight, 0.0))

    shift = (noise.uniform() * num_rankers).astype(int)
    turn = jnp.arange(num_rankers) + shift
    turn = jnp.where(turn < num_rankers, turn, turn - num_rankers)
    first = jnp.where(stays_occupied, jax.ops.segment_min(turn, group, num_slots), -1)
    new, is_possible = categorical_by_row(
        evidence.either, weight, evidence.row, noise.uniform(num_rankers), rotation
    )
    moves = is_possible & (turn > first[new]) & (turn != first[group]) & (group < num_slots)
    if momentum is not None:
        momentum = Momentum(jnp.array(True), log_weight, is_clockwise == moves)
    return jnp.where(moves, new, group), momentum
