"""`Profile`: whether an attribute of the rankers, or of their answers, goes with preferences."""

import dataclasses
import itertools
import warnings
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from wand_jax.summaries.camps import Camps
from wand_jax.summaries.rankers import is_number
from wand_jax.summaries.residuals import Residuals
from wand_jax.summaries.uncertainty import cauchy_combination

MEAN, OTHER = "mean", "(other)"
SIGNIFICANT = 0.05
_MOST_SHOWN, _MOST_TESTED, _LEAST_IN_LEVEL = 8, 50, 5
_CUTS = np.arange(1, 10) / 10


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
            each row of anything else is the share of one value, or range of dates.
    """

    attribute: str
    differs: bool
    p_value: float
    value: Hashable
    entity: Hashable
    keener: bool
    table: pd.DataFrame = dataclasses.field(repr=False)


class Attribute:
    """A value for each ranker or ranking. Its levels are categories, or the ends of a scale."""

    def __init__(self, name: str, values: Sequence[Any]) -> None:
        self.name, column = name, pd.Series(values, dtype=object)
        self._is_given, counts = column.notna().to_numpy(), column.value_counts()
        self._values = column = column.dropna().reset_index(drop=True)
        scale = scale_of(column)
        self._is_number = scale is not None and is_number(column[0])
        self._ranks = None if scale is None else scale.rank().to_numpy()
        if scale is None:
            codes = counts.index.get_indexer(column)
            levels = {value: codes == n for n, value in enumerate(counts.index[:_MOST_TESTED])}
        else:
            ends = [min(scale <= cut, scale > cut, key=np.sum) for cut in scale.quantile(_CUTS)]
            levels = {range_of(column[e], scale[e]): e.to_numpy() for e in ends if e.any()}
        self._levels = {
            label: is_in
            for label, is_in in levels.items()
            if _LEAST_IN_LEVEL <= is_in.sum() <= len(column) - _LEAST_IN_LEVEL
        }
        self.can_be_tested = bool(self._levels)

    def test(self, residuals: Residuals) -> tuple[float, Float[np.ndarray, "levels entities"]]:
        """The p-value, and z-scores of each level against the rest. A scale's trend counts half."""

        def against(given: np.ndarray) -> tuple[float, np.ndarray]:
            values = np.full(len(self._is_given), np.nan)
            values[self._is_given] = given
            return residuals.test(values)

        p_values, z = zip(*map(against, self._levels.values()), strict=True)
        trend = [] if self._ranks is None else [against(self._ranks)[0]]
        return cauchy_combination([cauchy_combination(p_values), *trend]), np.array(z)

    def profile(
        self,
        residuals: Residuals,
        num_tried: int,
        camps: Camps,
        weights: Float[np.ndarray, " rankers"] | None,
    ) -> Profile:
        analysis, (p_value, z) = camps.analysis, self.test(residuals)
        p_value = min(p_value * num_tried, 1.0)
        value, entity = np.unravel_index(np.argmax(np.abs(z) + 1e-9 * z), z.shape)
        clearest = list(self._levels)[value], analysis.rankings.entities[entity]
        member = camps.membership().assign(all=1.0).mul(1 if weights is None else weights, axis=0)
        is_by_ranker = len(self._is_given) == len(member)
        table = self._table(member if is_by_ranker else member.iloc[analysis.rows.ranker])
        keener = bool(z[value, entity] > 0)
        return Profile(self.name, p_value < SIGNIFICANT, p_value, *clearest, keener, table)

    def _table(self, member: pd.DataFrame) -> pd.DataFrame:
        rows: dict[Hashable, Any] = dict(itertools.islice(self._levels.items(), _MOST_SHOWN))
        if self._is_number:
            rows = {MEAN: self._values.to_numpy(float)}
        elif self._ranks is None and (rest := ~np.any(list(rows.values()), axis=0)).any():
            rows[OTHER] = rest
        weight, columns = member.to_numpy()[self._is_given], np.array(list(rows.values()))
        total = weight.sum(axis=0)
        index = pd.Index(list(rows), object, name="value", tupleize_cols=False)
        return pd.DataFrame(
            columns @ weight / np.where(total, total, np.nan), index, member.columns
        )


def scale_of(column: pd.Series) -> pd.Series | None:
    """Numbers that order its numbers or dates; None for categories. No value may be missing."""
    distinct = column.value_counts().index
    if len(distinct) > 2 and all(map(is_number, distinct)):
        return column.astype(float)
    texts = distinct.astype(str)
    if len(texts) < 3 or not texts.str.contains(r"\d{4}|\d+\W\w+\W\d+").all():
        return None
    for spelling in {}, {"dayfirst": True}, {"format": "mixed"}:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            dates = pd.to_datetime(texts, errors="coerce", utc=True, **spelling)
        if dates.notna().all():
            return column.map(pd.Series(dates, distinct).rank())
    return None


def range_of(values: pd.Series, scale: pd.Series) -> str:
    ends = values[[scale.idxmin(), scale.idxmax()]]
    texts = (f"{end:.8g}" if is_number(end) else str(end).removesuffix(" 00:00:00") for end in ends)
    return " to ".join(dict.fromkeys(texts))
