"""Comparisons of two: a winner and a loser, or two sides with a verdict, scores or counts."""

import re

import numpy as np
from jaxtyping import Int

from wand_jax.data.account import abridged
from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, in_order
from wand_jax.reading.cells import MISSING, name_key, parse_number
from wand_jax.reading.layouts import beside, ranks, verdicts
from wand_jax.reading.layouts.verdicts import FIRST, SECOND, TIE, UNANSWERED
from wand_jax.reading.names import index_cells, index_labels
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table, column_of

BOTH_SCORES = re.compile(r"([\d.]+) ?[-:\u2013\u2014] ?([\d.]+)(?: ?\(.*\)| ?[^\W\d]\D*)?")
"""As in 3-1, 2:2 (1:0) or 4-3 OT."""
_RANKS = np.array([[1, 2], [2, 1], [1, 1], [np.nan, np.nan]], np.float32)
"""Of the two sides, for FIRST, SECOND, TIE and UNANSWERED."""


def has_both_scores(text: str) -> bool:
    return bool(BOTH_SCORES.fullmatch(text)) and not re.fullmatch(r"\d{4}-\d\d|\d\d:\d\d", text)


def read(table: Table, statement: Statement) -> Answers:
    sides = table.pick(statement.shown[0] if statement.shown else statement.columns)
    has_result = statement.best or statement.worst or statement.wins or statement.scores
    if len(sides) != 2 or bool(has_result) != bool(statement.shown):
        raise ValueError(
            "For pairs, give --columns WINNER LOSER, or --shown FIRST SECOND with --best, --wins, "
            "or --scores and --columns."
        )
    rows, counts = np.arange(len(table)), None
    if statement.wins:
        tally = _tally(table, statement)
        rows, outcome = np.nonzero(tally)
        counts = tally[rows, outcome]
    elif statement.scores:
        outcome = _by_scores(table, sides, statement)
    elif statement.shown:
        outcome = verdicts.read(table, sides, statement)
    else:
        outcome = np.where(sides[0].has(MISSING) & sides[1].has(MISSING), UNANSWERED, FIRST)
        for flag in table.pick(statement.tied):
            outcome[flag.each(lambda text: name_key(text) in verdicts.YES)] = TIE
    entities, listed = index_cells(table, sides)
    listed, answered = listed[rows], outcome != UNANSWERED
    for row in rows[(listed == PAD).any(axis=1) & answered][:1]:
        first, second = (side.text(row) for side in sides)
        raise ValueError(
            f"{table.where(row)} compares {first!r} with {second!r}. A pair needs both."
        )
    alike = (listed[:, 0] == listed[:, 1]) & answered & bool(statement.shown)
    lines = table.lines[np.unique(rows[alike])]
    table.account.repair("Comparisons of an entity with itself, which say nothing", lines)
    encoded = in_order(entities, listed, _RANKS[np.where(alike, UNANSWERED, outcome)])
    is_shown = bool(statement.shown) and not verdicts.WINNER.search(sides[0].words)
    return Answers(encoded, rows, "unseen", Details(listed=listed, is_shown=is_shown), counts)


def level_of(column: Column) -> float | None:
    """The number that means a tie, if the column holds margins or chances."""
    if (column.scores < 0).any():
        return 0
    return 50 if "%" in "".join(column.texts) else None if (column.scores > 1).any() else 0.5


def _by_scores(table: Table, sides: list[Column], statement: Statement) -> Int[np.ndarray, " rows"]:
    """From a column for each side, both in one cell, or one side's chance or margin."""
    columns = table.pick(statement.columns)
    if len(columns) not in (1, 2):
        raise ValueError("Name one or two columns of scores with --columns, after the two sides.")
    column, both = columns[0], list(map(BOTH_SCORES.fullmatch, columns[0].texts))
    if len(columns) == 1 and any(both):
        pairs = list(zip(both, column.texts, strict=True))
        columns = [column.mapped([m[n] if m else text for m, text in pairs]) for n in (1, 2)]
    numbers = ranks.read_numbers(table, columns, statement, 2)
    if len(columns) == 2:
        lead = numbers[:, 1] - numbers[:, 0]
    else:
        if (level := level_of(column)) is None:
            raise ValueError(
                f"{table.account.source}: {column.name!r} is neither a chance nor a margin. Name "
                "both sides' scores, or give the ends of its scale to --codes in place of --scores."
            )
        lead = column.scores - level
        lead *= (-1) ** ((statement.scores == "low") + (verdicts.side_of(column, sides) == 1))
    return np.select([lead > 0, lead < 0, lead == 0], [FIRST, SECOND, TIE], UNANSWERED)


