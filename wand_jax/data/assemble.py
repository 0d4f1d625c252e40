"""Check encoded rows and lay them out as the arrays and labels of `Rankings`."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data import encode
from wand_jax.data.account import UnclearError, abridged
from wand_jax.data.design import Design, design_of
from wand_jax.data.details import Details, objects
from wand_jax.data.encode import PAD, Encoded, RowName, as_list, check_length, is_missing, pad_rows
from wand_jax.data.limits import check_sizes

Unranked = Literal["below", "unseen"]
BELOW_OR_UNSEEN = [(f"with the rest {way}", {"unranked": way}) for way in get_args(Unranked)]
"""The offers where rows leave entities out."""


class RepeatedEntityError(ValueError):
    """A row lists an entity twice."""


class Arrays(NamedTuple):
    """The leaves of `Rankings`, which documents them."""

    ordering: Int[np.ndarray, "rows width"]
    tied: Bool[np.ndarray, "rows width"]
    unranked: Int[np.ndarray, "rows most_unranked"]
    considered_all: Bool[np.ndarray, " rows"]
    ranker: Int[np.ndarray, " rows"]


@dataclass(frozen=True)
class Facts:
    """What stays static when `Rankings` passes through a JAX transformation."""

    entities: tuple[Hashable, ...]
    rankers: Sequence[Hashable]
    attributes: tuple[tuple[str, tuple[Any, ...]], ...]
    counts: tuple[int, ...] | None
    num_stages: int
    has_ties: bool
    is_complete: bool
    design: Design
    details: Details = field(default_factory=Details)
    left_out: tuple[str, ...] = ()
    sources: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    """The files that these were read from, which no output may replace."""

    def __hash__(self) -> int:
        # JAX hashes this on every call, so a million ranker names stay out of it.
        return hash((len(self.entities), len(self.rankers), self.num_stages))


def assemble(
    encoded: Encoded,
    *,
    unranked: Unranked | None = None,
    rankers: Any = None,
    counts: Any = None,
    attributes: Mapping[str, Sequence[Any] | np.ndarray] | None = None,
    details: Details | None = None,
    row_name: RowName = encode.row_number,
) -> tuple[Arrays, Facts]:
    """Validate rows and repeat the counted ones. Every optional sequence has a value per row."""
    _check_rows(encoded, row_name)
    num_rows = len(encoded.ordering)
    placed = (encoded.ordering != PAD).sum(axis=1)
    width = placed.max()
    tied = encoded.tied[:, :width] & (encoded.ordering[:, :width] != PAD)
    ordering = _sort_within_ties(encoded.ordering[:, :width].astype(np.int32), tied)
    listed_below, considered_all = _resolve_unranked(encoded, placed, unranked, row_name)

    names, owner = _number_rankers(rankers, num_rows, row_name)
    repeats = _checked_counts(counts, num_rows, width + listed_below.shape[1], row_name)
    first_row = np.unique(owner, return_index=True)[1]
    copies = repeats[first_row]
    for row in np.flatnonzero(repeats != copies[owner])[:1]:
        raise ValueError(
            f"{row_name(row)} has the count {repeats[row]}, but its ranker's first row has "
            f"{copies[owner[row]]}. A count repeats a whole ranker: make them equal."
        )
    source = np.repeat(np.arange(num_rows), repeats)
    copy_number = np.arange(len(source)) - (np.cumsum(repeats) - repeats)[source]
    ranker = (np.cumsum(copies) - copies)[owner[source]] + copy_number

    by_ranker, by_ranking = _split_attributes(attributes or {}, owner, first_row)
    ranker_row = np.repeat(first_row, copies)
    by_row = (ordering, tied, listed_below, considered_all)
    arrays = Arrays._make([*(part[source] for part in by_row), ranker.astype(np.int32)])
    return arrays, facts_of(
        arrays,
        encoded.entities,
        range(1, len(ranker_row) + 1) if names is None else _name_copies(names, copies),
        replace(details or Details(), by_ranking=by_ranking).take(source),
        attributes=tuple((name, tuple(values[ranker_row])) for name, values in by_ranker.items()),
        counts=tuple(repeats.tolist()) if repeats.max() > 1 else None,
    )


def facts_of(
    arrays: Arrays,
    entities: tuple[Hashable, ...],
    rankers: Sequence[Hashable],
    details: Details,
    **given: Any,
) -> Facts:
    """Those that are given, with all that follow from the arrays."""
    placed, below = ((codes != PAD).sum(axis=1) for codes in (arrays.ordering, arrays.unranked))
    size = np.where(arrays.considered_all, len(entities), placed + below)
    stages = placed.clip(0, size - 1)
    if arrays.tied.any():
        stages = count_stages(arrays.ordering, arrays.tied, size > placed)
    return Facts(
        entities,
        rankers,
        num_stages=int(stages.sum()),
        has_ties=bool((arrays.tied & (np.arange(arrays.tied.shape[1]) < stages[:, None])).any()),
        is_complete=bool((placed == len(entities)).all()),
        design=design_of(arrays, size, stages, (rankers, entities), details),
        details=details,
        **given,
    )


def _split_attributes(
    attributes: Mapping[str, Any], owner: Int[np.ndarray, " rows"], first_row: np.ndarray
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The columns about rankers, and those about rankings. One that seldom varies is both."""
    by_ranker, by_ranking = {}, {}
    with_several = (np.bincount(owner) > 1).sum()
    for name, given in attributes.items():
        is_ready = isinstance(given, np.ndarray) and given.dtype == object
        values = given if is_ready else objects(_cells(given))
        check_length(f"The attribute {name!r}", values, len(owner))
        varying = with_several and len(np.unique(owner[values != values[first_row[owner]]]))
        if varying:
            by_ranking[name] = values
        if varying <= with_several / 2:
            by_ranker[name] = values
    return by_ranker, by_ranking


