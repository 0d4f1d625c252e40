"""A row for each entity in each ranking, with its rank, its score, or a mark if it was chosen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Int

from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, pad_cells
from wand_jax.reading.cells import name_key
from wand_jax.reading.layouts import best_worst, pointing, ranks
from wand_jax.reading.layouts.best_worst import BEST, BETWEEN, WORST
from wand_jax.reading.names import index_cells
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table, varies_within


def read_ranks(table: Table, statement: Statement) -> Answers:
    entities, listed, members, _ = _gather(table, statement)
    column = table.pick(statement.columns)[2]
    numbers = np.append(ranks.read_numbers(table, [column], statement, len(entities)), np.nan)
    rows = members[:, 0]
    encoded = ranks.encode(table, statement, entities, listed, numbers[members], rows)
    return Answers(encoded, rows, details=Details(listed=listed), members=members)


def read_choices(table: Table, statement: Statement) -> Answers:
    entities, listed, members, group = _gather(table, statement)
    _, entity, mark, *_ = table.pick(statement.columns)
    found = []
    for column in (mark, *table.pick(statement.worst)):
        level = levels(column, entity, group, statement.codes)
        best_worst.check_levels(table, column, level, statement)
        found.append(np.append(level, BETWEEN)[members])
    level, worst = found[0], found[1] != BETWEEN if statement.worst else found[0] == WORST
    table.account.layout = "best-worst" if worst.any() else "choices"
    encoded = best_worst.encode(table, entities, listed, level == BEST, worst, members[:, 0])
    return Answers(encoded, members[:, 0], "unseen", Details(listed=listed), members=members)


def levels(mark: Column, entity: Column, group: np.ndarray, codes: Any) -> np.ndarray:
    """What each row's mark says of its entity. Or else all of a task's rows name the one chosen."""
    named = not varies_within(group, mark.codes) and pointing.by_name(mark, [entity]) == 0
    if not np.any(named):
        return best_worst.levels(mark, codes)
    return np.where(named, BEST, BETWEEN)


def number_groups(codes: Sequence[Int[np.ndarray, " rows"]]) -> Int[np.ndarray, " rows"]:
    """A number for each combination, by first appearance."""
    group = np.zeros(len(codes[0]), dtype=np.int64)
    for each in codes:
        group = pd.factorize(group * (int(each.max()) + 1) + each)[0]
    return group


def rows_by_group(group: Int[np.ndarray, " rows"]) -> Int[np.ndarray, "groups width"]:
    return pad_cells(np.argsort(group, kind="stable"), np.bincount(group), PAD, int)


def _gather(table: Table, statement: Statement) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray]:
    """The entities, those of each ranking, their rows, and each row's ranking."""
    if len(statement.columns or ()) < 3:
        raise ValueError("For long data, give --columns RANKER ENTITY VALUE [RANKING ...].")
    ranker, names, _, *rounds = table.pick(statement.columns)
    keys = [c.mapped(list(map(name_key, c.texts))).codes for c in (ranker, *rounds)]
    group = number_groups(keys)
    entities, cells = index_cells(table, [names])
    for row in np.flatnonzero(cells == PAD)[:1]:
        raise ValueError(f"{table.where(row)} has {names.text(row)!r} where an entity should be.")
    for row in np.flatnonzero(pd.Series(group * len(entities) + cells[:, 0]).duplicated())[:1]:
        raise ValueError(
            f"{table.where(row)} lists {names.text(row)!r} twice for the ranker "
            f"{ranker.text(row)!r}. Keep one row or, if the ranker gave several rankings, name "
            "the column that tells them apart: --columns RANKER ENTITY VALUE RANKING."
        )
    members = rows_by_group(group)
    if (counts := table.counts) is not None:
        for row in np.flatnonzero(counts != (first := counts[members[group, 0]]))[:1]:
            raise ValueError(
                f"{table.where(row)} has the count {counts[row]}, but its ranking's first row has "
                f"{first[row]}. Make them equal."
            )
    return entities, np.append(cells, np.int32(PAD))[members], members, group