def _tally(table: Table, statement: Statement) -> Int[np.ndarray, "rows 3"]:
    """The counts of FIRST, SECOND and TIE."""

    def count(column: Column) -> np.ndarray:
        lines = table.lines[column.has(MISSING - {""})]
        account.repair(f"Missing counts under {column.name!r}, read as 0", lines)
        return beside.read_counts(table, column, blank_is_zero=True)

    account, tied = table.account, table.pick(statement.tied)
    wins = list(map(count, table.pick(statement.wins)))
    ties = sum(map(count, tied), np.zeros(len(table), dtype=int))
    if len(wins) > 2:
        raise ValueError("--wins names the wins of the first side, and perhaps of the second.")
    for total in table.pick([] if statement.total is None else [statement.total]):
        left_over = count(total) - sum(wins) - ties
        for row in np.flatnonzero(left_over < 0)[:1]:
            raise ValueError(f"{table.where(row)} has more wins and ties than its {total.name!r}.")
        if len(wins) == 1:
            wins.append(left_over)
            account.notes.append(f"The rest of {total.name!r} are wins of the second side.")
        else:
            what = f"Rows whose {total.name!r} is more than their wins and ties, which alone count"
            account.repair(what, table.lines[left_over > 0])
    if len(tied) > 1:
        names = abridged([column.name for column in tied])
        account.notes.append(f"Several kinds of tie were added up: {names}")
    counts = np.column_stack([*wins, *[0 * ties] * (2 - len(wins)), ties])
    if not counts.any():
        raise ValueError(f"{account.source} has no rankings: every count is 0.")
    account.repair("Pairs with no comparisons, dropped", table.lines[~counts.any(axis=1)])
    return counts


def read_wins(table: Table, statement: Statement) -> Answers:
    """A square table of how often each row's entity beat each column's. A half is a tie."""
    columns = table.pick(statement.columns)
    names = [str(column.label) for column in columns] if table.has_header else []
    names = names or [str(number + 1) for number in range(len(columns))]
    entities, index = index_labels(names, table.account)
    place = {name_key(name): number for number, name in enumerate(names)}
    own = table.pick(statement.shown[0])[0].keys if statement.shown else list(place)
    if sorted(own) != sorted(place) or len(own) != len(table):
        raise ValueError(
            f"{table.account.source} is not a square table of wins, whose rows and columns name "
            "the same entities."
        )
    rows = np.argsort([place[key] for key in own])
    halves = np.zeros((len(rows), len(rows)), dtype=int)
    for number, column in enumerate(columns):
        cells = column.spread(list(map(_doubled, column.texts)))
        cells[rows[number]] = ""  # the diagonal
        doubled = column_of(cells, column.heading)
        halves[:, number] = beside.read_counts(table, doubled, blank_is_zero=True)[rows]
    for row, _ in np.argwhere((halves + halves.T) % 2)[:1]:
        raise ValueError(f"{table.where(rows[row])} has half a win, which its opponent lacks.")
    first, second = np.nonzero(halves)
    listed = index[np.column_stack([first, second])]
    won, drawn = np.divmod(halves[first, second], 2)
    counts = np.column_stack([won, drawn * (first < second)])
    pairs, is_tie = np.nonzero(counts)
    outcome = np.where(is_tie, TIE, SECOND if statement.transpose else FIRST)
    encoded = in_order(entities, listed[pairs], _RANKS[outcome])
    return Answers(encoded, rows[first[pairs]], "unseen", counts=counts[pairs, is_tie])


def _doubled(text: str) -> str:
    number = parse_number(text.replace("\xbd", ".5"))
    return text if number is None or number < 0 or number % 0.5 else str(int(2 * number))
