"""`fit`: an analysis with nothing to tune."""

import dataclasses
import math
import numbers
import time
import warnings
from typing import TYPE_CHECKING

from tqdm import tqdm

from wand_jax.data.rankings import Rankings
from wand_jax.fitting.chains import Chains
from wand_jax.model.prior import WANDPrior, prior_for, whole_number
from wand_jax.posterior.convergence import CAP_TOLERANCE, Convergence, assess, monitor_dataset
from wand_jax.posterior.draws import Run, draws_dataset
from wand_jax.posterior.posterior import ConvergenceWarning, Posterior

if TYPE_CHECKING:  # optax need not load for a plain fit
    from wand_jax.fitting.point_estimate import PointEstimate

# Counted in draws a chain. At the most, every second draw is dropped and their spacing doubles.
_LOOK_EVERY = 100
_JUDGE_AT = (800, 1000, 1200)
_MOST_DRAWS = _JUDGE_AT[-1]


def fit(
    rankings: Rankings,
    prior: WANDPrior | None = None,
    *,
    seed: int = 0,
    num_chains: int = 4,
    max_seconds: float = 600.0,
    start: "PointEstimate | None" = None,
    progress_bar: bool = True,
) -> Posterior:
    """Sample the posterior on all cores until R-hat <= 1.01 and ESS >= 400.

    The first quarter of each chain is warm-up. `prior.max_groups` is only a start: it is raised
    whenever the chains reach it.

    Args:
        rankings: the data.
        prior: `WANDPrior()` by default.
        seed: one seed gives one result, unless the time runs out.
        num_chains: how many chains.
        max_seconds: the time budget, compiling included. When it ends, the draws so far are
            returned with a `ConvergenceWarning`.
        start: a result of `wand_jax.estimate`, to start the chains around.
        progress_bar: whether to show progress on standard error.
    """
    prior = prior_for(rankings, prior)
    seed, num_chains = whole_number("seed", seed, least=0), whole_number("num_chains", num_chains)
    if seed >= 2**32:  # JAX would drop the higher bits
        raise ValueError(f"seed must be below 2**32, not {seed}.")
    if not isinstance(max_seconds, numbers.Real) or not max_seconds > 0:
        raise ValueError(f"max_seconds must be a positive number, not {max_seconds!r}.")
    deadline = time.monotonic() + max_seconds

    with tqdm(desc="compiling", unit=" sweeps", leave=False, disable=not progress_bar) as bar:
        chains = _start_chains(rankings, prior, seed, num_chains, start)
        _run_until_converged(chains, rankings, deadline, bar)

    first = _warm_up(chains)
    draws = draws_dataset(chains.stacked(first, lambda draw: draw.sites), rankings)
    monitor = monitor_dataset(chains.stacked(first, lambda draw: draw.monitor), rankings)
    posterior = Posterior(Run(rankings, chains.prior, draws, monitor, _time_at_cap(chains)), seed)
    if not posterior.converged:
        warnings.warn(
            f"The chains have not converged in {max_seconds:g} s "
            f"({_describe(posterior.convergence)}), so the results are unreliable. "
            "Allow more time with max_seconds.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return posterior


def _start_chains(
    rankings: Rankings, prior: WANDPrior, seed: int, num_chains: int, start: "PointEstimate | None"
) -> Chains:
    max_groups = _first_cap(rankings, prior)
    if start is None:
        return Chains(rankings, dataclasses.replace(prior, max_groups=max_groups), seed, num_chains)
    if (
        tuple(start.skill.columns) != rankings.entities
        or len(start.membership) != rankings.num_rankers
    ):
        raise ValueError("start is an estimate for other rankings. Use estimate(rankings, ...).")
    prior = dataclasses.replace(prior, max_groups=max(max_groups, len(start.skill)))
    chains = Chains(rankings, prior, seed, num_chains)
    chains.start_from(start.init_params(prior, num_chains=max(num_chains, 2), seed=seed))
    return chains


def _run_until_converged(chains: Chains, rankings: Rankings, deadline: float, bar: tqdm) -> None:
    sweeps = 5 if rankings.num_stages < 5_000 else 1

    def tick() -> None:
        bar.set_description("sampling", refresh=False)
        bar.update(sweeps)

    while True:
        goal = chains.num_draws + _LOOK_EVERY
        judged_at = min(count for count in _JUDGE_AT if count >= goal)
        bar.total = bar.n + (judged_at - chains.num_draws) * sweeps * len(chains.chains)
        chains.extend(goal, sweeps, deadline, tick)
        if time.monotonic() > deadline:
            return
        if _time_at_cap(chains) > CAP_TOLERANCE:
            chains.widen(_raised_cap(chains.prior.max_groups, rankings))
        elif goal == judged_at:
            monitor = chains.stacked(_warm_up(chains), lambda draw: draw.monitor)
            convergence = assess(monitor_dataset(monitor, rankings))
            if convergence.converged:
                return
            bar.set_postfix_str(_describe(convergence))
            if goal == _MOST_DRAWS:
                chains.thin()
                sweeps *= 2


def _first_cap(rankings: Rankings, prior: WANDPrior) -> int:
    """Thousands of rankers make dozens of groups, and each raise costs a compilation."""
    expected = 16 * math.floor(math.log2(max(rankings.num_rankers / 500, 1)))
    return min(max(prior.max_groups, min(expected, 48)), rankings.num_rankers)


def _raised_cap(max_groups: int, rankings: Rankings) -> int:
    return min(max_groups + max(8, max_groups // 16 * 8), rankings.num_rankers)


def _warm_up(chains: Chains) -> int:
    return chains.num_draws // 4


def _time_at_cap(chains: Chains) -> float:
    return float(chains.stacked(_warm_up(chains), lambda draw: draw.at_cap).mean())


def _describe(convergence: Convergence) -> str:
    if math.isnan(convergence.max_r_hat):
        return "too few draws to judge"
    return f"R-hat {convergence.max_r_hat:.3f}, ESS {convergence.min_ess:.0f}"
