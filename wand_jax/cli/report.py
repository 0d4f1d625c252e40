"""`wand-jax report`: rebuild the page and tables from a saved posterior."""

import argparse
from pathlib import Path

from wand_jax.cli import output

HELP = "rebuild report.html and the tables from a saved posterior, and answer new questions"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("saved", metavar="SAVED", type=Path, help="posterior.nc, or its folder")
    output.add_arguments(parser, "write the report here (default: beside SAVED)")


def run(args: argparse.Namespace) -> None:
    from wand_jax.posterior import Posterior
    from wand_jax.report.folder import SAVED

    saved = args.saved / SAVED if args.saved.is_dir() else args.saved
    if not saved.is_file():
        raise ValueError(f"There is no file {saved}. `wand-jax fit FILE --out DIR` saves one.")
    posterior = Posterior.load(saved)
    args.out = args.out or saved.parent
    output.check_summary(args, posterior.rankings)
    with output.folder(args, posterior.rankings.sources, saves=False):
        output.deliver(args, posterior, saved=saved)
