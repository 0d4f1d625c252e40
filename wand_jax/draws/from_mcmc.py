"""Collect the draws of a NumPyro run."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
from numpyro import handlers

from wand_jax.draws.monitor import monitor_of
from wand_jax.draws.run import SITE_DIMS, Run, compact, draws_dataset
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.wand import wand_model
from wand_jax.sampler.host_model import Model, find_arguments, own_site_types
from wand_jax.sampler.numpyro_internals import model_as_run


def run_of_mcmc(mcmc: Any) -> Run:
    """Collect a finished NumPyro run of `WANDKernel`, alone or as a block of `Gibbs`."""
    if mcmc.last_state is None:
        raise ValueError("This MCMC has no draws yet. Call mcmc.run(key, rankings, prior) first.")
    sites = jax.device_get(mcmc.get_samples(group_by_chain=True))
    if missing := [name for name in SITE_DIMS if name not in sites]:
        raise ValueError(f"The draws lack the sites {missing}. Keep all that WANDKernel gives.")
    model = model_as_run(mcmc)
    rankings, prior, chosen = find_arguments(model)
    rankings = jax.tree.map(np.asarray, rankings)
    types = {} if model.func is wand_model else own_site_types(model)
    users = {name: sites[name] for name in types if name in sites}
    # A deterministic site is not judged: it may depend on slot labels.
    sampled = {name: values for name, values in users.items() if types[name] == "sample"}
    kept = compact({name: sites[name] for name in sites.keys() - users.keys()})
    if sampled:
        prior, p = _learned_prior(model, sampled, rankings.num_rankers, prior.offset)
        kept |= {} if p is None else {"p_informative": p}

    monitor = monitor_of(kept, rankings, prior)
    for name, values in sampled.items():
        axes = (f"{name}_dim_{axis}" for axis in range(values.ndim - 2))
        free_name = f"site {name}" if name in monitor.variables else name
        monitor[free_name] = ("chain", "draw", *axes), values

    # Gibbs keeps no `at_cap`, so there the kept draws stand for all the sweeps.
    is_full = (kept["num_groups"] == prior.max_groups) & (prior.max_groups < rankings.num_rankers)
    time_at_cap = float(np.mean(mcmc.get_extra_fields().get("at_cap", is_full)))
    users.pop("p_informative", None)  # that name is kept for what `wand_model` was given
    draws = draws_dataset(users | kept, rankings)
    return Run(rankings, prior, draws, monitor, time_at_cap, prior.max_groups == 1, chosen)


def _learned_prior(
    model: Model, sampled: Mapping[str, np.ndarray], num_rankers: int, offset: Any
) -> tuple[WANDPrior, np.ndarray | None]:
    """The prior at its posterior mean, and `p_informative` by draw if other blocks moved it."""

    def prior_at(draw: Mapping[str, Any]) -> WANDPrior:
        return find_arguments(handlers.substitute(model, data=draw))[1]

    def total_offset(total: Any, draw: Mapping[str, Any]) -> tuple[Any, WANDPrior]:
        """Every draw's offset would be too much to hold."""
        prior = prior_at(draw)
        total = None if total is None else total + prior.offset
        return total, dataclasses.replace(prior, offset=None)

    shape = next(iter(sampled.values())).shape[:2]
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in sampled.items()}
    start = None if offset is None else np.zeros_like(offset)
    total, priors = jax.device_get(jax.lax.scan(total_offset, start, flat))
    priors = jax.tree.map(lambda leaf: leaf.reshape(shape + leaf.shape[1:]), priors)
    offset = None if total is None else total / np.prod(shape)
    mean = jax.tree.map(lambda leaf: np.mean(leaf, axis=(0, 1), dtype=float), priors)
    prior = dataclasses.replace(
        mean, offset=offset
    )  # runs the checks, which also make the numbers plain
    if is_learned(p := priors.p_informative) or not np.ptp(p, axis=(0, 1)).any():
        return prior, None
    return prior, np.broadcast_to(p.reshape(*p.shape[:2], -1), (*p.shape[:2], num_rankers))
