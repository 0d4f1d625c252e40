"""`fit`: an analysis with nothing to tune."""

import dataclasses
import numbers
import warnings
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from wand_jax.arguments import whole_number
from wand_jax.compilation_cache import keeping_compiled_code
from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import MIN_ESS
from wand_jax.files import spare_inputs
from wand_jax.findings.trust import shortfall
from wand_jax.fitting import hosts
from wand_jax.fitting.checkpoint import Checkpoint, has_papers_defaults, identify
from wand_jax.fitting.goal import Goal
from wand_jax.fitting.meter import Meter
from wand_jax.fitting.schedule import run_schedule
from wand_jax.fitting.start import new_chains
from wand_jax.interrupts import heeding_ctrl_c
from wand_jax.model.prior import FIRST_SLOTS, WANDPrior, as_in_paper, left_open, prior_for

if TYPE_CHECKING:  # these load while the sweep compiles, if at all
    from wand_jax.fitting.point_estimate import PointEstimate
    from wand_jax.posterior import Posterior

_OLD_DEFAULTS = (
    "{} was begun when the defaults were the paper's, and goes on with those. "
    "For today's defaults, start a run in another file or folder."
)


def fit(
    rankings: Rankings,
    prior: WANDPrior | None = None,
    *,
    seed: int = 0,
    num_chains: int = 4,
    max_seconds: float = 600.0,
    min_ess: int = MIN_ESS,
    checkpoint: str | PathLike[str] | None = None,
    start: "PointEstimate | None" = None,
    progress_bar: bool = True,
    max_groups: int | None = None,
    wait_for_groups: bool = False,
) -> "Posterior":
    """Run `WANDKernel` on all cores, until all findings have R-hat <= 1.01 and ESS >= `min_ess`.

    The first quarter of each chain is warm-up, or up to half if one is slow to join the others.
    `prior.max_groups` is only a start: it is raised whenever the chains reach it, and if the time
    then runs out, the longer of the two runs is returned. Where rankers gave much data, the chains
    learn to jump between the solutions that they have seen. After `jax.distributed.initialize`,
    the hosts share the chains.

    Args:
        rankings: the data.
        prior: what it leaves open, or all of it, is chosen from the design of the data.
        seed: one seed gives one result, unless the time runs out.
        num_chains: how many chains.
        max_seconds: how long this call may sample. Compiling and judging come on top. When
            it ends, the draws so far are returned with a `ConvergenceWarning`.
        min_ess: the effective sample size to reach, from 400.
        checkpoint: a file that is kept up to date as the chains run. If it exists, the run goes
            on from there, to the same draws as an unbroken one.
        start: a result of `wand_jax.estimate`, to start new chains around.
        progress_bar: whether to show progress on standard error.
        max_groups: allow at most this many groups. Unlike the prior's, this cap is never raised.
            1 gives a Plackett-Luce model with tiers. If `p_informative` is 1 too, equal rankings
            are only counted, so millions of votes cost no more than their distinct pairs.
        wait_for_groups: also wait for the number and sizes of the groups, where the findings are
            in camps and so do not need them.
    """
    seed, num_chains = whole_number("seed", seed, least=0), whole_number("num_chains", num_chains)
    min_ess = whole_number("min_ess", min_ess, least=MIN_ESS)
    if max_groups is not None:
        max_groups = whole_number("max_groups", max_groups)
    if seed >= 2**32:  # JAX would drop the higher bits
        raise ValueError(f"seed must be below 2**32, not {seed}.")
    if not isinstance(max_seconds, numbers.Real) or not max_seconds > 0:
        raise ValueError(f"max_seconds must be a positive number, not {max_seconds!r}.")
    path = None if checkpoint is None else Path(checkpoint)
    if isinstance(prior, WANDPrior | None) and left_open(prior) and has_papers_defaults(path):
        prior = as_in_paper(prior)
        warnings.warn(_OLD_DEFAULTS.format(path), stacklevel=2)
    slots_given, chosen = getattr(prior, "max_groups", None), left_open(prior)
    prior = prior_for(rankings, prior, max_groups)
    if max_groups is not None:
        chosen = tuple(name for name in chosen if name != "max_groups")
    elif prior.max_groups == 1 and rankings.has_one_choice_each:
        max_groups = 1  # more could not be identified

    if path is not None:
        spare_inputs(rankings.sources, path)
    as_asked = dataclasses.replace(prior, max_groups=slots_given or FIRST_SLOTS)
    identity = identify(rankings, as_asked, seed, num_chains, max_groups)
    file = Checkpoint(path, identity)
    with heeding_ctrl_c(), file.claim(), keeping_compiled_code(), Meter(progress_bar) as meter:
        saved = file.load()
        made = saved and [len(chain.draws) for chain in saved.chains]
        hosts.check_hosts_agree([identity, min_ess, wait_for_groups, made])
        chains, seconds = new_chains(
            rankings, prior, seed, num_chains, max_groups, start, saved, max_seconds
        )
        goal = Goal(rankings, prior, chosen, max_groups is not None, min_ess, wait_for_groups)
        try:
            evidence = run_schedule(chains, goal, seconds, file, meter)
        finally:
            file.save(chains.progress)

        from wand_jax.posterior import ConvergenceWarning, Posterior

        posterior, verdict = Posterior(evidence, seed), goal.verdict(evidence)
    if not verdict.is_enough(min_ess):
        text = shortfall(evidence.run, verdict, min_ess, max_seconds)
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    return posterior
