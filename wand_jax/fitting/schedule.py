"""The schedule of a run: when to judge, thin, add slots, fork and stop.

Each decision rests on the draws alone, so a resumed run repeats it.
"""

import dataclasses
import time
import warnings
from typing import TYPE_CHECKING

from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import CAP_TOLERANCE
from wand_jax.findings.trust import convergence_figures
from wand_jax.fitting import hosts
from wand_jax.fitting.chains import Chains, num_threads
from wand_jax.fitting.checkpoint import Checkpoint
from wand_jax.fitting.forks import find_fork
from wand_jax.fitting.goal import Goal
from wand_jax.fitting.memory import check_memory
from wand_jax.fitting.meter import Meter
from wand_jax.fitting.progress import Progress
from wand_jax.model.prior import WANDPrior

if TYPE_CHECKING:
    from wand_jax.findings.evidence import Evidence

# Counted in draws a chain.
_LOOK_EVERY = 100
_FIRST_JUDGED = 600
_THINNED_FROM = 1200
_LEAST_COMPARED = 200

_FEWEST_ADDED = 8
_MOST_WAIT = 2.0


def check_room(rankings: Rankings, prior: WANDPrior, num_chains: int) -> None:
    check_memory(rankings, prior, num_threads(num_chains), num_chains * _THINNED_FROM)


def run_schedule(
    chains: Chains, goal: Goal, seconds: float, file: Checkpoint, meter: Meter
) -> "Evidence":
    """That of the draws after at most so many seconds of sampling."""
    while True:
        progress, made = chains.progress, chains.progress.num_draws
        if hosts.on_any_host(seconds <= 0) and (made or progress.earlier):
            return goal.evidence(_best(progress, goal))
        if not goal.cap_is_meant and _needs_slots(progress, chains.rankings):
            max_groups = _raised_cap(progress, chains.rankings)
            is_capped = progress.time_at_cap() > CAP_TOLERANCE
            if not (lack := _lack_of_room(chains, max_groups)):
                chains.add_slots(max_groups, keep_draws=not is_capped)
                continue
            if is_capped:  # the run ends with the draws that it has, and not with an error
                warnings.warn(f"The cap on groups was not raised. {lack}", RuntimeWarning, 3)
                return goal.evidence(progress.longest())
        if made == _next_judged(made - 1):
            verdict, is_waiting = goal.monitored(progress), progress.num_sweeps < progress.due
            if verdict.is_enough(goal.min_ess) and not is_waiting:
                verdict = goal.verdict(evidence := goal.evidence(progress))
                if verdict.is_enough(goal.min_ess):
                    return evidence
                # Summarising takes seconds, so the next time should have a fair chance.
                due = progress.num_sweeps * min(_MOST_WAIT, verdict.shortfall**0.8)
                chains.progress = progress._replace(due=int(due))
            meter.report(convergence_figures(verdict))
            if chains.can_fork and (seen := find_fork(progress, chains.rankings)):
                chains.add_fork(seen)
            elif made >= _THINNED_FROM and (not verdict.converged or is_waiting):
                chains.thin()
                continue

        progress, made = chains.progress, chains.progress.num_draws
        num_own = len(hosts.own_chains(len(progress.chains)))
        meter.expect((_next_judged(made) - made) * progress.sweeps * num_own)
        allowed = min(seconds, file.due - time.monotonic())
        seconds -= chains.extend((made // _LOOK_EVERY + 1) * _LOOK_EVERY, allowed, meter.count)
        if time.monotonic() > file.due:
            file.save(chains.progress)


def _needs_slots(progress: Progress, rankings: Rankings) -> bool:
    """Slots are added before the cap shapes the draws, where possible, so that those stay valid."""
    made = progress.num_draws
    if not made or made % _LOOK_EVERY or progress.max_groups >= rankings.num_rankers:
        return False
    latest = [chain.draws[made - _LOOK_EVERY : made] for chain in progress.chains]
    most = max(draws.monitor["num_groups"].max() for draws in latest)
    # Draws that were kept from under a lower cap are further than this below the present one.
    is_near = most > progress.max_groups - _FEWEST_ADDED
    was_reached = is_near and any(draws.at_cap.any() for draws in latest)
    return bool(was_reached) and progress.time_at_cap() > CAP_TOLERANCE / 4


def _raised_cap(progress: Progress, rankings: Rankings) -> int:
    """Each raise costs a compilation, so the steps are large, and twice as large from the cap."""
    now = progress.max_groups
    more = 16 * max((now + 32) // 48, 1) * (2 if progress.time_at_cap() > 0.5 else 1)
    return min(now + max(_FEWEST_ADDED, min(more, 2 * now)), rankings.num_rankers)


def _best(progress: Progress, goal: Goal) -> Progress:
    """The earlier run stands until the new one is as long, good enough, or better mixed."""
    if progress.earlier and progress.is_behind and progress.num_draws >= _LEAST_COMPARED:
        new, old = map(goal.monitored, (progress, progress.earlier))
        if new.is_enough(goal.min_ess) or new.min_ess > old.min_ess:
            return progress
    return progress.longest()


def _lack_of_room(chains: Chains, max_groups: int) -> str:
    """Empty if every host has the memory."""
    problem = ""
    try:
        prior = dataclasses.replace(chains.prior, max_groups=max_groups)
        check_room(chains.rankings, prior, len(chains.progress.chains))
    except MemoryError as error:
        problem = str(error)
    return problem or "Another host lacks the memory." if hosts.on_any_host(bool(problem)) else ""


def _next_judged(made: int) -> int:
    """600, 800, ..., 1600, 2000, ...: four times in each doubling."""
    step = 2 * _LOOK_EVERY << (max(made, 0) // (16 * _LOOK_EVERY)).bit_length()
    return max((made // step + 1) * step, _FIRST_JUDGED)
