"""Find a table's header, and drop what is not data: titles, blank rows and totals."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wand_jax.data.labels import RANK_OF
from wand_jax.data.spreadsheet import unescape_formula
from wand_jax.reading.cells import (
    MISSING,
    PLACE_WORDS,
    RANK_WORDS,
    name_key,
    parse_number,
    parse_rank,
    with_numerals,
)
from wand_jax.reading.exports import forms, mark_grids, qualtrics
from wand_jax.reading.table import Heading, Table

_TOP_ROWS = 100
_MOST_TITLE_ROWS = 30
_UNNAMED = re.compile(r"Unnamed: \d+|\.\.\.\d+|_duplicated_\d+")  # by pandas, R and polars
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|mean|average")
_PLACE_HEADER = re.compile(rf"(?<![a-z])({PLACE_WORDS}|{RANK_WORDS}|vote|favou?rite)(?![a-z])")
_HEADER_WORDS = frozenset(
    {"id", "ranker", "respondent", "ranking", "winner", "verdict", "result", "outcome", "choice"}
    | {"label", "best", "worst", "chosen", "preferred"}
)
_EXPORTS = (mark_grids, qualtrics, forms)
_Rows = list[list[str]]


def split_header(table: Table) -> Table:
    """The rows of data, in columns that know their headings."""
    table = _drop_blanks(table)
    rows = table.top_rows(_TOP_ROWS)
    rows[0] = ["" if _UNNAMED.fullmatch(cell) else cell for cell in rows[0]]
    start = _count_title_rows(rows, table) if table.has_header is None else 0
    titles = table.lines[:start]
    table.account.repair("Lines above the header, skipped", titles)
    headings, depth = _read_headings(rows, start, table)
    if depth == 1:
        headings = _match_line_widths(headings, start, table)
    is_body = np.arange(len(table)) >= start + depth
    if depth and table.has_header is None:
        again = is_body & np.logical_and.reduce([c.codes == c.codes[start] for c in table.columns])
        table.account.repair("Repeats of the header, skipped", table.lines[again])
        is_body &= ~again
    is_body[-1] &= not _ends_in_totals(table)
    if not is_body.any():
        raise ValueError(f"{table.account.source} has a header but no rankings.")
    body = table.take(is_body)
    pairs = enumerate(zip(body.columns, headings, strict=True), 1)
    columns = [replace(column, heading=heading, number=n) for n, (column, heading) in pairs]
    columns = [c for c in columns if c.name or table.has_header is False or not c.is_blank.all()]
    is_written = any(heading.question == RANK_OF for heading in headings)
    body = replace(body, columns=columns, has_header=depth > 0, is_written=is_written)
    return mark_grids.to_places(body) if mark_grids.read_header(rows[start:]) else body


def _drop_blanks(table: Table) -> Table:
    columns = [column for column in table.columns if not column.is_blank.all()]
    if not columns:
        raise ValueError(f"{table.account.source} is empty.")
    blank = np.logical_and.reduce([column.is_blank for column in columns])
    if blank.any():
        before_end = np.flatnonzero(blank[: np.flatnonzero(~blank)[-1]])
        skipped = np.flatnonzero(blank) if table.from_python else before_end
        table.account.repair("Blank rows, skipped", table.lines[skipped])
        return table.take(~blank)
    return table


def _count_title_rows(rows: _Rows, table: Table) -> int:
    filled = [sum(map(bool, row)) for row in rows]
    last = min(len(rows) - 1, _MOST_TITLE_ROWS)
    if max(filled) == 1 and not any(len(_parts("".join(row))) > 2 for row in rows):
        # In one column of single names, only its words tell a header from a title.
        cells = ["".join(row) for row in rows]
        headers = [i for i in range(last) if _PLACE_HEADER.search(with_numerals(cells[i]))]
        if not any(mark in cell for cell in cells[last // 2 :] for mark in ";>|"):
            return max((i for i in headers[:3] if cells.count(cells[i]) == 1 and i < 3), default=0)
    for start in range(last):
        if mark_grids.read_header(rows[start + 1 :]):
            continue  # the election's name and the software's version
        is_export = any(export.read_header(rows[start:]) for export in _EXPORTS)
        if is_export or _is_data(rows[start], rows[start + 1 :]):
            return start
        size, widest = filled[start], max(filled[start + 1 :])
        stands_apart = table.lines[start + 1] > table.lines[start] + 1
        has_gaps = stands_apart or "" in rows[start][1:-1]
        is_sparse = size == 1 or (size < widest and (size <= max(2, widest / 2) or has_gaps))
        rest = rows[start + 2 :]
        has_header_below = bool(rest) and not _is_data(rows[start + 1], rest)
        if not (size == 1 < widest or (is_sparse and has_header_below)):
            return start
    return last


def _is_data(row: list[str], below: _Rows) -> bool:
    """Whether a row is like the rows below it, and so not a header or title."""
    cells = {i: cell for i, cell in enumerate(row) if cell not in MISSING}
    if len(row) == 1 and row in below and not _PLACE_HEADER.search(with_numerals(row[0])):
        return True
    below = [other for other in below if other != row] or below  # joined files repeat a header
    later = {part for cell in set().union(*below) for part in _parts(cell)}
    numbers = {
        i: rank
        for i, cell in cells.items()
        if (rank := parse_rank(cell)) is not None
        # "1st" or "rank1" is a header, unless it comes again below.
        and (parse_number(cell) is not None or name_key(cell) in later)
    }
    texts = {i: cell for i, cell in cells.items() if i not in numbers}
    if _HEADER_WORDS.intersection(map(name_key, row)) - later or _heads_verdicts(row, below):
        return False
    recurring = sum(later.issuperset(_parts(text)) for text in texts.values())
    if 2 * recurring > len(texts) or (recurring and len(texts) == 2):
        return True
    if not numbers or len(texts) > len(numbers):
        return False
    for i in numbers:  # numbers and ordinals above names are places
        if below and not any(parse_rank(other[i]) is not None and other[i] for other in below):
            return not any(other[i] for other in below)
    if any(a >= b for a, b in pairwise(numbers.values())):
        return True
    # Rising numbers are a ranking or the columns' labels. Only the cells around them can tell.
    if texts:
        return bool(below) and all(_shape(text) == _shape(below[0][i]) for i, text in texts.items())
    has_index = not row[0] and bool(below) and all(other[0] for other in below)
    first = cells[min(numbers)]
    is_foreign = len(below) > 2 and (
        later.isdisjoint(map(name_key, cells.values())) or (first == "0" and first not in later)
    )
    return not (has_index or is_foreign)


def _heads_verdicts(row: list[str], below: _Rows) -> bool:
    """Whether the cells come again only in a column apart, as left and right do in a verdict."""
    columns = [set(map(name_key, column)) - {""} for column in zip(*below, strict=True)]
    keys = list(map(name_key, row))
    pointing = [i for i, column in enumerate(columns) if column.intersection(keys)]
    others = set().union(*(column for i, column in enumerate(columns) if i not in pointing))
    return (
        len(below) > 2
        and 0 < len(pointing) <= len(row) - 2
        and all(parse_number(key) is None for key in keys)
        and all(others.isdisjoint(columns[i]) for i in pointing)
        and not any(keys[j] in columns[i] for i in pointing for j in pointing)
    )


def _parts(cell: str) -> list[str]:
    return [part.strip() for part in re.split("[;>|,=]", name_key(cell)) if part.strip()]


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def _read_headings(rows: _Rows, start: int, table: Table) -> tuple[list[Heading], int]:
    """The headings and the number of rows that they take."""
    rows = rows[start:]
    raw = [unescape_formula(str(column.values[column.codes[start]])) for column in table.columns]
    if raw[0] in ("ranker", "count") and sum(name.startswith(RANK_OF) for name in raw) > 1:
        table.account.format += ", written by wand-jax"
        parts = [name.partition(RANK_OF) for name in raw]
        return [Heading(a + b + c) if a or not b else Heading(b + c, b, c) for a, b, c in parts], 1
    for export in () if table.has_header is False else _EXPORTS:
        if found := export.read_header(rows):
            table.account.format += f", with {export.NAME} headers"
            return found
    if table.has_header is False or (not table.has_header and _is_data(rows[0], rows[1:])):
        return [Heading("")] * len(table.columns), 0
    return [forms.split_heading(name) for name in rows[0]], 1


def _match_line_widths(headings: list[Heading], start: int, table: Table) -> list[Heading]:
    """Refuse a line that overruns the header, since all its cells may have shifted."""
    if table.widths is None or (width := table.widths[start]) == len(headings):
        return headings
    overruns = ~np.logical_and.reduce([column.is_blank for column in table.columns[width:]])
    overruns[:start] = False
    widths = Counter(table.widths[start + 1 :].tolist())
    first = table.columns[0].take(slice(start + 1, None))
    is_index = len(first.values) == len(first.codes) and all(map(str.isdecimal, first.texts))
    if set(widths) == {width + 1} and overruns.any() and is_index:
        return [Heading(""), *headings[:-1]]  # R gives its row names no header
    for row in np.flatnonzero(overruns)[:1]:
        extra = next(text for column in table.columns[width:] if (text := column.text(row)))
        raise ValueError(
            f"{table.where(row)} has {extra!r} past the header's {width} columns. "
            "Quote any name that contains the separator, or add the missing header."
        )
    return headings


def _ends_in_totals(table: Table) -> bool:
    cells = [text for column in table.columns if (text := column.text(-1))]
    labels = [text for text in cells if parse_number(text) is None]
    if len(labels) != 1 or len(cells) < 2 or not _TOTAL.fullmatch(name_key(labels[0])):
        return False
    uses = sum(
        np.sum(c.codes == c.values.index(labels[0])) for c in table.columns if labels[0] in c.values
    )
    if uses > 1:  # it is an entity
        return False
    table.account.repair(f"Rows of totals ({labels[0]!r}), skipped", table.lines[-1:])
    return True
