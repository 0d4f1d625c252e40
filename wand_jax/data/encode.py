"""Turn rankings given as Python values into arrays of entity indices."""

import math
import numbers
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int, Real

from wand_jax.data.account import Offer, UnclearError
from wand_jax.data.limits import check_sizes

PAD = -1
"""Fills a row of entity indices after its last entity."""
RowName = Callable[[int], str]
"""Names a row (counted from 0) at the start of an error message."""

_TIE_TYPES = (list, tuple, set, frozenset, np.ndarray)


class Encoded(NamedTuple):
    """Rows of entity indices, with the names that they stand for."""

    entities: tuple[Hashable, ...]
    ordering: Int[np.ndarray, "rows width"]
    tied: Bool[np.ndarray, "rows width"]
    considered: list[list[int] | None] | None = None


def row_number(row: int) -> str:
    return f"Row {row + 1}"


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


def check_length(what: str, values: Sequence[Any] | np.ndarray, num_rows: int) -> None:
    if len(values) != num_rows:
        raise ValueError(
            f"{what} has {len(values)} values for {num_rows} rows. Give one for each row."
        )


def pad_rows(rows: Sequence[Sequence[Any]], fill: Any, dtype: type) -> np.ndarray:
    """Ragged rows as one array."""
    return pad_cells(list(chain.from_iterable(rows)), list(map(len, rows)), fill, dtype)


def pad_cells(cells: Any, lengths: Any, fill: Any, dtype: type) -> np.ndarray:
    """Likewise, from all the rows' cells one after another."""
    lengths = np.asarray(lengths, dtype=int)
    check_sizes(places=len(lengths) * lengths.max(initial=0))
    padded: np.ndarray = np.full((len(lengths), lengths.max(initial=0)), fill, dtype=dtype)
    padded[np.arange(padded.shape[1]) < lengths[:, None]] = cells
    return padded


def in_order(
    entities: Iterable[Hashable],
    listed: Int[np.ndarray, "#rows width"],
    ranks: Real[np.ndarray, "*rows width"],
) -> Encoded:
    """The listed entities by rising rank. Equal ranks tie, and PAD or NaN leaves no gap."""
    ranks = np.where(listed == PAD, np.float32("nan"), ranks)
    order = np.argsort(ranks, axis=1, kind="stable")
    ranks, ordering = (np.take_along_axis(cells, order, axis=1) for cells in (ranks, listed))
    ordering[np.isnan(ranks)] = PAD
    tied = np.zeros(ranks.shape, dtype=bool)
    tied[:, 1:] = ranks[:, 1:] == ranks[:, :-1]
    return Encoded(tuple(entities), ordering, tied)


def clear_zeros(
    ranks: Float[np.ndarray, "rows width"], row_name: RowName, offers: Sequence[Offer] = ()
) -> Bool[np.ndarray, " rows"]:
    """Make 0 no rank, as R's packages mean it, unless it may be the best. Which rows had one."""
    zeros = (ranks == 0).sum(axis=1)
    if zeros.any() and (zeros[~np.isnan(ranks).all(axis=1)] == 1).all():
        raise UnclearError(
            f"{row_name(zeros.argmax())} has the rank 0, as every ranking has once. That may be "
            "the best rank or no rank: add 1 to every rank, or empty those cells.",
            offers,
        )
    ranks[ranks == 0] = np.nan
    return np.asarray(zeros > 0)


def encode_orderings(orderings: Any, entities: Any, considered: Any) -> Encoded:
    """Encode rows that list entities best first, with an inner list or set for a tie."""
    names, places = [], []
    for row, ordering in enumerate(as_list(orderings, "orderings")):
        if isinstance(ordering, set | frozenset):
            raise ValueError(
                f"{row_number(row)} is the set {ordering!r}, which has no order. "
                "Give a list, best first; a set inside it is a tie."
            )
        items = as_list(ordering, row_number(row))
        while items and is_missing(items[-1]):
            items.pop()
        blocks = [as_list(x, "A tie") if isinstance(x, _TIE_TYPES) else [x] for x in items]
        names.append(list(chain.from_iterable(blocks)))
        places.append([place for place, block in enumerate(blocks, 1) for _ in block])
    return _encode(names, places, entities, considered, sort_numbers=entities is None)


