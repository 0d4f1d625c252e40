"""Cast vote records of ranked-choice elections, and the usual rules for spoilt ballots."""

import re

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data.encode import PAD
from wand_jax.data.labels import words_of
from wand_jax.reading.table import Column, Table

OVERVOTE = -2
"""In a matrix of entity indices, a rank given to several candidates."""

CLOSED_UP = "Ballots with a skipped rank, closed up"
_SKIPPED = re.compile(
    r"under ?vot(e|ed|es)|skip(ped)?( rank(ing)?| vote)?|no (selection|vote)|redacted"
)
_OVERVOTED = re.compile(r"over ?vot(e|ed|es)")
_BALLOT_HEADER = re.compile(r"\b(precinct|ballots?|cast vote record|cvr|tabulator)\b")


def mark_of(text: str) -> int | None:
    """PAD for a skipped rank, OVERVOTE for an overvote, and None for a candidate."""
    words = words_of(text)
    if _SKIPPED.fullmatch(words) or words in ("under", "blank"):
        return PAD
    return OVERVOTE if _OVERVOTED.fullmatch(words) or words == "over" or "|" in text else None


def are_ballots(table: Table, places: list[Column]) -> bool:
    """Whether the headers or the marks are those of an election."""
    if any(_BALLOT_HEADER.search(column.words) for column in table.columns):
        return True
    marks = {words_of(text) for text in {t for place in places for t in place.texts}}
    # "Skip" may be a name or a survey answer, so it is no evidence.
    return any(_OVERVOTED.fullmatch(mark) or _SKIPPED.fullmatch(mark) for mark in marks - {"skip"})


def apply_rules(
    marks: Int[np.ndarray, "rows width"], tied: Bool[np.ndarray, "#rows width"] | None = None
) -> tuple[Int[np.ndarray, "rows width"], dict[str, Bool[np.ndarray, " rows"]]]:
    """Blank the marks that do not count, and tell which ballots each rule touched.

    Marks that are `tied` are an overvote.
    """
    starts_tie = False if tied is None else np.roll(tied, -1, axis=1)
    ended = np.logical_or.accumulate((marks == OVERVOTE) | starts_tie, axis=1)
    marks = np.where(ended, PAD, marks)
    order = np.argsort(marks, axis=1, kind="stable")
    ascending = np.take_along_axis(marks, order, axis=1)
    repeated = np.zeros(marks.shape, dtype=bool)
    again = (ascending[:, 1:] == ascending[:, :-1]) & (ascending[:, 1:] != PAD)
    np.put_along_axis(repeated, order[:, 1:], again, axis=1)
    counted = np.where(repeated, PAD, marks)
    marked_later = np.logical_or.accumulate(counted[:, ::-1] != PAD, axis=1)[:, ::-1]
    return counted, {
        CLOSED_UP: ((marks == PAD) & marked_later).any(axis=1),
        "Ballots with a repeated candidate, kept in its first place": repeated.any(axis=1),
        "Ballots ended at an overvote": ended.any(axis=1),
    }
