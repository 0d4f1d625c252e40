"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from wand_jax.data.account import Account
from wand_jax.reading.table import Column, Table, table_of_rows

_HEAD_ROWS = 1000
_TITLE_ROWS = 5
_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', re.IGNORECASE)
_SPACE_AFTER_QUOTE = re.compile(r'(?<=[^"])" +(?=[\t;,\n]|$)')


def read_delimited(text: str, account: Account) -> Table:
    account.check(lines=text.count("\n"))
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text[:200_000])
    account.format = f"{_SEPARATORS[separator]}-separated text"
    if '" ' in text:
        text = _SPACE_AFTER_QUOTE.sub('"', text)
    data, ends = text.encode(), [0]
    table = table_of_rows(islice(_records(data, separator, ends, account), _HEAD_ROWS), account)
    if len(table) == _HEAD_ROWS:
        if whole := _read_regular(data, separator, table, ends):
            return whole
        ends = [0]
        table = table_of_rows(_records(data, separator, ends, account), account)
    return replace(table, lines=np.array(ends[:-1], dtype=int) + 1)


def _read_regular(data: bytes, separator: str, head: Table, ends: list[int]) -> Table | None:
    """The whole table through pandas, which is several times faster but tells no line numbers.

    None if a row is wider than `head`.
    """
    num_lines = data.count(b"\n") + (not data.endswith(b"\n"))
    width = len(head.columns)
    head.account.check(cells=num_lines * width)
    kinds = ["category" if len(c.values) < len(head) / 4 else object for c in head.columns]
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=separator,
            names=range(width),
            dtype=dict(enumerate(kinds)),
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError:
        return None
    lines = np.append(ends[:-1], np.arange(ends[-1], num_lines)) + 1
    if len(frame) != len(lines):  # cells span lines, or a stray quotation mark swallowed rows
        ends = [0]
        if sum(1 for _ in _records(data, separator, ends, head.account)) != len(frame):
            return None
        lines = np.array(ends[:-1]) + 1
    factorized = (pd.factorize(cells) for _, cells in frame.items())
    columns = [Column(codes.astype(np.int32), values.tolist()) for codes, values in factorized]
    widths = np.append(np.asarray(head.widths), np.full(len(frame) - len(head), width))
    return Table(columns, lines, head.account, widths)


def _records(data: bytes, separator: str, ends: list[int], account: Account) -> Iterator[list[str]]:
    """Yield each record and note its last line in `ends`: a quoted cell may span lines."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for record in reader:
            ends.append(reader.line_num)
            yield record
    except csv.Error as error:
        line = data.split(b"\n", ends[-1] + 1)[ends[-1]].decode()
        raise ValueError(
            f"{account.where(ends[-1] + 1)} cannot be split into cells ({error}): {line[:80]!r}. "
            "Check that its quotation marks come in pairs."
        ) from None


def _find_separator(start: str) -> str:
    """The one that splits the most rows, and splits them most evenly."""

    def evenness(separator: str) -> tuple[int, int, int]:
        reader = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
        try:
            first_rows = list(islice(reader, 200))
        except csv.Error:
            return 0, 0, 0
        if any(len(row) == 1 and separator in row[0] for row in first_rows[_TITLE_ROWS:]):
            return 0, 0, 0  # one column, of lists that are sometimes in quotes
        widths = Counter(len(row) for row in first_rows if len(row) > 1)
        width, rows = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return widths.total(), rows, width

    if re.fullmatch(r"[^\n,;\t|]* [^\n,;\t|]*(\n[0-9 \n]*)?", start) and re.search(r"\d \d", start):
        return " "
    return max(",;\t|", key=evenness)
