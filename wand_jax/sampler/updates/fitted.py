"""Propose a group's gamma, tiers and skills, from a law that is fitted to its members."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.categorical import categorical
from wand_jax.likelihood.interface import Likelihood, Local
from wand_jax.model.labels import SMALLEST_CONCENTRATION
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.sampler.noise import Noise, log_gamma
from wand_jax.sampler.special import log_gamma_function, stirling_remainder
from wand_jax.sampler.state import Slots

_OVER_RELAXATION = 1.5
_AT_REST = 0.3
"""The climb ends with a step of fewer standard deviations than this."""
_CURVATURE_KEPT = 0.9
"""A proposal is best a little wider than its target."""
_TINY = 1e-30
_MOST_TIERS = 48
_NUM_TRIES = 16
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Fit(NamedTuple):
    """Near the mode, the likelihood is about prod skill^wins exp(-skill exposure)."""

    log_skill: Float[Array, " entities"]
    wins: Float[Array, " entities"]
    exposure: Float[Array, " entities"]


class _Seats(NamedTuple):
    """The tiers so far, in the order of their opening."""

    size: Float[Array, "..."]
    wins: Float[Array, "..."]
    exposure: Float[Array, "..."]
    log_marginal: Float[Array, "..."]


def fit_members(
    prior: WANDPrior,
    likelihood: Likelihood,
    weight: Float[Array, " rankers"],
    log_skill: Float[Array, " entities"],
    most_steps: int,
) -> Fit:
    """MM steps (Hunter, 2004) towards one group's mode, without tiers, from these skills on.

    Each ranker counts by its weight. The fit has the likelihood's own slope and curvature there.
    """
    local, a = likelihood.near(_evenly_spread, log_skill, weight), prior.skill_shape

    def is_moving(state: Any) -> Bool[Array, ""]:
        steps, new, old, near = state
        return (steps < most_steps) & (jnp.max((new - old) ** 2 * (a + near.wins)) > _AT_REST**2)

    def step(state: Any) -> Any:
        steps, at = state[:2]
        wins, expected, _ = near = local(at)
        new = at + _OVER_RELAXATION * jnp.log((a + wins) / (jnp.exp(at) + expected + _TINY))
        return steps + 1, jax.nn.log_softmax(new) + jnp.log(a * len(at)), at, near

    zeros = jnp.zeros_like(log_skill)
    start = jnp.array(0), log_skill, zeros + jnp.inf, Local(zeros, zeros, zeros)
    mode, (wins, expected, curvature) = jax.lax.while_loop(is_moving, step, start)[2:]
    slope, curvature = wins - expected, jnp.maximum(curvature, 0.01 * expected)
    curvature = jnp.maximum(_CURVATURE_KEPT * curvature, -slope)  # wins may not fall below 0
    return Fit(mode, curvature + slope, curvature * jnp.exp(-mode))


def _evenly_spread(*shape: int) -> Float[Array, "..."]:
    """Numbers in (0, 1) that break ties in a fit, which need not be random."""
    return (0.001 + 0.998 * (jnp.arange(math.prod(shape)) * (_GOLDEN_RATIO - 1) % 1)).reshape(shape)


def propose_slots(
    noise: Noise,
    prior: WANDPrior,
    fit: Fit,
    given: Slots,
    is_given: Bool[Array, ""],
    most_tiers: int = _MOST_TIERS,
) -> tuple[Slots, Float[Array, " tries"]]:
    """Independent tries at one slot, each with its log of prior / proposal density.

    If the slot `is_given`, that stands in for the first try.
    """
    a, num_entities = prior.skill_shape, len(fit.wins)
    is_old = is_given & (jnp.arange(_NUM_TRIES) == 0)
    seats, seat, log_seating = _seat(noise, prior, fit, given.tier, is_old, most_tiers)
    is_used = seats.size > 0
    num_tiers = is_used.sum(axis=1)
    shape, log_rate = a + seats.wins, jnp.log1p(seats.exposure)
    gamma_law = _gamma_given_tiers(prior.gamma, num_tiers, num_entities)
    log_draw = log_gamma(noise.key(), jnp.column_stack([a * num_tiers, gamma_law[0], shape]))

    # Only the shares come from the fit. The total has its prior law, which cancels.
    old_log_skill = jnp.zeros(shape.shape[1]).at[seat[0]].set(given.log_skill, mode="drop")
    log_skill = jnp.where(is_old[:, None], old_log_skill[None], log_draw[:, 2:] - log_rate)
    log_share = jax.nn.log_softmax(log_skill, axis=1, where=is_used)
    log_weighted = jax.nn.log_softmax(log_share + log_rate, axis=1, where=is_used)
    log_ratio = _log_dirichlet(jnp.full_like(shape, a), log_share, is_used)
    log_ratio -= _log_dirichlet(shape, log_weighted, is_used)

    gamma = jnp.full(_NUM_TRIES, given.gamma)
    if is_learned(prior.gamma):
        drawn = jnp.maximum(jnp.exp(log_draw[:, 1]) / gamma_law[1], SMALLEST_CONCENTRATION)
        gamma = jnp.where(is_old, gamma, drawn)
        log_ratio += _log_gamma_density(gamma, *prior.gamma) - _log_gamma_density(gamma, *gamma_law)
    log_ratio += (num_tiers - 1) * jnp.log(gamma) - log_seating
    log_ratio += log_gamma_function(jnp.maximum(seats.size, 1)).sum(axis=1)
    log_ratio -= jnp.log(gamma[:, None] + jnp.arange(1, num_entities)[None]).sum(axis=1)
    log_skill = jnp.take_along_axis(log_share, seat, axis=1, mode="clip") + log_draw[:, :1]
    return Slots(gamma, seat, log_skill), log_ratio


def _seat(
    noise: Noise,
    prior: WANDPrior,
    fit: Fit,
    old_tier: Int[Array, " entities"],
    is_old: Bool[Array, " tries"],
    most_tiers: int,
) -> tuple[_Seats, Int[Array, "tries entities"], Float[Array, " tries"]]:
    """Seat the entities one by one, by restaurant weight times marginal likelihood.

    They come in golden-ratio steps through their order of skill, so that the first few span it.
    Taken best first, each would join the tier above before its own had any members.
    Also returns the log chance of that seating: -inf if the old tiers are too many.
    """
    number = np.arange(len(old_tier))
    order = jnp.argsort(-fit.log_skill)[np.argsort((1 + number) * _GOLDEN_RATIO % 1)]
    opener = jnp.full_like(old_tier, len(number)).at[old_tier[order]].min(number)[old_tier[order]]
    old_seat = (jnp.cumsum(opener == number) - 1)[opener]
    uniform = noise.uniform(len(number), len(is_old))
    entities = 1.0 * number, fit.wins[order], fit.exposure[order], old_seat, uniform

    # Tries go last, where they fill the vector registers.
    zeros = jnp.zeros((min(len(number), most_tiers), len(is_old)))
    empty = _Seats(zeros, zeros, zeros, zeros + log_gamma_function(prior.skill_shape))
    (seats, _), (picks, log_chances) = jax.lax.scan(
        partial(_seat_one, prior, is_old), (empty, jnp.zeros(len(is_old), int)), entities
    )
    seat = jnp.zeros(picks.shape, old_tier.dtype).at[order].set(picks.astype(old_tier.dtype))
    return jax.tree.map(jnp.transpose, seats), seat.T, log_chances.sum(axis=0)


def _seat_one(
    prior: WANDPrior, is_old: Bool[Array, " tries"], so_far: Any, entity: Any
) -> tuple[Any, tuple[Int[Array, " tries"], Float[Array, " tries"]]]:
    (seats, num_tiers), (num_seated, wins, exposure, old_seat, uniform) = so_far, entity
    seat = jnp.arange(len(seats.size))[:, None]
    if is_learned(prior.gamma):  # about its mean, given the tiers so far
        gamma = (prior.gamma[0] + num_tiers) / (1 + prior.gamma[1] + jnp.log1p(num_seated))
    else:
        gamma = jnp.full(len(is_old), prior.gamma, float)
    wins, exposure = seats.wins + wins, seats.exposure + exposure
    shape = prior.skill_shape + wins
    log_marginal = log_gamma_function(shape) - shape * jnp.log1p(exposure)
    joined = _Seats(seats.size + 1, wins, exposure, log_marginal)

    log_weight = jnp.log(seats.size + gamma[None] * (seat == num_tiers[None]))
    log_weight += log_marginal - seats.log_marginal
    log_weight = jax.nn.log_softmax(log_weight, axis=0)
    pick = jnp.where(is_old, old_seat, categorical(jnp.exp(log_weight), uniform))
    here = seat == pick[None]
    log_chance = jnp.where(here, log_weight, -jnp.inf).max(axis=0)
    seats = jax.tree.map(partial(jnp.where, here), joined, seats)
    return (seats, num_tiers + (pick == num_tiers)), (pick, log_chance)


def _gamma_given_tiers(
    prior: Any, num_tiers: Int[Array, " tries"], num_entities: int
) -> tuple[Float[Array, " tries"], Float[Array, " tries"]]:
    """The shape and rate of a gamma law near that of gamma given the number of tiers."""
    first, rate = prior if is_learned(prior) else (1.0, 1.0)
    shape, slope = first + num_tiers - 1.0, jnp.zeros(len(num_tiers))
    for _ in range(3):
        guess = shape / (rate + slope)
        slope = jnp.sum(1 / (guess[:, None] + jnp.arange(1, num_entities)[None]), axis=1)
    return _CURVATURE_KEPT * shape, _CURVATURE_KEPT * (rate + slope)


def _log_gamma_density(x: Float[Array, " tries"], shape: Any, rate: Any) -> Float[Array, " tries"]:
    """Of log x."""
    return shape * jnp.log(rate * x) - rate * x - log_gamma_function(shape)


def _log_dirichlet(
    shape: Float[Array, "tries seats"],
    log_share: Float[Array, "tries seats"],
    is_used: Bool[Array, "tries seats"],
) -> Float[Array, " tries"]:
    """The density of the log ratios of the shares, in a form whose large terms have cancelled."""
    total = jnp.sum(shape, axis=1, where=is_used)
    terms = shape * (log_share - jnp.log(shape / total[:, None])) - stirling_remainder(shape)
    return jnp.sum(terms, axis=1, where=is_used) + stirling_remainder(total)
