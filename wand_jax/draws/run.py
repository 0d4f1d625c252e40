"""Posterior draws as a labelled data set."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import CAP_TOLERANCE
from wand_jax.draws.names import label_index
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.sites import SHARED

if TYPE_CHECKING:
    import xarray as xr

SITE_DIMS = {
    "alpha": (),
    "gamma": ("slot",),
    "group": ("ranker",),
    "informative": ("ranker",),
    "tier": ("slot", "entity"),
    "log_skill": ("slot", "entity"),
    "num_groups": (),
}
"""The sites that a `Posterior` keeps, and their axes after chain and draw."""
LEVEL_DIMS = {
    "effect_mean": ("effect",),
    "habit_sd": ("term",),
    "habit": ("ranker", "term"),
    "departure": ("ranker", "entity"),
}
KEPT_SITES = tuple(dict.fromkeys([*SITE_DIMS, *SHARED, *LEVEL_DIMS]))
"""With those that only some priors have."""


class Run(NamedTuple):
    """What a `Posterior` is made from."""

    rankings: Rankings
    prior: WANDPrior
    draws: "xr.Dataset"
    monitor: "xr.Dataset"
    time_at_cap: float
    cap_is_meant: bool = False
    """Whether the user asked for at most `prior.max_groups` groups."""
    chosen: tuple[str, ...] = ()
    """The fields of the prior that the user left to the design of the data."""

    @property
    def is_capped(self) -> bool:
        """Whether a cap that nobody asked for shapes the result."""
        return self.time_at_cap > CAP_TOLERANCE and not self.cap_is_meant


def compact(sites: Any) -> dict[str, np.ndarray]:
    """The kept sites on the host, with the per-ranker ones in as few bytes as they need."""
    kept = {name: np.asarray(sites[name]) for name in KEPT_SITES if name in sites}
    num_slots = kept["gamma"].shape[-1]
    return kept | {
        "group": kept["group"].astype(np.min_scalar_type(-num_slots - 1), copy=False),
        "informative": kept["informative"].astype(bool, copy=False),
    }


def draws_dataset(sites: Mapping[str, Any], rankings: Rankings) -> "xr.Dataset":
    """Label [chain, draw, ...] sites. Those that are not WAND's get numbered axes."""
    import xarray as xr

    def dims(name: str) -> tuple[str, ...]:
        extra = range(np.ndim(sites[name]) - 2)
        known = SITE_DIMS | {"p_informative": ("ranker",)[: len(extra)]}
        known |= {name: axes for name, axes in LEVEL_DIMS.items() if len(axes) == len(extra)}
        return "chain", "draw", *known.get(name, (f"{name}_dim_{axis}" for axis in extra))

    def whole(name: str) -> np.ndarray:
        """Where the rankers were pooled, a view that repeats the one, and takes no memory."""
        values = np.asarray(sites[name])
        is_pooled = dims(name)[-1] == "ranker" and values.shape[-1] < rankings.num_rankers
        return (
            np.broadcast_to(values, (*values.shape[:-1], rankings.num_rankers))
            if is_pooled
            else values
        )

    return xr.Dataset(
        {name: (dims(name), whole(name)) for name in sites},
        coords={"ranker": label_index(rankings.rankers), "entity": label_index(rankings.entities)},
    )
