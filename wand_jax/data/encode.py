"""Turn rankings given as Python values into arrays of entity indices."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

PAD = -1
"""Fills a row of entity indices after its last entity."""

_TIE_TYPES = (list, tuple, set, frozenset, np.ndarray)


class Encoded(NamedTuple):
    """Rows of entity indices, with the names that they stand for."""

    entities: tuple[Hashable, ...]
    ordering: Int[np.ndarray, "rows width"]
    tied: Bool[np.ndarray, "rows width"]
    considered: list[list[int] | None] | None


def is_missing(value: Any) -> bool:
    """Whether a cell is None, NaN or pandas' NA."""
    if value is None or type(value).__name__ == "NAType":
        return True
    return isinstance(value, float | np.floating) and math.isnan(value)


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that it holds; anything else unchanged."""
    return value.item() if isinstance(value, np.generic) else value


def as_list(values: Any, what: str) -> list[Any]:
    """A list of the items of a sequence, array or frame."""
    if hasattr(values, "to_numpy"):
        values = values.to_numpy()
    if getattr(values, "ndim", 0) > 0:
        return list(values.tolist())
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise ValueError(f"{what} must be a list, not {values!r}.")
    if isinstance(values, set | frozenset):
        return sorted(values, key=str)  # a set's own order changes between processes
    return [plain(value) for value in values]


class _EntityIndex:
    """Numbers entities: from a fixed list, or as they appear."""

    def __init__(self, entities: Iterable[Hashable] | None) -> None:
        self.fixed = entities is not None
        self.index: dict[Hashable, int] = {}
        for name in [] if entities is None else as_list(entities, "entities"):
            if name in self.index:
                raise ValueError(f"entities lists {name!r} twice. Give each entity its own name.")
            self.index[name] = len(self.index)

    def lookup(self, name: Any, row: int) -> int:
        if isinstance(name, _TIE_TYPES) or not isinstance(name, Hashable) or is_missing(name):
            raise ValueError(
                f"Row {row + 1} has {name!r} where an entity should be. "
                "Name entities by strings or numbers, and put tied ones in one flat list."
            )
        if name not in self.index:
            if self.fixed:
                raise ValueError(
                    f"Row {row + 1} has the unknown entity {name!r}. "
                    "Correct its spelling, or add it to `entities`."
                )
            if isinstance(name, float) and name.is_integer():  # from a NaN-padded array
                name = int(name)
            self.index[name] = len(self.index)
        return self.index[name]

    def considered(self, sets: Any, num_rows: int) -> list[list[int] | None] | None:
        if sets is None:
            return None
        sets = as_list(sets, "considered")
        check_length("considered", sets, num_rows)
        return [
            None
            if names is None
            else [self.lookup(n, row) for n in as_list(names, f"Row {row + 1} of considered")]
            for row, names in enumerate(sets)
        ]


def check_length(what: str, values: Sequence[Any] | np.ndarray, num_rows: int) -> None:
    if len(values) != num_rows:
        raise ValueError(
            f"{what} has {len(values)} values for {num_rows} rows. Give one for each row."
        )


def pad_rows(rows: Sequence[Sequence[Any]], fill: Any, dtype: type) -> np.ndarray:
    """Ragged rows as one array."""
    lengths = np.array([len(row) for row in rows], dtype=int)
    padded: np.ndarray = np.full((len(rows), lengths.max(initial=0)), fill, dtype=dtype)
    padded[np.arange(padded.shape[1]) < lengths[:, None]] = [x for row in rows for x in row]
    return padded


def encode_orderings(
    orderings: Any, entities: Iterable[Hashable] | None, considered: Any
) -> Encoded:
    """Encode rows that list entities best first, with an inner list or set for a tie."""
    index = _EntityIndex(entities)
    codes, ties = [], []
    for row, ordering in enumerate(as_list(orderings, "orderings")):
        if isinstance(ordering, set | frozenset):
            raise ValueError(
                f"Row {row + 1} is the set {ordering!r}, which has no order. "
                "Give a list, best first; a set inside it is a tie."
            )
        items = as_list(ordering, f"Row {row + 1}")
        while items and is_missing(items[-1]):
            items.pop()
        row_codes: list[int] = []
        row_ties: list[bool] = []
        for item in items:
            block = as_list(item, "A tie") if isinstance(item, _TIE_TYPES) else (item,)
            for place, name in enumerate(block):
                row_codes.append(index.lookup(name, row))
                row_ties.append(place > 0)
        codes.append(row_codes)
        ties.append(row_ties)
    considered = index.considered(considered, len(codes))
    encoded = Encoded(
        tuple(index.index), pad_rows(codes, PAD, np.int32), pad_rows(ties, False, bool), considered
    )
    numbered = all(isinstance(name, int) for name in encoded.entities)
    return _sort_entities(encoded) if numbered and not index.fixed else encoded


def _sort_entities(encoded: Encoded) -> Encoded:
    order = np.argsort(np.array(encoded.entities))
    renumber = np.append(np.argsort(order), PAD).astype(np.int32)  # PAD indexes the last item
    considered = encoded.considered and [
        None if row is None else renumber[row].tolist() for row in encoded.considered
    ]
    entities = tuple(encoded.entities[i] for i in order)
    return Encoded(entities, renumber[encoded.ordering], encoded.tied, considered)


def encode_ranks(ranks: Any, entities: Iterable[Hashable] | None, considered: Any) -> Encoded:
    """Encode rows that give each entity's rank: mappings, or columns in `entities` order."""
    if hasattr(ranks, "columns"):
        columns = _EntityIndex(list(ranks.columns)).index
        if entities is None or set(columns) <= set(entities := as_list(entities, "entities")):
            ranks = [dict(zip(columns, row, strict=True)) for row in as_list(ranks, "ranks")]
    rows = as_list(ranks, "ranks")
    if entities is None and rows and not isinstance(rows[0], Mapping):
        entities = range(len(as_list(rows[0], "Row 1")))
    index = _EntityIndex(entities)

    cells = [
        (number, index.lookup(name, number), _checked_rank(rank, name, number))
        for number, row in enumerate(rows)
        for name, rank in _named_ranks(row, number, index)
    ]
    considered = index.considered(considered, len(rows))
    matrix = np.full((len(rows), len(index.index)), np.nan)
    for number, entity, rank in cells:
        matrix[number, entity] = rank
    if may_count_from_zero(matrix):
        raise refuse_counting_from_zero(f"Row {(matrix == 0).any(axis=1).argmax() + 1}")
    matrix[matrix == 0] = np.nan
    return Encoded(tuple(index.index), *orderings_of_ranks(matrix), considered)


