"""The default sampler: groups move with the reliabilities and latent times summed out."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise, with_noise
from wand_jax.sampler.state import SETTLING_SWEEPS, Latents, Slots
from wand_jax.sampler.updates.births import trade_weights
from wand_jax.sampler.updates.carried import carrying, set_down
from wand_jax.sampler.updates.centred import move_centred
from wand_jax.sampler.updates.concentrations import draw_concentration
from wand_jax.sampler.updates.forks import jump
from wand_jax.sampler.updates.groups import Evidence, draw_groups, weigh_evidence
from wand_jax.sampler.updates.level import draw_level
from wand_jax.sampler.updates.reliability import (
    chance_random,
    draw_informative,
    draw_p_informative,
    leap_p_informative,
)
from wand_jax.sampler.updates.skill_shape import draw_skill_shape
from wand_jax.sampler.updates.skills import draw_skills
from wand_jax.sampler.updates.slots import finish_slots
from wand_jax.sampler.updates.split_merge import split_or_merge
from wand_jax.sampler.updates.stretch import stretch_skills
from wand_jax.sampler.updates.summed_out import move_groups_together
from wand_jax.sampler.updates.tiers import scan_entities
from wand_jax.sampler.updates.times import draw_tally

_Move = Callable[[Noise, WANDPrior, Likelihood, Latents], Latents]

_MANY_RANKERS, _RANKERS_PER_BALLOT = 1024, 8
"""Where equal ballots are this common, the likelihood is cheap enough for gradient steps to pay."""
_FEW_RANKERS = 64
_SWEEPS_A_GRADIENT_MOVE, _SWEEPS_A_BIRTH = 6, 2
_FEW_CHOICES = 3.5
_LONG_RANKING = 15 * math.log(16)
"""A bound on the nats in a complete ranking of 16 entities. A top 10 of 65 has as many."""
_SWEEPS_A_JUMP = _SWEEPS_A_SHAPE = 4
_SPREAD_AFTER_SEARCH = 0.6
"""From far below, a spread is slow to grow."""
_NARROW = 0.7
"""A bound on an entity's precision from a ranker's answers, over that from the spread.

