"""Values that users give for each ranker: attributes and survey weights."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float

from wand_jax.data.account import abridged
from wand_jax.data.rankings import Rankings


def per_ranker(rankings: Rankings, given: Any, what: str) -> list[Any]:
    """From a column's name, a sequence in the rankers' order, or a mapping from their names.

    A missing value becomes None.
    """
    if isinstance(given, str):
        if given not in rankings.attributes:
            columns = abridged(list(rankings.attributes), 30) or "none"
            raise ValueError(
                f"There is no column {given!r} for the {what}. "
                f"The columns beside the rankings are: {columns}."
            )
        given = rankings.attributes[given]
    elif isinstance(given, Mapping | pd.Series):
        named = dict(given.items())
        if all(name in named for name in rankings.rankers):
            given = [named[name] for name in rankings.rankers]
        elif isinstance(given, Mapping) or not given.index.equals(pd.RangeIndex(len(given))):
            absent = [name for name in rankings.rankers if name not in named]
            raise ValueError(f"The {what} must name every ranker, but lack {abridged(absent)}.")
    given = given.tolist() if hasattr(given, "tolist") else given
    values = list(given) if isinstance(given, Iterable) else []
    if len(values) != rankings.num_rankers:
        raise ValueError(
            f"Give the {what} as a column's name, or as one value for each of the "
            f"{rankings.num_rankers:,} rankers."
        )
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [None if pd.isna(value) is True else value for value in values]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and -1e300 < value < 1e300


def survey_weights(rankings: Rankings, given: Any) -> Float[np.ndarray, " rankers"] | None:
    """Scaled to a mean of 1."""
    if given is None:
        return None
    values = per_ranker(rankings, given, "weights")
    for ranker, value in zip(rankings.rankers, values, strict=True):
        if not is_number(value) or value < 0:
            found = "is missing" if value is None else f"is {value!r}"
            raise ValueError(
                f"The weight of ranker {ranker!r} {found}. Give every ranker a weight of 0 or more."
            )
    weights = np.array(values, float)
    if not weights.any():
        raise ValueError("The weights are all 0. Give some ranker a weight above 0.")
    weights /= weights.max()
    return weights / weights.mean()
