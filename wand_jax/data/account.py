"""The record of how a source was read and what was repaired."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from wand_jax.data.labels import printable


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
    flags: list[str] = field(default_factory=list)
    unit: str = "line"
    """What the source calls a line: sheets and frames have rows."""
    notes: list[str] = field(default_factory=list)
    """Choices that changed no data."""
    repairs: list[str] = field(default_factory=list)

    def where(self, line: int) -> str:
        return f"{self.source}, {self.unit} {line}"

    def repair(self, what: str, lines: Any, total: int | None = None) -> None:
        """Record a repair made on `lines`, if any. `total` counts it where rows have counts."""
        if len(lines):
            shown = ", ".join(str(line) for line in lines[:5]) + (", ..." * (len(lines) > 5))
            unit = self.unit + "s" * (len(lines) > 1)
            self.repairs.append(f"{what}: {total or len(lines):,} ({unit} {shown})")


def abridged(names: Sequence[Any], most: int = 5) -> str:
    """The first few names, quoted."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(printable(repr(name)) for name in names[:most]) + more
