"""The label-free quantities of a run, as a labelled data set."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import label_index
from wand_jax.draws.run import LEVEL_DIMS
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.label_free import of_draws
from wand_jax.sampler.sites import SHARED
from wand_jax.sampler.target import target_of

if TYPE_CHECKING:
    import xarray as xr


def monitor_of(sites: Mapping[str, Any], rankings: Rankings, prior: WANDPrior) -> "xr.Dataset":
    """From the [chain, draw, ...] sites of `wand_model`."""
    shape = sites["alpha"].shape
    flat = {name: values.reshape(-1, *values.shape[2:]) for name, values in sites.items()}
    found = of_draws(target_of(rankings, prior), flat)
    quantities = {name: values.reshape(shape + values.shape[1:]) for name, values in found.items()}
    shared = {name: sites[name] for name in SHARED if name in sites}
    if np.ndim(shared.get("p_informative", 0)) > 2:  # another block gave each ranker its own
        del shared["p_informative"]
    return monitor_dataset(quantities | shared, rankings)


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
        last = "band" if name.startswith("band_") else LEVEL_DIMS.get(name, ("entity",))[0]
        return ("chain", "draw", last)[: np.ndim(quantities[name])]

    return xr.Dataset(
        {name: (dims(name), np.asarray(quantities[name])) for name in sorted(quantities)},
        coords={"entity": label_index(rankings.entities)},
    )
