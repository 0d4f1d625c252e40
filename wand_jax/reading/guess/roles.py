"""Guess who gave each ranking, how many did, and whether the rankings are ballots."""

from dataclasses import replace
from typing import Any

import numpy as np

from wand_jax.data.personal import name_people
from wand_jax.reading.exports import ballots
from wand_jax.reading.guess.evidence import COUNT, ID, MAYBE_COUNT, find_ranker
from wand_jax.reading.statement import NONE, Statement, columns_in
from wand_jax.reading.table import Column, Table, varies_within


def with_roles(table: Table, statement: Statement) -> Statement:
    parts, layout = statement.parts(), statement.layout
    if statement.transpose or layout == "wins":
        return statement
    if table.is_written:
        first = table.columns[0].name
        roles: dict[str, Any] = {"ranker": NONE, "count": NONE, first: first}
        return Statement(**roles | parts)
    taken, shown = table.pick(columns_in(parts)), table.pick(*statement.shown or ())
    ranker, count = map(table.role, (statement.ranker, statement.count))
    free = [c for c in table.sample if table.whole(c) not in (*taken, ranker, count)]
    is_wide, is_long = layout in ("orderings", "ranks") and not shown, layout in ("long", "choices")
    table.account.may_be_ballots = is_wide and len(taken) > 1 and not statement.scores
    if table.account.may_be_ballots:
        parts.setdefault("ballots", ballots.are_ballots(table, taken))
    if statement.ranker is None:
        found = None if is_long else find_ranker(free, loosely=not is_wide)
        ranker = taken[0] if is_long else found and table.whole(found)
        if ranker and parts.get("ballots") and len(ranker.values) < len(table):
            ranker = None  # ballot numbers start again in each batch, and nobody votes twice
        if ranker and layout == "pairs" and shown and ID.fullmatch(ranker.words):
            is_of_pair = not any(varies_within(ranker.codes, side.codes) for side in shown)
            ranker = None if is_of_pair else ranker
        entities = {text for column in shown or taken[is_long:] for text in column.texts}
        if ranker and name_people(ranker.name, ranker.texts, entities):
            parts["anonymous"] = True
            table.account.notes.append(
                f"Rankers are numbered, since {ranker.name!r} may name people. To have those "
                "names in the results, give it to --ranker."
            )
        parts |= {} if is_long else {"ranker": table.name_of(ranker) if ranker else NONE}
    statement = Statement(**parts)
    if statement.count is not None or statement.wins:
        return statement
    count = _find_count(table, [c for c in free if table.whole(c) is not ranker], ranker, statement)
    return replace(statement, count=table.name_of(count) if count else NONE)


def _find_count(
    table: Table, free: list[Column], ranker: Column | None, statement: Statement
) -> Column | None:
    numeric = [table.whole(column) for column in free if column.name and column.holds_ranks]
    for column in sorted(numeric, key=lambda column: not COUNT.fullmatch(column.words)):
        if COUNT.fullmatch(column.words):
            return column
        if MAYBE_COUNT.fullmatch(column.words):
            # Beside other facts about a person, "weight" or "frequency" may be one more.
            is_alone = sum(bool(other.name) for other in free) == 1
            is_serial = len(table) > 3 and (column.ranks == np.arange(len(table)) + 1).all()
            of_entity = statement.layout == "long" and column.words in ("number", "weight", "total")
            varies = of_entity or (ranker and varies_within(ranker.codes, column.ranks))
            is_other = is_serial or varies or column.has_fractions
            if (statement.ballots or is_alone) and not is_other:
                return column
            table.account.repairs.append(
                f"The column {column.name!r} was kept as an attribute, and each row counts once. "
                "If it counts rankers, give --count."
            )
    return None
