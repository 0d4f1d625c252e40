"""The paper's posterior predictive check: where does a ranking lie among all that were possible?"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from wand_jax.arguments import one_of
from wand_jax.budget import affordable
from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.rows import considered
from wand_jax.model.prior import has_level
from wand_jax.summaries.analysis import Analysis, informative_by_draw
from wand_jax.summaries.logs import log_sum, safe_log, strengths
from wand_jax.summaries.marginal import newcomers
from wand_jax.summaries.mixture import (
    MOST_OUTCOMES,
    OUTCOME_LIMIT,
    Mixture,
    all_orderings,
    sort_within_ties,
)
from wand_jax.summaries.prediction import pointwise_log_likelihood

METHODS = ("auto", "full", "truncated", "approximate")
_EQUAL = 1e-9
"""Log probabilities this close are equal: entities of one tier give many such."""


class _Parts(NamedTuple):
    """What a ranker may be like. What the weights leave of 1 is the chance of a random order."""

    weight: Float[np.ndarray, " parts"]
    log_skill: Float[np.ndarray, "parts entities"]
    habit: Float[np.ndarray, "parts terms"]


class Predictive(NamedTuple):
    """One ranking's predictive distribution over the outcomes that were listed.

    The logs leave out the random order's share. It is the same for every outcome, and adding it
    would round small differences away.
    """

    row: int
    method: str
    log_listed: Float[np.ndarray, " listed"]
    log_observed: float
    log_num_outcomes: float
    random: float

    def with_random(self, logs: Float[np.ndarray, "*shape"] | float) -> Float[np.ndarray, "*shape"]:
        return np.logaddexp(logs, safe_log(self.random) - self.log_num_outcomes)

    def diagnostic(self) -> float:
        """The share of outcomes that are no more probable than the observed one."""
        at_most = float(np.mean(self.log_listed <= self.log_observed + _EQUAL))
        unlisted = -math.expm1(math.log(len(self.log_listed)) - self.log_num_outcomes)
        if self.method != "approximate" or unlisted < 1e-9:
            return at_most
        left = max(1 - self.random - math.exp(log_sum(self.log_listed)), 0.0)
        log_each = safe_log(left / unlisted) - self.log_num_outcomes
        return (1 - unlisted) * at_most + unlisted * bool(log_each <= self.log_observed + _EQUAL)


def check(analysis: Analysis, distributions: Iterator[Predictive]) -> pd.DataFrame:
    """The table of `Posterior.check`."""
    rows = [
        (d.row, d.diagnostic(), float(d.with_random(d.log_observed)), d.method)
        for d in distributions
    ]
    table = pd.DataFrame(rows, columns=["row", "diagnostic", "log_probability", "method"])
    return table.set_axis(analysis.rankers[analysis.rows.ranker[table["row"]]])


def predictive_distributions(
    analysis: Analysis,
    rankers: Int[np.ndarray, " kept"],
    method: str,
    leave_one_out: bool,
    max_draws: int,
    rng: np.random.Generator,
) -> Iterator[Predictive]:
    """One for each ranking by these rankers."""
    one_of("method", method, METHODS)
    rankers, sample = np.unique(rankers), analysis.sample
    if leave_one_out:
        work = max(sample.num_distinct, sample.log_skill[0].size, len(rankers))
        sample = sample.at_most(max(affordable(work, 5e6, most=4000), max_draws))
        if analysis.prior.personal:
            places = np.isin(analysis.rows.ranker, rankers).sum() * analysis.rows.ordering.shape[1]
            sample = sample.at_most(affordable(analysis.work_for(places), 5e7))
        sizes = sample.slot_sizes()
        log_ratios = -pointwise_log_likelihood(analysis, sample, rankers)
    else:
        sample = sample.at_most(2 * max_draws)
    for index, ranker in enumerate(rankers.tolist()):
        if leave_one_out:
            weight = _without(analysis, sample, sizes, ranker, log_ratios[:, index])
            parts = _newcomer(analysis, sample, weight, max_draws, rng)
        else:
            parts = _own(analysis, sample, ranker)
        for row in np.flatnonzero(analysis.rows.ranker == ranker).tolist():
            answer = analysis.answers.take([row])
            (pool,) = np.nonzero(considered(answer.rows, len(analysis.entities))[0])
            logs = parts.log_skill[:, pool] + answer.shift(parts.habit, pool[None])
            mixture = Mixture(parts.weight, strengths(logs, analysis.prior.reverse))
            if analysis.prior.ties == "close" and len(pool) == 2:
                outcome = 2 if analysis.pairs.is_tie[row] else pool[1] == analysis.pairs.first[row]
                yield _of_close_pair(row, int(outcome), mixture, 1 + np.exp(parts.habit[:, -1]))
            else:
                yield _distribution(row, answer.rows, pool, mixture, method, max_draws, rng)


def _own(analysis: Analysis, sample: Sample, ranker: int) -> _Parts:
    log_skill = sample.log_skill[np.arange(len(sample)), sample.group[:, ranker]].astype(float)
    habit = sample.mean_habit if sample.habit is None else sample.habit[:, ranker].astype(float)
    if sample.departure is not None:
        own = sample.informative[:, ranker, None] * (log_skill + sample.departure[:, ranker])
        return _Parts(np.full(len(sample), 1 / len(sample)), own, habit)
    kept = np.array([ranker])
    chance = informative_by_draw(analysis.marginal(kept), sample, kept)[:, 0]
    if has_level(analysis.prior):  # a random answer then has effects and ties too
        chance, habit = np.ravel([chance, 1 - chance], "F"), habit.repeat(2, axis=0)
        log_skill = np.hstack([log_skill, 0 * log_skill]).reshape(len(chance), -1)
    return _Parts(chance / len(sample), log_skill, habit)


def _without(
    analysis: Analysis,
    sample: Sample,
    sizes: Int[np.ndarray, "draws slots"],
    ranker: int,
    log_ratio: Float[np.ndarray, " draws"],
) -> Float[np.ndarray, "draws slots+2"]:
    """The chance that it follows each of the others' groups, or a new one, or none.

    The draws are weighted by truncated importance sampling (Ionides, 2008).
    """
    ratio = np.exp(log_ratio - log_ratio.max())
    ratio = np.minimum(ratio, ratio.mean() * math.sqrt(len(ratio)))
    others = sizes - (sample.group[:, ranker, None] == np.arange(sizes.shape[1]))
    alpha = sample.new_group_weight(np.count_nonzero(others, axis=1), len(analysis.rankers))
    seats, p = np.column_stack([others, alpha + 1e-30]), sample.chances()[:, [ranker]].astype(float)
    weight = np.hstack([p * seats / seats.sum(axis=1, keepdims=True), 1 - p])
    return weight * (ratio / ratio.sum())[:, None]


def _newcomer(
    analysis: Analysis,
    sample: Sample,
    weight: Float[np.ndarray, "draws slots+2"],
    num_parts: int,
    rng: np.random.Generator,
) -> _Parts:
    """Without a ranker level, an order from a new group is at random, and needs no part."""
    prior, num_slots = analysis.prior, sample.log_skill.shape[1]
    is_part = (weight > 1e-20) & (has_level(prior) | (np.arange(num_slots + 2) < num_slots))
    if not is_part.any():
        return _Parts(np.zeros(1), np.zeros((1, len(analysis.entities))), sample.mean_habit[:1])
    copies = -(-2 * num_parts // np.count_nonzero(is_part)) if has_level(prior) else 1
    draw, slot = np.repeat(np.nonzero(is_part), copies, axis=1)
    return _Parts(weight[draw, slot] / copies, *newcomers(prior, sample, draw, slot, rng))


def _of_close_pair(
    row: int, outcome: int, mixture: Mixture, theta: Float[np.ndarray, " parts"]
) -> Predictive:
    """The outcomes are a win for the first, one for the second, and a tie."""
    first, second = mixture.strength.T
    win, loss = first / (first + theta * second), second / (second + theta * first)
    listed = safe_log(np.array([win, loss, (theta**2 - 1) * win * loss]) @ mixture.weight)
    return Predictive(row, "full", listed, listed[outcome], math.log(3), 0.0)


def _distribution(
    row: int,
    ballot: Arrays,
    pool: Int[np.ndarray, " considered"],
    mixture: Mixture,
    method: str,
    max_draws: int,
    rng: np.random.Generator,
) -> Predictive:
    """The outcomes are the rankings of the same entities, with as many places, tied alike."""
    is_placed = ballot.ordering[0] != PAD
    observed, tied = pool.searchsorted(ballot.ordering[0, is_placed]), ballot.tied[0, is_placed]
    if len(observed) == len(pool):  # the last entity or tie is only what was left over
        end = np.flatnonzero(~tied)[-1]
        observed, tied = observed[:end], tied[:end]
    if not len(observed):
        return Predictive(row, "full", np.zeros(1), 0.0, 0.0, 0.0)
    observed = sort_within_ties(observed[None], tied)

    num_strict = math.perm(len(pool), len(tied))
    tie_sizes = np.bincount(np.cumsum(~tied)).tolist()
    log_num_outcomes = math.log(num_strict // math.prod(map(math.factorial, tie_sizes)))
    if method == "auto":
        method = "full" if num_strict <= MOST_OUTCOMES else "truncated"
    if method == "full":
        if num_strict > OUTCOME_LIMIT:
            raise ValueError(
                f"Ranking {row + 1} has too many possible orders to list. "
                'Use method="truncated" or "approximate".'
            )
        mixture = mixture.at_most(max_draws)
        listed = safe_log(_all_outcomes(mixture, tied))
        log_observed = mixture.log_informative(observed, tied)[0]
        # The same outcome as enumerated, free of the quadrature's small error.
        log_observed = listed[
            np.abs(np.maximum(listed, -1e300) - max(log_observed, -1e300)).argmin()
        ]
    else:
        # An order drawn from one part is far likelier under it than under the rest, so one half
        # of the parts proposes orders and the other half judges them.
        proposing, mixture = _halves(mixture)
        size = affordable(len(tied) * max_draws, 2e7 / max(tie_sizes) ** 4, 100, max_draws)
        drawn = sort_within_ties(proposing.draw(rng, size)[:, : len(tied)], tied)
        outcomes, where = np.unique(np.vstack([observed, drawn]), axis=0, return_inverse=True)
        listed = mixture.at_most(size).log_informative(outcomes, tied)
        log_observed = listed[where.ravel()[0]]
    return Predictive(row, method, listed, float(log_observed), log_num_outcomes, mixture.random)


def _halves(mixture: Mixture) -> tuple[Mixture, Mixture]:
    """Two mixtures with the whole weight each, from earlier and later draws' parts in turn."""
    is_odd = np.arange(len(mixture.weight)) * 16 // len(mixture.weight) % 2 == 1
    a, b = mixture.weight * is_odd, mixture.weight * ~is_odd
    if not (a.sum() > 0 and b.sum() > 0):
        return mixture, mixture
    total = mixture.weight.sum()
    first, second = (mixture._replace(weight=half / half.sum() * total) for half in (a, b))
    return first, second


def _all_outcomes(
    mixture: Mixture, tied: Bool[np.ndarray, " places"]
) -> Float[np.ndarray, " outcomes"]:
    strict = mixture.enumerate_informative(len(tied))
    if not tied.any():
        return strict
    num_entities = mixture.strength.shape[1]
    outcomes = sort_within_ties(all_orderings(num_entities, len(tied)), tied)
    codes = outcomes @ num_entities ** np.arange(len(tied))
    return np.bincount(np.unique(codes, return_inverse=True)[1], strict)
