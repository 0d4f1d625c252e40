"""The columns of entities shown together, and cells that point to one of them."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from jaxtyping import Int

from wand_jax.data.encode import PAD
from wand_jax.data.labels import words_of
from wand_jax.data.limits import check_sizes
from wand_jax.reading.cells import MISSING, name_key, parse_number, says_no_answer
from wand_jax.reading.names import index_cells
from wand_jax.reading.table import Column, Table

NOWHERE = -1
"""The position of a cell that points to none of the columns."""
GRADE = re.compile(
    r"much|far|slight(ly)?|somewhat|clear(ly)?|strong(ly)?|significantly|marginally|moderately|"
    r"definitely|probably|negligibly|weak(ly)?|very"
)
LETTERS = "abcdefghijklmnopqrstuvwxyz"
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
_FILLER = re.compile(
    rf"{GRADE.pattern}|the|is|was|better|best|wins?|won|winner|vote|"
    r"prefer(red|s)?|chosen|model|option|item|response|answer|side|player|team|image|sample"
)
_OF_TWO = (
    *(("left", "right"), ("l", "r"), (">", "<"), ("a>b", "b>a"), ("1-0", "0-1")),
    *(("win", "loss"), ("w", "l"), ("won", "lost"), ("win", "lose"), ("better", "worse")),
)


def shown_entities(
    table: Table, tasks: list[list[Column]]
) -> tuple[tuple[Hashable, ...], Int[np.ndarray, "tasks width"], Int[np.ndarray, " tasks"]]:
    """The entities, those shown in each task of each row, and each task's row."""
    entities, cells = index_cells(table, list(chain.from_iterable(tasks)))
    listed = stacked(np.split(cells, np.cumsum(list(map(len, tasks)))[:-1], axis=1), PAD)
    return entities, listed, np.repeat(np.arange(len(table)), len(tasks))


def stacked(tasks: list[np.ndarray], fill: Any) -> np.ndarray:
    """Each task's matrix as one, with the tasks of a row after each other."""
    shape = (len(tasks[0]), len(tasks), max(task.shape[1] for task in tasks))
    check_sizes(places=int(np.prod(shape)))
    cells = np.full(shape, fill, tasks[0].dtype)
    for number, task in enumerate(tasks):
        cells[:, number, : task.shape[1]] = task
    return cells.reshape(-1, shape[2])


def by_task(table: Table, columns: list[Column], tasks: list[list[Column]]) -> list[list[Column]]:
    if len(columns) != sum(map(len, tasks)):
        raise ValueError(f"{table.account.source}: give as many --columns as entities are shown.")
    rest = iter(columns)
    return [list(islice(rest, len(task))) for task in tasks]


def tokens_of(text: str) -> list[str]:
    return re.findall(r"[^\W\d]+|\d+", words_of(text))


def by_template(columns: Sequence[Column]) -> dict[tuple[str, ...], dict[str, Column]]:
    """Each header with one word starred, and the columns that fill in that word."""
    groups: dict[tuple[str, ...], dict[str, Column]] = defaultdict(dict)
    for column in columns:
        tokens = tokens_of(column.name)[-12:]
        for place, token in enumerate(tokens):
            groups[(*tokens[:place], "*", *tokens[place + 1 :])].setdefault(token, column)
    return groups


def marks_of(columns: Sequence[Column]) -> list[str]:
    """The word that tells each column's header from the others', such as "a" and "b"."""
    for members in by_template(columns).values():
        if len(members) == len(columns):
            return list(members)
    return [column.words for column in columns]


def parallel(shown: Sequence[Column], others: Sequence[Column]) -> dict[str, list[Column]]:
    """Sets of columns with the same marks, as len_a and len_b are beside model_a and model_b."""
    marks = marks_of(shown)
    return {
        " ".join(word for word in template if word != "*"): [members[mark] for mark in marks]
        for template, members in by_template(others).items()
        if len(set(marks)) == len(marks) and members.keys() >= set(marks)
    }


def is_unanswered(column: Column) -> np.ndarray:
    return column.each(lambda text: text in MISSING or says_no_answer(text))


def by_name(pick: Column, columns: list[Column]) -> Int[np.ndarray, " rows"]:
    """The position of the column that has the same name as `pick`, in each row."""
    number = {name_key(text): code for code, text in enumerate(pick.texts) if text not in MISSING}

    def numbered(column: Column, absent: int) -> Int[np.ndarray, " rows"]:
        return column.each(lambda text: number.get(name_key(text), absent), np.int32)

    picked = numbered(pick, -1)
    same = np.column_stack([numbered(column, -2) == picked for column in columns])
    return np.where(same.any(axis=1), same.argmax(axis=1), NOWHERE)


def by_mark(pick: Column, columns: list[Column]) -> Int[np.ndarray, " rows"]:
    """The position that `pick` gives by a header's word, a letter or a number, in each row."""
    marks = marks_of(columns)
    alphabets = [marks, [mark[:1] for mark in marks if not mark.isdecimal()], LETTERS, ORDINALS]
    alphabets += [[str(place + 1) for place in range(len(columns))], *_OF_TWO]
    stem = {token for column in columns for token in tokens_of(column.name)}.difference(marks)
    spellings = [_spellings(text, stem) for text in pick.texts]
    readings = []
    for alphabet in alphabets:
        place = {mark: position for position, mark in enumerate(alphabet[: len(columns)])}
        if len(place) == len(columns):
            found = [next((place[s] for s in each if s in place), NOWHERE) for each in spellings]
            readings.append(np.array(found))
    uses = np.bincount(pick.codes, minlength=len(spellings))
    return np.asarray(max(readings, key=lambda found: uses[found != NOWHERE].sum())[pick.codes])


def _spellings(text: str, stem: set[str]) -> list[str]:
    """The cell, and what is left of "Model A is better" without the words that say nothing."""
    key = name_key(text)
    if parse_number(text) is not None or len(text) > 80:
        return [key]
    tokens = [token for token in tokens_of(text) if not GRADE.fullmatch(token)]
    telling = [token for token in tokens if token not in stem and not _FILLER.fullmatch(token)]
    bare = re.sub(r"[\s\[\]]|(?<=[<>])[<>]", "", key).replace("a<b", "b>a").replace("b<a", "a>b")
    if "<" in bare or ">" in bare:
        return [bare]
    return [bare, " ".join(tokens), " ".join(telling), key.removesuffix("vote")]


def share_placed(positions: Int[np.ndarray, " rows"]) -> float:
    return float((positions != NOWHERE).mean())


def point(pick: Column, columns: list[Column]) -> Int[np.ndarray, " rows"]:
    """Each row's position, by name or by mark: whichever explains more rows."""
    return max(by_name(pick, columns), by_mark(pick, columns), key=share_placed)


def check_one_way(table: Table, pick: Column, columns: list[Column]) -> None:
    """Refuse cells that are both the names of entities and the marks of columns."""
    named, marked = by_name(pick, columns), by_mark(pick, columns)
    if ((named == NOWHERE) == (marked == NOWHERE)).all():
        for row in np.flatnonzero(named != marked)[:1]:
            other = columns[marked[row]]
            raise ValueError(
                f"{table.cell(row, pick)}, which may be the entity of that name, or the column "
                f"{other.name!r}, which has {other.text(row)!r}. Give the entities names that no "
                "column has."
            )
