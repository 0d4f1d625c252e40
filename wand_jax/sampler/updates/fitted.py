"""Propose a group's gamma, tiers and skills, from a law that is fitted to its members."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.interface import Choices
from wand_jax.model.labels import SMALLEST_CONCENTRATION
from wand_jax.model.prior import WANDPrior, is_learned, prior_mean
from wand_jax.sampler.noise import Noise, log_gamma
from wand_jax.sampler.special import log_gamma_function, stirling_remainder
from wand_jax.sampler.state import Slots

_OVER_RELAXATION = 1.5
_CURVATURE_KEPT = 0.8
"""A proposal is best a little wider than its target."""
_MOST_TIERS = 48
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Fit(NamedTuple):
    """Near the mode, the likelihood is about prod skill^wins exp(-skill exposure)."""

    log_skill: Float[Array, "*groups entities"]
    wins: Float[Array, "*groups entities"]
    exposure: Float[Array, "*groups entities"]


class _Seats(NamedTuple):
    size: Float[Array, " seats"]
    wins: Float[Array, " seats"]
    exposure: Float[Array, " seats"]
    given_tier: Int[Array, " seats"]
    given_log_skill: Float[Array, " seats"]


def climb(
    prior: WANDPrior, choices: Choices, log_skill: Float[Array, " entities"], num_steps: int
) -> Fit:
    """MM steps (Hunter, 2004) towards the mode of one slot's choices, without tiers."""
    log_visits, (wins,), a = jnp.log(choices.visits), choices.wins, prior.skill_shape

    def step(_: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        at = state[0]
        log_total = choices.log_totals(at[None])
        (log_exposure,) = choices.log_exposure(log_visits - log_total)
        new = at + _OVER_RELAXATION * (jnp.log(a + wins) - jax.nn.softplus(log_exposure) - at)
        return jax.nn.log_softmax(new) + jnp.log(a * len(at)), at, log_total, log_exposure

    start = log_skill, log_skill, jnp.zeros_like(log_visits), log_skill
    _, mode, log_total, log_exposure = jax.lax.fori_loop(0, num_steps, step, start)
    # An entity that is chosen with chance c adds c to the gamma's curvature, and c (1 - c) to the
    # true one.
    (log_squares,) = choices.log_exposure(log_visits - 2 * log_total)
    mean_chance = jnp.nan_to_num(jnp.exp(mode + log_squares - log_exposure))
    kept = _CURVATURE_KEPT * jnp.maximum(1 - mean_chance, 0.01)
    return Fit(mode, kept * wins, kept * jnp.exp(log_exposure))


def propose_slots(
    noise: Noise, prior: WANDPrior, fits: Fit, given: Slots, is_given: Bool[Array, " groups"]
) -> tuple[Slots, Float[Array, " groups"]]:
    """New slots, or the given ones, each with its log of prior / proposal density."""
    a, num_entities = prior.skill_shape, fits.wins.shape[1]
    num_seats = min(num_entities, _MOST_TIERS)
    gumbel = -jnp.log(noise.exponential(len(is_given), num_entities, num_seats))
    seats, seat, log_seating = jax.vmap(_seat, (None, 0, 0, 0, 0))(
        prior, fits, given, is_given, gumbel
    )
    is_used = seats.size > 0
    num_tiers = is_used.sum(axis=1)
    shape, log_rate = a + seats.wins, jnp.log1p(seats.exposure)
    gamma_law = _gamma_given_tiers(prior.gamma, num_tiers, num_entities)
    log_draw = log_gamma(noise.key(), jnp.column_stack([a * num_tiers, gamma_law[0], shape]))

    # Only the shares come from the fit. The total has its prior law, which cancels.
    log_skill = jnp.where(is_given[:, None], seats.given_log_skill, log_draw[:, 2:] - log_rate)
    log_share = jax.nn.log_softmax(log_skill, axis=1, where=is_used)
    log_weighted = jax.nn.log_softmax(log_share + log_rate, axis=1, where=is_used)
    log_ratio = _log_dirichlet(jnp.full_like(shape, a), log_share, is_used)
    log_ratio -= _log_dirichlet(shape, log_weighted, is_used)

    gamma = given.gamma
    if is_learned(prior.gamma):
        drawn = jnp.maximum(jnp.exp(log_draw[:, 1]) / gamma_law[1], SMALLEST_CONCENTRATION)
        gamma = jnp.where(is_given, gamma, drawn)
        log_ratio += _log_gamma_density(gamma, *prior.gamma) - _log_gamma_density(gamma, *gamma_law)
    log_ratio += (num_tiers - 1) * jnp.log(gamma) - log_seating
    log_ratio += log_gamma_function(jnp.maximum(seats.size, 1)).sum(axis=1)
    log_ratio -= jnp.log(gamma[:, None] + jnp.arange(1, num_entities)[None]).sum(axis=1)
    log_skill = jnp.take_along_axis(log_share, seat, axis=1) + log_draw[:, :1]
    return Slots(gamma, seat, log_skill), log_ratio


def _seat(
    prior: WANDPrior,
    fit: Fit,
    given: Slots,
    is_given: Bool[Array, ""],
    gumbel: Float[Array, "entities seats"],
) -> tuple[_Seats, Int[Array, " entities"], Float[Array, ""]]:
    """Seat the entities one by one, by restaurant weight times marginal likelihood.

    They come in golden-ratio steps through their order of skill, so that the first few span it.
    Taken best first, each would join the tier above before its own had any members.
    Also returns the log chance of that seating: -inf if the given tiers are too many.
    """
    a, number = prior.skill_shape, jnp.arange(gumbel.shape[1])

    def log_marginal(wins: Array, exposure: Array) -> Array:
        return log_gamma_function(a + wins) - (a + wins) * jnp.log1p(exposure)

    def step(seats: _Seats, entity: Any) -> tuple[_Seats, Any]:
        wins, exposure, tier, log_skill, gumbel = entity
        next_free = jnp.sum(seats.size > 0)
        log_weight = jnp.log(seats.size + prior_mean(prior.gamma) * (number == next_free))
        log_weight += log_marginal(seats.wins + wins, seats.exposure + exposure)
        log_chance = jax.nn.log_softmax(log_weight - log_marginal(seats.wins, seats.exposure))
        own = jnp.min(jnp.where(seats.given_tier == tier, number, next_free))
        pick = jnp.where(is_given, own, jnp.argmax(log_chance + gumbel))
        here = number == pick
        seats = _Seats(
            seats.size + here,
            seats.wins + here * wins,
            seats.exposure + here * exposure,
            jnp.where(here, tier, seats.given_tier),
            jnp.where(here, log_skill, seats.given_log_skill),
        )
        return seats, (pick, jnp.max(jnp.where(here, log_chance, -jnp.inf)))

    turn = np.argsort(np.arange(1, len(gumbel) + 1) * GOLDEN_RATIO % 1)
    order, zeros = jnp.argsort(-fit.log_skill)[turn], jnp.zeros(len(number))
    entities = [part[order] for part in (fit.wins, fit.exposure, given.tier, given.log_skill)]
    empty = _Seats(zeros, zeros, zeros, jnp.full(len(number), -1, given.tier.dtype), zeros)
    seats, (picks, log_chances) = jax.lax.scan(step, empty, (*entities, gumbel))
    return seats, jnp.zeros_like(given.tier).at[order].set(picks), log_chances.sum()


def _gamma_given_tiers(
    prior: Any, num_tiers: Int[Array, " groups"], num_entities: int
) -> tuple[Float[Array, " groups"], Float[Array, " groups"]]:
    """The shape and rate of a gamma law near that of gamma given the number of tiers."""
    first, rate = prior if is_learned(prior) else (1.0, 1.0)
    shape, slope = first + num_tiers - 1.0, jnp.zeros(len(num_tiers))
    for _ in range(3):
        guess = shape / (rate + slope)
        slope = jnp.sum(1 / (guess[:, None] + jnp.arange(1, num_entities)[None]), axis=1)
    return _CURVATURE_KEPT * shape, _CURVATURE_KEPT * (rate + slope)


def _log_gamma_density(
    x: Float[Array, " groups"], shape: Any, rate: Any
) -> Float[Array, " groups"]:
    """Of log x."""
    return shape * jnp.log(rate * x) - rate * x - log_gamma_function(shape)


def _log_dirichlet(
    shape: Float[Array, "groups seats"],
    log_share: Float[Array, "groups seats"],
    is_used: Bool[Array, "groups seats"],
) -> Float[Array, " groups"]:
    """The density of the log ratios of the shares, in a form whose large terms have cancelled."""
    total = jnp.sum(shape, axis=1, where=is_used)
    terms = shape * (log_share - jnp.log(shape / total[:, None])) - stirling_remainder(shape)
    return jnp.sum(terms, axis=1, where=is_used) + stirling_remainder(total)
