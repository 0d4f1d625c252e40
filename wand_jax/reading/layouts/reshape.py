"""What a statement does to a table before its layout reads it."""

import re
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from wand_jax.data.account import UnclearError, abridged
from wand_jax.reading.cells import name_key
from wand_jax.reading.statement import NONE, Statement
from wand_jax.reading.table import Column, Heading, Table, column_of

QUESTION = re.compile(r"(question|contest)( (id|name|text))?")
VERSION = re.compile(r"\b(vers(ion)?|ver|design)\b")
_TASK = re.compile(r"\b(set|task|question|screen|trial|scenario|tuple)\b")
_PLACE = re.compile(r"position|pos|order|concept|slot")


def rows_of_question(table: Table, question: str | None) -> Table:
    """In long and paired data, a column may say which question each row answers."""
    if question is None:
        return table
    column = next((c for c in table.columns if QUESTION.fullmatch(c.words)), None)
    if column is None:
        raise ValueError(f"{table.account.source} has no column of questions: drop --question.")
    titles, wanted = {name_key(text): text for text in column.texts}, name_key(question)
    matches = [wanted] if wanted in titles else [key for key in titles if wanted in key]
    if len(matches) != 1:
        raise ask_for_question(table, column)
    table.account.notes.append(f"Only the rows of the question {titles[matches[0]]!r} were read.")
    return table.take(column.each(lambda text: name_key(text) == matches[0]))


def ask_for_question(table: Table, column: Column) -> UnclearError:
    return UnclearError(
        f"{table.account.source} has the questions {abridged(column.texts, 30)}. Choose one with "
        "--question (question=).",
        [(f"the rows of {text!r}", {"question": text}) for text in column.texts[:8]],
    )


def transposed(table: Table, statement: Statement) -> tuple[Table, Statement]:
    """A row for each of the statement's columns. The column `shown` gives the new headers."""
    table.account.check(entities=len(table))
    rankers = table.pick(statement.columns)
    labels = [f"place {row + 1}" for row in range(len(table))]
    if statement.shown:
        names = table.pick(statement.shown[0])[0]
        labels = names.spread(names.texts).tolist()
    elif statement.layout == "ranks":
        labels = [str(row + 1) for row in range(len(table))]
    rows = np.column_stack([column.spread(column.values) for column in rankers])
    columns = [column_of([c.name or str(c.number) for c in rankers], Heading("ranker"))]
    columns += [column_of(r, Heading(n, label=n)) for r, n in zip(rows, labels, strict=True)]
    columns = [replace(column, number=number) for number, column in enumerate(columns, 1)]
    table.account.unit = "column"
    lines = np.array([column.number for column in rankers])
    places = [f"column #{number + 2}" for number in range(len(labels))]
    turned = replace(statement, columns=places, shown=None, ranker="column #1", count=NONE)
    return Table(columns, lines, table.account, has_header=True), turned


def shown_by_design(table: Table, statement: Statement, num_tasks: int) -> list[list[Column]]:
    """Each task's entities, from a row for each task of each version, or for each entity in it."""
    design = table.design
    assert design is not None
    source, rest = design.account.source, list(design.columns)
    version, task = (next((c for c in rest if p.search(c.words)), None) for p in (VERSION, _TASK))
    if task and not version and statement.shown:
        version = next((column for column in rest if column.words == "block"), None)
    items = [c for c in rest if c not in (version, task) and not _PLACE.fullmatch(c.words)]
    is_untold = version and len(version.values) > 1 and not statement.shown
    if task is None or not items or is_untold:
        raise ValueError(
            f"{source} needs a column 'task', columns of the entities shown, and perhaps a column "
            "'version'. Then name the answers' column of versions with --shown."
        )
    if len(task.values) != num_tasks:
        raise ValueError(
            f"{source} has {len(task.values)} tasks, but the answers have {num_tasks}."
        )
    if len(task.values) * len(version.values if version else [0]) < len(design):
        items = [max(items, key=lambda column: (column.holds_names, len(column.values)))]
    number = np.unique(task.ranks, return_inverse=True)[1] if task.holds_ranks else task.codes
    listed: dict[tuple[str, int], list[str]] = {}
    for row, key in enumerate(version.keys if version and statement.shown else [""] * len(design)):
        listed.setdefault((key, number[row]), []).extend(item.text(row) for item in items)
    seen = table.pick(statement.shown[0])[0] if version and statement.shown else None
    seen = seen or column_of([""] * len(table))
    for row in np.flatnonzero(seen.each(lambda t: bool(t) and (name_key(t), 0) not in listed))[:1]:
        raise ValueError(f"{table.where(row)} has the version {seen.text(row)!r}, not in {source}.")
    tasks = [[listed.get((name_key(t), n), []) for t in seen.texts] for n in range(num_tasks)]
    return [list(map(seen.mapped, zip_longest(*task, fillvalue=""))) for task in tasks]
