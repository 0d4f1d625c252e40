"""`read_rankings`, the one way in from files, frames and arrays."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from wand_jax.data.account import RepairWarning
from wand_jax.data.assemble import Unranked
from wand_jax.data.rankings import Rankings
from wand_jax.reading.load import load
from wand_jax.reading.statement import Layout, Name, Statement


def read_rankings(
    source: Any,
    statement: Statement | None = None,
    *,
    layout: Layout | None = None,
    unranked: Unranked | None = None,
    question: str | None = None,
    columns: Sequence[Name] | None = None,
    ranker: Name | None = None,
    count: Name | None = None,
    ballots: bool | None = None,
    top: int | Sequence[int] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    codes: Sequence[str | float] | None = None,
    scores: Literal["high", "low"] | None = None,
    transpose: bool = False,
    design: str | PathLike[str] | None = None,
    shown: Sequence[Name] | Sequence[Sequence[Name]] | None = None,
    best: Sequence[Name] | None = None,
    worst: Sequence[Name] | None = None,
    wins: Sequence[Name] | None = None,
    tied: Sequence[Name] | None = None,
    total: Name | None = None,
    separator: str | None = None,
    anonymous: bool = False,
    drop_as_shown: bool = False,
    keep_pairs: bool = False,
    where: Sequence[str] | Mapping[str, Any] | None = None,
) -> Rankings:
    """Read rankings as they were saved or exported, and refuse what could be read two ways.

    `Rankings.describe` says how they were read. Each repair is also a `RepairWarning`.
    A column is named by its header, or by its number from 1.

    >>> read_rankings([[2, 1, 3], [1, 3, 2]], layout="ranks")
    Rankings(2 rankers, 3 entities, 2 rankings)

    Args:
        source: a path or open file (CSV, TSV, xlsx, JSON, SPSS, Stata, Parquet, PrefLib, BLT,
            ABIF or .ssv), a pandas or polars frame, an array, or a list of rows.
        statement: the other arguments as one value. Any that are also given replace its own.
        layout: "orderings", "ranks", "long", "pairs", "wins", "choices" or "best-worst".
        unranked: whether entities that a ranking leaves out are "below" the rest or "unseen".
        question: some words of the question to read, or its number, where there are several.
        columns: the places in order, or the entities. For "long" and "choices": ranker, entity,
            rank or mark, and any that tell a ranker's rankings apart. For "pairs": winner and
            loser, or two sides and then a verdict, scores or counts of wins.
        ranker: the column that names the rankers, or "none".
        count: the column that says how many rankers gave each row, or "none".
        ballots: whether to apply the rules for skipped ranks, repeats and overvotes.
        top: keep only this many places of a row, with the rest of it below. One number, or one
            for each row.
        sheet: the sheet of a workbook.
        encoding: the encoding of a text file.
        missing: codes or words that stand for no rank or no answer, besides the usual ones.
        codes: the codes for the best and the worst, or for a win of the first side and of the
            second. Numbers between them count for the nearer.
        scores: the numbers are scores, and the "high" or the "low" ones are better.
        transpose: each column is a ranker.
        design: a table of the entities that each version and task showed.
        shown: the columns that name the entities shown together; a list of them for each task.
        best: for each task, the column that says which of those shown was best, or won.
        worst: likewise for the worst, or the loser.
        wins: the columns that count the wins of the first side and of the second.
        tied: the columns that count or flag ties; or, beside a verdict, more words for a tie.
        total: the column that counts all of a pair's comparisons.
        separator: what parts the entities of a list in one cell.
        anonymous: number the rankers, in place of the names in their column.
        drop_as_shown: leave out the rankers who gave exactly the order shown.
        keep_pairs: keep comparisons apart even if each ranker's are all the pairs of one order.
        where: keep only a part, as `Rankings.where` does: "COLUMN=VALUE", several, or a mapping.

    Raises:
        ValueError: with the file, line and value. If arguments would settle it, its `readings`
            list them.
    """
    given = {name: value for name, value in locals().items() if name not in ("source", "statement")}
    parts = (statement or Statement()).parts() | Statement(**given).parts()
    arrays, facts, account = load(source, Statement(**parts))
    for repair in account.repairs:
        warnings.warn(f"{account.source}: {repair}", RepairWarning, stacklevel=2)
    return Rankings(arrays, facts, account)
