"""The columns beside the rankings: who gave each, how many did, and what else is known."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from jaxtyping import Int

from wand_jax.data.details import Details, as_cells
from wand_jax.data.encode import PAD
from wand_jax.data.labels import LISTED, from_label, to_label
from wand_jax.data.limits import LIMITS, check_sizes
from wand_jax.data.spreadsheet import unescape_formula
from wand_jax.reading import cells
from wand_jax.reading.layouts import pointing
from wand_jax.reading.names import merge_spellings
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table


def read_rankers(
    table: Table, column: Column | None, statement: Statement, num_rankings: int
) -> np.ndarray | None:
    """Each row's ranker."""
    account, is_wide = table.account, statement.layout in ("orderings", "ranks")
    if column is None:
        if num_rankings > len(table) and statement.layout in ("best-worst", "ranks"):
            return np.arange(1, len(table) + 1)  # the tasks in a row are one ranker's
        if not is_wide:
            account.notes.append("No column names the ranker, so each ranking has its own.")
        return None
    repeats = len(column.values) < len(table)
    if repeats and statement.layout != "long":
        account.notes.append(f"Rows with the same {column.name!r} are one ranker.")
    if table.is_written and (table.from_python or not column.is_blank.any()):
        rankers = column.spread(_exact(table, column))
    else:
        are_needed = not is_wide and (repeats or not statement.shown)
        rankers = _named_rankers(table, column, are_needed=are_needed)
    return (pd.factorize(rankers)[0] + 1).astype(object) if statement.anonymous else rankers


def _exact(table: Table, column: Column) -> list[Hashable]:
    """The names in a table that `to_frame` or `to_csv` wrote."""
    if table.from_python:
        return column.values
    return [from_label(unescape_formula(str(value))) for value in column.values]


def _named_rankers(table: Table, column: Column, *, are_needed: bool) -> np.ndarray:
    texts, missing = column.texts, column.has(cells.MISSING)
    if are_needed:
        for row in np.flatnonzero(missing)[:1]:
            raise ValueError(
                f"{table.where(row)} has {column.text(row)!r} for {column.name!r}. "
                "Name the ranker in every row."
            )
        uses = dict(zip(texts, np.bincount(column.codes).tolist(), strict=True))
        texts = list(map(merge_spellings(uses, table.account).__getitem__, texts))
    elif texts[0].endswith((".0", ",0")):
        texts = cells.without_float_tails(texts)
    if missing.any():
        texts = ["0" if text in cells.MISSING else text for text in texts]
    rankers, lines = column.spread(cells.as_names(texts)), table.lines[missing]
    rankers[missing] = [f"{table.account.unit} {line}" for line in lines]
    table.account.repair(f"Rows with no {column.name!r}, each taken for a new ranker", lines)
    return rankers


def read_counts(
    table: Table, column: Column, *, blank_is_zero: bool = False
) -> Int[np.ndarray, " rows"]:
    counts = []
    for code, text in enumerate(column.texts):
        count = cells.parse_number(text)
        if blank_is_zero and count is None:
            count = 0 if text in cells.MISSING else {"true": 1, "false": 0}.get(text.lower())
        is_whole = count is not None and count % 1 == 0 and not cells.THOUSANDS.fullmatch(text)
        if count is None or not (is_whole and 0 <= count <= LIMITS["rankings"]):
            where = table.where(int(np.argmax(column.codes == code)))
            check_sizes(where, rankings=int(count or 0))
            raise ValueError(
                f"{where} has the count {text!r} under {column.name!r}. A count is a whole "
                "number, written without separators."
            )
        counts.append(int(count))
    return np.array(counts)[column.codes]


def read_others(
    table: Table, others: list[Column], statement: Statement, answers: Answers
) -> tuple[dict[str, np.ndarray], Details]:
    """The values for each ranking, and the details with those for each of its entities."""
    details, members = answers.details, answers.members
    groups: dict[str, list[Column]] = {}
    if table.is_written:
        details, groups = _written(table, others, answers)
    elif statement.layout == "ranks" and not statement.shown and details.listed is not None:
        groups = _by_header(table.pick(statement.columns), others)
    elif members is None and details.listed is not None and len(statement.shown or [0]) == 1:
        sides = table.pick(statement.shown[0] if statement.shown else statement.columns)
        groups = pointing.parallel(sides, others) if len(sides) == details.listed.shape[1] else {}
    by_entity = {
        name: np.column_stack([_values(table, column) for column in columns])[answers.rows]
        for name, columns in groups.items()
        if name
    }
    if groups and statement.layout == "ranks" and not (statement.shown or table.is_written):
        order = details.listed_in(len(table))
        by_entity = {name: np.take_along_axis(v, order, 1) for name, v in by_entity.items()}
    if statement.layout == "pairs" or table.is_written:  # elsewhere they also describe the ranker
        others = [c for c in others if not any(c in columns for columns in groups.values())]
    attributes, seen = {}, Counter[str]()
    for column in others:
        name = column.name or f"column {column.number}"
        seen[name] += 1
        name, values = name + f" ({seen[name]})" * (seen[name] > 1), _values(table, column)
        codes = None if members is None else column.codes[members]
        if codes is not None and ((codes != codes[:, :1]) & (members != PAD)).any():
            by_entity[name] = np.append(values, [None])[members]
        else:
            attributes[name] = values[answers.rows]
    return attributes, replace(details, by_entity={n: as_cells(v) for n, v in by_entity.items()})


def _values(table: Table, column: Column) -> np.ndarray:
    if table.from_python and not all(isinstance(value, str) for value in column.values):
        return column.spread([None if value == "" else value for value in column.values])
    if column.is_tidy:
        return column.spread(cells.as_attribute(column.texts))
    texts = [  # unlike a name, a comment keeps its line breaks
        unescape_formula(value).strip() if isinstance(value, str) else cells.text_of(value)
        for value in column.values
    ]
    return column.spread(cells.as_attribute(texts))


def _by_header(ranked: list[Column], others: list[Column]) -> dict[str, list[Column]]:
    """Columns such as own.tea and own.cola, beside the ranks of tea and cola."""
    names = [column.heading.label or column.name for column in ranked]
    stem = re.match(r"(.*[\W_])?", cells.shared_start(names))
    names = [name[stem.end() if stem else 0 :] for name in names]
    headers = {column.name: column for column in others}
    groups = {}
    for header in headers:
        before, found, after = header.rpartition(names[0]) if names[0] else ("", "", "")
        columns = [headers.get(before + name + after) for name in names]
        if found and all(columns) and (name := re.sub(r"^[\W_]+|[\W_]+$", "", before + after)):
            groups[name] = list(filter(None, columns))
    return groups


def _written(
    table: Table, others: list[Column], answers: Answers
) -> tuple[Details, dict[str, list[Column]]]:
    groups: dict[str, list[Column]] = defaultdict(list)
    is_shown = False
    for column in others:
        if match := LISTED.fullmatch(column.name):
            groups[match["name"] or ""].append(column)
            is_shown = match["kind"] == "shown"
    if "" not in groups:
        return Details(), {}
    index = {to_label(name): code for code, name in enumerate(answers.encoded.entities)}
    listed = [c.each(lambda t: index.get(t, PAD), np.int32) for c in groups[""]]
    return Details(listed=np.column_stack(listed), is_shown=is_shown), groups
