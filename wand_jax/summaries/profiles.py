"""`Profile`: whether an attribute of the rankers, or of their answers, goes with preferences."""

import dataclasses
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import ndtr

from wand_jax.summaries.camps import Camps
from wand_jax.summaries.rankers import is_number
from wand_jax.summaries.residuals import Residuals
from wand_jax.summaries.uncertainty import simes

MEAN, OTHER = "mean", "(other)"
_SIGNIFICANT = 0.05
_NUM_BINS, _MOST_SHOWN, _MOST_TESTED, _LEAST_IN_LEVEL = 5, 8, 50, 5


@dataclasses.dataclass(frozen=True, eq=False)
class Profile:
    """An attribute beside the rankers' preferences. It shows association, and no cause.

    Attributes:
        attribute: its name.
        differs: whether preferences differ by it: `p_value` is below 0.05.
        p_value: of a score test on the answers, times the number of attributes tried.
        value: the value, or range of values, at which the answers depart most clearly.
        entity: the one on which they do so.
        keener: whether that entity does better there, or worse.
        table: a column for each camp and for "all". The one row of a number is its "mean", and
            each row of anything else is the share of one value.
    """

    attribute: str
    differs: bool
    p_value: float
    value: Hashable
    entity: Hashable
    keener: bool
    table: pd.DataFrame = dataclasses.field(repr=False)


class Attribute:
    """A value for each ranker, or for each ranking, as levels: categories, or bins of a scale."""

    def __init__(self, name: str, values: Sequence[Any]) -> None:
        self.name, self._values = name, pd.Series(values, dtype=object)
        column, counts = self._values, self._values.value_counts()
        self._is_number = len(counts) > 2 and all(map(is_number, counts.index))
        scale = column.astype(float) if self._is_number else _as_dates(column, counts.index)
        self._scale = None if scale is None else scale.rank(pct=True).to_numpy(float)
        if scale is not None:
            bins = np.ceil(scale.rank(pct=True) * _NUM_BINS) if len(counts) > _NUM_BINS else scale
            ends = scale.groupby(bins).agg(["idxmin", "idxmax"]).map(lambda at: _text(column[at]))
            ranges = ends.apply(lambda both: " to ".join(both.unique()), axis=1)
            column = bins.map(ranges)
            counts = column.value_counts()
        self._levels = counts.index[counts >= _LEAST_IN_LEVEL][:_MOST_TESTED]
        self._level = np.where(column.isna(), np.nan, self._levels.get_indexer(column))
        self.can_be_tested = len(self._levels) > 1

    def profile(
        self,
        residuals: Residuals,
        num_tried: int,
        camps: Camps,
        weights: Float[np.ndarray, " rankers"] | None,
    ) -> Profile:
        """Each level is tested against the rest, and a scale for a trend too."""
        analysis, level = camps.analysis, self._level
        is_by_ranker = len(level) == len(analysis.rankers)
        of_row = analysis.rows.ranker if is_by_ranker else slice(None)
        marks = (np.where(np.isnan(level), np.nan, level == n) for n in range(len(self._levels)))
        z = np.array([residuals.z_scores(mark[of_row]) for mark in marks])
        every = z if self._scale is None else np.append(z, residuals.z_scores(self._scale[of_row]))
        p_value = min(simes(2 * ndtr(-np.abs(every[~np.isnan(every)]))) * num_tried, 1.0)
        z = np.nan_to_num(z)
        value, entity = np.unravel_index(np.argmax(np.abs(z) + 1e-9 * z), z.shape)
        member = camps.membership().assign(all=1.0).mul(1 if weights is None else weights, axis=0)
        table = self._table(member if is_by_ranker else member.iloc[analysis.rows.ranker])
        clearest = self._levels[value], analysis.entities[entity], bool(z[value, entity] > 0)
        return Profile(self.name, p_value < _SIGNIFICANT, p_value, *clearest, table)

    def _table(self, member: pd.DataFrame) -> pd.DataFrame:
        is_given = ~np.isnan(self._level)
        weight, rows = member.to_numpy()[is_given], self._levels[:_MOST_SHOWN].tolist()
        if self._is_number:
            rows, columns = [MEAN], self._values[is_given].to_numpy(float)[None]
        else:
            level: Int[np.ndarray, " given"] = self._level[is_given].astype(int)
            level[(level < 0) | (level > len(rows))] = len(rows)
            rows += [OTHER] * bool(level.max() == len(rows))
            columns = level == np.arange(len(rows))[:, None]
        total = weight.sum(axis=0)
        index = pd.Index(rows, object, name="value", tupleize_cols=False)
        return pd.DataFrame(
            columns @ weight / np.where(total, total, np.nan), index, member.columns
        )


def _as_dates(column: pd.Series, distinct: pd.Index) -> pd.Series | None:
    texts = distinct.astype(str)
    if len(texts) < 3 or not texts.str.contains(r"\d{4}|\d+\W\w+\W\d+").all():
        return None
    for spelling in {}, {"dayfirst": True}, {"format": "mixed"}:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            dates = pd.to_datetime(texts, errors="coerce", utc=True, **spelling)
        if dates.notna().all():
            return column.map(pd.Series(dates, distinct).rank())
    return None


def _text(value: Any) -> str:
    return f"{value:.8g}" if is_number(value) else str(value).removesuffix(" 00:00:00")
