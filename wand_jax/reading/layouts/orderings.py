"""A column for each place, with entities in the cells."""

import re
from collections import defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np
from jaxtyping import Int

from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, Encoded, in_order, pad_rows
from wand_jax.reading import cells
from wand_jax.reading.exports import ballots
from wand_jax.reading.layouts import lists, pointing
from wand_jax.reading.names import index_cells
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table, column_of

_SHARED_PLACE = re.compile(r"[=;|{}]|,(?=[^{}]*\}$)")
_JOINED = re.compile(r"\n|[/&+,]| and ")


def read(table: Table, statement: Statement) -> Answers:
    answers, shown = _read(table, statement), table.pick(*statement.shown or ())
    if not shown:
        return answers
    marks, order, tied, _ = answers.encoded  # of letters or numbers, which point to those shown
    entities, listed = index_cells(table, shown)
    places = pointing.by_mark(column_of(list(map(str, marks))), shown)
    ordering = np.where(order == PAD, PAD, np.take_along_axis(listed, places[order], axis=1))
    if (places < 0).any() or ((ordering == PAD) != (order == PAD)).any():
        raise ValueError(f"{table.account.source} ranks {marks}, which are not all among --shown.")
    is_below = statement.unranked == "below"
    considered: Any = [row[row != PAD].tolist() for row in listed] if is_below else None
    encoded, details = Encoded(entities, ordering, tied, considered), Details({}, listed, True)
    is_whole = ((ordering != PAD).sum(axis=1) == (listed != PAD).sum(axis=1)).all()
    return Answers(encoded, unranked="unseen" if is_whole else None, details=details)


def _read(table: Table, statement: Statement) -> Answers:
    columns = table.pick(statement.columns)
    if statement.separator:
        if len(columns) > 1 or statement.ballots:
            raise ValueError("--separator is for one column of lists, which are not --ballots.")
        return Answers(lists.read(table, columns[0], statement))
    columns, padding = _with_joined_names(table, columns), _padding(table, columns)
    is_ballot = table.account.ballots
    entities, marks = index_cells(
        table, columns, lambda t: PAD if t in padding else ballots.mark_of(t) if is_ballot else None
    )
    entities, members = _split_shared_places(entities)
    if is_ballot:
        codes = np.where((members != PAD).sum(axis=1) > 1, ballots.OVERVOTE, members[:, 0])
        marks, repairs = ballots.apply_rules(np.where(marks < 0, marks, codes[marks.clip(PAD)]))
        places = np.arange(marks.shape[1])
    else:
        gaps = ((marks[:, :-1] == PAD) & (marks[:, 1:] != PAD)).any(axis=1)
        table.account.check(places=marks.size * members.shape[1])
        marks = members[marks].reshape(len(marks), -1)
        places, within = np.divmod(np.arange(marks.shape[1]), members.shape[1])
        has_tie = (marks[:, within > 0] != PAD).any(axis=1)
        repairs = {
            "Rows with an empty place, closed up": gaps & ~has_tie,
            "Rows with several names in one place, read as tied": has_tie,
        }
    table.repair_rows(repairs)
    encoded = in_order(entities, marks, places.astype(np.float32))
    # A choice among nothing else would say nothing.
    return Answers(encoded, unranked="below" if len(columns) == 1 else None)


def _with_joined_names(table: Table, columns: list[Column]) -> list[Column]:
    """Names that also occur alone, on lines of one cell or joined on a ballot, as "a|b"."""
    known = {text for column in columns for text in column.texts if text}

    def joined(value: object) -> object:
        parts = _JOINED.split(str(value)) if table.account.ballots else str(value).split("\n")
        is_joined = len(parts) > 1 and all(cells.text_of(part) in known for part in parts)
        return "|".join(parts) if is_joined else value

    return [column.mapped(list(map(joined, column.values))) for column in columns]


def _split_shared_places(
    names: tuple[Hashable, ...],
) -> tuple[tuple[Hashable, ...], Int[np.ndarray, "names_and_pad most"]]:
    """The entities, and those in each name: "a=b" holds two, if both also occur alone."""
    known = {cells.name_key(str(name)): name for name in names}
    blocks = []
    for name in names:
        parts = [cells.name_key(part.strip()) for part in _SHARED_PLACE.split(str(name)) if part]
        is_shared = len(parts) > 1 and all(part in known for part in parts)
        blocks.append([known[part] for part in parts] if is_shared else [name])
    index = {name: code for code, name in enumerate(b[0] for b in blocks if len(b) == 1)}
    members = [[index[name] for name in block] for block in blocks]
    return tuple(index), pad_rows([*members, [PAD]], PAD, np.int32)  # PAD indexes the last row


def _padding(table: Table, columns: list[Column]) -> set[str]:
    """The codes and words for no rank, where they only fill rows up and so are not entities."""
    padding = set()
    texts = {text for column in columns for text in column.texts} - cells.MISSING
    codes = defaultdict(set)
    for text in texts:
        is_mark = table.account.ballots and ballots.mark_of(text)
        is_word = cells.says_no_answer(text) and not is_mark
        number = cells.parse_number(text)
        if is_word or text in cells.LARGE_CODES or (number is not None and number <= 0):
            codes[text.removesuffix(".0").removesuffix(",0")].add(text)
    nothing = cells.MISSING.union(*codes.values())
    numbers = [cells.parse_number(text) for text in texts - nothing]
    largest = max((number or 0 for number in numbers), default=0)
    for code, spellings in sorted(codes.items()):
        found, empty = (np.column_stack([c.has(t) for c in columns]) for t in (spellings, nothing))
        uses, number = found.sum(axis=1), cells.parse_number(code)
        only_trails = not (found[:, :-1] & ~empty[:, 1:]).any()
        if number is None or number == 0:  # "None" and 0 are often entities
            is_padding = only_trails and (uses != 1).any() and code.lower() != "none"
            is_padding = is_padding or (number is None and (uses > 1).any())
        elif number < 0:
            is_padding = only_trails or (uses > 1).any() or not any(numbers)
        else:
            is_padding = number > 2 * largest and (only_trails or not any(numbers))
        if is_padding and numbers:
            padding |= spellings
            table.account.repair(f"Rows padded with {code}, read as empty", table.lines[uses > 0])
    return padding