def encode_ranks(ranks: Any, entities: Any, considered: Any) -> Encoded:
    """Encode rows that give each entity's rank: mappings, or columns in `entities` order."""
    rows = as_list(ranks, "ranks")
    columns = entities = None if entities is None else as_list(entities, "entities")
    if hasattr(ranks, "columns") and (entities is None or set(ranks.columns) <= set(entities)):
        columns = _list_entities((), list(ranks.columns))
    elif entities is None and rows and not isinstance(rows[0], Mapping):
        columns = entities = list(range(len(as_list(rows[0], "Row 1"))))
    names, values = [], []
    for row, given in enumerate(rows):
        is_named = isinstance(given, Mapping)
        own = list(given) if is_named else columns or []
        cells = list(given.values()) if is_named else as_list(given, row_number(row))
        if len(cells) != len(own):
            raise ValueError(
                f"{row_number(row)} has {len(cells)} ranks for {len(own)} entities. "
                "Give one for each entity, with None or NaN where it has no rank."
            )
        names.append(own)
        values.append(list(map(_checked_rank, cells, own, repeat(row))))
    return _encode(names, values, entities, considered, sort_numbers=False)


def _checked_rank(rank: Any, name: Hashable, row: int) -> float:
    if is_missing(rank):
        return math.nan
    if not isinstance(rank, numbers.Real) or not (rank == 0 or 1 <= float(rank) < math.inf):
        raise ValueError(
            f"{row_number(row)} gives {name!r} the rank {rank!r}. "
            "Ranks are numbers from 1 (best); use None, NaN or 0 for no rank."
        )
    return float(rank)


def _encode(
    names: list[list[Any]], ranks: list[Any], entities: Any, considered: Any, *, sort_numbers: bool
) -> Encoded:
    """From each row's names, and the rank of each."""
    sets = []
    if considered is not None:
        sets = [
            None if each is None else as_list(each, f"{row_number(row)} of considered")
            for row, each in enumerate(as_list(considered, "considered"))
        ]
        check_length("considered", sets, len(names))
    known = _list_entities(chain(enumerate(names), enumerate(sets)), entities)
    if sort_numbers and all(isinstance(name, int) for name in known):
        known.sort()
    index = {name: code for code, name in enumerate(known)}
    listed = pad_rows([[index[name] for name in row] for row in names], PAD, np.int32)
    clear_zeros(matrix := pad_rows(ranks, np.nan, float), row_number)
    seen = [each and [index[name] for name in each] for each in sets]
    return in_order(index, listed, matrix)._replace(considered=seen or None)


def _list_entities(rows: Iterable[tuple[int, Any]], entities: Any) -> list[Any]:
    """As `entities` has them, or else as they first appear in the numbered rows."""
    known: Counter[Any] = Counter(() if entities is None else as_list(entities, "entities"))
    for name in (name for name, uses in known.items() if uses > 1):
        raise ValueError(f"entities lists {name!r} twice. Give each entity its own name.")
    for row, names in rows:
        for name in names or ():
            if isinstance(name, _TIE_TYPES) or not isinstance(name, Hashable) or is_missing(name):
                raise ValueError(
                    f"{row_number(row)} has {name!r} where an entity should be. "
                    "Name entities by strings or numbers, and put tied ones in one flat list."
                )
            if name not in known:
                if entities is not None:
                    raise ValueError(
                        f"{row_number(row)} has the unknown entity {name!r}. "
                        "Correct its spelling, or add it to `entities`."
                    )
                if isinstance(name, float) and name.is_integer():  # from a NaN-padded array
                    name = int(name)
                known[name] = 1
    return list(known)