def _cells(given: Any) -> list[Any]:
    return [None if is_missing(value) else value for value in as_list(given, "An attribute")]


def count_stages(
    ordering: Int[Any, "rows width"],
    tied: Bool[Any, "rows width"],
    anything_below: Bool[Any, " rows"],
) -> Int[Any, " rows"]:
    """How many of a row's places were real choices, for NumPy or JAX arrays.

    The last entity, or last tie, of a row with nothing below it is only what was left over.
    """
    is_placed = ordering != PAD
    last_block = ((is_placed & ~tied) * np.arange(ordering.shape[1])[None]).max(axis=1)
    return anything_below * is_placed.sum(axis=1) + ~anything_below * last_block


def _check_rows(encoded: Encoded, row_name: RowName) -> None:
    entities, ordering = encoded.entities, encoded.ordering
    if len(ordering) == 0:
        raise ValueError("There are no rankings. Give at least one row.")
    check_sizes(entities=len(entities))
    for row in np.flatnonzero((ordering == PAD).all(axis=1))[:1]:
        raise ValueError(f"{row_name(row)} ranks nothing. List at least one entity, or drop it.")
    ascending = np.sort(ordering, axis=1)
    twice = (ascending[:, 1:] == ascending[:, :-1]) & (ascending[:, 1:] != PAD)
    for row, place in np.argwhere(twice)[:1]:
        raise RepeatedEntityError(
            f"{row_name(row)} lists {entities[ascending[row, place]]!r} twice. "
            "Keep one of its places."
        )
    if len(entities) < 2:
        raise ValueError(
            f"The only entity is {entities[0]!r}. Rankings need at least two to compare."
        )


def _sort_within_ties(
    ordering: Int[np.ndarray, "rows width"], tied: Bool[np.ndarray, "rows width"]
) -> Int[np.ndarray, "rows width"]:
    if not tied.any():
        return ordering
    block = np.cumsum(~tied, axis=1)
    return np.take_along_axis(ordering, np.lexsort((ordering, block), axis=1), axis=1)


