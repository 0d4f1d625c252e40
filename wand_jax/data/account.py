"""The record of how a source was read and what was repaired, and the refusal that asks how."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wand_jax.data.labels import printable
from wand_jax.data.limits import check_sizes

Offer = tuple[str, dict[str, Any]]
"""A few words, and the parts to add to the statement."""


class UnclearError(ValueError):
    """The source can be read in several ways, or only if the user says more.

    `readings` are the ways that work, each with `says`, in words, and the `flags` to add.
    """

    def __init__(self, message: str, offers: Sequence[Offer] = ()) -> None:
        super().__init__(message)
        self.offers = offers
        self.readings: list[dict[str, Any]] = []


class RepairWarning(UserWarning):
    """Reading dropped, changed or had to assume something."""


@dataclass
class Account:
    """Filled in by each step of reading."""

    source: str
    format: str = ""
    layout: str = ""
    question: str = ""
    ballots: bool = False
    may_be_ballots: bool = False
    encoding: str | None = None
    """If it had to be guessed."""
    statement: Any = None
    """The `Statement` of this reading in full."""
    unit: str = "line"
    """What the source calls a line: sheets and frames have rows."""
    notes: list[str] = field(default_factory=list)
    """Choices that changed no data."""
    repairs: list[str] = field(default_factory=list)

    def where(self, line: int) -> str:
        return f"{self.source}, {self.unit} {line}"

    def check(self, **sizes: Any) -> None:
        check_sizes(self.source, **sizes)

    def repair(self, what: str, lines: Any, counts: Any = None) -> None:
        """Record a repair made on `lines`, if any. Each stands for its `counts` of rankings."""
        if len(lines):
            shown = ", ".join(str(line) for line in lines[:5]) + (", ..." * (len(lines) > 5))
            unit = self.unit + "s" * (len(lines) > 1)
            total = len(lines) if counts is None else counts.sum() or len(lines)
            self.repairs.append(f"{what}: {total:,} ({unit} {shown})")


def abridged(names: Sequence[Any], most: int = 5) -> str:
    """The first few names, quoted."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(repr(name)) for name in names[:most]) + more
