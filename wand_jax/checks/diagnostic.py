"""The paper's posterior predictive check: where does a ranking lie among all that were possible?"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.arguments import one_of
from wand_jax.budget import affordable
from wand_jax.data.encode import PAD
from wand_jax.draws.sample import Sample
from wand_jax.model.prior import has_level
from wand_jax.summaries.analysis import Analysis, informative_by_draw
from wand_jax.summaries.answers import Answers
from wand_jax.summaries.logs import log_sum, safe_log, strengths
from wand_jax.summaries.marginal import newcomers
from wand_jax.summaries.mixture import MOST_OUTCOMES, OUTCOME_LIMIT, Mixture, sort_within_ties
from wand_jax.summaries.prediction import pointwise_log_likelihood, seating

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
    rankers = np.unique(rankers)
    left_out = _left_out(analysis, rankers, max_draws, rng)
    own = (_own(analysis, analysis.sample.at_most(2 * max_draws), ranker) for ranker in rankers)
    for ranker, parts in zip(rankers, left_out if leave_one_out else own, strict=True):
        for row in np.flatnonzero(analysis.rows.ranker == ranker).tolist():
            answer = analysis.answers.take([row])
            (pool,) = np.nonzero(answer.considered()[0])
            logs = parts.log_skill[:, pool] + answer.shift(parts.habit, pool[None])
            mixture = Mixture(parts.weight, strengths(logs, analysis.prior.reverse))
            if analysis.prior.ties == "close" and len(pool) == 2:
                outcome = 2 if analysis.pairs.is_tie[row] else pool[1] == analysis.pairs.first[row]
                yield _of_close_pair(row, int(outcome), mixture, 1 + np.exp(parts.habit[:, -1]))
            else:
                yield _distribution(row, answer, mixture, method, max_draws, rng)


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


def _left_out(
    analysis: Analysis, rankers: Int[np.ndarray, " kept"], max_draws: int, rng: np.random.Generator
) -> Iterator[_Parts]:
    """Each ranker as a newcomer, who follows one of the others' groups, a new one, or none.

    The draws are weighted by truncated importance sampling (Ionides, 2008).
    """
    sample, prior = analysis.sample, analysis.prior
    work = max(sample.num_distinct, sample.log_skill[0].size, len(rankers))
    sample = sample.at_most(max(affordable(work, 5e6, most=4000), max_draws))
    if prior.personal:
        places = np.isin(analysis.rows.ranker, rankers).sum() * analysis.rows.ordering.shape[1]
        sample = sample.at_most(affordable(analysis.work_for(places), 5e7))
    sizes, logs = sample.slot_sizes(), pointwise_log_likelihood(analysis, sample, rankers)
    # Without a ranker level, an order from a new group is at random, and needs no part.
    needs_part = has_level(prior) | (np.arange(sizes.shape[1] + 2) < sizes.shape[1])
    for ranker, log_likelihood in zip(rankers, logs.T, strict=True):
        ratio = np.exp(log_likelihood.min() - log_likelihood)
        ratio = np.minimum(ratio, ratio.mean() * math.sqrt(len(ratio)))
        others = sizes - (sample.group[:, ranker, None] == np.arange(sizes.shape[1]))
        p = sample.chances()[:, [ranker]].astype(float)
        weight = np.hstack([p * seating(sample, others), 1 - p]) * (ratio / ratio.sum())[:, None]
        is_part = (weight > 1e-20) & needs_part
        is_part[0, 0] |= not is_part.any()  # a mixture needs a part, if only one with no weight
        copies = -(-2 * max_draws // np.count_nonzero(is_part)) if has_level(prior) else 1
        draw, slot = np.repeat(np.nonzero(is_part), copies, axis=1)
        yield _Parts(weight[draw, slot] / copies, *newcomers(prior, sample, draw, slot, rng))


def _of_close_pair(
    row: int, outcome: int, mixture: Mixture, theta: Float[np.ndarray, " parts"]
) -> Predictive:
    """The outcomes are a win for the first, one for the second, and a tie."""
    first, second = mixture.strength.T
    win, loss = first / (first + theta * second), second / (second + theta * first)
    listed = safe_log(np.array([win, loss, (theta**2 - 1) * win * loss]) @ mixture.weight)
    return Predictive(row, "full", listed, listed[outcome], math.log(3), 0.0)


def _distribution(
    row: int, answer: Answers, mixture: Mixture, method: str, draws: int, rng: np.random.Generator
) -> Predictive:
    """The outcomes are the rankings of the same entities, with as many places, tied alike."""
    ballot, pool = answer.rows, np.flatnonzero(answer.considered())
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
        mixture = mixture.at_most(draws)
        listed = safe_log(mixture.enumerate_tied(tied))
        nearly = max(mixture.log_informative(observed, tied)[0], -1e300)
        # The same outcome as enumerated, free of the quadrature's small error.
        log_observed = listed[np.abs(np.maximum(listed, -1e300) - nearly).argmin()]
    else:
        # An order drawn from one part is far likelier under it than under the rest, so one half
        # of the parts proposes orders and the other half judges them.
        proposing, mixture = _halves(mixture)
        size = affordable(len(tied) * draws, 2e7 / max(tie_sizes) ** 4, 100, draws)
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