def _resolve_unranked(
    encoded: Encoded, placed: Int[np.ndarray, " rows"], unranked: Unranked | None, row_name: RowName
) -> tuple[Int[np.ndarray, "rows most_unranked"], Bool[np.ndarray, " rows"]]:
    if unranked not in (None, "below", "unseen"):
        raise ValueError(f'unranked must be "below" or "unseen", not {unranked!r}.')
    num_entities = len(encoded.entities)
    unexplained = placed < num_entities
    considered_all = ~unexplained | (unranked == "below")
    listed_below = np.zeros((len(placed), 0), dtype=np.int32)
    if encoded.considered is not None:
        below: list[list[int]] = [[] for _ in placed]
        for row, considered in enumerate(encoded.considered):
            if considered is None:
                continue
            seen, ranked = set(considered), set(encoded.ordering[row, : placed[row]].tolist())
            if not ranked <= seen:
                raise ValueError(
                    f"{row_name(row)} ranks {encoded.entities[min(ranked - seen)]!r}, which its "
                    "considered set lacks. A considered set includes the ranked entities."
                )
            unexplained[row] = False
            considered_all[row] = len(seen) == num_entities
            below[row] = [] if considered_all[row] else sorted(seen - ranked)
        listed_below = pad_rows(below, PAD, np.int32)
    if unranked is None and unexplained.any():
        row = int(unexplained.argmax())
        raise UnclearError(_ask_for_unranked(encoded, row, row_name(row)), BELOW_OR_UNSEEN)
    return listed_below, considered_all


def _ask_for_unranked(encoded: Encoded, row: int, row_name: str) -> str:
    codes = [code for code in encoded.ordering[row].tolist() if code != PAD]
    ranked = abridged([encoded.entities[code] for code in codes])
    left_out = abridged([e for code, e in enumerate(encoded.entities) if code not in codes])
    return (
        f"{row_name} ranks {ranked} and leaves out {left_out}. Say what that means:\n"
        f'  unranked="below" (--unranked below): the ranker considered {left_out} and put them '
        "lower, as in a top-3 list or a ballot;\n"
        f'  unranked="unseen" (--unranked unseen): the ranker never considered {left_out}, as in '
        "a race or a paired comparison, so the row says nothing about them."
    )


def _number_rankers(
    rankers: Any, num_rows: int, row_name: RowName
) -> tuple[list[Hashable] | None, Int[np.ndarray, " rows"]]:
    if rankers is None:
        return None, np.arange(num_rows)
    rankers = as_list(rankers, "rankers")
    check_length("rankers", rankers, num_rows)
    all_valid = set(map(type, rankers)) <= {str, int}  # spares a million slow checks
    for row, name in enumerate(() if all_valid else rankers):
        if not isinstance(name, Hashable) or is_missing(name):
            raise ValueError(f"{row_name(row)} has the ranker {name!r}. Give it a name or number.")
    if len(set(rankers)) == num_rows:
        return rankers, np.arange(num_rows)
    number = dict(zip(dict.fromkeys(rankers), range(num_rows), strict=False))
    return list(number), np.fromiter(map(number.__getitem__, rankers), int, num_rows)


def _checked_counts(
    counts: Any, num_rows: int, width: int, row_name: RowName
) -> Int[np.ndarray, " rows"]:
    values = [1] * num_rows if counts is None else as_list(counts, "counts")
    check_length("counts", values, num_rows)
    are_valid = set(map(type, values)) == {int} and min(values) > 0  # spares a million checks
    for row, count in enumerate(() if are_valid else values):
        if not isinstance(count, int | float) or not (count >= 1 and count % 1 == 0):
            raise ValueError(
                f"{row_name(row)} has the count {count!r}. A count is a whole number from 1."
            )
    check_sizes(rankings=int(sum(values)), places=int(sum(values)) * int(width))
    return np.array(values, dtype=int)


def _name_copies(names: list[Hashable], copies: Int[np.ndarray, " names"]) -> tuple[Hashable, ...]:
    if copies.max() == 1:
        return tuple(names)
    return tuple(
        name if count == 1 else f"{name} #{copy + 1}"
        for name, count in zip(names, copies.tolist(), strict=True)
        for copy in range(count)
    )
