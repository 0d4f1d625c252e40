"""The part of some rankings that has given values in the columns beside them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from jaxtyping import Bool, Shaped

from wand_jax.data.account import abridged
from wand_jax.data.assemble import Arrays, Facts, assemble
from wand_jax.data.details import objects
from wand_jax.data.encode import PAD, Encoded


def column_named(name: str, columns: Iterable[str]) -> str:
    """As it is spelt, or else in any letter case."""
    known = {each.casefold(): each for each in columns} | {each: each for each in columns}
    if (found := known.get(name, known.get(name.strip().casefold()))) is None:
        raise ValueError(
            f"There is no column {name!r}. The columns beside the rankings are: "
            f"{abridged(list(columns), 30) or 'none'}."
        )
    return found


def select(
    arrays: Arrays, facts: Facts, conditions: Iterable[str | Mapping[str, Any]]
) -> tuple[Arrays, Facts]:
    """Each column must have one of the values that are given for it."""
    columns = {name: objects(values)[arrays.ranker] for name, values in facts.attributes}
    columns |= facts.details.by_ranking
    known = {"ranker": objects(facts.rankers)[arrays.ranker]} | columns
    matches: dict[str, np.ndarray] = {}
    for given, value in (pair for each in conditions for pair in _pairs(each, known)):
        name = column_named(given, known)
        matches[name] = matches.get(name, False) | _has(name, known[name], value)
    if not matches:
        raise ValueError('Give a column and its value, as in where(region="north").')
    if not (is_kept := np.all(list(matches.values()), axis=0)).any():
        raise ValueError(f"No ranking has all those values of {abridged(list(matches))} at once.")

    kept = Arrays(*(part[is_kept] for part in arrays))
    listed = zip(kept.considered_all, np.hstack([kept.ordering, kept.unranked]), strict=True)
    considered = [None if is_all else row[row != PAD].tolist() for is_all, row in listed]
    part, its_facts = assemble(
        Encoded(facts.entities, kept.ordering, kept.tied, considered),
        unranked="below",
        rankers=objects(facts.rankers)[kept.ranker],
        attributes={name: values[is_kept] for name, values in columns.items()},
        details=facts.details.take(is_kept),
    )
    return part, replace(its_facts, left_out=facts.left_out, sources=facts.sources)


def _pairs(condition: str | Mapping[str, Any], columns: Iterable[str]) -> list[tuple[str, Any]]:
    if isinstance(condition, Mapping):
        many = list | tuple | set | range | np.ndarray
        return [(n, v) for n, c in condition.items() for v in (c if isinstance(c, many) else [c])]
    if "=" not in str(condition):
        raise ValueError(f"--where (where=) takes COLUMN=VALUE, not {condition!r}.")
    heads = [name for name in columns if condition.startswith(f"{name}=")]  # one may hold a "="
    name = max(heads, key=len, default=condition.partition("=")[0])
    return [(name, condition[len(name) + 1 :])]


def _has(name: str, cells: Shaped[np.ndarray, " rows"], value: Any) -> Bool[np.ndarray, " rows"]:
    """As text in any letter case, or as a number or date, or a range of those: "18 to 34"."""
    import pandas as pd

    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    texts = pd.Series(["" if pd.isna(cell) else str(cell) for cell in distinct], dtype=object)
    wanted = "" if value is None else str(value).strip()
    is_it = texts.str.strip().str.casefold() == wanted.casefold()
    ends = pd.concat([pd.Series(wanted.split(" to ", 1), dtype=object), texts])
    scale, count = pd.to_numeric(ends, errors="coerce"), len(ends) - len(texts)
    if scale[:count].isna().any():  # a day includes all its times
        scale = pd.to_datetime(ends, errors="coerce", format="ISO8601", utc=True).dt.floor("D")
    if not is_it.any():
        is_it = scale[count:].between(scale.iloc[0], scale.iloc[count - 1])
    if not is_it.any():
        raise ValueError(
            f"No ranking has {value!r} in the column {name!r}. It has {abridged(list(texts), 12)}."
        )
    return is_it.to_numpy()[codes]
