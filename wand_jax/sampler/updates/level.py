"""Update the ranker level, with the latent times summed out.

A ranker's departures and habits are one vector of terms, each normal about its law's mean. The laws
move twice, in turn (Yu and Meng, 2011): given the rankers' terms, which is quick where rankers gave
much, and with those terms in tow, which is quick where they gave little.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from wand_jax.likelihood.arrays import with_row
from wand_jax.likelihood.shifted import Shifted
from wand_jax.model.prior import LEVEL_SCALE
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Latents, Level
from wand_jax.sampler.updates.hamiltonian import hamiltonian_proposal

_RANKER_STEPS, _LAW_STEPS = 4, 2
_STEP_SIZES = 0.4, 1.1  # in posterior standard deviations, by the guide
_SHORT_CHANCE = 0.15
"""Some steps are far shorter, for where the guide is wrong, as it is at the start."""


class _Answers:
    """The likelihood as a function of the level alone."""

    def __init__(self, likelihood: Shifted, latents: Latents) -> None:
        self.places, self.guide = places, guide = likelihood.places, likelihood.guide
        table = with_row(latents.slots.log_skill, 0)[..., None]
        self._of_groups = places.at_places(table, latents.followed)
        self.precision = guide.habit_precision
        self.is_start = latents.clock < 0
        self.counts: Any = None  # which terms an answer depends on, where there is a spread
        if guide.entity_precision is not None:
            of_entities = latents.informative[:, None] * guide.entity_precision
            self.precision = jnp.hstack([of_entities, guide.habit_precision])
            of_habits = jnp.broadcast_to(latents.is_ranker[:, None], guide.habit_precision.shape)
            self.counts = jnp.hstack([of_entities > 0, of_habits])

    def by_row(self, level: Level) -> Float[Array, " rows"]:
        return self.places.by_row(*self._given(level))[:, 0]

    def slopes(self, level: Level) -> Float[Array, "#rankers terms"]:
        places, slopes = self.places, self.places.slopes(*self._given(level))
        if self.counts is None:
            return slopes.habit.sum(axis=0).T
        by_habit = (places.by_ranker(slopes.habit[:, k, 0]) for k in range(len(level.mean)))
        by_entity = places.by_entity(slopes.place, places.num_rankers)[..., 0]
        return self.counts * jnp.column_stack([by_entity, *by_habit])

    def accepts(self, noise: Noise, log_gain: Array, of_momentum: Array) -> Bool[Array, "..."]:
        """NaN rejects. A start takes any gain: on much data, its long fall would never pass."""
        log_ratio = log_gain + of_momentum + noise.exponential(*log_gain.shape)
        return (log_ratio > 0) | (self.is_start & (log_gain > 0))

    def _given(self, level: Level) -> tuple[Array, Array]:
        log_skill = self._of_groups
        if self.counts is not None:
            departure = level._replace(deviation=self.counts * level.deviation).departure
            log_skill += self.places.at_places(departure[..., None])
        return log_skill, level.habit[..., None]


def draw_level(noise: Noise, likelihood: Any, latents: Latents) -> Latents:
    """Departures that no answer depends on may be stale before it, and are fresh afterwards."""
    if (level := latents.level) is None or not (level.mean.size or level.sd is not None):
        return latents
    answers = _Answers(likelihood, latents)
    by_row = answers.by_row(level)
    if answers.counts is not None:
        level, by_row = _move_rankers(noise, answers, level, by_row)
        level = _draw_laws(noise, answers.counts, answers.guide.habit_scale, level)
    return latents._replace(level=_move_laws(noise, answers, level, by_row))


def _step_sizes(noise: Noise, count: int) -> Float[Array, " count"]:
    (size, coin), (smallest, largest) = noise.uniform(2, count), _STEP_SIZES
    return smallest * (largest / smallest) ** size * jnp.minimum(coin / _SHORT_CHANCE, 1) ** 2


def _move_rankers(
    noise: Noise, answers: _Answers, level: Level, by_row: Float[Array, " rows"]
) -> tuple[Level, Float[Array, " rows"]]:
    """Hamiltonian Monte Carlo for all rankers at once, each accepted by itself."""
    old, places, weight = level.deviation, answers.places, level.each_sd[None] ** -2
    step = _step_sizes(noise, len(old))[:, None] * jax.lax.rsqrt(answers.precision + weight)
    new, of_momentum = hamiltonian_proposal(
        noise,
        lambda at: answers.slopes(level._replace(deviation=at)) - weight * at,
        old,
        lambda _: answers.counts * step,
        _RANKER_STEPS,
    )
    new_by_row = answers.by_row(level._replace(deviation=new))
    log_gain = places.by_ranker(new_by_row - by_row)
    log_gain -= jnp.sum(weight * (new - old) * (new + old) / 2, axis=1)
    accept = answers.accepts(noise, log_gain, of_momentum.sum(axis=1))
    level = level._replace(deviation=jnp.where(accept[:, None], new, old))
    return level, jnp.where(accept[places.ranker], new_by_row, by_row)


def _draw_laws(
    noise: Noise, counts: Bool[Array, "rankers terms"], scale: Float[Array, " habits"], level: Level
) -> Level:
    """Each mean by Gibbs. Each sd from its law under a prior of 1 / sd, corrected by Metropolis."""
    deviation, sd = counts * level.deviation, level.sd[1:]
    count, total = level.by_law(1.0 * counts), level.by_law(deviation)[1:]
    precision = count[1:] / sd**2 + scale**-2
    shift = (total / sd**2 - level.mean / scale**2) / precision
    shift += noise.normal(len(sd)) * jax.lax.rsqrt(precision)
    deviation -= counts * jnp.pad(shift, (level.num_entities, 0))[None]

    log_draw, is_valid = noise.try_log_gamma(jnp.maximum(count, 1) / 2)
    new = jnp.sqrt(level.by_law(deviation**2) / 2) * jnp.exp(-log_draw / 2)
    log_ratio = jnp.log(new / level.sd) - (new**2 - level.sd**2) / _sd_scale(scale) ** 2 / 2
    accept = is_valid & (log_ratio + noise.exponential(len(new)) > 0)
    level = level._replace(mean=level.mean + shift, sd=jnp.where(accept, new, level.sd))
    fresh = level.each_sd[None] * noise.normal(*deviation.shape)
    return level._replace(deviation=jnp.where(counts, deviation, fresh))


def _move_laws(
    noise: Noise, answers: _Answers, level: Level, by_row: Float[Array, " rows"]
) -> Level:
    """With the standardised terms held, means and sds are coefficients of a regression.

    An sd may change sign on the way, which only turns those terms round.
    """
    num_habits, scale = len(level.mean), answers.guide.habit_scale
    standard = None if level.sd is None else level.deviation / level.each_sd[None]
    start = level.mean
    if standard is not None:
        start, scale = jnp.append(start, level.sd), jnp.append(scale, _sd_scale(scale))

    def at(position: Float[Array, " laws"]) -> Level:
        new = level._replace(mean=position[:num_habits])
        if standard is None:
            return new
        new = new._replace(sd=position[num_habits:])
        return new._replace(sd=jnp.abs(new.sd), deviation=standard * new.each_sd[None])

    def by_law(values: Float[Array, "#rankers terms"], power: int) -> Float[Array, " laws"]:
        if standard is None:
            return values.sum(axis=0)
        return jnp.append(level.by_law(values)[1:], level.by_law(values * standard**power))

    step = _step_sizes(noise, 1) * jax.lax.rsqrt(by_law(answers.precision, 2) + scale**-2)
    end, of_momentum = hamiltonian_proposal(
        noise,
        lambda position: by_law(answers.slopes(at(position)), 1) - position / scale**2,
        start,
        lambda _: step,
        _LAW_STEPS,
    )
    log_gain = jnp.sum(answers.by_row(at(end)) - by_row)
    log_gain -= jnp.sum((end**2 - start**2) / scale**2 / 2)
    accept = answers.accepts(noise, log_gain, of_momentum.sum())
    return jax.tree.map(lambda new, old: jnp.where(accept, new, old), at(end), level)


def _sd_scale(habit_scale: Float[Array, " habits"]) -> Float[Array, " laws"]:
    return jnp.append(LEVEL_SCALE, habit_scale)
