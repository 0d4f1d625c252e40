"""Guess at tables with a row for each entity in each ranking: ranks, scores or marks."""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations

import numpy as np
import pandas as pd

from wand_jax.reading.cells import PLACE_WORDS, RANK, RANK_WORDS
from wand_jax.reading.guess import evidence
from wand_jax.reading.guess.evidence import ENTITY, MOST, SCORE, Fit, Guess, guess, is_id
from wand_jax.reading.guess.rank_columns import shares_of
from wand_jax.reading.guess.tasks import has_two_codes, picks_by_header
from wand_jax.reading.layouts import best_worst, long
from wand_jax.reading.layouts.best_worst import BEST, BETWEEN, UNKNOWN, WORST
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table, varies_within

_RANK = re.compile(
    rf"({RANK_WORDS}|{PLACE_WORDS}|order)( (no|number|order|position|given))?|"
    rf".*\b({RANK_WORDS}|placed?|placing|position|finish)\b.*"
)
_TASK = re.compile(
    r"\b(block|task|set|trial|question|screen|round|tuple|card|page|q|ques|ranking|repeat|match|"
    r"replicate|race|heat|event|case|chid|obs|situation|prompt|record|benchmark|dataset|game)\b"
)
_MARKED = re.compile(r"value|bw|choice|response|answer|score|max ?diff|selection|code")
_ANSWER = re.compile(rf"{_MARKED.pattern}|rating|chosen|selected|picked|best")
_CHOSEN = re.compile(r"(is )?(chosen?|choice|selected|picked|best|winner|won|win)")
_Merit = Callable[[list[Column], np.ndarray], float]
"""How well some rows fit: from their entity and value columns, and their groups."""


def propose(table: Table, free: list[Column], stated: Statement, widely: bool) -> Iterator[Guess]:
    """`widely` also tries the columns whose headers say nothing."""
    named = [column for column in table.sample if table.whole(column) is table.role(stated.ranker)]
    ranker = named[0] if named else evidence.find_ranker(free, loosely=True)

    @cache
    def rows_of(key: Column, column: Column) -> Column:
        """The column in the rows of the first values of `key`, so that groups stay whole."""
        return table.whole(column).take(np.flatnonzero(table.whole(key).codes < 100)[:5000])

    search = partial(_search, table, free, ranker, rows_of)
    marks = [(Fit.SURE, pair) for pair in list(picks_by_header(free).values())[:1]]
    single = [c for c in free if not any(c in pair for _, pair in marks)]
    single = [c for c in single if len(c.values) < 12 or _CHOSEN.fullmatch(c.words)]
    for column in (c for c in single if stated.codes or not RANK.search(c.words)):
        level = best_worst.levels(column, stated.codes)
        is_marked = {BEST, WORST} <= set(level.tolist()) and (level != UNKNOWN).mean() > MOST
        is_coded = has_two_codes(column) and len(column.values) > 2
        is_headed = _CHOSEN.fullmatch(column.words) or (is_coded and _MARKED.match(column.words))
        if is_marked or is_headed:
            marks.append((Fit.SURE, [column]))
        elif widely and set(level.tolist()) == {BEST, BETWEEN}:
            marks.append((Fit.DOUBTFUL, [column]))
    for fit, values in marks:
        found = search(values, partial(_of_marks, stated))
        yield from (guess(fit, "choices", columns=each, worst=values[1:]) for each in found)
    has_answer = any(_ANSWER.fullmatch(column.words) for column in free)
    numeric = [column for column in free if column.holds_scores and not is_id(column)]
    headed = [c for c in numeric if c.words == "rank"]
    headed = headed or [column for column in numeric if _RANK.fullmatch(column.words)][:4]
    for column in headed + [c for c in numeric if widely and c not in headed][:8]:
        found = search([column], partial(_of_ranks, column in headed))
        entities = [c for c in free if ENTITY.fullmatch(c.words) and c is not column]
        if not found and column.words == "rank" and ranker and entities and len(free) < 6:
            found = [[ranker, entities[0], column]]  # reading will say what is wrong with the rows
        # Beside an answer, a mere position may be the one at which the entity was shown.
        is_vague = column.words in ("position", "pos", "order") and has_answer
        fit = Fit(2 - is_vague) if column in headed else Fit.DOUBTFUL
        yield from (guess(fit, "long", columns=each) for each in found)
        for each in search([column], _of_scores) if widely else ():
            if all(c.holds_names or _class_of(c) or _TASK.search(c.words) for c in each[:2]):
                fit = Fit(bool(SCORE.search(column.words)))
                yield guess(fit, "long", columns=each, scores=True)


