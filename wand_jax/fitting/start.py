"""Start the chains of `fit`: those of very many rankers from a pilot run on a tenth of them.

A random start splits each true group over several slots, and the time that those take to merge
grows with their size. So they merge in a sample, whose wider posterior keeps the chains apart.
"""

import dataclasses
import math
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from wand_jax.data.assemble import facts_of
from wand_jax.data.details import Details
from wand_jax.data.rankings import Rankings
from wand_jax.fitting.chains import Chains
from wand_jax.fitting.progress import Progress, Tables
from wand_jax.fitting.schedule import check_room
from wand_jax.likelihood.rows import rows_of, take
from wand_jax.model.prior import WANDPrior, has_level, prior_mean
from wand_jax.sampler.sites import to_sites
from wand_jax.sampler.state import Latents, Slots

if TYPE_CHECKING:
    from wand_jax.fitting.point_estimate import PointEstimate

_MANY_RANKERS = 50_000
_PILOT_DRAWS, _MOST_SWEEPS_A_DRAW, _RANKERS_A_DRAW = 100, 10, 100_000


def new_chains(
    rankings: Rankings,
    prior: WANDPrior,
    seed: int,
    num_chains: int,
    cap: int | None = None,
    start: "PointEstimate | None" = None,
    saved: Progress | None = None,
    seconds: float = math.inf,
) -> tuple[Chains, float]:
    """Also returns how many of the seconds are left."""
    if start is not None and (
        tuple(start.skill.columns) != rankings.entities
        or len(start.membership) != rankings.num_rankers
    ):
        raise ValueError("start is an estimate for other rankings. Use estimate(rankings, ...).")
    slots, pilot = max(_first_cap(rankings, prior), 0 if start is None else len(start.skill)), None
    is_many = rankings.num_rankers >= _MANY_RANKERS and cap != 1 and not has_level(prior)
    if is_many and not (saved or start):
        check_room(rankings, prior, num_chains)
        sample = _a_tenth(rankings, prior, seed)
        pilot, seconds = new_chains(*sample, seed, num_chains, cap, seconds=seconds)
        sweeps = np.clip(_RANKERS_A_DRAW // sample[0].num_rankers, 1, _MOST_SWEEPS_A_DRAW)
        pilot.progress = pilot.progress._replace(sweeps=int(sweeps))
        seconds -= pilot.extend(_PILOT_DRAWS, seconds, lambda _: None)
        most = pilot.progress.after_warm_up("monitor")["num_groups"].max()
        slots = max(prior.max_groups, 16 * math.ceil(2 * most / 16))  # more rankers form more
    prior = dataclasses.replace(prior, max_groups=saved.max_groups if saved else cap or slots)
    check_room(rankings, prior, num_chains)
    chains = Chains(rankings, prior)
    if saved:
        chains.resume(saved)
    elif pilot:
        ends = [_grown(chain.latents, prior, rankings) for chain in pilot.progress.chains]
        chains.start(seed, num_chains, jax.tree.map(lambda *parts: np.stack(parts), *ends))
    else:
        given = start.init_params(prior, num_chains=num_chains + 1, seed=seed) if start else {}
        chains.start(seed, num_chains, {name: site[:num_chains] for name, site in given.items()})
    return chains, seconds


def _first_cap(rankings: Rankings, prior: WANDPrior) -> int:
    """Even the prior gives hundreds of rankers dozens of groups. A raise costs a compilation."""
    count = rankings.num_rankers
    usual = 64 if count > 512 else 48 if count > 256 else 32 if count > 128 else 1
    return min(max(prior.max_groups, min(usual, 24) if prior.personal else usual), count)


def _a_tenth(rankings: Rankings, prior: WANDPrior, seed: int) -> tuple[Rankings, WANDPrior]:
    size, rows = rankings.num_rankers // 10, rows_of(rankings)
    kept = np.sort(np.random.default_rng(seed).choice(rankings.num_rankers, size, replace=False))
    rows = take(rows, np.isin(rows.ranker, kept))
    rows = rows._replace(ranker=np.searchsorted(kept, rows.ranker))
    facts = facts_of(rows, rankings.entities, range(size), Details(), attributes=(), counts=None)
    if np.ndim(prior_mean(prior.p_informative)):
        prior = dataclasses.replace(prior, p_informative=prior.p_informative[kept])
    return Rankings(rows, facts), prior


def _grown(end: Latents, prior: WANDPrior, rankings: Rankings) -> Tables:
    """Only the groups' sizes matter: a sweep first moves each ranker to where it fits."""
    order = np.argsort(-np.bincount(end.group, minlength=len(end.slots.gamma)))
    slots = Slots(*(part[np.resize(order, prior.max_groups)] for part in end.slots))
    group: Any = np.resize(np.argsort(order)[end.group] % prior.max_groups, rankings.num_rankers)
    return to_sites(end._replace(group=group, informative=group >= 0, slots=slots), prior)
