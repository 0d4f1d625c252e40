"""Tasks that show some entities and ask for the best and perhaps the worst: MaxDiff and tricot."""

import re
from collections.abc import Hashable, Sequence

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data.account import UnclearError
from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, Encoded, in_order
from wand_jax.data.labels import words_of
from wand_jax.reading.cells import MISSING, name_key, parse_number
from wand_jax.reading.exports import qualtrics
from wand_jax.reading.layouts import lists, pointing, reshape, verdicts
from wand_jax.reading.names import index_labels
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement, offer_missing
from wand_jax.reading.table import Column, Table, by_question

BEST, BETWEEN, WORST, UNKNOWN = range(4)

BEST_WORD = re.compile(r"\b(best|most|beste?|meilleure?|mejor|melhor|migliore)\b")
WORST_WORD = re.compile(r"\b(worst|least|schlechteste?|pire|peor|pior|peggiore)\b")
_SIGNS = dict.fromkeys([*verdicts.YES, "+1", "b", "x", "chosen", "selected"], BEST)
_SIGNS |= dict.fromkeys(["-1", "-1.0", "-1,0", "w"], WORST)
_BETWEEN = re.compile(
    r"0( 0)?|no?|false|neither|none|middle|neutral|other|shown|(not |un)(chosen|selected|picked)"
)


def level_of(text: str, codes: Sequence[str | float] | None) -> int:
    """What a cell says of its entity: by the user's codes, else by a word or a sign."""
    key, words = name_key(text), words_of(text)
    signs = {name_key(str(codes[0])): BEST, name_key(str(codes[1])): WORST} if codes else _SIGNS
    if key in signs:
        return signs[key]
    if text in MISSING or _BETWEEN.fullmatch(words):
        return BETWEEN
    says = [bool(word.search(words)) for word in (BEST_WORD, WORST_WORD)]
    if sum(says) != 1 or len(words.split()) > 4 or re.search(r"\d|second|next", words):
        return UNKNOWN
    return BEST if says[0] else WORST


def levels(column: Column, codes: Sequence[str | float] | None) -> Int[np.ndarray, " rows"]:
    return column.each(lambda text: level_of(text, codes), np.int8)


def check_levels(table: Table, column: Column, found: np.ndarray, statement: Statement) -> None:
    for row in np.flatnonzero(found == UNKNOWN)[:1]:
        marks = sorted(text for text in column.texts if level_of(text, None) != BETWEEN)
        ways = [marks, marks[::-1]] if len(marks) == 2 and not statement.codes else []
        offers = [(f"with {a!r} best and {b!r} worst", {"codes": (a, b)}) for a, b in ways]
        if not ways or parse_number(column.text(row)) is None:
            offers.append(offer_missing(statement, column.text(row)))
        raise UnclearError(
            f"{table.cell(row, column)}, which is not known to mean best or worst. Say which codes "
            "do with --codes BEST WORST (codes=), or give one for no answer to --missing.",
            offers,
        )


def read(table: Table, statement: Statement) -> Answers:
    """The answers point to those shown (`best`, `worst`), or each has a mark (`columns`)."""
    picks = [table.pick(statement.best), table.pick(statement.worst)]
    marks = [] if any(picks) else table.pick(statement.columns)
    if statement.design:
        count = max(map(len, picks)) or len(by_question(marks))
        tasks = reshape.shown_by_design(table, statement, count)
    else:
        tasks = [lists.as_columns(table.pick(names)) for names in statement.shown or ()]
    if tasks:
        entities, listed, rows = pointing.shown_entities(table, tasks)
    elif marks:
        entities, listed, rows, tasks = _shown_by_headers(table, marks)
        marks = [column for task in tasks for column in task]
    if not tasks or any(len(columns) not in (0, len(tasks)) for columns in picks):
        raise ValueError("For each best-worst task, give one --shown, and a --best or --worst.")
    if marks:
        groups = pointing.by_task(table, marks, tasks)
        level = {column: levels(column, statement.codes) for column in marks}
        for column in marks:
            check_levels(table, column, level[column], statement)
        found = [np.column_stack([level[column] for column in group]) for group in groups]
        best, worst = (pointing.stacked(found, BETWEEN) == end for end in (BEST, WORST))
        for task, place in np.argwhere((best | worst) & (listed == PAD))[:1]:
            label = groups[task % len(groups)][place].label
            raise ValueError(f"{table.where(rows[task])} marks {label!r}, which was not shown.")
    else:
        best, worst = (_picked(table, statement, columns, tasks, listed) for columns in picks)
    encoded = encode(table, entities, listed, best, worst, rows)
    is_shown = bool(statement.shown or statement.design)
    return Answers(encoded, rows, "unseen", Details(listed=listed, is_shown=is_shown))


