"""`read_rankings`, the one way in from files, frames and arrays."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from wand_jax.data.account import RepairWarning
from wand_jax.data.assemble import Unranked
from wand_jax.data.rankings import Rankings
from wand_jax.reading.load import load
from wand_jax.reading.plan import Layout, Options


def read_rankings(
    source: Any,
    *,
    layout: Layout | None = None,
    unranked: Unranked | None = None,
    question: str | None = None,
    columns: Sequence[str | int] | None = None,
    ranker: str | int | None = None,
    count: str | int | None = None,
    ballots: bool | None = None,
    top: int | Sequence[int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    codes: Sequence[str | float] | None = None,
    drop_as_shown: bool = False,
    keep_pairs: bool = False,
) -> Rankings:
    """Read rankings as they were saved or exported, and refuse what could be read two ways.

    `Rankings.describe` says how they were read. Each repair is also a `RepairWarning`.

    >>> read_rankings([[2, 1, 3], [1, 3, 2]], layout="ranks")
    Rankings(2 rankers, 3 entities, 2 rankings)

    Args:
        source: a path or open file (CSV, TSV, xlsx, JSON, SPSS, Stata, Parquet, PrefLib, BLT,
            ABIF or .ssv), a pandas or polars frame, an array, or a list of rows.
        layout: "orderings" (a column per place, or a list in one cell), "ranks" (a column per
            entity), "long" (ranker, entity, rank) or "pairs" (comparisons of two).
        unranked: whether entities that a ranking leaves out are "below" the rest or "unseen".
        question: some words of the question to read, or its number, where there are several.
        columns: the columns of the rankings, by header or by number from 1: the places in
            order, or the entities; for "long", ranker, entity, rank and perhaps a column that
            tells a ranker's rankings apart; for "pairs", perhaps ranker, then winner and loser,
            or two sides and a verdict, or two sides, the wins of each and any ties.
        ranker: the column that names the rankers.
        count: the column that says how many rankers gave each row.
        ballots: whether to apply the rules for skipped ranks, repeats and overvotes.
        top: keep only this many places of a row, with the rest of it below. One number, or one
            for each row.
        sheet: the sheet of a workbook.
        encoding: the encoding of a text file.
        missing: codes or words that stand for no rank or no answer, besides the usual ones.
        codes: the two codes for the best and the worst, or for a win of the first side and of
            the second, where the file does not say.
        drop_as_shown: leave out the rankers who gave exactly the order shown.
        keep_pairs: keep comparisons apart even if each ranker's are all the pairs of one order.

    Raises:
        ValueError: with the file, line and value, or with the argument that would settle it.
    """
    if isinstance(columns, str | int):
        columns = [columns]
    options = Options(
        layout=layout,
        unranked=unranked,
        question=None if question is None else str(question),
        columns=None if columns is None else list(columns),
        ranker=ranker,
        count=count,
        ballots=ballots,
        top=top,
        sheet=sheet,
        encoding=encoding,
        missing=None if missing is None else _as_codes(missing),
        codes=None if codes is None else _as_codes(codes),
        drop_as_shown=drop_as_shown,
        keep_pairs=keep_pairs,
    )
    arrays, facts, account = load(source, options)
    for repair in account.repairs:
        warnings.warn(f"{account.source}: {repair}", RepairWarning, stacklevel=2)
    return Rankings(arrays, facts, account)


def _as_codes(given: Any) -> list[str | float]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
