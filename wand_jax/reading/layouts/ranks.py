"""A number for each entity: its rank or its score. The headers name the entities, or `shown`."""

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.data.account import UnclearError, abridged
from wand_jax.data.assemble import BELOW_OR_UNSEEN
from wand_jax.data.details import Details
from wand_jax.data.encode import PAD, Encoded, clear_zeros, in_order
from wand_jax.data.labels import BELOW, UNSEEN, from_label
from wand_jax.reading import cells
from wand_jax.reading.exports import ballots, qualtrics
from wand_jax.reading.layouts.pointing import by_task, shown_entities, stacked
from wand_jax.reading.parsed import Answers
from wand_jax.reading.statement import Statement, offer_missing
from wand_jax.reading.table import Column, Table

STEM = re.compile(r"(.+?)(?: [-\u2013] |: |[_.])(?=.)")
IS_BELOW, IS_UNSEEN = np.inf, -np.inf
"""Among ranks, the words that say why an entity has none."""
_PLAIN_BLANKS = frozenset({"", "na", "n/a", "nan", "<na>", "null", "-", "\u2013", "\u2014", "."})


def read(table: Table, statement: Statement) -> Answers:
    columns = table.pick(statement.columns)
    if statement.shown:
        return _read_shown(table, statement, columns)
    names = entity_names(table, columns)
    for name, uses in Counter(names).most_common(1):
        if uses > 1:
            raise ValueError(
                f"{table.account.source} has {uses} columns for the entity {name!r}. Give each "
                "its own name, or choose columns by number with --columns."
            )
    ranks = read_numbers(table, columns, statement, len(names))
    if nobody := [n for n, any_ in zip(names, np.isfinite(ranks).any(0), strict=True) if not any_]:
        table.account.notes.append(f"Entities that nobody ranked: {abridged(nobody)}")
    listed = np.arange(len(names), dtype=np.int32)[None]
    encoded = encode(table, statement, tuple(names), listed, ranks, np.arange(len(table)))
    if (displayed := qualtrics.displayed(table.columns, columns)) is not None:
        listed = np.argsort(displayed, axis=1, kind="stable").astype(np.int32)
    # The columns of scores, or of a table turned round, say nothing of how entities were shown.
    is_shown = bool(table.has_header) and not (statement.scores or statement.transpose)
    is_shown &= not table.is_written
    is_shown &= columns == sorted(columns, key=lambda column: column.number)
    return Answers(encoded, details=Details(listed=listed, is_shown=is_shown))


def _read_shown(table: Table, statement: Statement, columns: list[Column]) -> Answers:
    tasks = [table.pick(names) for names in statement.shown or ()]
    entities, listed, rows = shown_entities(table, tasks)
    numbers = [read_numbers(table, c, statement, len(c)) for c in by_task(table, columns, tasks)]
    ranks = stacked(numbers, np.nan)
    for task, _ in np.argwhere((listed == PAD) & np.isfinite(ranks))[:1]:
        raise ValueError(f"{table.where(rows[task])} has a rank for a place that shows nothing.")
    left = np.isnan(ranks) & (listed != PAD) & np.isfinite(ranks).any(axis=1, keepdims=True)
    if left.any() and statement.unranked is None:
        where = table.where(rows[left.any(axis=1).argmax()])
        raise UnclearError(f"{where} ranks only some it shows.", BELOW_OR_UNSEEN)
    ranks[left] = IS_BELOW if statement.unranked == "below" else IS_UNSEEN
    encoded = encode(table, statement, entities, listed, ranks, rows)
    return Answers(encoded, rows, "unseen", Details(listed=listed, is_shown=True))


