"""`Profile`: whether an attribute of the rankers goes with their preferences."""

import dataclasses
import re
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import chdtrc

from wand_jax.budget import affordable, scattered
from wand_jax.summaries.camps import Camps
from wand_jax.summaries.rankers import is_number
from wand_jax.summaries.views import Views

MEAN, OTHER = "mean", "(other)"
_SIGNIFICANT = 0.02
_MOST_AXES = 4
_MOST_LEVELS, _LEAST_IN_LEVEL = 8, 5
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|uuid|index)$)|[a-z]I[Dd]$")


@dataclasses.dataclass(frozen=True, eq=False)
class Profile:
    """An attribute beside the rankers' preferences. It shows association, and no cause.

    Attributes:
        attribute: its name.
        differs: whether preferences differ by it: `p_value` is below 0.02.
        p_value: of a rank test on the rankers' scores, times the number of attributes tried.
        table: a column for each camp and for "all". The one row of a number is its "mean", and
            each row of anything else is the share of one value.
    """

    attribute: str
    differs: bool
    p_value: float
    table: pd.DataFrame = dataclasses.field(repr=False)


class ScoreMap:
    """The rankers on the principal axes of their mean scores. Very many are sampled."""

    def __init__(self, views: Views) -> None:
        num_rankers, num_entities = views.followed.shape[1], views.score.shape[2]
        most = affordable(num_entities, 5e5, least=500, most=20_000)
        self.rankers: Int[np.ndarray, " kept"] = scattered(np.arange(num_rankers), most)
        scores = views.of_rankers(self.rankers)[0]
        left, lengths, axes = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
        count = min(int(np.sum(lengths > 1e-5 * np.sqrt(scores.size))), _MOST_AXES)
        sign = np.sign(axes[np.arange(count), np.abs(axes[:count]).argmax(axis=1)])
        self.axes = axes[:count] * sign[:, None]
        self.position = left[:, :count] * lengths[:count] * sign

    @cached_property
    def ranks(self) -> Float[np.ndarray, "kept axes"]:
        return pd.DataFrame(self.position.round(9)).rank().to_numpy(float)


def why_not_profiled(name: str, values: Sequence[Any]) -> str | None:
    given = [value for value in values if value is not None]
    distinct = set(given)
    if len(distinct) < 2:
        return "has fewer than two values"
    if _ID_NAME.search(name):
        return "looks like an id"
    if not all(map(is_number, distinct)):
        is_varied = len(distinct) > max(len(given) / 2, 2)
        return "looks like an id or free text" if is_varied else None
    is_serial = len(distinct) == len(values) > 20 and all(value % 1 == 0 for value in distinct)
    is_dense_or_long = max(distinct) - min(distinct) < 2 * len(values) or min(distinct) >= 10**7
    return "looks like an id" if is_serial and is_dense_or_long else None


def profile(
    name: str, values: Sequence[Any], num_tried: int, scores: ScoreMap, camps: Camps
) -> Profile:
    is_given = np.array([value is not None for value in values])
    rows, columns = _as_columns([value for value in values if value is not None])
    member = np.column_stack([camps._membership, np.ones(len(values))])
    weight = (member if camps._weights is None else member * camps._weights[:, None])[is_given]
    total = weight.sum(axis=0)
    table = pd.DataFrame(
        columns.T @ weight / np.where(total > 0, total, np.nan),
        pd.Index(rows, object, name="value", tupleize_cols=False),
        pd.Index([*camps._numbers, "all"], name="camp"),
    )
    is_tested = is_given[scores.rankers]
    tested = columns[(np.cumsum(is_given) - 1)[scores.rankers[is_tested]]]
    p_value = _p_value(pd.DataFrame(tested).rank().to_numpy(), scores.ranks[is_tested])
    p_value = min(p_value * num_tried, 1.0)
    return Profile(name, p_value < _SIGNIFICANT, p_value, table)


def _as_columns(values: Sequence[Any]) -> tuple[list[Hashable], Float[np.ndarray, "given rows"]]:
    """A number as itself, and anything else as an indicator of each common value."""
    counts = Counter(values)
    if len(counts) > 2 and all(map(is_number, counts)):
        return [MEAN], np.array(values, float)[:, None]
    least = _LEAST_IN_LEVEL if len(counts) > 2 else 1
    common = [value for value, count in counts.most_common(_MOST_LEVELS) if count >= least]
    code = {value: number for number, value in enumerate(common)}
    rows = common + [OTHER] * (len(common) < len(counts))
    return rows, np.eye(len(rows))[[code.get(value, len(common)) for value in values]]


def _p_value(a: Float[np.ndarray, "given x"], b: Float[np.ndarray, "given y"]) -> float:
    """Pillai's trace of ranks, which for one axis is the test of Kruskal and Wallis or Spearman."""
    if min(*a.shape, *b.shape) == 0:
        return 1.0
    first, second = _basis(a), _basis(b)
    freedom = first.shape[1] * second.shape[1]
    return (
        float(chdtrc(freedom, (len(a) - 1) * np.sum((first.T @ second) ** 2))) if freedom else 1.0
    )


def _basis(columns: Float[np.ndarray, "given x"]) -> Float[np.ndarray, "given rank"]:
    left, lengths, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return left[:, lengths > 1e-9 * max(lengths.max(), 1.0)]
