"""The flags that set the prior and run the chains."""

import argparse
import contextlib
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wand_jax.cli import console
from wand_jax.files import set_aside

if TYPE_CHECKING:
    from wand_jax.data.rankings import Rankings
    from wand_jax.model.prior import WANDPrior
    from wand_jax.posterior import Posterior

_CHECKPOINT = "checkpoint.npz"
_LEARN, _ANY = "learn", "any"
_BETA = re.compile(r"beta\( *(\d*\.?\d+) *, *(\d*\.?\d+) *\)", re.IGNORECASE)


def add_prior_arguments(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("prior")
    flags.add_argument(
        "--p-informative",
        metavar="NUMBER|COLUMN|learn",
        help="the chance that a ranker does not answer at random, or the column that holds it. "
        'To learn it, give a prior such as "beta(1,1)", or learn for beta(4,1) '
        "(default: learn; 1 if no ranker made more than one choice)",
    )
    for name, default, what in (
        ("alpha", (1, 1), "rankers form groups (default: 1 1)"),
        ("gamma", None, "entities form tiers (default: 3 3; 1 0.1 for one group of pairs)"),
    ):
        flags.add_argument(
            f"--{name}",
            nargs=2,
            type=float,
            metavar=("SHAPE", "RATE"),
            default=default,
            help=f"gamma prior on how readily {what}",
        )
    flags.add_argument(
        "--skill-shape",
        type=_number_or(_LEARN, float),
        metavar="A|learn",
        help="gamma shape of the skills; smaller lets them differ more "
        "(default: learn for pairs and for one group; else 1)",
    )
    flags.add_argument(
        "--reverse", action="store_true", help="rankers choose the worst first (complete rankings)"
    )
    flags.add_argument(
        "--ties",
        choices=["unordered", "close"],
        help="whether a tied pair says nothing, or that the two are close (default: close)",
    )
    flags.add_argument(
        "--personal",
        type=str.lower,
        choices=["yes", "no"],
        help="give each ranker skills around its group's, and habits of its own "
        "(default: yes where rankers gave several rankings)",
    )
    flags.add_argument(
        "--effect",
        action="append",
        metavar="NAME|log(NAME)|none",
        help="also take out the pull of this column, such as an answer's length; repeatable. "
        "none drops the defaults: side and self, where the file shows them",
    )


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("sampling")
    flags.add_argument("--seed", type=int, default=0, help="one seed gives one result (default: 0)")
    flags.add_argument(
        "--max-seconds",
        type=float,
        default=600.0,
        metavar="S",
        help="sample for at most this long, converged or not (default: 600)",
    )
    flags.add_argument(
        "--min-ess",
        type=int,
        default=400,
        metavar="N",
        help="go on until the effective sample size is this large (default: 400)",
    )
    flags.add_argument(
        "--wait-for-groups",
        action="store_true",
        help="also wait for the number and sizes of the groups, which camps do not need",
    )
    flags.add_argument(
        "--max-groups",
        type=_number_or(_ANY, int),
        metavar="N|any",
        help="allow at most this many groups; 1 fits one ranking with tiers "
        "(default: any; 1 if no ranker made more than one choice)",
    )
    flags.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help=f"save the run here as it goes, and resume it (default: {_CHECKPOINT} in --out)",
    )


def _number_or(word: str, kind: type) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        try:
            return word if text.lower() == word else kind(text)
        except ValueError:
            number = "a whole number" if kind is int else "a number"
            raise argparse.ArgumentTypeError(f"{text!r} is neither {number} nor {word!r}") from None

    return parse