def entity_names(table: Table, columns: list[Column]) -> list[Hashable]:
    if not table.has_header:
        first = 0 if table.from_python else 1  # as `Rankings.from_ranks` and spreadsheets count
        return list(range(first, first + len(columns)))
    if table.is_written:
        return [from_label(column.heading.label) for column in columns]
    names = [column.heading.label or column.name for column in columns]
    stem = STEM.match(cells.shared_start(names) + "x")
    if stem and (cells.RANK.search(cells.name_key(stem[1])) or re.fullmatch(r"[Qq]\d+", stem[1])):
        names = [name[stem.end() :] for name in names]
    elif all(re.search(r".[ _.]rank$", name, re.IGNORECASE) for name in names):
        names = [name[: -len(" rank")] for name in names]
    return cells.as_names(names)


def read_numbers(
    table: Table, columns: list[Column], statement: Statement, num_entities: int
) -> Float[np.ndarray, "rows columns"]:
    """Numbers that are lower for the better: NaN for none, or `IS_BELOW` or `IS_UNSEEN`."""
    numbers = np.column_stack([c.scores if statement.scores else c.ranks for c in columns])
    texts = {text for column in columns for text in column.texts}
    words = {t: t.lower() for t in texts if t.lower() in (BELOW, UNSEEN)}
    said = np.column_stack([c.has(words) for c in columns]) if words else False
    odd = np.isinf(numbers) if statement.scores else np.isinf(numbers) | (numbers < 1)
    odd &= (numbers != 0) & np.logical_not(said)
    for row, place in np.argwhere(odd)[:1]:
        unknown = sorted({columns[j].text(i) for i, j in np.argwhere(odd)[:1000]})
        are_words = len(unknown) <= 5 and not any(re.search(r"\d", text) for text in unknown)
        text, column = columns[place].text(row), columns[place]
        raise UnclearError(
            f"{table.where(row)} has {text!r} under {column.label!r}, which is not a "
            f"{'number' if statement.scores else 'rank, from 1 for the best'}. Correct it, or "
            "empty the cell. If it stands for no answer, give it to --missing (missing=).",
            [offer_missing(statement, *unknown)] if are_words else [],
        )
    if statement.scores:
        _check_commas(table, texts)
        codes = {text for text in texts if np.isnan(cells.parse_score(text) or 0)}
        numbers *= -1 if statement.scores == "high" else 1
    else:
        codes = {t for t in texts & cells.LARGE_CODES if (cells.parse_rank(t) or 0) > num_entities}
        largest = max((r for t in texts - codes if (r := cells.parse_rank(t)) and r > 0), default=0)
        if largest > num_entities:  # where ranks have gaps, 99 may be one more
            codes = {code for code in codes if (cells.parse_rank(code) or 0) > 4 * largest}
        codes |= {text for text in texts if np.isnan(cells.parse_rank(text) or 0)}
    for text in sorted(text for text in codes | set(words) if text.lower() not in _PLAIN_BLANKS):
        found = np.column_stack([column.has({text}) for column in columns])
        numbers[found] = {BELOW: IS_BELOW, UNSEEN: IS_UNSEEN}.get(text.lower(), np.nan)
        if text not in words:
            table.account.repair(f"Rows with '{text}', read as no rank", table.lines[found.any(1)])
    return numbers


def _check_commas(table: Table, texts: set[str]) -> None:
    marked = sorted(text for text in texts if "," in text)
    has_plain = any(text.isdecimal() and text != "0" for text in texts)
    if marked and has_plain and all(map(cells.THOUSANDS.fullmatch, marked)):
        raise ValueError(
            f"{table.account.source} has the score {marked[0]!r}, whose comma may mark thousands "
            "or decimals. Save the numbers without separators of thousands, and with a point."
        )


