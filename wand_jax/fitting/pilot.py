"""Start the chains of very many rankers from short runs on samples of them.

A random start splits each true group over several slots, and the time that those take to merge
grows with their size. So they merge in a small sample. Only the start comes from samples.
"""

import dataclasses
from typing import Any

import jax
import numpy as np
from jaxtyping import Int

from wand_jax.data.rankings import Rankings
from wand_jax.fitting import hosts
from wand_jax.fitting.chains import Chains
from wand_jax.likelihood.rows import by_rankers, is_stage, rows_of
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, prior_mean
from wand_jax.sampler.sites import to_sites

_MANY_RANKERS = 50_000
_SMALLEST_SAMPLE = 500
_MOST_SWEEPS, _RANKER_UPDATES = 2000, 5_000_000
"""The length of each pilot run."""


def pilot_start(
    rankings: Rankings, prior: WANDPrior, seed: int, num_chains: int, deadline: float = np.inf
) -> dict[str, np.ndarray]:
    """Sites by chain, from samples that grow tenfold while time allows. Few rankers need none."""
    if not needs_pilot(rankings):
        return {}
    return _from_a_tenth(rankings, prior, seed, num_chains, deadline)


def needs_pilot(rankings: Rankings) -> bool:
    return rankings.num_rankers >= _MANY_RANKERS


def _from_a_tenth(
    rankings: Rankings, prior: WANDPrior, seed: int, num_chains: int, deadline: float
) -> dict[str, np.ndarray]:
    size, rng = rankings.num_rankers // 10, np.random.default_rng(seed)
    if size < _SMALLEST_SAMPLE:
        return {}
    kept = np.sort(rng.choice(rankings.num_rankers, size, replace=False))
    sample = _rankings_by(rankings, kept)
    if np.ndim(prior_mean(prior.p_informative)):
        prior = dataclasses.replace(prior, p_informative=prior.p_informative[kept])

    sites: Any = _from_a_tenth(sample, prior, seed, num_chains, deadline)
    if not hosts.is_past(deadline):
        pilot, sweeps = Chains(sample, prior), min(_MOST_SWEEPS, _RANKER_UPDATES // size)
        pilot.start(seed, num_chains, sites, sweeps=max(sweeps // 10, 1))
        pilot.extend(10, deadline, lambda _: None)
        ends = [to_sites(chain.latents, prior) for chain in pilot.progress.chains]
        sites = jax.tree.map(lambda *by_chain: np.stack(by_chain), *ends)
    if not sites:
        return {}
    # Only the groups' sizes matter: a sweep first moves each ranker to where it fits.
    group = sites["group"][:, rng.integers(size, size=rankings.num_rankers)]
    shared = sites.keys() & {
        "alpha",
        "gamma",
        "tier",
        "log_skill",
        "p_informative",
        "skill_shape",
        THETA,
    }
    return {"group": group} | {name: sites[name] for name in shared}


def _rankings_by(rankings: Rankings, rankers: Int[np.ndarray, " kept"]) -> Rankings:
    kept, facts = by_rankers(rows_of(rankings), rankers), rankings.tree_flatten()[1]
    facts = dataclasses.replace(
        facts,
        rankers=range(len(rankers)),
        attributes=(),
        counts=None,
        num_stages=int(is_stage(kept, rankings.num_entities).sum()),
    )
    return Rankings(kept, facts)