def _picked(
    table: Table,
    statement: Statement,
    picks: list[Column],
    tasks: list[list[Column]],
    listed: Int[np.ndarray, "tasks width"],
) -> Bool[np.ndarray, "tasks width"]:
    picked = np.zeros(listed.shape, dtype=bool)
    for number, (pick, columns) in enumerate(zip(picks, tasks, strict=False)):
        pointing.check_one_way(table, pick, columns)
        own = slice(number, None, len(tasks))
        picked[own] = pointing.point(pick, columns)[:, None] == np.arange(listed.shape[1])
        picked[own] &= listed[own] != PAD
        is_tie = pick.each(lambda text: bool(verdicts.TIE_WORD.search(text.lower())))
        is_known = picked[own].any(axis=1) | pointing.is_unanswered(pick) | is_tie
        for row in np.flatnonzero(~is_known)[:1]:
            names = ", ".join(repr(text) for column in columns if (text := column.text(row)))
            is_entity = pick.text(row) in columns[0].texts
            raise UnclearError(
                f"{table.cell(row, pick)}, which is none of those shown: {names}.",
                [] if is_entity else [offer_missing(statement, pick.text(row))],
            )
    return picked


def _shown_by_headers(
    table: Table, marks: list[Column]
) -> tuple[tuple[Hashable, ...], np.ndarray, np.ndarray, list[list[Column]]]:
    """A column for each entity in each task. The columns of one question are one task."""
    tasks, account, listed = list(by_question(marks).values()), table.account, []
    entities, index = index_labels([str(column.label) for column in marks], account)
    number = dict(zip(marks, index, strict=True))
    labels = [[column.label for column in task] for task in tasks]
    for task, names in zip(tasks, labels, strict=True):
        shown = was_shown(table.columns, task)
        if shown is None and labels.count(names) > 1:  # nobody is asked the same thing twice
            raise ValueError(
                f"{account.source} has best-worst tasks, but does not say which entities each "
                "showed. Export it again with the display (viewing) order."
            )
        note = "No display order was found, so each task is taken to have shown all its entities."
        if shown is None and note not in account.repairs:
            account.repairs.append(note)
        shown = np.ones((len(table), len(task)), bool) if shown is None else shown
        listed.append(np.where(shown, [[number[column] for column in task]], PAD).astype(np.int32))
    rows = np.repeat(np.arange(len(table)), len(tasks))
    return entities, pointing.stacked(listed, PAD), rows, tasks


def was_shown(columns: list[Column], task: list[Column]) -> Bool[np.ndarray, "rows items"] | None:
    if (displayed := qualtrics.displayed(columns, task)) is not None:
        return np.asarray(~np.isnan(displayed))
    filled = ~np.column_stack([column.has(MISSING) for column in task])
    # Where those passed over have a mark of their own, an empty cell was not shown.
    return filled if filled.sum(axis=1).max() > 2 else None


def encode(
    table: Table,
    entities: tuple[Hashable, ...],
    shown: Int[np.ndarray, "tasks width"],
    best: Bool[np.ndarray, "tasks width"],
    worst: Bool[np.ndarray, "tasks width"],
    rows: Int[np.ndarray, " tasks"],
) -> Encoded:
    """Each task as its best, the others shown as one tie, and its worst. `shown` may have PAD."""
    for problem, cells in (
        ("as both best and worst", best & worst),
        ("and another as best", best & (best.sum(axis=1, keepdims=True) > 1)),
        ("and another as worst", worst & (worst.sum(axis=1, keepdims=True) > 1)),
    ):
        for task, place in np.argwhere(cells)[:1]:
            raise ValueError(
                f"{table.where(rows[task])} marks {entities[shown[task, place]]!r} {problem}. "
                "A task has one best and another worst: correct it, or empty the marks."
            )
    has_best, has_worst = best.any(axis=1), worst.any(axis=1)
    if has_best.any() and has_worst.any():
        lines = table.lines[rows[has_best != has_worst]]
        table.account.repair("Tasks with only a best or only a worst, with the others tied", lines)
    shown = np.where((best | worst).any(axis=1, keepdims=True), shown, PAD)
    return in_order(entities, shown, np.select([best, worst], [BEST, WORST], np.int8(BETWEEN)))
