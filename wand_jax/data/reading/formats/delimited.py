"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from wand_jax.data.account import Account
from wand_jax.data.limits import MAX_ROWS, check_limit
from wand_jax.data.reading.table import Table, table_of_rows

_SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_DECLARED = re.compile(r'"?sep=([\t;,|])"?[\t;,]*(?=\n)', re.IGNORECASE)
_SPACE_AFTER_QUOTE = re.compile(r'(?<=[^"])" +(?=[\t;,\n]|$)')


def read_delimited(text: str, account: Account) -> Table:
    check_limit(text.count("\n"), MAX_ROWS, "lines", account.source)
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _find_separator(text[:200_000])
    account.format = f"{_SEPARATORS[separator]}-separated text"
    if '" ' in text:
        text = _SPACE_AFTER_QUOTE.sub('"', text)
    ends = [0]
    table = table_of_rows(_records(text, separator, ends, account), account)
    return replace(table, lines=np.array(ends[:-1], dtype=int) + 1)


def _records(text: str, separator: str, ends: list[int], account: Account) -> Iterator[list[str]]:
    """Yield each record and note its last line in `ends`: a quoted cell may span lines."""
    # StringIO would hold four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for record in reader:
            ends.append(reader.line_num)
            yield record
    except csv.Error as error:
        line = text.split("\n", ends[-1] + 1)[ends[-1]]
        raise ValueError(
            f"{account.where(ends[-1] + 1)} cannot be split into cells ({error}): {line[:80]!r}. "
            "Check that its quotation marks come in pairs."
        ) from None


def _find_separator(start: str) -> str:
    """The one that splits the most rows, and splits them most evenly."""

    def evenness(separator: str) -> tuple[int, int, int]:
        reader = csv.reader(io.StringIO(start), delimiter=separator, skipinitialspace=True)
        try:
            widths = Counter(len(row) for row in islice(reader, 200) if len(row) > 1)
        except csv.Error:
            return 0, 0, 0
        width, rows = max(widths.items(), key=lambda item: item[::-1], default=(0, 0))
        return widths.total(), rows, width

    if re.fullmatch(r"[0-9 \n]+", start):
        return " "
    return max(",;\t|", key=evenness)
