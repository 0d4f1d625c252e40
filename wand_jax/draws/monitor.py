"""The quantities that chains are judged by. None depends on slot labels."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import label_index
from wand_jax.draws.sample import count_by_row
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.xla import one_call
from wand_jax.model.close_ties import THETA
from wand_jax.model.prior import WANDPrior, is_learned

if TYPE_CHECKING:
    import xarray as xr

NUM_BANDS = 32
"""Rankers are dealt into bands in turn. One stuck ranker shows in its band, if not in a total."""


@one_call
def monitor_fit(
    likelihood: Likelihood, prior: WANDPrior, sites: Mapping[str, Any], by_band: bool
) -> dict[str, Array]:
    """The log likelihood of one draw. A `p_informative` among the sites replaces the prior's."""
    group, log_skill = sites["group"].astype(int), sites["log_skill"]
    p, is_ranker = sites.get("p_informative", prior.p_informative), group < len(log_skill)
    likelihood = likelihood.given_theta(sites.get(THETA))
    own = likelihood.own(-log_skill if prior.reverse else log_skill, group[:, None])[:, 0]
    fit = jnp.logaddexp(jnp.log(p) + own, jnp.log1p(-p) + likelihood.log_random[likelihood.ballot])
    quantities = {"log_likelihood": fit.sum(where=is_ranker)}
    if by_band:
        band = jnp.where(is_ranker, jnp.arange(len(group)) % NUM_BANDS, NUM_BANDS)
        quantities["band_log_likelihood"] = jax.ops.segment_sum(fit, band, NUM_BANDS)
    return quantities


def monitor_sites(
    prior: WANDPrior, sites: Mapping[str, np.ndarray], by_band: bool, num_pooled: int = 1
) -> dict[str, np.ndarray]:
    """All else, of draws along a leading axis. On the host, it need not be compiled."""
    group, log_skill, real = sites["group"], sites["log_skill"], sites["log_skill"].dtype
    num_rankers, num_slots = group.shape[1], log_skill.shape[1]
    # Sums of integers, since R-hat ranks the values, and would see rounding that follows labels.
    sizes = count_by_row(group, num_slots)
    num_tiers = 1 + np.count_nonzero(np.diff(np.sort(sites["tier"])), axis=2)
    gap = log_skill - log_skill.max(axis=2, keepdims=True)
    log_share = gap - np.log(np.exp(gap).sum(axis=2, keepdims=True))
    means = {
        "together": np.sum(sizes**2, axis=1) / num_rankers**2,
        "mean_num_tiers": np.sum(sizes * num_tiers, axis=1) / num_rankers,
        "mean_log_share": np.einsum("ds,dse->de", sizes / num_rankers, log_share),
    }
    if is_learned(prior.p_informative):
        means["p_informative"] = sites["p_informative"].reshape(len(group), -1).mean(axis=1)
    if is_learned(prior.skill_shape):
        means["skill_shape"] = sites["skill_shape"]
    if by_band:
        band, draws = np.arange(num_rankers) % NUM_BANDS, zip(sizes, group, strict=True)
        means["band_group_size"] = np.array([np.bincount(band, s[g], NUM_BANDS) for s, g in draws])
    return {
        "num_groups": np.count_nonzero(sizes, axis=1),
        "num_informative": np.count_nonzero(sites["informative"], axis=1) * num_pooled,
        **{name: sites[name] for name in ("alpha", THETA) if name in sites},
        **{name: values.astype(real) for name, values in means.items()},
    }


def monitor_dataset(quantities: Mapping[str, Any], rankings: Rankings) -> "xr.Dataset":
    """Label [chain, draw, ...] quantities, and refuse chains that broke down."""
    import xarray as xr

    for name, values in quantities.items():
        if not np.isfinite(values).all():
            raise FloatingPointError(
                f"A chain gave a {name} that is not finite, so there is no result. Try "
                'jax.config.update("jax_enable_x64", True), or a less extreme prior.'
            )

    def dims(name: str) -> tuple[str, ...]:
        last = "band" if name.startswith("band_") else "entity"
        return ("chain", "draw", last)[: np.ndim(quantities[name])]

    return xr.Dataset(
        {name: (dims(name), np.asarray(quantities[name])) for name in sorted(quantities)},
        coords={"entity": label_index(rankings.entities)},
    )
