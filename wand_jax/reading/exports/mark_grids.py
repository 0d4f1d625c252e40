"""Cast vote records with a column of 0 or 1 for each candidate and rank (Dominion, Clear Ballot).

They are turned into the commoner kind, with a column for each rank.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from wand_jax.data.account import abridged
from wand_jax.reading.table import Column, Heading, Table

NAME = "ballot scanner"
_MARK = re.compile(r"(?P<name>.+?) ?\((?P<rank>[0-9]{1,3})\)")
_IN_ONE_ROW = re.compile(
    r"Choice_\w+:(?P<contest>.+):(?P<rank>\d{1,3}):(?:Number of Winners|Vote For) \d+:"
    r"(?P<name>.+?)(:[^:]*)?",
    re.IGNORECASE,
)
_VALUE = re.compile(r'(?:=")?([01]?)(?: ?\(\d+%\))?"?')  # as in ="1" and 1 (93%)


def read_header(rows: list[list[str]]) -> tuple[list[Heading], int] | None:
    """The headings and the number of rows they take, if `rows` start such a record."""
    matches = [_IN_ONE_ROW.fullmatch(name) for name in rows[0]]
    if any(matches):
        return [
            Heading(name, m["contest"], f"{m['name']}({m['rank']})") if m else Heading(name)
            for name, m in zip(rows[0], matches, strict=True)
        ], 1
    # Rows of contests, of "candidate(rank)", and of ids and parties.
    if len(rows) < 4 or rows[0][0] or rows[1][0] or not any(map(_MARK.fullmatch, rows[1])):
        return None
    return [
        Heading(f"{contest} - {mark}", contest, mark) if mark else Heading(name)
        for contest, mark, name in zip(*rows[:3], strict=True)
    ], 3


def to_places(table: Table) -> Table:
    """The table with each ranked contest's marks as a column for each rank."""
    is_withheld = np.logical_or.reduce([c.each(_is_withheld) for c in table.columns])
    table.account.repair("Redacted or aggregated rows, skipped", table.lines[is_withheld])
    table = table.take(~is_withheld) if is_withheld.any() else table
    contests: dict[str, dict[int, dict[str, Column]]] = defaultdict(lambda: defaultdict(dict))
    columns = []
    for column in table.columns:
        if column.heading.question and (mark := _MARK.fullmatch(column.heading.label)):
            contests[column.heading.question][int(mark["rank"])][mark["name"]] = column
        else:
            columns.append(replace(column, heading=Heading(column.name, is_extra=True)))
    for contest, by_rank in contests.items():
        places = [_place(table, contest, rank, marks) for rank, marks in sorted(by_rank.items())]
        candidates = dict.fromkeys(name for marks in by_rank.values() for name in marks)
        marked = {name for place in places for name in place.values}
        if unmarked := [name for name in candidates if name not in marked]:
            table.account.repairs.append(
                f"Candidates with no valid mark in {contest!r}, left out: {abridged(unmarked)}"
            )
        columns += places
    return replace(table, columns=[replace(c, number=n) for n, c in enumerate(columns, 1)])


def _is_withheld(text: str) -> bool:
    return text[:10].lower().startswith(("redacted", "aggregated", "*"))


def _place(table: Table, contest: str, rank: int, marks: dict[str, Column]) -> Column:
    codes = np.zeros(len(table), dtype=np.int32)
    for code, column in enumerate(marks.values(), 2):
        values = [_VALUE.fullmatch(text) for text in column.texts]
        if None in values:
            row = int(np.argmax(column.codes == values.index(None)))
            raise ValueError(
                f"{table.where(row)} has {column.text(row)!r} under {column.heading.label!r}. "
                "A mark is 0 or 1."
            )
        is_marked = np.array([bool(value and value[1] == "1") for value in values])[column.codes]
        codes[is_marked] = np.where(codes[is_marked] == 0, code, 1)
    heading = Heading(f"{contest} [Rank {rank}]", contest, f"Rank {rank}")
    return Column(codes, ["undervote", "overvote", *marks], heading).take(slice(None))
