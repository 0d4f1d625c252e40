"""A run as ArviZ's groups, for the saved file and for `Posterior.to_arviz`."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from wand_jax.data.labels import to_label, without_controls
from wand_jax.draws.arviz_compat import inference_data
from wand_jax.draws.monitor import monitor_of
from wand_jax.draws.names import label_index
from wand_jax.draws.run import Run, compact

BY_RANKER = ("group", "informative")


def with_terms(run: Run) -> Run:
    """With the names of the effects and habits on their axes."""
    names = {"effect": run.prior.effects, "term": run.prior.terms}

    def named(data: xr.Dataset) -> xr.Dataset:
        own = {axis: _as_coordinate(terms) for axis, terms in names.items() if terms}
        return data.assign_coords({axis: own[axis] for axis in own if axis in data.dims})

    return run._replace(draws=named(run.draws), monitor=named(run.monitor))


def label_free_groups(monitor: xr.Dataset) -> dict[str, xr.Dataset]:
    """The bands of rankers serve only to judge the chains, and would swamp a summary."""
    monitor = numbered(monitor)
    bands = [name for name, array in monitor.items() if "band" in array.dims]
    entity = _as_coordinate(monitor["entity"].values.tolist())
    groups = {"posterior": monitor.drop_vars(bands).assign_coords(entity=entity)}
    return groups | ({"sample_stats": monitor[bands]} if bands else {})


def to_arviz(run: Run, draws: xr.Dataset, log_likelihood: xr.Dataset | None) -> Any:
    """For some of `numbered(run.draws)`. All groups have those draws, as `az.loo` assumes."""
    if run.monitor.sizes["draw"] == run.draws.sizes["draw"]:
        monitor = run.monitor.isel(draw=draws["draw"].values)
    else:  # on large data the sites are kept for only some of the monitor's draws
        monitor = monitor_of(compact(draws), run.rankings, run.prior)
    monitor = with_terms(run._replace(monitor=monitor)).monitor
    groups = label_free_groups(monitor.assign_coords(draw=draws["draw"]))
    posterior = groups["posterior"]
    # ArviZ takes no diagnostic from a coordinate, nor the relative efficiency in `az.loo`.
    sites = {name: site.variable for name, site in draws.items() if name not in posterior}
    groups |= {
        "posterior": posterior.assign_coords(sites).assign_coords(ranker=draws["ranker"]),
        "draws": draws,
        "observed_data": xr.Dataset(
            {"ordering": (("ranking", "place"), np.asarray(run.rankings.ordering))}
        ),
    }
    if log_likelihood is not None:
        groups["log_likelihood"] = log_likelihood
    return inference_data(groups)


def numbered(data: xr.Dataset) -> xr.Dataset:
    return data.assign_coords({axis: data[axis].values for axis in ("chain", "draw")})


def _as_coordinate(names: Sequence[Hashable]) -> np.ndarray:
    """netCDF takes whole numbers or text, and ArviZ needs each name once: 1 and "1" must differ."""
    if (index := label_index(names)).dtype != object:
        return index
    texts = [without_controls(str(name)) for name in names]
    if len(set(texts)) < len(texts):
        texts = [without_controls(to_label(name)) for name in names]
    return np.array([text.encode(errors="backslashreplace").decode() for text in texts], object)
