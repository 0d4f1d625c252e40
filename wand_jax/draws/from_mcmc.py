"""Collect the draws of a NumPyro run."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import numpy as np
from numpyro import handlers

from wand_jax.data.rankings import Rankings
from wand_jax.draws.monitor import monitor_dataset, monitor_fit, monitor_sites
from wand_jax.draws.run import SITE_DIMS, Run, compact, draws_dataset
from wand_jax.likelihood.layouts import lay_out
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.wand import wand_model
from wand_jax.sampler.collapsed import gave_much
from wand_jax.sampler.host_model import find_arguments


def run_of_mcmc(mcmc: Any) -> Run:
    """Collect a finished NumPyro run of `WANDKernel`, alone or as a block of `Gibbs`."""
    if mcmc.last_state is None:
        raise ValueError("This MCMC has no draws yet. Call mcmc.run(key, rankings, prior) first.")
    sites = jax.device_get(mcmc.get_samples(group_by_chain=True))
    if missing := [name for name in SITE_DIMS if name not in sites]:
        raise ValueError(f"The draws lack the sites {missing}. Keep all that WANDKernel gives.")
    others = {name: sites[name] for name in sites if name not in {*SITE_DIMS, "skill"}}
    rankings, prior, p_informative = _model_arguments(mcmc, others)
    chosen = find_arguments(partial(mcmc.sampler.model, *mcmc._args, **mcmc._kwargs))[2]
    if is_learned(prior.p_informative):
        p_informative = others.pop("p_informative")
    theta = {THETA: others.pop(THETA)} if prior.ties == "close" else {}
    if is_learned(prior.skill_shape):
        theta["skill_shape"] = others.pop("skill_shape")
    own = _sampled(mcmc, others)

    kept = compact({name: sites[name] for name in SITE_DIMS}) | theta
    chain_shape = kept["alpha"].shape
    per_draw = kept | {"p_informative": p_informative} if p_informative is not None else kept
    likelihood = jax.device_put(lay_out(rankings, prior))
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in per_draw.items()}
    by_band = gave_much(rankings)
    quantities = jax.lax.map(partial(monitor_fit, likelihood, prior, by_band=by_band), flat)
    quantities |= monitor_sites(prior, flat, by_band)
    quantities = {name: q.reshape(chain_shape + q.shape[1:]) for name, q in quantities.items()}

    # Gibbs keeps no `at_cap`, so there the kept draws stand for all the sweeps.
    is_full = (kept["num_groups"] == prior.max_groups) & (prior.max_groups < rankings.num_rankers)
    time_at_cap = float(np.mean(mcmc.get_extra_fields().get("at_cap", is_full)))
    if np.shape(others.get("p_informative", ())) != (*chain_shape, rankings.num_rankers):
        others.pop("p_informative", None)
    draws = draws_dataset(others | per_draw, rankings)
    monitor = monitor_dataset(quantities, rankings)
    for name, values in own.items():
        axes = (f"{name}_dim_{axis}" for axis in range(values.ndim - 2))
        monitor[f"site {name}" if name in monitor.variables else name] = (
            ("chain", "draw", *axes),
            values,
        )
    return Run(rankings, prior, draws, monitor, time_at_cap, prior.max_groups == 1, chosen)


def _sampled(mcmc: Any, others: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The user's latent sites. A deterministic one is left out: it may depend on slot labels."""
    if mcmc.sampler.model is wand_model or not others:
        return {}
    first = {name: values[0, 0] for name, values in others.items()}
    model = handlers.seed(handlers.substitute(mcmc.sampler.model, data=first), 0)
    kinds = {}

    def note_kinds() -> None:
        trace = handlers.trace(model).get_trace(*mcmc._args, **mcmc._kwargs)
        kinds.update({name: site["type"] for name, site in trace.items()})

    jax.eval_shape(note_kinds)
    return {name: values for name, values in others.items() if kinds.get(name) == "sample"}


def _model_arguments(
    mcmc: Any, others: Mapping[str, np.ndarray]
) -> tuple[Rankings, WANDPrior, np.ndarray | None]:
    """The rankings and prior. A learned prior is at its mean, with p_informative per draw too."""
    model = partial(mcmc.sampler.model, *mcmc._args, **mcmc._kwargs)
    rankings, prior, _ = find_arguments(model)
    rankings = jax.tree.map(np.asarray, rankings)
    if mcmc.sampler.model is wand_model or not others:
        return rankings, prior, None

    def prior_at(draw: Mapping[str, Any]) -> WANDPrior:
        return find_arguments(handlers.substitute(model, data=draw))[1]

    priors = jax.device_get(jax.vmap(jax.vmap(prior_at))(others))
    mean = jax.tree.map(lambda leaf: np.mean(leaf, axis=(0, 1), dtype=float), priors)
    prior = dataclasses.replace(mean)  # runs the checks, which also make the numbers plain
    if is_learned(prior.p_informative):
        return rankings, prior, None
    p = priors.p_informative.reshape(*priors.p_informative.shape[:2], -1)
    if not np.ptp(p, axis=(0, 1)).any():
        return rankings, prior, None
    return rankings, prior, np.broadcast_to(p, (*p.shape[:2], rankings.num_rankers))
