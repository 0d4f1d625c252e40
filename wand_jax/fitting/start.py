"""Start the chains of `fit`: those of very many rankers from a pilot run on a tenth of them.

A random start splits each true group over several slots, and the time that those take to merge
grows with their size. So they merge in a sample, whose wider posterior keeps the chains apart.
"""

import dataclasses
import math
from typing import TYPE_CHECKING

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
from wand_jax.sampler.state import Slots

if TYPE_CHECKING:
    from wand_jax.fitting.point_estimate import PointEstimate

_MANY_RANKERS = 50_000
_PILOT_DRAWS, _MOST_SWEEPS_A_DRAW, _RANKER_UPDATES = 100, 10, 10_000_000
_SLOTS_A_GROUP = 2
"""Of the most that a pilot had. More rankers form more."""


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
    is_many = rankings.num_rankers >= _MANY_RANKERS and cap != 1 and not has_level(prior)
    slots, pilot = max(_first_cap(rankings, prior), 0 if start is None else len(start.skill)), None
    if is_many and not (saved or start):
        pilot, seconds = _pilot(rankings, prior, seed, num_chains, cap, seconds)
        most = pilot.after_warm_up("monitor")["num_groups"].max()
        slots = max(prior.max_groups, 16 * math.ceil(_SLOTS_A_GROUP * most / 16))
    prior = dataclasses.replace(prior, max_groups=saved.max_groups if saved else cap or slots)
    check_room(rankings, prior, num_chains)
    chains = Chains(rankings, prior)
    if saved:
        chains.resume(saved)
    elif pilot:
        chains.start(seed, num_chains, _grown(pilot, prior, rankings.num_rankers))
    else:
        given = start.init_params(prior, num_chains=num_chains + 1, seed=seed) if start else {}
        chains.start(seed, num_chains, {name: site[:num_chains] for name, site in given.items()})
    return chains, seconds


def _first_cap(rankings: Rankings, prior: WANDPrior) -> int:
    """Even the prior gives hundreds of rankers dozens of groups. A raise costs a compilation."""
    count = rankings.num_rankers
    usual = 64 if count >= 4000 else 48 if count > 256 else 32 if count > 128 else 1
    return min(max(prior.max_groups, min(usual, 24) if prior.personal else usual), count)


def _pilot(
    rankings: Rankings,
    prior: WANDPrior,
    seed: int,
    num_chains: int,
    cap: int | None,
    seconds: float,
) -> tuple[Progress, float]:
    size, entities = rankings.num_rankers // 10, rankings.entities
    kept = np.sort(np.random.default_rng(seed).choice(rankings.num_rankers, size, replace=False))
    rows = rows_of(rankings)
    rows = take(rows, np.isin(rows.ranker, kept))
    rows = rows._replace(ranker=np.searchsorted(kept, rows.ranker))
    sample = Rankings(
        rows, facts_of(rows, entities, range(size), Details(), attributes=(), counts=None)
    )
    if np.ndim(prior_mean(prior.p_informative)):
        prior = dataclasses.replace(prior, p_informative=prior.p_informative[kept])
    chains, seconds = new_chains(sample, prior, seed, num_chains, cap, seconds=seconds)
    sweeps = min(max(_RANKER_UPDATES // (size * _PILOT_DRAWS), 1), _MOST_SWEEPS_A_DRAW)
    chains.progress = chains.progress._replace(sweeps=sweeps)
    seconds -= chains.extend(_PILOT_DRAWS, seconds, lambda _: None)
    return chains.progress, seconds


def _grown(pilot: Progress, prior: WANDPrior, num_rankers: int) -> Tables:
    """Sites by chain. Only the groups' sizes matter: a sweep first moves each ranker to its own."""
    ends = []
    for chain in pilot.chains:
        latents = chain.latents
        order = np.argsort(-np.bincount(latents.group, minlength=pilot.max_groups))
        slots = Slots(
            *(np.asarray(part)[np.resize(order, prior.max_groups)] for part in latents.slots)
        )
        group = np.resize(np.argsort(order)[latents.group], num_rankers)
        ends.append(to_sites(latents._replace(group=group, slots=slots), prior))
    return {
        name: np.stack([end[name] for end in ends]) for name in ends[0].keys() - {"informative"}
    }
