"""One cell holding a whole ordering, as in Microsoft Forms: "tea;coffee;juice;"."""

import ast
import json
import re
from array import array
from collections import defaultdict
from itertools import chain, count
from typing import Any

import numpy as np

from wand_jax.data.details import objects
from wand_jax.data.encode import PAD, Encoded, in_order, pad_cells
from wand_jax.data.limits import check_sizes
from wand_jax.reading.cells import MISSING, name_key, says_no_answer, text_of
from wand_jax.reading.names import index_entities
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table

_CHUNK_CELLS = 500
SEPARATORS = {";": ";", ">": ">", "|": "|", "line": "\n", ",": ",", "space": " "}
"""By the name that a statement gives them."""
_TIE = "\0"
"""Starts an item that is tied with the one before."""
_JSON = json.JSONDecoder(parse_float=str)  # 1.10 is not 1.1
_ITEM_NUMBER = re.compile(r"\s*#?(\d+)(?:[.)]\s+|(?:[.)]|\s*:)\s*(?=\D)|\s+-\s+)")
_NEXT_NUMBER = re.compile(r"[,\s]\s*(?=#?\d+[.)]\s)|[,\n]\s*(?=#?\d+(?:\s*:|\s+-\s))")


def as_columns(columns: list[Column]) -> list[Column]:
    """A single column of lists as a column for each position."""
    if len(columns) > 1:
        return columns
    texts = list(map(raw, columns[0].values))
    separator = next((s for s in SEPARATORS.values() if any(s in t for t in texts[:1000])), ";")
    rows = [names_in(text, separator) for text in texts]
    width = max(map(len, rows))
    check_sizes(places=width * len(columns[0].codes))
    return [columns[0].mapped([r[i] if i < len(r) else "" for r in rows]) for i in range(width)]


def names_in(value: Any, separator: str) -> list[str]:
    return list(map(_name, _split(raw(value), separator)))


def raw(value: Any) -> str:
    return value.strip() if isinstance(value, str) else text_of(value)


def _number_items(values: list[Any], separator: str) -> tuple[list[str], "array[int]", list[int]]:
    """The distinct items, all the cells' items as indices into them, and the cells' lengths."""
    number: dict[str, int] = defaultdict(count().__next__)
    flat, lengths = array("i"), list[int]()
    for start in range(0, len(values), _CHUNK_CELLS):
        texts = list(map(raw, values[start : start + _CHUNK_CELLS]))
        joined = separator.join(texts)
        if any(mark in joined for mark in "[({=~).:-"):
            lists = [_split(text, separator) for text in texts]
            items = list(chain.from_iterable(lists))
            lengths += map(len, lists)
        else:  # the same, several times faster
            items = joined.split(separator)
            lengths += [text.count(separator) + 1 for text in texts]
        flat.fromlist(list(map(number.__getitem__, items)))
    return list(number), flat, lengths


def _split(text: str, separator: str) -> list[str]:
    """The untrimmed items."""
    if text[:1] + text[-1:] in ("[]", "()"):
        if (literal := _literal_items(text)) is not None:
            return literal
        if separator == "," and text[0] == "[":
            text = text[1:-1]
    items = text.split(separator)
    if _ITEM_NUMBER.match(text) and len(parts := _NEXT_NUMBER.split(text)) > 1:
        items = parts if separator in ", \n" else items  # then a comma alone is part of a name
    numbers = [_ITEM_NUMBER.match(i) for i in items if i] if _ITEM_NUMBER.match(text) else []
    if numbers and all(numbers):
        found = sorted((int(m[1]), m.string[m.end() :].rstrip(",; ")) for m in numbers if m)
        return [_TIE * (i > 0 and n == found[i - 1][0]) + t for i, (n, t) in enumerate(found)]
    if separator == ">" and ("=" in text or "~" in text):
        blocks = (re.split("[=~]", item) for item in items)
        return [_TIE * bool(i) + name for block in blocks for i, name in enumerate(block)]
    if "{" in text:
        is_open = False
        for i, item in enumerate(map(str.strip, items)):
            items[i] = _TIE * is_open + item.removeprefix("{").removesuffix("}")
            is_open = (is_open or item.startswith("{")) and not item.endswith("}")
    return items


def _literal_items(text: str) -> list[str] | None:
    """The items of a JSON or Python list, in which an inner list is a tie."""
    for parse in (_JSON.decode, ast.literal_eval):
        try:
            items = list(parse(text))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        if set(map(type, items)) == {str}:  # the usual case, several times faster
            return items
        blocks = [item if isinstance(item, list | tuple | set) else [item] for item in items]
        names = [[text_of(name) for name in block if name is not None] for block in blocks]
        return [_TIE * bool(i) + name for block in names for i, name in enumerate(sorted(block))]
    return None


def _name(item: str) -> str:
    return text_of(item.removeprefix(_TIE))


def read(table: Table, column: Column, statement: Statement) -> Encoded:
    separator = SEPARATORS.get(statement.separator or ";", statement.separator or ";")
    items, flat, lengths = _number_items(column.values, separator)
    table.account.check(places=len(table) * max(lengths))
    codes = pad_cells(flat, lengths, len(items), np.int32)
    names = [*map(_name, items), ""]
    marks = dict.fromkeys(_no_answers(table, column, names, codes, statement), PAD)
    entities, ordering = index_entities(names, codes, table.account, marks)
    is_next = np.array([*(not item.startswith(_TIE) for item in items), True])[codes]
    gaps = ((ordering[:, :-1] == PAD) & (ordering[:, 1:] != PAD)).any(axis=1)
    table.account.repair("Lists with an empty item, closed up", table.lines[gaps[column.codes]])
    distinct = in_order(entities, ordering, is_next.cumsum(axis=1, dtype=np.float32))
    return Encoded(entities, distinct.ordering[column.codes], distinct.tied[column.codes])


def _no_answers(
    table: Table, column: Column, names: list[str], codes: np.ndarray, statement: Statement
) -> set[str]:
    """The items that are no entity: the user's codes, and words such as "No opinion" left alone."""
    nothing = set(MISSING)
    given = {name_key(text_of(code)) for code in statement.missing or ()}
    sizes = np.array([name not in MISSING for name in names])[codes].sum(axis=1)
    for name in sorted(set(names) - MISSING):
        if name_key(name) in given or (says_no_answer(name) and name.lower() != "none"):
            lists = (objects(names) == name)[codes].any(axis=1)
            if name_key(name) in given or (sizes[lists] == 1).all():
                nothing.add(name)
                lines = table.lines[lists[column.codes]]
                table.account.repair(f"Rows with {name!r}, read as no answer", lines)
    return nothing
