"""What each of some rankers prefers, draw by draw. Every answer is a weighted mean of that."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from wand_jax.budget import affordable, scattered
from wand_jax.decisions.race import Lean, Race
from wand_jax.draws.sample import are_alike
from wand_jax.model.plackett_luce import LOG_ZERO
from wand_jax.summaries.slot_scores import SlotScores

_MOST_CELLS, _BUDGET = 500_000, 1.2e7
_SURE = 1e9
"""Log skills that are this many times some utilities leave no doubt of their order."""

Draws = Int[np.ndarray, " draws"]
Entities = Int[np.ndarray, " entities"]


class Tastes(NamedTuple):
    log_skill: Float[np.ndarray, "kinds entities"]
    """Of each kind of ranker. The first `num_whole` are sure of a whole order."""
    weight: Float[np.ndarray, "2 kinds"]
    """Shares of these rankers, which give the estimate; and of a Bayesian bootstrap of them, which
    give its interval for the population that they came from."""
    num_whole: int

    def answered(self, rng: np.random.Generator, count: int, reverse: bool) -> "Tastes":
        """As whole orders. Those who are not sure of theirs answer about `count` times in all."""
        copies = np.ceil(self.weight[0] * count).astype(int)
        copies[: self.num_whole] = 1
        utility = self.log_skill.astype(np.float32).repeat(copies, axis=0)
        rest = utility[self.num_whole :]
        noise = np.log(rng.standard_exponential(rest.shape, np.float32) + 1e-30)
        rest[:] = _SURE * (rest + noise if reverse else rest - noise)
        return Tastes(utility, (self.weight / copies).repeat(copies, axis=1), len(utility))


class Crowd:
    """The rankers with some weight, or only those who gave the rankings in `part`.

    A ranker who gave one ranking keeps it, and the rest of their order is drawn to agree with it.
    Any other has their own log skills. The model draws those towards everybody's, so a part's are
    all shifted by a `Lean`. Of very many rankers, a sample is taken.
    """

    def __init__(
        self,
        scores: SlotScores,
        weights: Float[np.ndarray, " rankers"],
        part: Bool[np.ndarray, " rows"] | None = None,
    ) -> None:
        self.scores, self.analysis = scores, (analysis := scores.analysis)
        owner, sample, size = analysis.rows.ranker, scores.sample, len(analysis.entities)
        is_in = (weights[owner] > 0) & (True if part is None else part)
        (rankers,) = np.nonzero(np.bincount(owner, is_in))
        self.num_rankers, self.weight = len(rankers), weights[rankers].sum()
        width = 2 if analysis.are_pairs and sample.departure is None else size
        cells_each = max(width, 2 * int(is_in.sum()) // len(rankers))
        rankers = scattered(rankers, max(_MOST_CELLS // cells_each, 200))

        is_alone = (np.bincount(owner) == 1)[owner] & ~analysis.pairs.is_pair
        leaves_nothing_open = analysis.rankings.is_complete and not analysis.rows.tied.any()
        self._leans = part is not None and not (leaves_nothing_open and is_alone.all())
        rows = np.flatnonzero(is_in & np.isin(owner, rankers) & (is_alone | self._leans))
        whole = owner[rows[is_alone[rows]]]
        others = np.setdiff1d(rankers, whole)
        others = others[:1] if are_alike(scores.followed) and not len(rows) else others
        self._rankers = np.append(whole, others)
        self._weights = weights[self._rankers] / weights[self._rankers].mean()
        kinds = sample.log_skill.shape[1] if sample.departure is None else len(others)
        self.num_whole, self.num_kinds = len(whole), min(kinds, len(others))
        self._sign = -1 if analysis.prior.reverse else 1
        number = pd.Index(self._rankers).get_indexer(owner[rows])  # as they stand in the crowd
        self._places = analysis.answers.take(rows).given_by(number).places() if len(rows) else None

    def work(self, whole: float, kind: float) -> float:
        """For a draw, given that of a whole order and that of any other kind of ranker."""
        cells = 0 if self._places is None else self._places.entity.size
        cells *= 1 + self._leans + 2 * self.analysis.rankings.has_ties
        cells += len(self._rankers) + (self.num_whole + self.num_kinds) * len(self.is_seen) / 8
        return cells + whole * self.num_whole + kind * self.num_kinds

    @cached_property
    def is_seen(self) -> Bool[np.ndarray, " entities"]:
        """Whether a part compared each entity."""
        if not self._leans or (places := self._places) is None:
            return self.analysis.set_of > 0
        is_met = (places.offset > LOG_ZERO / 2) & places.is_stage.any(axis=0)
        return np.isin(np.arange(places.num_entities), places.entity[is_met])

    def tastes(self, draws: Draws, seed: int = 0) -> Iterator[Tastes]:
        rng, count, lean = np.random.default_rng(seed), self.num_whole, None
        race = None if self._places is None else Race(self._places, rng)
        for draw in draws:
            (table, kind), luck = self._own(draw), rng.standard_exponential(len(self._rankers))
            orders = table[:0]
            if race:
                ranker, entity = race.places.ranker, race.places.entity
                habit = self.scores.sample.habits()[draw]
                habit = habit if len(habit) == 1 else habit[self._rankers]
                shift = race.places.shift(habit[..., None])[..., 0]
                if self._leans:
                    strength, weight = table[kind[ranker], entity] + shift, self._weights[ranker]
                    lean = lean or Lean(race, strength, weight)
                    fresh = rng.exponential(size=len(ranker))
                    by_row = np.where(ranker < count, luck[ranker], fresh)
                    noise = self.is_seen * rng.standard_normal(len(self.is_seen))
                    table = table + lean.draw(strength, weight * by_row, noise)
                if count:
                    race.run(table[kind[ranker], entity] + shift)
                    orders = race.completed(table[kind[:count]], shift)
            both = np.array([self._weights, self._weights * luck])
            rest = np.array([np.bincount(kind[count:], row[count:], len(table)) for row in both])
            weight = np.hstack([both[:, :count], rest[:, rest[0] > 0]])
            log_skill = self._sign * np.vstack([_SURE * orders, table[rest[0] > 0]])
            yield Tastes(log_skill, weight / weight.sum(axis=1, keepdims=True), count)

    def among(self, entities: Entities, each: float, more: float = 0) -> Iterator[Tastes]:
        """In the draws that are affordable at `each` for a kind of ranker, and `more` besides."""
        for tastes in self.tastes(affordable_draws(self.scores, self.work(each, each) + more)):
            yield tastes._replace(log_skill=tastes.log_skill[:, entities])

    def _own(self, draw: int) -> tuple[Float[np.ndarray, "kinds _"], Int[np.ndarray, " rankers"]]:
        """Log strengths, and which are each ranker's. Without a spread, a group's members share."""
        sample, rankers = self.scores.sample, self._rankers
        if sample.departure is None:
            table = np.pad(sample.log_skill[draw], ((0, 1), (0, 0)))
            return self._sign * table.astype(float), self.scores.followed[draw, rankers]
        table = sample.own_log_skill(draw)[rankers]
        return self._sign * table.astype(float), np.arange(len(rankers))


def affordable_draws(scores: SlotScores, work: float) -> Draws:
    return scores.some_draws(affordable(work, _BUDGET, least=60, most=400))
