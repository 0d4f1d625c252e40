"""What chance cannot explain: structure in the rankings, rankers outside it, and surprises."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int
from scipy.special import bdtrc

from wand_jax.budget import affordable, scattered
from wand_jax.draws.sample import are_alike, once
from wand_jax.likelihood.rows import log_random
from wand_jax.summaries.logs import log_sum
from wand_jax.summaries.prediction import pointwise_log_likelihood
from wand_jax.summaries.slot_scores import SlotScores
from wand_jax.summaries.uncertainty import LEAST_ODDS, agreement

SURPRISING = 0.05
_SMALLEST_P = 0.002
"""A few hundred replicates cannot show less."""
_LEAST_GAIN = 2.0
_MOST_PREDICTED, _FIRST_PREDICTED, _AMPLE_GAIN = 15_000, 1000, 30.0
"""Rankings. Where they need integrals, a few come first, and often leave no doubt."""
_SHARP_GAIN, _ODDS_IF_VAGUE = 2.0, 40
"""Where the groups are vague, more of their members look random by chance. A learned
`p_informative` allows for that, and with a fixed one the bar is higher."""
_LEAST_ANSWERS = 100
"""A ranker who had fewer possible answers than this is never named."""


class Structure(NamedTuple):
    """Whether the rankings can be told from random orders."""

    gain: float
    """In nats: how much better than chance the other rankers predict each one, summed."""
    num_predicted: int
    settled: bool

    @property
    def is_found(self) -> bool:
        return self.gain >= _LEAST_GAIN


class Outsiders(NamedTuple):
    """The rankers whose own answers show that they fit no group."""

    log_odds: pd.Series
    """For each: how much more probable the answers are at random than from the others' groups."""
    share_untold: float
    """Of all rankers, those who gave too little to tell."""
    settled: bool

    @property
    def names(self) -> list[Hashable]:
        return self.log_odds.index.tolist()


class Surprises(NamedTuple):
    """Of some predictive checks, how many had a p-value below 0.05."""

    failed: int
    tried: int
    p_value: float
    """Of all the checks together, by Simes' rule, which sees a few gross failures."""

    @classmethod
    def among(cls, *p_values: pd.Series) -> "Surprises":
        ascending = np.sort(np.maximum(np.concatenate(p_values), _SMALLEST_P))
        simes = (ascending * len(ascending) / np.arange(1, len(ascending) + 1)).min(initial=1)
        return cls(int(np.sum(ascending < SURPRISING)), len(ascending), float(simes))

    @property
    def are_too_many(self) -> bool:
        as_many = bdtrc(self.failed - 1, self.tried, SURPRISING)
        return self.failed > 1 and bool(self.p_value < SURPRISING or as_many < 0.01)


def structure(scores: SlotScores) -> Structure:
    """Leave-one-out prediction, by importance sampling in each chain."""
    few = scores.analysis.prior.personal and len(scores.analysis.rows.ranker) > 2 * _FIRST_PREDICTED
    if few and (found := _structure(scores, _FIRST_PREDICTED)).gain >= _AMPLE_GAIN:
        return found
    return _structure(scores, _MOST_PREDICTED)


def _structure(scores: SlotScores, most: int) -> Structure:
    analysis = scores.analysis
    num_rankers, num_rows = len(analysis.rankers), len(analysis.rows.ranker)
    rankers = scattered(np.arange(num_rankers), max(most * num_rankers // num_rows, 1))
    draws = _affordable_draws(scores, len(rankers))
    logs = pointwise_log_likelihood(analysis, scores.sample[draws], rankers, over_random=True)
    by_chain = scores.by_chain(logs).transpose(0, 2, 1)
    gains = (np.log(by_chain.shape[2]) - log_sum(-by_chain)).sum(axis=1)
    has_draws = agreement(by_chain[:, 0], np.inf)
    are_alike = len(set(gains >= _LEAST_GAIN)) == 1 or np.ptp(gains) < _LEAST_GAIN
    return Structure(float(np.median(gains)), len(rankers), bool(has_draws and are_alike))


def outsiders(
    scores: SlotScores, found: Structure, has_reason: Bool[np.ndarray, " rankers"]
) -> Outsiders:
    """Of those who are named for no other reason. The odds leave out the prior odds of chance."""
    analysis, followed, followers = scores.analysis, once(scores.followed), scores.followers
    is_outside = followed == followers.shape[1] - 1
    if not are_alike(scores.followed):  # one ranking cannot tell a group of one's own from chance
        may_be_random = (np.bincount(analysis.rows.ranker) == 1) & (analysis.prior_informative < 1)
        is_outside |= np.take_along_axis(followers == 1, followed, axis=1) & may_be_random
    log_answers = -np.add(*log_random(analysis.rows, len(analysis.entities)))
    log_answers[analysis.pairs.is_pair & (analysis.prior.ties == "close")] = np.log(3)
    can_tell = np.bincount(analysis.rows.ranker, log_answers) >= np.log(_LEAST_ANSWERS)
    is_doubtful = can_tell & ~has_reason & (is_outside.mean(axis=0) > 0.5)
    (doubtful,) = np.nonzero(is_doubtful & found.is_found)
    log_odds = _log_odds(scores, doubtful, is_outside) if len(doubtful) else np.zeros(0)
    is_learned = len(analysis.sample.p_informative) > 1
    is_sharp = is_learned or found.gain >= _SHARP_GAIN * found.num_predicted
    least = LEAST_ODDS if is_sharp else _ODDS_IF_VAGUE
    named = pd.Series(log_odds, analysis.rankers[doubtful])[log_odds >= np.log(least)]
    settled = bool(agreement(scores.by_chain(is_outside.mean(axis=1)), 0.05))
    return Outsiders(named, float(np.mean(~can_tell)), settled)


def _log_odds(
    scores: SlotScores, rankers: Int[np.ndarray, " kept"], is_outside: Bool[np.ndarray, "draws _"]
) -> Float[np.ndarray, " kept"]:
    """On chance, against the groups that two or more others follow. Without any, they are even.

    Only draws in which the ranker is outside count, so that their answers shaped no group.
    """
    analysis, draws = scores.analysis, _affordable_draws(scores, len(rankers))
    marginal, sizes = analysis.marginal(rankers), scores.followers[draws, :-1]
    logs, kept = np.zeros((len(draws), len(rankers))), np.flatnonzero((sizes > 1).any(axis=1))
    if len(kept):
        sample = scores.sample[draws[kept]]
        for draw, table in zip(kept, marginal.by_draw(sample, sizes[kept] > 1), strict=True):
            shares = sizes[draw, sizes[draw] > 1] / sizes[draw, sizes[draw] > 1].sum()
            logs[draw] = log_sum(table + np.log(shares))[marginal.ballot]
        logs[kept] -= marginal.at_random(sample)[:, marginal.ballot]
    counts = np.broadcast_to(is_outside, scores.followed.shape)[draws][:, rankers]
    counts[:, ~counts.any(axis=0)] = True
    return np.log(counts.sum(axis=0)) - log_sum(np.where(counts, logs, -np.inf).T)


def _affordable_draws(scores: SlotScores, num_rankers: int) -> Int[np.ndarray, " kept"]:
    analysis = scores.analysis
    work = analysis.work_for(analysis.rows.ordering.size * num_rankers / len(analysis.rankers))
    return scores.some_draws(affordable(work, 5e7, most=64 if analysis.prior.personal else 400))
