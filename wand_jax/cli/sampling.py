"""The flags that set the prior and run the chains."""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wand_jax.files import set_aside

if TYPE_CHECKING:
    from wand_jax.data.rankings import Rankings
    from wand_jax.model.prior import WANDPrior
    from wand_jax.posterior import Posterior

_CHECKPOINT = "checkpoint.npz"


def add_prior_arguments(parser: argparse.ArgumentParser) -> None:
    flags = parser.add_argument_group("prior")
    flags.add_argument(
        "--p-informative",
        metavar="NUMBER|COLUMN",
        default=0.5,
        help="the chance that a ranker does not answer at random, the column that holds it, "
        'or "learn" '
        "(default: %(default)s)",
    )
    for name, default, what in (
        ("alpha", (1, 1), "rankers form groups"),
        ("gamma", (3, 3), "entities form tiers"),
    ):
        flags.add_argument(
            f"--{name}",
            nargs=2,
            type=float,
            metavar=("SHAPE", "RATE"),
            default=default,
            help=f"gamma prior on how readily {what} (default: %(default)s)",
        )
    flags.add_argument(
        "--skill-shape",
        type=float,
        metavar="A",
        default=1.0,
        help="gamma shape of the skills; smaller lets them differ more (default: %(default)s)",
    )
    flags.add_argument(
        "--reverse", action="store_true", help="rankers choose the worst first (complete rankings)"
    )
    flags.add_argument(
        "--ties",
        choices=["unordered", "close"],
        default="unordered",
        help="whether a tied pair says nothing, or that the two are close (default: %(default)s)",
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
        "--max-groups",
        type=int,
        metavar="N",
        help="allow at most this many groups; 1 fits one ranking with tiers (default: no limit)",
    )
    flags.add_argument(
        "--checkpoint",
        type=Path,
        metavar="FILE",
        help=f"save the run here as it goes, and resume it (default: {_CHECKPOINT} in --out)",
    )


def prior(args: argparse.Namespace, rankings: "Rankings") -> "WANDPrior":
    from wand_jax.model.prior import WANDPrior

    return WANDPrior(
        skill_shape=args.skill_shape,
        alpha=args.alpha,
        gamma=args.gamma,
        p_informative=_p_informative(args.p_informative, rankings),
        reverse=args.reverse,
        ties=args.ties,
    )


def fit(args: argparse.Namespace, rankings: "Rankings", prior: "WANDPrior") -> "Posterior":
    posterior = _fit(args, rankings, prior)
    if not posterior.convergence.is_enough(args.min_ess) or posterior._run().is_capped:
        print(f"wand-jax: {_how_to_go_on(args)}", file=sys.stderr)
    return posterior


def _how_to_go_on(args: argparse.Namespace) -> str:
    if args.out is None and args.checkpoint is None:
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
        max_groups=args.max_groups,
    )
    if args.checkpoint or args.out is None:
        return run(checkpoint=args.checkpoint)
    args.out.mkdir(parents=True, exist_ok=True)
    try:
        return run(checkpoint=args.out / _CHECKPOINT)
    except CheckpointError as error:
        if not args.overwrite:
            raise
        reason = error.reason
    kept = set_aside(args.out / _CHECKPOINT)
    print(f"wand-jax: {reason}. It is kept as {kept}, and a new run starts.", file=sys.stderr)
    return run(checkpoint=args.out / _CHECKPOINT)


def _p_informative(given: Any, rankings: "Rankings") -> Any:
    try:
        return float(given)
    except ValueError:
        pass
    if given == "learn" and given not in rankings.attributes:
        from numpyro.distributions import Beta

        return Beta(1.0, 1.0)
    if given not in rankings.attributes:
        columns = ", ".join(map(repr, rankings.attributes)) or "none"
        raise ValueError(
            f"--p-informative {given!r} is neither a number nor a column, nor 'learn'. "
            f"The columns beside the rankings are: {columns}."
        )
    for ranker, value in zip(rankings.rankers, rankings.attributes[given], strict=True):
        if not isinstance(value, int | float) or not 0 < value <= 1:
            raise ValueError(
                f"The column {given!r} has {value!r} for ranker {ranker}. "
                "Give a probability above 0 and at most 1."
            )
    return rankings.attributes[given]
