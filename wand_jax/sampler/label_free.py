"""The quantities that chains are judged by. None depends on slot labels."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from wand_jax.likelihood.arrays import namespace
from wand_jax.likelihood.rows import padded
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.sampler.sites import BY_RANKER, level_of
from wand_jax.sampler.target import Target

NUM_BANDS = 32
"""Rankers are dealt into bands in turn. One stuck ranker shows in its band, if not in a total."""


def label_free(target: Target, sites: Mapping[str, Any]) -> dict[str, Array]:
    """Of one draw. A `p_informative` among the sites replaces the prior's."""
    group, log_skill, prior = sites["group"].astype(int), sites["log_skill"], target.prior
    num_slots, num_entities = log_skill.shape
    likelihood, level = target.likelihood, level_of(sites, prior)
    likelihood = likelihood if level is None else likelihood.given(level.habit, level.departure)
    p, is_ranker = sites.get("p_informative", prior.p_informative), group < num_slots
    own = likelihood.own(-log_skill if prior.reverse else log_skill, group[:, None])[:, 0]
    fit = jnp.logaddexp(jnp.log(p) + own, jnp.log1p(-p) + likelihood.log_random[likelihood.ballot])

    # Whole numbers are added first: R-hat ranks the values, and would see rounding follow labels.
    sizes = slot_sizes(group, num_slots).astype(float)
    total, each = sizes.sum(), 1 if likelihood.num_pooled is None else likelihood.num_pooled
    log_shares = sizes[:, None] * jax.nn.log_softmax(log_skill)
    if prior.personal:  # a group's skills and its members' departures can make up for each other
        own = (sites["informative"] > 0)[:, None] * (log_skill[group] + sites["departure"])
        log_shares = is_ranker[:, None] * jax.nn.log_softmax(own)
    quantities = {
        "log_likelihood": fit.sum(where=is_ranker),
        "mean_log_share": log_shares.sum(axis=0) / total,
        "mean_num_tiers": jnp.sum(sizes * count_occupied(sites["tier"], num_entities)) / total,
        "num_groups": jnp.sum(sizes > 0),
        "num_informative": (jnp.sum(sites["informative"] > 0) * each).astype(int),
        "together": jnp.sum(sizes**2) / total**2,
    }
    if target.has_bands:
        band = jnp.where(is_ranker, jnp.arange(len(group)) % NUM_BANDS, NUM_BANDS)
        quantities["band_log_likelihood"] = jax.ops.segment_sum(fit, band, NUM_BANDS)
        quantities["band_group_size"] = jax.ops.segment_sum(sizes[group], band, NUM_BANDS)
    return quantities


def of_draws(target: Target, sites: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The same for sites with a leading axis of draws. They are fitted to the target's rankers."""
    size, fills = len(target.likelihood.ballot), {"group": target.prior.max_groups}
    by_ranker = {
        name: padded(sites[name].swapaxes(0, 1)[:size], size, fills.get(name, 0)).swapaxes(0, 1)
        for name in sites.keys() & BY_RANKER
    }
    each = partial(label_free, jax.device_put(target))
    return jax.device_get(jax.lax.map(each, {**sites, **by_ranker}))


def of_start(sites: Mapping[str, Any], has_bands: bool) -> dict[str, np.ndarray]:
    """Counts, and blanks for the rest. A start is not kept, and so is not worth compiling for."""
    *chains, _, num_entities = sites["log_skill"].shape
    axes: dict[str, Any] = dict.fromkeys(("log_likelihood", "mean_num_tiers", "together"), ())
    axes |= {"mean_log_share": (num_entities,)}
    axes |= {name: (NUM_BANDS,) for name in ("band_log_likelihood", "band_group_size") if has_bands}
    real, whole, xp = sites["log_skill"].dtype, sites["tier"].dtype, namespace(sites["group"])
    counts = {
        "num_groups": 1 + (xp.diff(xp.sort(sites["group"])) > 0).sum(axis=-1, dtype=whole),
        "num_informative": sites["informative"].sum(axis=-1, dtype=whole),
    }
    return counts | {name: np.full((*chains, *own), np.nan, real) for name, own in axes.items()}
