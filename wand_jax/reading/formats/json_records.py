"""JSON and JSON Lines, laid out as a table with a row for each record."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from wand_jax.data.account import Account, abridged
from wand_jax.reading.table import Table, table_of_rows

_SUFFIXES = (".json", ".jsonl", ".ndjson")
_START = re.compile(r'\s*+(\{\s*+"|\[\s*+[\[{]|\[[^\n]*\]\s*\n\s*\[)')
_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')
_SPACE = re.compile(r"\s*")
_ANSWER = re.compile(r"rank|place|position|winner|best|value|result|chosen|score", re.I)
_RECORDS = re.compile(r"data|results?|records|rows|responses|rankings|ballots|votes|value", re.I)


def is_json(text: str, suffix: str) -> bool:
    return suffix in _SUFFIXES or (suffix not in (".csv", ".tsv") and bool(_START.match(text)))


def read_json(text: str, account: Account) -> Table:
    """A table whose row 0 is the header, if the records have keys."""
    _check_depth(text, account)
    values, lines = _decode(text, account)
    account.format = "JSON Lines" if len(values) > 1 else "JSON"
    if len(values) == 1:
        account.unit, values = "record", _records(values[0], account)
        lines = list(range(1, len(values) + 1))
    if not values:
        raise ValueError(f"{account.source} is empty.")
    if not any(isinstance(value, dict) for value in values):
        return _table_of_lists(values, lines, account)
    records, starts = [], []
    for line, value in zip(lines, values, strict=True):
        if not isinstance(value, dict):
            raise ValueError(f"{account.where(line)} is not an object, as the other records are.")
        records += (rows := _rows_of(value))
        starts += [line] * len(rows)
    if len(records) > len(values):  # what tells apart the rankings of one ranker
        records = [row | {"record": str(line)} for row, line in zip(records, starts, strict=True)]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    account.check(cells=len(records) * len(keys))
    cells = ([record.get(key, "") for key in keys] for record in records)
    table = table_of_rows(chain([keys], cells), account)
    return replace(table, lines=np.array([0, *starts]), widths=None, has_header=True)


def _check_depth(text: str, account: Account) -> None:
    chars = np.frombuffer(_STRING.sub("", text).encode(), np.uint8) | 0x20  # [ as {, and ] as }
    steps = np.where(chars[(chars == ord("{")) | (chars == ord("}"))] == ord("{"), 1, -1)
    account.check(levels_of_nesting=steps.cumsum().max(initial=0))


def _decode(text: str, account: Account) -> tuple[list[Any], list[int]]:
    """The values that follow each other in the text, and the line on which each starts."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(record := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ValueError(f"{account.source} has an object with the key {key!r} twice.")
        return record

    # Numbers stay as written, so that 1.10 is not 1.1.
    decoder = json.JSONDecoder(
        object_pairs_hook=without_repeats, parse_float=str, parse_int=str, parse_constant=str
    )
    values, lines, line, start, end = [], [], 1, 0, 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        line, start = line + text.count("\n", start, space.end()), space.end()
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            near = text[max(start, error.pos - 30) : error.pos + 30]
            raise ValueError(
                f"{account.where(error.lineno)} is not JSON ({error.msg}), near {near!r}."
            ) from None
        values.append(value)
        lines.append(line)
        account.check(rows=len(values))
    return values, lines


def _records(document: Any, account: Account) -> list[Any]:
    """The records in a document, however it arranges them."""
    if not isinstance(document, dict):
        is_one = not isinstance(document, list) or all(map(_is_name, document))
        return [document] if is_one and document != [] else document
    if isinstance(document.get("columns"), list) and _is_table(document.get("data")):
        return [dict(zip(map(str, document["columns"]), r, strict=False)) for r in document["data"]]
    values = list(document.values())
    tables = [key for key, value in document.items() if _is_table(value)]
    usual = [key for key in tables if _RECORDS.fullmatch(key)]
    is_regular = all(isinstance(v, list) for v in values) and len(set(map(len, values))) == 1
    if (len(usual) == 1 or len(tables) == 1) and not (is_regular and _are_columns(document)):
        key = (usual or tables)[0]
        if others := [other for other in document if other != key]:
            account.repairs.append(f"Only {key!r} was read, and not {abridged(others)}.")
        return list(document[key])
    if values and all(isinstance(value, dict) for value in values):
        if len(values) == 1:
            return _records(values[0], account)
        if all(list(value) == list(map(str, range(len(value)))) for value in values):  # pandas
            return [{k: v.get(row) for k, v in document.items()} for row in values[0]]
        return [{"ranker": key} | value for key, value in document.items()]
    if is_regular and _are_columns(document):
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
    if len(values) > 1 and all(isinstance(value, list) for value in values):
        if all(isinstance(item, dict) for value in values for item in value):
            raise ValueError(f"{account.source} has the lists {abridged(tables)}. Keep one.")
        return [{"ranker": key, "ranking": value} for key, value in document.items()]
    return [document]


def _is_name(value: Any) -> bool:
    return isinstance(value, str) and not re.search("[>;,|]", value)


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and {list, dict} >= set(map(type, value)) != set()


def _are_columns(lists: dict[str, list[Any]]) -> bool:
    """Whether equally long lists are a table's columns, and not the orderings of named rankers."""
    are_places = any(re.search(r"rank|choice|place|winner", key, re.I) for key in lists)
    are_places = are_places and not all(re.match("ranker", key, re.I) for key in lists)
    sets = [set(map(str, values)) for values in lists.values()]
    has_repeats = any(len(s) < len(v) for s, v in zip(sets, lists.values(), strict=True))
    is_apart = len(sets) > 1 and sets[0].isdisjoint(set().union(*sets[1:]))
    return len(lists) > 1 and (are_places or has_repeats or is_apart)


def _rows_of(record: dict[str, Any]) -> list[dict[str, str]]:
    """One row, or the rows of each object in the record's only list of answers."""
    if all(type(value) is str for value in record.values()):
        return [record]
    inner = [key for key, value in record.items() if _are_answers(value)]
    if len(inner) != 1:
        return [dict(_cells(record))]
    outer = dict(_cells({key: value for key, value in record.items() if key != inner[0]}))
    return [
        outer | {f"item {key}" if key in outer else key: cell for key, cell in row.items()}
        for item in record[inner[0]]
        for row in _rows_of(item)
    ]


def _are_answers(value: Any) -> bool:
    are_objects = isinstance(value, list) and value and all(isinstance(v, dict) for v in value)
    return bool(are_objects) and any(map(_ANSWER.search, value[0]))


def _cells(record: dict[str, Any], outer: str = "") -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _cells(value, f"{outer} {key}".strip())
        else:
            is_single = key == "choices" and isinstance(value, list) and len(value) == 1
            yield f"{outer} [{key}]" if outer else key, _text(value[0] if is_single else value)


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if value is None or value == [] else json.dumps(value, ensure_ascii=False)


def _table_of_lists(values: list[Any], lines: list[int], account: Account) -> Table:
    rows = [value if isinstance(value, list) else [value] for value in values]
    has_ties = any(isinstance(cell, list) for row in rows for cell in row)
    cells = ([_text(row)] if has_ties else list(map(_text, row)) for row in rows)
    table = table_of_rows(chain([["ranking"]] * has_ties, cells), account)
    lines = [0] * has_ties + lines
    return replace(table, lines=np.array(lines), widths=None, has_header=has_ties or None)
