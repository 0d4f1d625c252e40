"""The order in which some rankers put the entities, on average, and how sure it is."""

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from wand_jax.summaries.slot_scores import SlotScores
from wand_jax.summaries.uncertainty import INTERVAL, agreement, interval, rank_chances

_SURE = 0.9
_SCORES_APART, _RANKS_APART = 0.05, 1.0
_LEAST_GAIN = 0.01
_DIGITS = 7
"""Scores that agree to this many are equal, as those of one tier are."""
_ELO_MEAN, ELO_A_NAT = 1000.0, 400 / math.log(10)

Places = Int[np.ndarray, " places"]


class Standings:
    """From draws of the scores, or for pairs of the log skills, each with a `total` weight.

    Attributes:
        draws: NaN in a draw whose weight is 0.
        by_set: each set's entities, best first; only those `among` some, if these are given.
        order: their names, one set after another.
    """

    def __init__(
        self,
        scores: SlotScores,
        draws: Float[np.ndarray, "draws entities"],
        log_skill: Float[np.ndarray, "draws entities"] | None = None,
        total: Float[np.ndarray, " draws"] | None = None,
        among: Bool[np.ndarray, " entities"] | None = None,
    ) -> None:
        self._scores, self._analysis, self._log_skill = scores, scores.analysis, log_skill
        analysis, total = scores.analysis, np.ones(len(draws)) if total is None else total
        self._is_drawn, self.draws = total > 0, draws.round(_DIGITS)
        self.mean = np.average(self.draws, axis=0, weights=total)
        if log_skill is not None:
            self._mean_log_skill = np.average(log_skill, axis=0, weights=total)
            self.mean = analysis.scores_of(self._mean_log_skill[None])[0].round(_DIGITS)
        self.draws[~self._is_drawn] = np.nan
        self.by_set = [p if among is None else p[among[p]] for p in analysis.best_first(self.mean)]
        self.order: tuple[Hashable, ...] = analysis.names_in(self.by_set)

    @classmethod
    def of(cls, scores: SlotScores, weight: Float[np.ndarray, "draws slots+1"]) -> Self:
        """The mean of the slots, with these weights by draw."""
        total = weight.sum(axis=1)
        share = weight / np.where(total > 0, total, 1)[:, None]
        draws, log_skill = np.einsum("ds,dse->de", share, scores.score), None
        if scores.analysis.are_pairs:
            log_skill = _bradley_terry(scores, share, draws.round(_DIGITS))
            draws = scores.analysis.scores_of(log_skill)
        return cls(scores, draws, log_skill, total)

    @cached_property
    def are_settled(self) -> Bool[np.ndarray, " entities"]:
        return agreement(self._scores.by_chain(self.draws), _SCORES_APART)

    @property
    def settled(self) -> bool:
        return bool(self.are_settled.all())

    @property
    def on_own_scale(self) -> Float[np.ndarray, "draws entities"]:
        """For pairs, the centred log skills behind Elo, whose wide gaps the scores would hide."""
        if (logs := self._log_skill) is None:
            return self.draws
        return np.where(self._is_drawn[:, None], logs - logs.mean(axis=1, keepdims=True), np.nan)

    def is_ahead(self, better: Places, worse: Places) -> bool:
        """Whether the first entities' mean score is the higher in nine draws of ten."""
        draws = self.draws[self._is_drawn]
        lead = draws[:, better].mean(axis=1) - draws[:, worse].mean(axis=1)
        return bool(np.mean(lead.round(_DIGITS) > 0) >= _SURE)

    def discord(self, score: Float[np.ndarray, "*others entities"]) -> Float[np.ndarray, "*others"]:
        """The share of pairs that other scores put the other way round, each counted by its gap."""
        against, most = np.zeros((2, *score.shape[:-1]))
        for places in self.by_set:
            steps = np.arange(1 - len(places), len(places), 2)  # pairs lost less pairs won
            against += score[..., places] @ steps
            most += np.sort(score[..., places]) @ steps
        return np.where(most > 1e-6, (1 + against / np.maximum(most, 1e-6)) / 2, 0.0)

    def ranks_after(self, change: Float[np.ndarray, " entities"]) -> pd.Series:
        """Of the entities that this change of scores swaps, by more than the gap's own doubt."""
        draws, ranks = self.draws[self._is_drawn], dict[int, int]()
        for places in self.by_set:
            new, covariance = (self.mean + change)[places], np.cov(draws[:, places].T)
            variance = np.add.outer(*[covariance.diagonal()] * 2) - 2 * covariance
            gain = change[places] - change[places, None]
            swaps = np.triu(new > new[:, None]) & (gain**2 > np.maximum(variance, _LEAST_GAIN**2))
            rank = pd.Series(-new).rank(method="first").to_numpy(int)
            is_moved = (swaps | swaps.T).any(axis=1) & (rank != 1 + np.arange(len(rank)))
            ranks |= dict(zip(places[is_moved], rank[is_moved], strict=True))
        return pd.Series(list(ranks.values()), self._analysis.entities[list(ranks)], int, "rank")

    @cached_property
    def leaderboard(self) -> pd.DataFrame:
        """The table of `Posterior.leaderboard`."""
        sets = [self._of_set(n, places) for n, places in enumerate(self.by_set, 1) if len(places)]
        table = self._analysis.by_entity(pd.concat(sets or [self._of_set(0, np.arange(2))[:0]]))
        return table.assign(settled=table["settled"].ne(False))

    def _of_set(self, number: int, places: Places) -> pd.DataFrame:
        draws, rank = self.draws[self._is_drawn][:, places], np.arange(1, len(places) + 1)
        low, high = interval(draws, self.mean[places])
        chances = rank_chances(draws)
        first, last = (1 + np.sum(chances.cumsum(axis=1) < q - 1e-9, axis=1) for q in INTERVAL)
        ranks = self._scores.by_chain(pd.DataFrame(self.draws[:, places]).rank(axis=1).to_numpy())
        columns = {
            "set": number,
            "rank": rank,
            "score": self.mean[places],
            "low": low,
            "high": high,
            "rank_low": np.minimum(first, rank),
            "rank_high": np.maximum(last, rank),
            "chance_first": chances[:, 0],
            "tier": _tiers(draws),
            "settled": self.are_settled[places] & agreement(ranks, _RANKS_APART),
        }
        if self._log_skill is not None:
            mean = self._mean_log_skill[places]
            error = self._log_skill[self._is_drawn][:, places] - mean
            # A draw's level is free. By a median, one doubtful entity does not shake the others.
            error -= np.median(error, axis=1, keepdims=True)
            elo = _ELO_MEAN + ELO_A_NAT * (mean - mean.mean())
            low, high = interval(elo + ELO_A_NAT * error, elo)
            columns |= {"elo": elo, "elo_low": low, "elo_high": high}
        return pd.DataFrame(columns, places)


