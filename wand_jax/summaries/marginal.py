"""The likelihood of each ranker's answers in a group, in a new one, or at random.

Whatever is the ranker's own, its departures and its habits, is integrated out.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.budget import affordable, blocks
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.arrays import segment_sum
from wand_jax.likelihood.layouts import lay_out_rows
from wand_jax.likelihood.places import all_listed, distinct_rankings
from wand_jax.likelihood.rows import log_random
from wand_jax.model.prior import WANDPrior, has_level, is_learned
from wand_jax.summaries.answers import Answers
from wand_jax.summaries.laplace import Laplace
from wand_jax.summaries.logs import log_likelihoods, log_sum, strengths

COST_OF_INTEGRAL = 30
"""In evaluations of the likelihood."""
_PRIOR_DRAWS = 4000

ByDraw: TypeAlias = Float[np.ndarray, "#draws rankers"]


class Marginal:
    """Rankers who gave the same may share a `ballot`.

    With `by_ranking`, the rankers' ballots are followed by one for each ranking, which is all that
    its ranker gave but that.
    """

    def __init__(self, answers: Answers, by_ranking: bool = False) -> None:
        self._answers, self._prior, self._size = answers, answers.prior, answers.num_entities
        self._by_ranking, ranker = by_ranking, answers.rows.ranker
        self.ballot: Int[np.ndarray, " rankers"] = np.arange(ranker.max() + 1)
        self.num_ballots = len(self.ballot) + by_ranking * len(ranker)
        if self._prior.personal:
            return
        if by_ranking:
            self._rows = Marginal(answers.given_by(np.arange(len(ranker))))
        elif not has_level(self._prior):
            self._plain = lay_out_rows(answers.rows, self._size)
            self.ballot, self.num_ballots = self._plain.ballot, self._plain.num_ballots
        else:
            if len(self.ballot) == len(ranker) and answers.offset is None:
                first, kind = distinct_rankings(answers.rows, self._size, answers.covariates)
                self.ballot[ranker], self.num_ballots = kind, len(first)
                answers = answers.take(first).given_by(np.arange(len(first)))
            self._places = answers.places()

    def in_groups(
        self, sample: Sample, draw: Int[np.ndarray, " cases"], slot: Int[np.ndarray, " cases"]
    ) -> Float[np.ndarray, "ballots cases"]:
        logs = np.log(strengths(sample.log_skill[draw, slot], self._prior.reverse))
        spread = None if sample.spread is None else sample.spread[draw]
        return self._logs(sample, draw, logs, spread)

    def by_draw(
        self, sample: Sample, is_wanted: Bool[np.ndarray, "draws slots"]
    ) -> Iterator[Float[np.ndarray, "ballots groups"]]:
        """Computed for many draws at once, since on small data a call costs more than its sums."""
        for part in blocks(len(sample), self.num_ballots * is_wanted.shape[1]):
            draw, slot = np.nonzero(is_wanted[part])
            table = self.in_groups(sample, part.start + draw, slot)
            yield from np.split(table, np.cumsum(is_wanted[part].sum(axis=1))[:-1], axis=1)

    def in_own_group(self, sample: Sample, group: Int[np.ndarray, "draws rankers"]) -> ByDraw:
        num_draws, num_slots, _ = sample.log_skill.shape
        own = np.arange(num_draws) * num_slots + group.T
        is_used = np.bincount(own.ravel(), minlength=num_draws * num_slots) > 0
        used, case = np.nonzero(is_used.reshape(num_draws, -1)), (np.cumsum(is_used) - 1)[own]
        if has_level(self._prior):
            return self.in_groups(sample, *used)[self.ballot[:, None], case].T
        logs = np.log(strengths(sample.log_skill[used], self._prior.reverse))
        return self._plain.own(logs, case).T

    def at_random(self, sample: Sample) -> Float[np.ndarray, "#draws ballots"]:
        """A random ranker keeps its habits."""
        draw = np.arange(len(sample) if self._prior.terms else 1)
        return self._logs(sample, draw, np.zeros((len(draw), self._size)), 0.0 * draw).T

    def in_new_group(self, sample: Sample) -> ByDraw:
        """Averaged over the prior of a group's skills: by Monte Carlo, unless there is a spread.

        With one, skills and departures together are taken as normal, with their true variance.
        """
        prior, rows = self._prior, self._answers.rows
        draw = np.arange(len(sample) if prior.terms or prior.personal else 1)
        if prior.max_groups == 1 < sample.group.shape[1]:  # it has no weight
            return np.zeros((1, len(self.ballot)))
        if sample.spread is not None:
            variance = _prior_log_skills(prior, sample, 1000).var(axis=1, ddof=1).mean()
            spread = np.sqrt(sample.spread**2 + variance)
            return self._logs(sample, draw, np.zeros((len(draw), self._size)), spread).T
        logs = np.bincount(rows.ranker, np.add(*log_random(rows, self._size)))
        logs = np.tile(logs, (len(draw), 1))
        # The prior treats entities alike, so one plain ranking is as probable as a random order.
        (rankers,) = np.nonzero((np.bincount(rows.ranker) > 1) | has_level(prior))
        work, least = rows.ordering.size * len(draw), -(-500 // len(draw))
        count = affordable(work, 2e7 if prior.terms else 2e8, least, _PRIOR_DRAWS)
        count = min(count, 50 * _PRIOR_DRAWS // len(draw))
        for part in blocks(len(rankers), count * len(draw)):
            some = Marginal(self._answers.of_rankers(rankers[part]))
            skills = _prior_log_skills(prior, sample, count * len(draw))
            table = some._logs(sample, draw.repeat(count), skills, None)
            mean = log_sum(table.reshape(len(table), -1, count)) - np.log(count)
            logs[:, rankers[part]] = mean[some.ballot].T
        return logs

    def _logs(
        self,
        sample: Sample,
        draw: Int[np.ndarray, " cases"],
        log_strength: Float[np.ndarray, "cases entities"],
        spread: Any,
    ) -> Float[np.ndarray, "ballots cases"]:
        habit, ranker = sample.mean_habit[draw].astype(float), self._answers.rows.ranker
        if self._prior.personal:
            sd = habit if sample.habit_sd is None else sample.habit_sd[draw].astype(float)
            return self._integrated((log_strength, spread.astype(float), habit, sd))
        if self._by_ranking:
            by_row = self._rows._logs(sample, draw, log_strength, spread)[self._rows.ballot]
            whole = segment_sum(by_row, ranker, len(self.ballot))
            return np.vstack([whole, whole[ranker] - by_row])
        if not has_level(self._prior):
            return log_likelihoods(self._plain, log_strength)
        places, logs = self._places, np.empty((self.num_ballots, len(draw)))
        for part in blocks(len(draw), places.entity.size, 2**17):
            at_places = places.at_places(log_strength[part].T[None])
            logs[:, part] = places.by_ranker(places.by_row(at_places, habit[part].T[None]))
        return logs

    def _integrated(self, cases: tuple[Any, Any, Any, Any]) -> Float[np.ndarray, "ballots cases"]:
        """Rankers who saw about as many entities go together, as the cost is that number cubed."""
        rows, logs = self._answers.rows, np.empty((self.num_ballots, len(cases[0])))
        listed = all_listed(rows, self._size)
        count = affordable(listed.size * logs.shape[1], 3e6, least=16, most=1024)
        seen = np.bincount(rows.ranker, (listed >= 0).sum(axis=1)).clip(8, self._size + 1)
        size = 2 ** np.ceil(np.log2(seen)).astype(int)
        for most in np.unique(size).tolist():
            (alike,) = np.nonzero(size == most)
            for part in blocks(len(alike), most * max(most, logs.shape[1])):
                theirs = np.flatnonzero(np.isin(rows.ranker, alike[part]) & self._by_ranking)
                laplace = Laplace(self._answers.of_rankers(alike[part]).places())
                wholes = np.append(alike[part], len(self.ballot) + theirs)
                logs[wholes] = laplace.integrate(*cases, count, self._by_ranking)
        return logs


def newcomers(
    prior: WANDPrior,
    sample: Sample,
    draw: Int[np.ndarray, " new"],
    slot: Int[np.ndarray, " new"],
    rng: np.random.Generator,
) -> tuple[Float[np.ndarray, "new entities"], Float[np.ndarray, "new terms"]]:
    """Their own log skills and habits. One past the last slot is a new group, and two is chance."""
    num_slots = sample.log_skill.shape[1]
    log_skill = sample.log_skill[draw, np.minimum(slot, num_slots - 1)].astype(float)
    if count := int(np.sum(slot == num_slots)):
        sign = -1 if prior.reverse else 1
        log_skill[slot == num_slots] = sign * _prior_log_skills(prior, sample, count, rng)
    if sample.spread is not None:
        log_skill += sample.spread[draw, None] * rng.standard_normal(log_skill.shape)
    habit = sample.mean_habit[draw].astype(float)
    habit = habit if sample.habit_sd is None else rng.normal(habit, sample.habit_sd[draw])
    return log_skill * (slot <= num_slots)[:, None], habit


def _prior_log_skills(
    prior: WANDPrior, sample: Sample, num_draws: int, seed: Any = 0
) -> Float[np.ndarray, "draws entities"]:
    """In the order of choosing. A learned skill shape is drawn from its posterior."""
    rng, num_entities = np.random.default_rng(seed), sample.log_skill.shape[2]
    gamma, size = prior.gamma, (num_draws, num_entities)
    if is_learned(gamma):
        gamma = rng.gamma(gamma[0], 1 / gamma[1], num_draws)
    shape = rng.choice(sample.skill_shape, (num_draws, 1))
    logs = np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape
    for entity in range(1, num_entities):  # joins the tier of an earlier one, or keeps its own
        copied = np.minimum(rng.random(num_draws) * (entity + gamma), entity).astype(int)
        logs[:, entity] = logs[np.arange(num_draws), copied]
    return np.log(strengths(logs, reverse=False))
