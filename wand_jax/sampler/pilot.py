"""Start the chains of very many rankers from a short run on a tenth of them.

A random start splits each true group over several slots, and the time that those take to merge
grows with their size. So they merge in a small sample. Only the start comes from samples.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from wand_jax.data.details import Details
from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.rows import by_rankers, is_stage, rows_of
from wand_jax.model.prior import WANDPrior, is_traced, prior_mean

Run = Callable[[Rankings, WANDPrior, dict[str, Any], int], dict[str, Any]]
"""The sites after that many sweeps of these rankings, from those that are given."""

_MANY_RANKERS = 50_000
_SMALLEST_SAMPLE = 500
_MOST_SWEEPS, _RANKER_UPDATES = 2000, 5_000_000
"""The length of each pilot run."""


def pilot_start(run: Run, key: Any, rankings: Rankings, prior: WANDPrior) -> dict[str, Any]:
    """Sites, from samples that grow tenfold. Few rankers need none."""
    is_needed = rankings.num_rankers >= _MANY_RANKERS and prior.max_groups > 1
    if not is_needed or is_traced((key, rankings, prior)):
        return {}
    rng = np.random.default_rng(np.ravel(jax.random.key_data(key)))
    return _from_a_tenth(run, rng, rankings, dataclasses.replace(prior, effects=(), offset=None))


def _from_a_tenth(
    run: Run, rng: np.random.Generator, rankings: Rankings, prior: WANDPrior
) -> dict[str, Any]:
    if (size := rankings.num_rankers // 10) < _SMALLEST_SAMPLE:
        return {}
    kept = np.sort(rng.choice(rankings.num_rankers, size, replace=False))
    rows, facts = by_rankers(rows_of(rankings), kept), rankings.tree_flatten()[1]
    num_stages = int(is_stage(rows, rankings.num_entities).sum())
    few: Any = {"rankers": range(size), "attributes": (), "counts": None, "details": Details()}
    sample = Rankings(rows, dataclasses.replace(facts, num_stages=num_stages, **few))
    if np.ndim(prior_mean(prior.p_informative)):
        prior = dataclasses.replace(prior, p_informative=prior.p_informative[kept])

    start = _from_a_tenth(run, rng, sample, prior)
    sites = jax.device_get(run(sample, prior, start, min(_MOST_SWEEPS, _RANKER_UPDATES // size)))
    for name in "informative", "departure", "habit", "habit_sd":
        sites.pop(name, None)
    # Only the groups' sizes matter: a sweep first moves each ranker to where it fits.
    return sites | {"group": sites["group"][..., rng.integers(size, size=rankings.num_rankers)]}