def prior(args: argparse.Namespace, rankings: "Rankings") -> "WANDPrior":
    """What no flag gave is left open."""
    from wand_jax.model.prior import FIRST_SLOTS, LEARNED_SHAPE, WANDPrior

    return WANDPrior(
        skill_shape=LEARNED_SHAPE if args.skill_shape == _LEARN else args.skill_shape,
        alpha=args.alpha,
        gamma=args.gamma,
        p_informative=_p_informative(args.p_informative, rankings),
        max_groups=FIRST_SLOTS if args.max_groups == _ANY else None,
        reverse=args.reverse,
        ties=args.ties,
        personal=args.personal and args.personal == "yes",
        effects=args.effect and _effects(args.effect, rankings),
    )


def _effects(given: list[str], rankings: "Rankings") -> tuple[str, ...]:
    from wand_jax.model.effects import default_effects
    from wand_jax.model.prior import WANDPrior

    named = WANDPrior(effects=[name for name in given if name.lower() != "none"]).effects
    return named if "none" in map(str.lower, given) else default_effects(rankings, named)


def fit(args: argparse.Namespace, rankings: "Rankings", prior: "WANDPrior") -> "Posterior":
    try:
        posterior = _fit(args, rankings, prior)
    except KeyboardInterrupt as stop:
        stop.add_note(what_is_saved(args))
        raise
    verdicts = [posterior.convergence] + [posterior.group_convergence] * args.wait_for_groups
    if not all(v.is_enough(args.min_ess) for v in verdicts) or posterior.run.is_capped:
        console.note(f"wand-jax: {_how_to_go_on(args)}")
    return posterior


def checkpoint(args: argparse.Namespace) -> Path | None:
    return args.checkpoint or (args.out and args.out / _CHECKPOINT)


def what_is_saved(args: argparse.Namespace) -> str:
    if (path := checkpoint(args)) and path.is_file():
        return f"The run is safe in {path}: the same command goes on from its last save."
    return "Nothing of this run is saved."


def _how_to_go_on(args: argparse.Namespace) -> str:
    if checkpoint(args) is None:
        return "With --out or --checkpoint, a run can go on later from where it stopped."
    flag = "" if args.out is None or args.overwrite else " with --overwrite"
    return f"To go on from here, run the command again{flag}."


def _fit(args: argparse.Namespace, rankings: "Rankings", prior: "WANDPrior") -> "Posterior":
    from wand_jax.fitting.checkpoint import CheckpointError
    from wand_jax.fitting.fit import fit

    run = partial(
        fit,
        rankings,
        prior,
        seed=args.seed,
        max_seconds=args.max_seconds,
        min_ess=args.min_ess,
        wait_for_groups=args.wait_for_groups,
        max_groups=None if args.max_groups == _ANY else args.max_groups,
    )
    path = checkpoint(args)
    try:
        return run(checkpoint=path)
    except CheckpointError as error:
        if args.checkpoint or path is None or not args.overwrite:
            raise
        reason, kept = error.reason, set_aside(path)
    console.note(f"wand-jax: {reason}. It is kept as {kept}, and a new run starts.")
    return run(checkpoint=path)


def _p_informative(given: str | None, rankings: "Rankings") -> Any:
    from numpyro.distributions import Beta

    from wand_jax.model.prior import learned_p

    if given is None:
        return None
    with contextlib.suppress(ValueError):
        return float(given)
    if given not in rankings.attributes:
        if given.lower() == _LEARN:
            return learned_p()
        if (shapes := _BETA.fullmatch(given)) and all(map(float, shapes.groups())):
            return Beta(*map(float, shapes.groups()))
        columns = ", ".join(map(repr, rankings.attributes)) or "none"
        raise ValueError(
            f"--p-informative {given!r} is neither a number nor a column, nor 'learn' or a prior "
            f"with positive shapes, such as 'beta(1,1)'. "
            f"The columns beside the rankings are: {columns}."
        )
    for ranker, value in zip(rankings.rankers, rankings.attributes[given], strict=True):
        if not isinstance(value, int | float) or not 0 < value <= 1:
            raise ValueError(
                f"The column {given!r} has {value!r} for ranker {ranker}. "
                "Give a probability above 0 and at most 1."
            )
    return rankings.attributes[given]
