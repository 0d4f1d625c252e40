"""The effects and the readiness to tie: their mean sizes, and each ranker's own."""

from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from wand_jax.arguments import one_of
from wand_jax.budget import affordable
from wand_jax.data.design import own_entities
from wand_jax.data.encode import PAD
from wand_jax.likelihood.places import all_listed
from wand_jax.likelihood.rows import rows_of
from wand_jax.model.effects import SELF, TIE
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.uncertainty import LEAST_ODDS, agreement, interval

_CLEAR = 0.005
_FAR, _FAR_IN_TIES = 2, 10
"""Odds ratios. The readiness to tie varies far more among sincere rankers than effects do."""
_NEARLY_ALL = 0.9
_STATISTICS = "mean", "sd", "low", "high"


class Habits:
    """In log odds. The habit "tie" is log(theta - 1).

    No answer can tell a ranker's habit "self" from its departure for its own entity. So here it is
    their sum: how much higher it puts that entity, against the others, than its group does.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._terms = analysis, pd.Index(analysis.prior.terms, object, name="habit")
        units = [covariate.unit for covariate in analysis.answers.covariates]
        self._unit = np.array(units + [1.0] * (len(self._terms) - len(units)))
        whole = analysis.sample
        sample = whole.at_most(affordable(whole.habits()[0].size, 1e7, least=200))
        self._draws = sample.habits().astype(float)
        if SELF in self._terms and sample.departure is not None:
            own = own_entities(analysis.rankings.rankers, analysis.rankings.entities)
            (who,), size = np.nonzero(own != PAD), len(analysis.entities)
            lead = size * sample.departure[:, who, own[who]] - sample.departure[:, who].sum(axis=2)
            lead *= sample.informative[:, who] / (size - 1)
            self._draws[:, who, self._terms.get_loc(SELF)] += lead

    @cached_property
    def effects(self) -> pd.DataFrame:
        """By term. It `is_clear` if its 99% interval leaves out 0; `sd` is between rankers."""
        sample, num_chains = self._analysis.sample, max(self._analysis.num_chains, 2)
        draws, length = sample.mean_habit.astype(float), len(sample) // num_chains
        low, high = interval(draws, mean := draws.mean(axis=0))
        by_chain = draws[: num_chains * length].reshape(num_chains, length, len(mean))
        columns = {
            "mean": mean,
            "low": low,
            "high": high,
            "settled": agreement(by_chain, 0.02 / self._unit),
            "is_clear": np.abs(np.sign(draws).mean(axis=0)) >= 1 - 2 * _CLEAR,
            "sd": 0.0 if sample.habit_sd is None else sample.habit_sd.mean(axis=0, dtype=float),
            "unit": self._unit,
        }
        return pd.DataFrame(columns, self._terms)

    def table(self, statistic: str = "mean") -> pd.DataFrame:
        """Rankers by terms: the "mean", "sd", or "low" or "high" end of the 90% interval."""
        one_of("statistic", statistic, _STATISTICS)
        draws, rankers = self._draws, self._analysis.rankers
        found = draws.mean(axis=0), draws.std(axis=0), *interval(draws, draws.mean(axis=0))
        values = found[_STATISTICS.index(statistic)]
        values = np.broadcast_to(values, (len(rankers), len(self._terms)))
        return pd.DataFrame(values, rankers, self._terms, copy=True)

    @cached_property
    def odd(self) -> pd.DataFrame:
        """Habits that are, at odds of 10 to 1, far beyond both 0 and the median ranker's.

        The furthest come first. Each showed in `count` answers `out_of` those where it could. It
        `decides` if it alone gives nearly all the ranker's answers, which then say nothing else.
        """
        far = np.log(np.where(self._terms == TIE, _FAR_IN_TIES, _FAR)) / self._unit
        median = np.median(self._draws, axis=1, keepdims=True)
        gap = (self._draws - self._draws.clip(median.clip(max=0), median.clip(min=0))) / far
        chance = np.maximum(np.mean(gap > 1, axis=0), np.mean(gap < -1, axis=0))
        ranker, term = np.nonzero(chance >= LEAST_ODDS / (LEAST_ODDS + 1))
        gap = gap[:, ranker, term].mean(axis=0)
        count, out_of = np.zeros((2, len(term)), int)
        owner = self._analysis.rows.ranker
        for number in np.unique(term):
            is_own, (showed, could) = term == number, self._showings(number)
            count[is_own] = np.bincount(owner, showed & could)[ranker[is_own]]
            out_of[is_own] = np.bincount(owner, could)[ranker[is_own]]
        num_given = np.bincount(owner)[ranker] if len(ranker) else ranker
        is_against = (gap < 0) & (self._terms[term] != TIE) & self._analysis.are_pairs
        columns = {
            "ranker": self._analysis.rankers[ranker],
            "habit": self._terms[term],
            "count": count,
            "out_of": out_of,
            "is_high": gap > 0,
            "decides": np.where(is_against, out_of - count, count * (gap > 0))
            >= _NEARLY_ALL * num_given,
        }
        table = pd.DataFrame(columns).iloc[np.argsort(-np.abs(gap), kind="stable")]
        return table[table["out_of"] > 0].reset_index(drop=True)

    @property
    def is_decided(self) -> Bool[np.ndarray, " rankers"]:
        return self._analysis.rankers.isin(self.odd["ranker"][self.odd["decides"]])

    def _showings(self, term: int) -> tuple[Bool[np.ndarray, " rows"], Bool[np.ndarray, " rows"]]:
        """Whether each row was a tie, or put the largest value first; and whether it could be."""
        analysis = self._analysis
        if self._terms[term] == TIE:
            return analysis.pairs.is_tie, analysis.pairs.is_pair
        rows = rows_of(analysis.rankings)
        listed = all_listed(rows, len(analysis.entities))
        values: Float[np.ndarray, "rows width"] = analysis.answers.covariates[term].at(listed)
        values = np.where(listed == PAD, values[:, :1], values)
        is_decided = ~rows.tied[:, :2].any(axis=1)
        return values[:, 0] == values.max(axis=1), is_decided & (np.ptp(values, axis=1) > 0)