def _bradley_terry(
    scores: SlotScores,
    share: Float[np.ndarray, "draws slots+1"],
    draws: Float[np.ndarray, "draws entities"],
) -> Float[np.ndarray, "draws entities"]:
    """The log skills that fit these rankers' votes on the pairs that were compared.

    Their chances on other pairs would rest on how the prior splits them into groups.
    """
    meetings, log_skill = scores.analysis.meetings, scores.log_skill
    fitted = np.einsum("ds,dse->de", share[:, :-1], log_skill)
    if (np.count_nonzero(share, axis=1) <= 1).all():
        return fitted
    chances = np.repeat(share[:, -1:] / 2, len(meetings.times), axis=1)
    for slot, own in enumerate(share.T[:-1]):
        chances[own > 0] += own[own > 0, None] * meetings.chances(log_skill[own > 0, slot])
    # Entities that every group holds equal stay so, though they met other opponents.
    draw, entity = np.indices(fitted.shape).reshape(2, -1)
    equals = [draw, scores.analysis.set_of[entity], draws.ravel()]
    means = pd.Series(meetings.fit(chances, fitted).ravel()).groupby(equals).transform("mean")
    return means.to_numpy().reshape(fitted.shape)


def _tiers(draws: Float[np.ndarray, "draws entities"]) -> Int[np.ndarray, " entities"]:
    """Given the entities best first. A tier ends where its leader is surely ahead of all below."""
    tier, leader = np.zeros(draws.shape[1], int), 0
    while leader < len(tier):
        tier[leader:] += 1
        is_behind = np.mean(draws[:, [leader]] > draws[:, leader:], axis=0) >= _SURE
        leader += np.flatnonzero(~is_behind)[-1] + 1
    return tier
