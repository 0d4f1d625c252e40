"""What `fit`, `demo` and `report` print and write."""

import argparse
import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wand_jax.cli import console, sampling
from wand_jax.files import claimed, spare_inputs

if TYPE_CHECKING:
    from wand_jax.data.rankings import Rankings
    from wand_jax.posterior import Posterior


def add_arguments(
    parser: argparse.ArgumentParser, what: str = "write posterior.nc, report.html and the tables"
) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="DIR", type=Path, help=what)
    add("--overwrite", action="store_true", help="replace earlier results there")
    words = "pool the groups into this many camps (default: as many as the data show)"
    add("--camps", type=int, metavar="N", help=words)
    add("--weight", metavar="COLUMN", help="survey weights, for all shares and scores")
    add = parser.add_argument_group("questions").add_argument
    add("--by", metavar="COLUMN", help="a leaderboard for each value, with the real differences")
    add("--shares", nargs="+", metavar="ENTITY", help="first choices, were only these on offer")
    add("--reach", type=int, metavar="SIZE", help="the sets that reach the most rankers (TURF)")
    words = "a set reaches a ranker if it holds one of their top N (default: 3)"
    add("--reach-top", type=int, default=3, metavar="N", help=words)


def asked(args: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("by", "shares", "reach", "reach_top")}


def check_summary(args: argparse.Namespace, rankings: "Rankings") -> None:
    """Refuse these flags before any time goes into a fit."""
    if all(flag is None for flag in (args.by, args.shares, args.reach, args.camps, args.weight)):
        return  # and the fit need not wait for these imports
    from wand_jax.decisions.questions import Questions
    from wand_jax.summaries.pooling import camp_count
    from wand_jax.summaries.rankers import survey_weights

    Questions(**asked(args)).check(rankings)
    camp_count("--camps", args.camps)
    survey_weights(rankings, args.weight)


@contextlib.contextmanager
def folder(
    args: argparse.Namespace, inputs: Sequence[Path] = (), saves: bool = True
) -> Iterator[None]:
    """Have --out to this run alone, or refuse it before any time goes into a fit."""
    if args.out is None:
        yield
        return
    from wand_jax.report.folder import REPORT_FILES, SAVED, check_room

    names = (SAVED,) * saves + REPORT_FILES
    checkpoint = [args.checkpoint] if saves and args.checkpoint else []
    spare_inputs([*inputs, *checkpoint], *(args.out / name for name in names))
    check_room(args.out, (), args.overwrite, "--overwrite")
    args.out.mkdir(parents=True, exist_ok=True)
    with claimed(args.out / SAVED, known_as=args.out):
        check_room(args.out, names, args.overwrite, "--overwrite")  # now no run can add to them
        yield


def deliver(
    args: argparse.Namespace,
    posterior: "Posterior",
    more_lines: Sequence[str] = (),
    more_json: Mapping[str, Any] | None = None,
    saved: Path | None = None,
) -> None:
    """Save the draws unless they are `saved`, and give the findings even if that fails."""
    from wand_jax.findings.as_json import as_json
    from wand_jax.findings.sentences import lines
    from wand_jax.report.folder import SAVED, write_findings

    failure, summary = None, {}
    try:
        if args.out is not None and saved is None:
            try:
                posterior.save(args.out / SAVED, overwrite=args.overwrite)
                saved = args.out / SAVED
            except (OSError, MemoryError) as error:
                failure = error
        found = posterior.findings(args.camps, args.weight, **asked(args))
        if args.json:
            summary = as_json(found, posterior.seed) | dict(more_json or {})
        console.say(args, "\n".join([*lines(found), *more_lines]))
        if failure:
            raise failure
        if args.out is not None:
            page = write_findings(posterior, found, args.out, args.overwrite)
            console.note(f"The report is {page}, with a workbook and CSV tables beside it.")
        if args.json:
            console.print_json(summary)
    except (OSError, MemoryError, KeyboardInterrupt, ValueError) as error:
        error.add_note(
            f"The draws are safe in {saved}: `wand-jax report` with --overwrite finishes the job."
            if saved
            else sampling.what_is_saved(args)
        )
        error.findings = summary  # type: ignore[union-attr]
        raise
