"""The FILE argument and the flags that say how to read it, shared by `inspect` and `fit`."""

import argparse
import re
from dataclasses import fields
from typing import TYPE_CHECKING, Any, get_args

from wand_jax.cli import console
from wand_jax.reading.statement import Layout, Statement

if TYPE_CHECKING:
    from wand_jax.data.account import Account
    from wand_jax.data.assemble import Arrays, Facts
    from wand_jax.data.rankings import Rankings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, xlsx, JSON, SPSS, Stata, Parquet, PrefLib, BLT, ABIF or .ssv",
    )
    group = parser.add_argument_group("reading FILE (a refusal offers the flags that it needs)")

    def add(flag: str, help: str, **options: Any) -> None:
        group.add_argument(flag, help=help, **options)

    one, several = {"metavar": "COLUMN"}, {"metavar": "COLUMN", "nargs": "+"}
    switch = {"action": "store_true"}
    add("--layout", "how the table holds its rankings", choices=get_args(Layout))
    add(
        "--unranked",
        "whether entities left out of a ranking are worse, or were not considered",
        choices=["below", "unseen"],
    )
    add("--question", "some words of the question to read, or its number", metavar="TEXT")
    add("--columns", "the columns of the rankings, by header or number from 1", **several)
    add("--scores", "the numbers are scores, of which these are best", choices=["high", "low"])
    add("--transpose", "each column is a ranker", **switch)
    add("--design", "a table of the entities that each version and task showed", metavar="FILE")
    add("--shown", "the entities shown together; once for each task", action="append", **several)
    add("--best", "for each task, which of those shown was best, or won", **several)
    add("--worst", "for each task, which of those shown was worst, or lost", **several)
    add("--wins", "the counts of each side's wins", **several)
    add("--tied", "counts or flags of ties; beside a verdict, more words for a tie", **several)
    add("--total", "the count of all of a pair's comparisons", **one)
    add("--separator", "what parts a list in one cell: a sign, space or line", metavar="SIGN")
    add("--ranker", "the column that names the rankers, or none", **one)
    add("--anonymous", "number the rankers, in place of their names", **switch)
    add("--count", "the column that says how many rankers gave each row, or none", **one)
    add(
        "--ballots",
        "apply the election rules for skipped ranks, repeats and overvotes",
        action=argparse.BooleanOptionalAction,
    )
    add(
        "--top",
        "keep M places of each row, with the rest of it below; for a different M in each row, "
        "30x6,8x28 means 30 in 6 rows and then 8 in 28",
        metavar="M",
        type=_tops,
    )
    add("--sheet", "the sheet of a workbook", metavar="NAME")
    add("--encoding", "the encoding of a text file, such as cp1250", metavar="NAME")
    add(
        "--missing",
        "codes or words that stand for no rank or no answer, besides the usual ones",
        metavar="CODE",
        nargs="+",
        action="extend",
    )
    add(
        "--codes",
        "the codes for the best and the worst, or for a win of the first side and the second",
        metavar=("BEST", "WORST"),
        nargs=2,
    )
    add("--drop-as-shown", "leave out the rankers who gave exactly the order shown", **switch)
    add("--keep-pairs", "keep pairs apart even if they are all the pairs of one order", **switch)
    add(
        "--where",
        'keep only the rankings with this value, or in a range such as "age=18 to 34"; repeatable',
        metavar="COLUMN=VALUE",
        action="append",
    )


def _tops(text: str) -> list[int]:
    tops = []
    for part in text.split(","):
        if not (match := re.fullmatch(r"\s*(\d{1,9})(?:x(\d{1,7}))?\s*", part)):
            raise argparse.ArgumentTypeError(f"{text!r} is not like 8, or 5,3,4, or 30x6,8x28")
        tops += [int(match[1])] * int(match[2] or 1)
    return tops


def load(args: argparse.Namespace) -> tuple["Arrays", "Facts", "Account"]:
    """Read FILE without importing JAX."""
    from wand_jax.reading import load

    stated = Statement(**{field.name: getattr(args, field.name) for field in fields(Statement)})
    try:
        return load.load(args.file, stated)
    except OSError as error:
        raise ValueError(f"Cannot read {error.filename or args.file}: {error.strerror}.") from None


def read(args: argparse.Namespace) -> "Rankings":
    """Read FILE, and say on standard error how it was read."""
    from wand_jax.data.describe import describe_briefly

    loaded = load(args)
    console.note(describe_briefly(*loaded))

    from wand_jax.data.rankings import Rankings

    return Rankings(*loaded)
