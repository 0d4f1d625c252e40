"""The schedule of a run: when to judge, thin, add slots, fork, temper and stop.

Each decision rests on the draws alone, so a resumed run repeats it.
"""

import dataclasses
import time
import warnings
from typing import TYPE_CHECKING

import numpy as np

from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import CAP_TOLERANCE, Convergence, assess, stuck_apart
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.findings.trust import convergence_figures
from wand_jax.fitting import hosts
from wand_jax.fitting.chains import Chains, num_threads
from wand_jax.fitting.checkpoint import Checkpoint
from wand_jax.fitting.forks import find_fork
from wand_jax.fitting.memory import check_memory
from wand_jax.fitting.meter import Meter
from wand_jax.fitting.progress import Progress
from wand_jax.model.prior import WANDPrior

if TYPE_CHECKING:
    import xarray as xr

# Counted in draws a chain.
_LOOK_EVERY = 100
_FIRST_JUDGED = 600
_THINNED_FROM = 1200
_PROBE_DRAWS = 200

_FEWEST_ADDED = 8
_PROBE_STAGES = 10_000_000
"""A probe goes through at most about this many stages on each rung."""
_MOST_PROBE_SPACING = 16
_PROBE_R_HAT = 1.1
"""Up to this, a short probe and the chains agree."""
_PATIENCE = 128_000
"""Chains that are still stuck apart after this many sweeps each are tempered.

Until then plain chains are the better hope of a missing group, since hot rungs have fewer groups.
Chains that do pass between their solutions, however seldom, would only be slowed by the rungs.
"""
_MOST_SPREAD = 25.0
"""Where the log likelihood varies more, rungs must lie too close together to be of help."""


def check_room(rankings: Rankings, prior: WANDPrior, num_chains: int) -> None:
    check_memory(rankings, prior, num_threads(num_chains), num_chains * _THINNED_FROM)


def run_schedule(
    chains: Chains, min_ess: int, may_widen: bool, seconds: float, file: Checkpoint, meter: Meter
) -> tuple[Progress, Convergence | None]:
    """The draws after at most that many seconds of sampling, and the verdict if that ended them."""
    while True:
        progress, made = chains.progress, chains.progress.num_draws
        if hosts.on_any_host(seconds <= 0) and (made or progress.earlier):
            return _best(progress, chains.rankings, min_ess), None
        is_probing = progress.probe == "running"
        if is_probing and made == _PROBE_DRAWS:
            _end_probe(chains)
            continue
        if may_widen and not is_probing and _needs_slots(progress, chains.rankings):
            max_groups = _raised_cap(progress, chains.rankings)
            is_capped = progress.time_at_cap() > CAP_TOLERANCE
            if not (lack := _lack_of_room(chains, max_groups)):
                chains.add_slots(max_groups, keep_draws=not is_capped)
                continue
            if is_capped:  # the run ends with the draws that it has, and not with an error
                warnings.warn(f"The cap on groups was not raised. {lack}", RuntimeWarning, 3)
                return progress.longest(), None
        if not is_probing and made == _next_judged(made - 1):
            monitor = _monitor(progress, chains.rankings)
            convergence = _judged(monitor, min_ess)
            meter.report(convergence_figures(convergence))
            may_temper = chains.can_temper and progress.probe == "to do"
            if convergence.is_enough(min_ess):
                if not may_temper:
                    return progress, convergence
                chains.temper(_power_ratio(monitor), _probe_spacing(chains), "running")
            elif chains.can_fork and (seen := find_fork(progress, chains.rankings)):
                chains.add_fork(seen)
            elif may_temper and _are_stuck(progress.num_draws * progress.sweeps, monitor):
                chains.temper(_power_ratio(monitor), _probe_spacing(chains), "done")
            elif made >= _THINNED_FROM and not convergence.converged:
                chains.thin()
                continue

        progress, made = chains.progress, chains.progress.num_draws
        goal = _PROBE_DRAWS if progress.probe == "running" else _next_judged(made)
        meter.expect((goal - made) * progress.sweeps * len(hosts.own_chains(len(progress.chains))))
        allowed = min(seconds, file.due - time.monotonic())
        seconds -= chains.extend((made // _LOOK_EVERY + 1) * _LOOK_EVERY, allowed, meter.count)
        if time.monotonic() > file.due:
            file.save(chains.progress)


def _judged(monitor: "xr.Dataset", min_ess: int) -> Convergence:
    """The scalars come first. If they fail, a thousand entities' shares need no look."""
    rough = assess(monitor[[name for name, values in monitor.items() if values.ndim == 2]])
    return assess(monitor) if rough.is_enough(min_ess) else rough


def _end_probe(chains: Chains) -> None:
    """Go back to the plain chains if the tempered ones agree with them. Else go on with these."""
    probe, plain = chains.progress, chains.progress.earlier
    assert plain is not None
    agree = _agree(*(_monitor(progress, chains.rankings) for progress in (plain, probe)))
    chains.progress = (plain if agree else probe)._replace(earlier=None, probe="done")


def _agree(plain: "xr.Dataset", tempered: "xr.Dataset") -> bool:
    import xarray as xr

    if _spread(plain) > _MOST_SPREAD:  # such chains move too little in a probe for R-hat
        levels = plain["log_likelihood"].values
        gaps = tempered["log_likelihood"].values.mean(axis=1) - levels.mean()
        return bool(np.abs(gaps).max() < 4 * levels.std())
    size = tempered.sizes["draw"]
    spaced = plain.isel(draw=np.arange(size) * plain.sizes["draw"] // size)
    return assess(xr.concat([spaced, tempered], "chain")).max_r_hat <= _PROBE_R_HAT


def _are_stuck(sweeps: int, monitor: "xr.Dataset") -> bool:
    return sweeps >= _PATIENCE and _spread(monitor) <= _MOST_SPREAD and bool(stuck_apart(monitor))


def _spread(monitor: "xr.Dataset") -> float:
    """Of the log likelihood within a chain."""
    return float(np.median(monitor["log_likelihood"].values.std(axis=1)))


def _power_ratio(monitor: "xr.Dataset") -> float:
    """Neighbouring rungs then swap about every other time."""
    return float(np.exp(-1 / max(_spread(monitor), 5.0)))


def _probe_spacing(chains: Chains) -> int:
    """Each rung makes a quarter as many sweeps as the chains have needed, if that is affordable."""
    wanted = -(-chains.progress.num_draws * chains.progress.sweeps // (4 * _PROBE_DRAWS))
    affordable = _PROBE_STAGES // (max(chains.rankings.num_stages, 1) * _PROBE_DRAWS)
    return min(max(affordable, 1), wanted, _MOST_PROBE_SPACING)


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
    more = 16 * max(now // 48, 1) * (2 if progress.time_at_cap() > 0.5 else 1)
    return min(now + max(_FEWEST_ADDED, min(more, 2 * now)), rankings.num_rankers)


def _best(progress: Progress, rankings: Rankings, min_ess: int) -> Progress:
    """The earlier run stands until the new one is as long, good enough, or better mixed."""
    earlier = progress.earlier
    if earlier and progress.probe == "running":
        return earlier
    if earlier and progress.is_behind and progress.num_draws >= _PROBE_DRAWS:
        new, old = (assess(_monitor(run, rankings)) for run in (progress, earlier))
        if new.is_enough(min_ess) or new.min_ess > old.min_ess:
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


def _monitor(progress: Progress, rankings: Rankings) -> "xr.Dataset":
    return monitor_dataset(progress.after_warm_up("monitor"), rankings)
