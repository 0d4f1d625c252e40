"""The FILE argument and the flags that say how to read it, shared by `inspect` and `fit`."""

import argparse
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wand_jax.data.rankings import Rankings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file of rankings")
    parser.add_argument("--layout", choices=["orderings", "ranks", "long", "pairs"])
    parser.add_argument("--unranked", choices=["below", "unseen"])
    parser.add_argument("--question", metavar="TEXT")
    parser.add_argument("--top", metavar="M", type=lambda text: [int(m) for m in text.split(",")])


def read(args: argparse.Namespace) -> "Rankings":
    """Read FILE, and say on standard error how it was read."""
    from wand_jax.data.read import read_rankings

    rankings = read_rankings(
        args.file, layout=args.layout, unranked=args.unranked, question=args.question, top=args.top
    )
    print(f"Read {args.file}: {rankings}", file=sys.stderr)
    return rankings
