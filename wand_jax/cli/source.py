"""The FILE argument and the flags that say how to read it, shared by `inspect` and `fit`."""

import argparse
import re
import sys
from dataclasses import fields
from typing import TYPE_CHECKING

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
    add = parser.add_argument_group("reading FILE (needed only if asked for)").add_argument
    add(
        "--layout",
        choices=["orderings", "ranks", "long", "pairs"],
        help="entities listed best first; a column of ranks per entity; rows of ranker, entity "
        "and rank; or rows that compare two entities",
    )
    add(
        "--unranked",
        choices=["below", "unseen"],
        help="whether entities left out of a ranking are worse, or were not considered",
    )
    add("--question", metavar="TEXT", help="some words of the question to read, or its number")
    add(
        "--columns",
        metavar="COLUMN",
        nargs="+",
        help="the columns of the rankings, by header or number from 1",
    )
    add("--ranker", metavar="COLUMN", help="the column that names the rankers")
    add("--count", metavar="COLUMN", help="the column that says how many rankers gave each row")
    add(
        "--ballots",
        action=argparse.BooleanOptionalAction,
        help="apply the election rules for skipped ranks, repeats and overvotes",
    )
    add(
        "--top",
        metavar="M",
        type=_tops,
        help="keep M places of each row, with the rest of it below; for a different M in each "
        "row, 30x6,8x28 means 30 in 6 rows and then 8 in 28",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add(
        "--missing",
        metavar="CODE",
        nargs="+",
        action="extend",
        help="codes or words that stand for no rank or no answer, besides the usual ones",
    )
    add(
        "--codes",
        metavar=("BEST", "WORST"),
        nargs=2,
        help="the codes for the best and the worst, or for a win of the first side and the second",
    )
    add(
        "--drop-as-shown",
        action="store_true",
        help="leave out the rankers who gave exactly the order shown",
    )
    add(
        "--keep-pairs",
        action="store_true",
        help="keep comparisons apart even if each ranker's are all the pairs of one order",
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
    from wand_jax.reading import load, plan

    options = {field.name: getattr(args, field.name) for field in fields(plan.Options)}
    try:
        return load.load(args.file, plan.Options(**options))
    except OSError as error:
        raise ValueError(f"Cannot read {args.file}: {error.strerror}.") from None


def read(args: argparse.Namespace) -> "Rankings":
    """Read FILE, and say on standard error how it was read."""
    from wand_jax.data.describe import describe_briefly

    loaded = load(args)
    print(describe_briefly(*loaded), file=sys.stderr)

    from wand_jax.data.rankings import Rankings

    return Rankings(*loaded)
