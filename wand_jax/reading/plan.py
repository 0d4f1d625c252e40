"""What passes between the steps of reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data.assemble import Unranked
from wand_jax.data.details import Details
from wand_jax.data.encode import Encoded
from wand_jax.reading.table import Table

Layout = Literal["orderings", "ranks", "long", "pairs"]


@dataclass(frozen=True)
class Options:
    """The keyword arguments of `read_rankings`, which documents them."""

    layout: Layout | None = None
    unranked: Unranked | None = None
    question: str | None = None
    columns: Sequence[str | int] | None = None
    ranker: str | int | None = None
    count: str | int | None = None
    ballots: bool | None = None
    top: int | Sequence[int] | None = None
    sheet: str | None = None
    encoding: str | None = None
    missing: Sequence[str | float] | None = None
    codes: Sequence[str | float] | None = None
    drop_as_shown: bool = False
    keep_pairs: bool = False


class Fit(IntEnum):
    """How well some columns look like rankings."""

    DOUBTFUL = 0
    """Read only if the user asks for them."""
    LIKELY = 1
    """Read if nothing is sure."""
    SURE = 2


class Context(NamedTuple):
    """What is known of a table's rows before their rankings are read."""

    options: Options
    rankers: np.ndarray | None
    counts: Int[np.ndarray, " rows"] | None


class Reading(NamedTuple):
    """The rankings in a question's columns."""

    encoded: Encoded
    rows: slice | Int[np.ndarray, " rankings"] = slice(None)
    """The table's row that each ranking starts in."""
    counts: Int[np.ndarray, " rankings"] | None = None
    """Counts that the question's own columns give."""
    unranked: Unranked | None = None


class Question(NamedTuple):
    """Columns that may hold rankings."""

    title: str
    layout: Layout | Literal["best-worst"] | None
    """None for numbers that could be ranks or entities."""
    columns: list[int]
    fit: Fit = Fit.SURE
    labels: Sequence[Any] = ()
    """The entities' names, should the columns be ranks."""
    read: Callable[[Table, "Question", Context], Reading] | None = None
    ranker: int | None = None
    """The column of rankers, where it is one of `columns`."""
    answers: Sequence[int] | None = None
    """The columns in which a code may stand for no answer, if not all do."""
    is_task: bool = False
    """Whether a row is one of several tasks that a ranker was set."""
    counted: bool = False
    """Whether its own columns hold counts."""
    repairs: tuple[str, ...] = ()
    """To report if this is the question read."""


class Parsed(NamedTuple):
    """Rows ready for `assemble`, except that some may rank nothing. Each array is per row."""

    encoded: Encoded
    lines: Int[np.ndarray, " rows"]
    rankers: np.ndarray | None = None
    counts: Int[np.ndarray, " rows"] | None = None
    attributes: dict[str, np.ndarray] | None = None
    unranked: Unranked | None = None
    """What the source itself says about entities left out."""
    details: Details = Details()

    def take(self, keep: Bool[np.ndarray, " rows"]) -> "Parsed":
        entities, ordering, tied, considered = self.encoded
        considered = considered and [considered[row] for row in np.flatnonzero(keep).tolist()]
        return Parsed(
            Encoded(entities, ordering[keep], tied[keep], considered),
            self.lines[keep],
            None if self.rankers is None else self.rankers[keep],
            None if self.counts is None else self.counts[keep],
            {name: values[keep] for name, values in (self.attributes or {}).items()},
            self.unranked,
            self.details.take(keep),
        )