def encode(
    table: Table,
    statement: Statement,
    entities: tuple[Hashable, ...],
    listed: Int[np.ndarray, "#rankings width"],
    ranks: Float[np.ndarray, "rankings width"],
    rows: Int[np.ndarray, " rankings"],
) -> Encoded:
    """The rankings of the listed entities, from the numbers that `read_numbers` gave them."""
    account, lines = table.account, table.lines[rows]
    said, unseen = np.isinf(ranks), ranks == IS_UNSEEN
    considered: list[list[int] | None] | None = None
    if said.any():
        for row, _ in np.argwhere(np.isnan(ranks) & (listed != PAD) & said.any(1)[:, None])[:1]:
            raise ValueError(
                f"{account.where(lines[row])} has nothing for one entity, but says {BELOW!r} or "
                f"{UNSEEN!r} for another. Say one of them there too."
            )
        seen = np.where(unseen, PAD, listed).tolist()
        considered = [
            [code for code in codes if code != PAD] if says else None
            for codes, says in zip(seen, said.any(axis=1).tolist(), strict=True)
        ]
        ranks[said] = np.nan
    if not statement.scores:
        offers = [("with 0 as the best", {"scores": "low"}), offer_missing(statement, "0")]
        zeros = clear_zeros(ranks, lambda row: account.where(lines[row]), offers)
        account.repair("Rows with the rank 0, read as no rank", lines[zeros])
    _, ordering, tied, _ = in_order(entities, listed, ranks)
    gaps: Any = np.zeros(len(ranks), dtype=bool)
    if not statement.scores:
        gaps = ~fits_rules(np.sort(ranks, axis=1), tied).any(axis=0)
        _note_odd_ties(table, ranks, tied, len(entities))
    repairs = {"Rows with gaps in their ranks, closed up": gaps}
    if account.ballots:
        marks, repairs = ballots.apply_rules(ordering, tied)
        _, ordering, tied, _ = in_order(entities, marks, np.arange(marks.shape[1]))
        repairs[ballots.CLOSED_UP] = gaps
    table.repair_rows(repairs, rows)
    return Encoded(entities, ordering, tied, considered)


def _note_odd_ties(table: Table, ranks: np.ndarray, tied: np.ndarray, num_entities: int) -> None:
    if not tied.any() or table.is_written:
        return
    top = np.nanmax(ranks)
    is_top = ranks == top
    rest = np.fmax.reduce(ranks[~is_top], initial=0)
    if is_top.sum(axis=1).max() > 1 and top > num_entities >= rest:
        table.account.repairs.append(
            f"{top:g} was read as a tie for last place, among {num_entities} entities. If it "
            f"means no rank, give --missing {top:g}."
        )
    if tied.any(axis=1).mean() > 0.5:
        table.account.notes.append(
            "Most rows have ties. If the numbers are ratings, say which is best with --scores."
        )


def fits_rules(
    ascending: Float[np.ndarray, "rows width"], tied: Bool[np.ndarray, "rows width"]
) -> Bool[np.ndarray, "rules rows"]:
    """Whether each row's sorted ranks are 1, 2, 3, ..., by each of the rules for ties."""
    empty, rows = np.isnan(ascending), tied.any(axis=1)
    fits = np.tile((empty | (ascending == np.arange(1, tied.shape[1] + 1))).all(axis=1), (4, 1))
    fits[:, rows] = (empty[rows] | (ascending[rows] == by_rules(tied[rows]))).all(axis=-1)
    return fits


def by_rules(tied: Bool[np.ndarray, "*rows width"]) -> Float[np.ndarray, "rules *rows width"]:
    """The ranks of sorted places, with ties as in 1224, 1334, 1 2.5 2.5 4, and 1223."""
    places = np.arange(1, tied.shape[-1] + 1, dtype=np.float32)
    lowest = np.maximum.accumulate(np.where(tied, 0, places), axis=-1)
    ends = np.where(np.roll(tied, -1, axis=-1), places.size, places)
    highest = np.minimum.accumulate(ends[..., ::-1], axis=-1)[..., ::-1]
    dense = np.cumsum(~tied, axis=-1, dtype=np.float32)
    return np.stack([lowest, highest, (lowest + highest) / 2, dense])