def teams(table: Table, free: list[Column], read: list[Column]) -> list[Column]:
    """A column of teams, whose players have a row each and always share their result."""
    ranker, entity, value, *rounds = map(table.whole, read)
    for team in (table.whole(c) for c in free if re.match("team|side", c.words) and c not in read):
        group = long.number_groups([column.codes for column in (ranker, *rounds, team)])
        if group.max() < len(group) / 1.5 and not varies_within(group, value.codes):
            return [team, entity]
    return []


def _of_ranks(is_headed: bool, columns: list[Column], group: np.ndarray) -> float:
    ranks = np.append(columns[1].ranks, np.nan)[long.rows_by_group(group)]
    shares, has_first = shares_of(ranks), (ranks == 1).any(axis=1).mean()
    fits = (shares.gapless >= MOST and shares.distinct >= 0.5) or (is_headed and has_first >= 0.5)
    return 0.8 * shares.gapless + 0.2 * shares.distinct if fits and (ranks > 1).any() else 0


def _of_scores(columns: list[Column], group: np.ndarray) -> float:
    return float(long.number_groups([group, columns[0].codes]).max() + 1 == len(group))


def _of_marks(stated: Statement, columns: list[Column], group: np.ndarray) -> float:
    entity, *marks = columns
    codes = (1, 2) if has_two_codes(*marks) else stated.codes
    level = [long.levels(mark, entity, group, codes) for mark in marks]
    ends = level[0] == BEST, level[0] == WORST if len(marks) == 1 else level[1] != BETWEEN
    best, worst = (np.bincount(group, each) for each in ends)
    is_task = (best == 1) & (worst == worst.any())
    share = is_task.sum() / max(1, (best + worst > 0).sum())
    return float(share) if (share >= 0.6 if worst.any() else is_task.mean() >= MOST) else 0


def _search(
    table: Table,
    free: list[Column],
    ranker: Column | None,
    rows_of: Callable[[Column, Column], Column],
    values: list[Column],
    merit: _Merit,
) -> list[list[Column]]:
    """The best ways to part the rows into rankings, each as RANKER ENTITY VALUE [RANKING ...]."""
    rest = [column for column in free if column not in values]
    keys = [c for c in rest if len(table.whole(c).values) <= 0.75 * len(table)]
    has_ranker = ranker in keys or (ranker and ranker not in rest)
    keys = [c for c in keys if c is not ranker and not ENTITY.fullmatch(c.words)]
    keys = sorted(keys, key=lambda column: not _TASK.search(column.words))[:8]
    extras = [[], *([key] for key in keys), *map(list, combinations(keys, 2))]
    found: dict[tuple[float, ...], list[list[Column]]] = {}
    for key in [[ranker, *extra] for extra in extras if ranker and has_ranker] + extras[1:]:
        if found and max(found)[:2] > (1 + 0.1 * (key[0] is ranker), -len(key)):
            continue
        group = long.number_groups([rows_of(key[0], column).codes for column in key])
        entities = _entities([rows_of(key[0], c) for c in rest if c not in key], group)
        if entities and 1 - (key[0] is ranker) <= group.max() <= len(group) / 1.5 - 1:
            score = merit([entities[0], *(rows_of(key[0], column) for column in values)], group)
            tasks = [c for c in key if _TASK.search(c.words) and c is not ranker]
            first, *rounds = [column for column in key if column not in tasks] + tasks
            is_vague = len(key) > 1 + len(tasks) and score < 0.7  # any column parts rows somehow
            score = 0 if is_vague or not score else round(score, 2) + 0.1 * (key[0] is ranker)
            rank = score, -len(key), len(tasks), _class_of(entities[0])
            own = [column for column in free if column.number in {e.number for e in entities[:3]}]
            found.setdefault(rank, []).extend([first, e, values[0], *rounds] for e in own)
    return found[max(found)][:4] if found and max(found)[0] else []


def _class_of(column: Column) -> int:
    """How surely a column that varies within the groups names the entities."""
    is_entity = bool(ENTITY.fullmatch(column.words))
    return 2 * column.holds_names + 2 * is_entity + (is_id(column) or evidence.is_person(column))


def _entities(columns: list[Column], group: np.ndarray) -> list[Column]:
    """The likeliest of the columns that differ within a group, and come again in others."""

    def fits(column: Column) -> bool:
        repeats = len(group) - len(pd.unique(group * len(column.values) + column.codes))
        comes_again = 1 < len(column.values) < len(group) or (len(group) < 9 and _class_of(column))
        if repeats > 0.05 * len(group) + (len(group) > 12) or not comes_again:
            return False
        is_measure = column.has_fractions or SCORE.search(column.words)
        return not (is_measure or evidence.is_date(column))

    found = sorted(filter(fits, columns), key=_class_of, reverse=True)
    # Columns that go together, such as a name and its code, are one reading.
    rivals = [c for c in found if not np.array_equal(c.codes, found[0].codes)]
    return found[:1] + [column for column in rivals if _class_of(column) == _class_of(found[0])]
