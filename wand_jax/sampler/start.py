"""Where chains start: far apart, so that R-hat shows whether the groups mix."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jaxtyping import Float, Int

from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.arrays import Numbers, namespace, segment_sum
from wand_jax.model.prior import (
    WANDPrior,
    habit_scales,
    has_level,
    is_learned,
    is_traced,
    prior_mean,
)
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.sites import from_sites, override, to_sites
from wand_jax.sampler.state import SEARCHING_SWEEPS, SETTLING_SWEEPS, Latents, Level, Slots

_MOST_TIERS = 8
_NARROW_SPREAD = 0.04
_START_WITH_SPREAD = 2 * SETTLING_SWEEPS + SEARCHING_SWEEPS
_STREAM = -1 - _START_WITH_SPREAD
"""No sweep has this one."""


def draw_starts(key: Any, rankings: Rankings, prior: WANDPrior) -> Latents:
    """For one key or a batch of them. Unless something is traced, it compiles nothing."""
    words: Any = jax.random.key_data(key)
    shape = rankings.num_rankers, rankings.num_entities
    order: Any = rankings.ordering
    order = order.astype(int) if rankings.has_ties else None
    data = prior, shape, rankings.ranker, order, habit_scales(rankings, prior)

    def on_host(words: np.ndarray, number: int) -> Latents:
        rng = np.random.default_rng(words)
        start = draw_start(lambda *size: rng.random(size), number, *data)
        return jax.tree.map(lambda a: np.asarray(a, jax.dtypes.canonicalize_dtype(a.dtype)), start)

    def traced(key: Any, number: Any) -> Latents:
        return with_noise(key, lambda noise: draw_start(noise.uniform, number, *data), _STREAM)

    is_batch = words.ndim > 1
    if is_traced((key, rankings, prior)):
        return jax.vmap(traced)(key, np.arange(len(words))) if is_batch else traced(key, words[-1])
    words = np.asarray(words)
    if not is_batch:
        return on_host(words, int(words[-1]))
    return jax.tree.map(lambda *parts: np.stack(parts), *map(on_host, words, range(len(words))))


def draw_start(
    uniform: Callable[..., Numbers],
    number: Any,
    prior: WANDPrior,
    shape: tuple[int, int],
    ranker: Int[Numbers, " rows"],
    strict_order: Int[Numbers, "rows width"] | None,
    habit_scale: Float[np.ndarray, " habits"],
) -> Latents:
    """Every fourth chain starts from one group, and the others fill up to half the slots.

    A group starts from a founder, who is its one informative member, or in even chains from a
    random share of the rankers. The first sweeps only fit each group's skills to those. Rankers
    with several rankings join groups readily, but hardly ever found them. So then all groups have
    founders, and those who gave the most are the likeliest. A spread starts wide
    with one group, and narrow with many.

    `shape` is (rankers, entities).
    """
    (num_rankers, num_entities), num_slots = shape, prior.max_groups
    how_many, for_sd = uniform(2)
    xp, has_repeats = namespace(how_many), len(ranker) > num_rankers
    is_one, has_founders = number % 4 == 0, (number % 2 == 1) | has_repeats
    share = 1 / 2 if has_repeats else (has_founders + 2 * how_many) / 6
    share = 1 / 4 if prior.personal else share
    num_groups = xp.where(is_one, 1, xp.ceil(share * num_slots)).astype(int)
    turn = xp.arange(num_rankers)
    if num_slots > 1:
        num_given = segment_sum(xp.ones(len(ranker)), ranker, num_rankers)
        turn = xp.argsort(xp.argsort(-xp.log1p(-uniform(num_rankers)) / num_given**2))
    tier = np.arange(num_entities) % _MOST_TIERS
    slots = Slots(
        gamma=xp.full(num_slots, prior_mean(prior.gamma), float),
        tier=xp.tile(tier, (num_slots, 1)),
        log_skill=2 * uniform(num_slots, _MOST_TIERS)[:, tier] - 1,
    )

    def learned(value: Any) -> Numbers:
        return xp.full((), prior_mean(value), float) if is_learned(value) else None

    level = Level(habit_scale * (uniform(len(habit_scale)) - 0.5))
    if prior.personal:
        spread = xp.where(is_one, 2 * xp.exp(-2 * for_sd), _NARROW_SPREAD)
        sd = xp.append(spread, habit_scale / 2 * xp.exp(-2 * for_sd))
        level = Level(level.mean, sd, xp.zeros((num_rankers, num_entities + len(habit_scale))))
    return Latents(
        alpha=xp.full((), prior_mean(prior.alpha), float),
        group=turn % num_groups,
        informative=(turn < num_groups) | xp.logical_not(has_founders) | is_one | (num_slots == 1),
        slots=slots,
        strict_order=strict_order,
        p_informative=learned(prior.p_informative),
        skill_shape=learned(prior.skill_shape),
        clock=xp.full((), -(_START_WITH_SPREAD if prior.personal else SETTLING_SWEEPS), int),
        level=level if has_level(prior) else None,
    )


@jax.jit
def start_from(latents: Latents, prior: WANDPrior, given: dict[str, Any]) -> Latents:
    """Put the sites that a user has `given` in place, and move on from them."""
    if latents.alpha.ndim:
        return jax.vmap(start_from, (0, None, 0))(latents, prior, given)
    sites = to_sites(latents._replace(informative=latents.is_ranker), prior)
    return from_sites(override(sites, given), prior, latents.strict_order)