def may_count_from_zero(ranks: Float[np.ndarray, "rows entities"]) -> bool:
    """Whether 0 may be the best rank. Otherwise it is no rank, as R's packages write it."""
    zeros = (ranks == 0).sum(axis=1)
    return bool(zeros.any() and (zeros[~np.isnan(ranks).all(axis=1)] == 1).all())


def refuse_counting_from_zero(where: str) -> ValueError:
    return ValueError(
        f"{where} has the rank 0, as every ranking has once. That may be the best rank or no "
        "rank: add 1 to every rank, or empty those cells."
    )


def _named_ranks(row: Any, number: int, index: _EntityIndex) -> Iterable[tuple[Hashable, Any]]:
    if isinstance(row, Mapping):
        return row.items()
    values = as_list(row, f"Row {number + 1}")
    if len(values) != len(index.index):
        raise ValueError(
            f"Row {number + 1} has {len(values)} ranks for {len(index.index)} entities. "
            "Give one for each entity, with None or NaN where it has no rank."
        )
    return zip(tuple(index.index), values, strict=True)


def _checked_rank(rank: Any, name: Hashable, row: int) -> float:
    if is_missing(rank):
        return math.nan
    if not isinstance(rank, numbers.Real) or not (rank == 0 or 1 <= float(rank) < math.inf):
        raise ValueError(
            f"Row {row + 1} gives {name!r} the rank {rank!r}. "
            "Ranks are numbers from 1 (best); use None, NaN or 0 for no rank."
        )
    return float(rank)


def orderings_of_ranks(
    ranks: Float[np.ndarray, "rows entities"],
) -> tuple[Int[np.ndarray, "rows entities"], Bool[np.ndarray, "rows entities"]]:
    """The `ordering` and `tied` arrays of a matrix of ranks, in which NaN is no rank."""
    order = np.argsort(ranks, axis=1, kind="stable")
    ascending = np.take_along_axis(ranks, order, axis=1)
    tied = np.zeros(ranks.shape, dtype=bool)
    tied[:, 1:] = ascending[:, 1:] == ascending[:, :-1]
    return np.where(np.isnan(ascending), PAD, order).astype(np.int32), tied


def close_up(
    ordering: Int[np.ndarray, "rows width"], tied: Shaped[np.ndarray, "rows width"]
) -> tuple[Int[np.ndarray, "rows width"], Shaped[np.ndarray, "rows width"]]:
    """Move each row's empty places to its end."""
    order = np.argsort(ordering == PAD, axis=1, kind="stable")
    return np.take_along_axis(ordering, order, axis=1), np.take_along_axis(tied, order, axis=1)