It shares the work between moves that look at the answers and the centred ones. Neither kind
changes the spread, so the choice leaves the posterior as it is.
"""
_SWEEPS_A_SPLIT, _SEARCHING_SWEEPS_A_SPLIT = 64, 4
_EARLY_SWEEPS, _EARLY_SWEEPS_A_SPLIT = 256, 8
"""Most groups are found early. Later splits only have to keep the balance."""


@dataclasses.dataclass(frozen=True)
class Collapsed:
    """A sweep, with a split or merge in every `split_every` of them; 0 for none."""

    split_every: int = 0
    has_births: bool = False

    @classmethod
    def suited_to(cls, rankings: Rankings) -> "Collapsed":
        """A ranker with one short ranking finds new groups among the prior's draws."""
        count = rankings.num_rankers
        has_births = count > 2 * _FEW_RANKERS and rankings.num_stages <= _FEW_CHOICES * count
        return cls(_SWEEPS_A_SPLIT if has_rich_rankers(rankings) and count > 1 else 0, has_births)

    def __call__(
        self, key: PRNGKeyArray, likelihood: Likelihood, prior: WANDPrior, latents: Latents
    ) -> Latents:
        return with_noise(key, partial(self._sweep, likelihood, prior, latents), latents.clock)

    def _sweep(self, likelihood: Any, prior: WANDPrior, latents: Latents, noise: Noise) -> Latents:
        if latents.skill_shape is not None:
            is_due = (latents.clock >= 0) & (latents.clock % _SWEEPS_A_SHAPE == 0)
            latents = noise.only_if(
                is_due, lambda own, now: draw_skill_shape(own, prior, now), latents
            )
            prior = latents.given_shape(prior)
        order = latents.given_level(likelihood).redraw_order(
            noise.uniform, latents.slots.log_skill, latents.followed, latents.strict_order
        )
        likelihood, latents = likelihood.in_order(order), latents._replace(strict_order=order)

        if prior.personal:
            latents = self._with_spread(noise, prior, likelihood, latents)
        else:
            latents = self._given_answers(prior, likelihood, 0, latents, noise)
            latents = draw_level(noise, likelihood, latents)
        return latents._replace(clock=latents.clock + 1)

    def _with_spread(
        self, noise: Noise, prior: WANDPrior, likelihood: Any, old: Latents
    ) -> Latents:
        precision, spread, is_start = (
            likelihood.guide.entity_precision,
            old.level.sd[0],
            old.clock < 0,
        )
        gain = spread**2 * precision.sum() / jnp.sum(precision > 0)
        turns = 1 + (gain < _NARROW)
        new = noise.several(turns, partial(self._given_answers, prior, likelihood), old)
        new = noise.only_if(
            gain >= _NARROW, lambda own, now: move_centred(own, prior, precision, now), new
        )
        # Under a spread that is held too narrow, groups would fill every slot.
        before, after = (count_occupied(each.group, prior.max_groups) for each in (old, new))
        new = old.unless(is_start & (after > jnp.maximum(before, 1 + prior.max_groups // 4)), new)
        level = draw_level(noise, likelihood, new).level
        held = jnp.where(old.clock == -SETTLING_SWEEPS - 1, _SPREAD_AFTER_SEARCH, spread)
        undone = jnp.where(old.clock < -SETTLING_SWEEPS, held / level.sd[0], 1.0)
        level = level.with_departure(undone * level.departure)
        return new._replace(level=level._replace(sd=level.sd.at[0].multiply(undone)))

    def _given_answers(
        self, prior: WANDPrior, likelihood: Likelihood, turn: Any, latents: Latents, noise: Noise
    ) -> Latents:
        """Groups, reliabilities and slots."""
        given = carrying(noise, likelihood, latents)
        latents = self._leap(noise, prior, given, latents, turn)
        p = latents.chance_informative(prior)
        evidence = weigh_evidence(given, latents.slots.log_skill, p)
        latents = set_down(given, _regroup(noise, prior, given, evidence, latents, self.has_births))

        count = _affordable_slots(likelihood, prior.max_groups)
        update = _update_slots if count >= prior.max_groups else partial(_update_some, count=count)
        return latents._replace(
            slots=update(noise, prior, latents.given_level(likelihood), latents)
        )

    def _leap(
        self, noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents, turn: Any
    ) -> Latents:
        """The moves that only some data need, and only in some sweeps."""
        has_groups, clock = prior.max_groups > 1, latents.clock

        def every(period: Any, move: _Move, latents: Latents, may: Any = True) -> Latents:
            is_due = may & ~latents.is_settling & (clock % period == 0)
            return noise.only_if(
                is_due, lambda own, now: move(own, prior, likelihood, now).at_rest(), latents
            )

        if has_groups and self.split_every:
            early = min(_EARLY_SWEEPS_A_SPLIT, self.split_every)
            period = jnp.where(clock < _EARLY_SWEEPS, early, self.split_every)
            period = jnp.where(clock < 0, _SEARCHING_SWEEPS_A_SPLIT, period)
            latents = every(period, split_or_merge, latents)
        if latents.forks is not None:
            latents = every(_SWEEPS_A_JUMP, jump, latents, turn == 0)
        if has_groups and _has_few_ballots(prior, likelihood, latents):
            latents = every(_SWEEPS_A_GRADIENT_MOVE, move_groups_together, latents)
        return latents


def _regroup(
    noise: Noise,
    prior: WANDPrior,
    likelihood: Likelihood,
    evidence: Evidence,
    old: Latents,
    has_births: bool = False,
) -> Latents:
    def traded(own: Noise, now: Latents) -> Latents:
        return now._replace(group=trade_weights(own, now.group, now.alpha, evidence)).at_rest()

    new, has_groups = old, prior.max_groups > 1
    if has_groups and has_births:
        new = noise.only_if(old.clock % _SWEEPS_A_BIRTH == 0, traded, old)
    group, momentum = new.group, new.momentum
    if has_groups:
        rounds = 1 if has_births else _group_rounds(len(group), len(likelihood.wins))
        group, momentum = noise.repeat(
            rounds, lambda own, now: draw_groups(own, now, old.alpha, evidence), (group, momentum)
        )
    num_groups, pooled = count_occupied(group, prior.max_groups), likelihood.num_pooled
    size = (len(group), old.is_ranker.sum()) if pooled is None else (None, pooled)
    alpha = draw_concentration(noise, prior.alpha, old.alpha, num_groups, *size)
    new = old._replace(group=group, alpha=alpha, momentum=momentum)
    new, random = leap_p_informative(noise, prior, new, chance_random(group, evidence))
    new = draw_p_informative(noise, prior, draw_informative(noise, new, random))
    return old.unless(old.is_settling, new)


def has_rich_rankers(rankings: Rankings) -> bool:
    """Whether rankers gave several rankings or long ones, and so can be stuck in a wrong group."""
    nats = rankings.num_stages / rankings.num_rankers * math.log(rankings.num_entities)
    return nats >= _LONG_RANKING or rankings.tree_flatten()[1].design.has_panellists


def _group_rounds(num_rankers: int, num_entities: int) -> int:
    """On small data the groups' sizes mix slowest, and more rounds reuse the likelihoods."""
    return 3 if num_rankers <= _MANY_RANKERS and num_entities <= 16 else 1


def _has_few_ballots(prior: WANDPrior, likelihood: Likelihood, latents: Latents) -> bool:
    least = max(_MANY_RANKERS, _RANKERS_PER_BALLOT * likelihood.num_ballots)
    return len(latents.group) > least and jnp.ndim(latents.chance_informative(prior)) == 0


def _update_slots(
    noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents
) -> Slots:
    """An empty slot has no wins or exposure, so these same updates keep it a prior draw."""
    slots = latents.slots
    choices = likelihood.choices(noise.uniform, slots.log_skill, latents.followed)
    if latents.level is None:  # elsewhere it costs what it gains
        slots, log_total = stretch_skills(noise, prior, slots, choices)
    else:
        log_total = choices.log_totals(slots.log_skill)
    tally = draw_tally(noise, likelihood, choices, log_total)
    tiers = scan_entities(noise, prior, slots, tally)
    tiers = draw_skills(noise, prior, tiers, tally, reflect=latents.momentum is not None)
    return finish_slots(noise, prior, slots, tiers)


def _affordable_slots(likelihood: Likelihood, num_slots: int) -> int:
    """Fewer than all where updating them would cost most of a sweep, since most are empty."""
    num_entities = len(likelihood.wins)
    cost = num_entities * min(num_entities, 64) + likelihood.num_shared_pools // 2
    least = 4 if len(likelihood.ballot) <= _FEW_RANKERS else 8  # more rankers form more groups
    count = max(2 * likelihood.num_stages // cost, num_slots // 4, least)
    return 1 << (count - 1).bit_length()  # XLA vectorises a power of two far better


def _update_some(
    noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents, count: int
) -> Slots:
    """Update a random few slots, mostly the large ones.

    The choice depends on the groups alone, which the slots' updates leave as they are, so it does
    not change the posterior.
    """
    num_slots = len(latents.slots.gamma)
    priority = (slot_sizes(latents.group, num_slots) + 0.25) / noise.exponential(num_slots)
    chosen = jax.lax.top_k(priority, count)[1]
    position = jnp.full(num_slots + 1, count).at[chosen].set(jnp.arange(count))
    slots = jax.tree.map(lambda table: table[chosen], latents.slots)
    some = latents._replace(group=position[latents.group], slots=slots)
    slots = _update_slots(noise, prior, likelihood, some)
    return jax.tree.map(lambda table, new: table.at[chosen].set(new), latents.slots, slots)
