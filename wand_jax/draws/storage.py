"""The saved file: netCDF-4, in the format that docs/long_runs.md describes."""

import contextlib
import json
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import xarray as xr

from wand_jax.data.privacy import shareable
from wand_jax.data.rankings import Rankings
from wand_jax.data.stored import from_stored, to_stored
from wand_jax.draws.export import BY_RANKER, label_free_groups
from wand_jax.draws.names import label_index
from wand_jax.draws.run import SITE_DIMS, Run
from wand_jax.draws.sample import are_alike
from wand_jax.files import files_behind, replacing, spare_inputs
from wand_jax.model.effects import columns_of
from wand_jax.model.prior import WANDPrior, as_in_paper
from wand_jax.version import name_and_version

FORMAT = "wand_jax.posterior"
FORMAT_VERSION = 3


def save(run: Run, seed: int | None, title: str | None, path: Path, overwrite: bool) -> None:
    # A saved posterior may be saved again in place: the new file holds the same rankings.
    data_files = [source for source in run.rankings.sources if not _is_hdf5(source)]
    spare_inputs(data_files, path)
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to save {path.name} in.")
    description, rankings = to_stored(shareable_of(run))  # people send this file to others
    if run.prior.offset is not None:
        rankings["offset"] = ("row", "entity"), np.asarray(run.prior.offset)
    description |= {
        "prior": prior_as_json(run.prior),
        "chosen": run.chosen,
        "seed": seed,
        "title": title,
        "sources": [_seen_from(path.parent, source) for source in data_files],
        "time_at_cap": float(run.time_at_cap),
        "cap_is_meant": run.cap_is_meant,
    }
    label_free = label_free_groups(run.monitor)
    sites = (
        _once_if_alike(run.draws)
        .drop_vars("ranker")
        .assign_coords(entity=label_free["posterior"]["entity"])
    )
    groups = {
        "/": xr.Dataset(
            {"description": ("byte", np.frombuffer(json.dumps(description).encode(), np.uint8))},
            attrs={
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "written_by": name_and_version(),
            },
        ),
        "/rankings": xr.Dataset(rankings),
        "/draws": _renamed(sites, _escaped),
        **{f"/{name}": _renamed(data, _escaped) for name, data in label_free.items()},
    }
    packed = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {
        group: {name: packed for name, array in data.items() if array.size}
        for group, data in groups.items()
    }
    with replacing(path) as temporary:
        # Built in memory, since HDF5 does not recover from a failed write, as on a full disk.
        content = xr.DataTree.from_dict(groups).to_netcdf(engine="h5netcdf", encoding=encoding)
        temporary.write_bytes(content)


def shareable_of(run: Run) -> Rankings:
    """The columns that effects use are part of the model, and stay as they are."""
    return shareable(run.rankings, columns_of(run.rankings, run.prior.effects))


def load(path: Path) -> tuple[Run, int | None, str | None]:
    path.open("rb").close()  # for the system's own error, if it cannot be read
    foreign = ValueError(f"{path} is not a posterior saved by wand-jax.")
    if not _is_hdf5(path):
        raise foreign
    with _as_damage(path):
        import h5py

        with h5py.File(path) as header:
            name, version = header.attrs.get("format"), header.attrs.get("format_version", 0)
        name, version = name.decode() if isinstance(name, bytes) else name, np.ravel(version)[0]
    if not isinstance(name, str) or name != FORMAT:
        raise foreign
    if version not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"{path} has format version {version}, and this wand-jax reads up to version "
            f"{FORMAT_VERSION}. Install a newer wand-jax."
        )
    with _as_damage(path), xr.open_datatree(path, engine="h5netcdf") as tree:
        return _read(tree.load(), path)


def _is_hdf5(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(4) == b"\x89HDF"
    return False


def _seen_from(folder: Path, source: Path) -> str:
    """Relative, so that it holds when both are moved, and tells less of the user's folders."""
    try:
        return os.path.relpath(source, folder.resolve())
    except ValueError:  # on another drive
        return str(source)


def _read(tree: Any, path: Path) -> tuple[Run, int | None, str | None]:
    description = json.loads(tree["description"].values.tobytes())
    folder = path.resolve().parent
    data_files = (Path(os.path.normpath(folder / name)) for name in description.get("sources", ()))
    rankings = from_stored(description, tree["rankings"], (*files_behind(path), *data_files))
    entity, ranker = label_index(rankings.entities), label_index(rankings.rankers)

    def group(name: str) -> xr.Dataset:
        data = tree[name].to_dataset()
        return _renamed(data.drop_vars(data.coords), unquote).assign_coords(entity=entity)

    draws = group("draws")
    for name in BY_RANKER:
        if "ranker" not in (site := draws[name]).dims:
            alike = np.broadcast_to(site.values[..., None], (*site.shape, len(ranker)))
            draws[name] = (*site.dims, "ranker"), alike
    draws = draws.assign_coords(ranker=ranker)
    monitor = group("monitor" if tree.attrs["format_version"] < 3 else "posterior")
    if "sample_stats" in tree:
        monitor = monitor.assign(group("sample_stats"))
    if missing := set(SITE_DIMS).difference(draws):
        raise KeyError(missing)
    given = {name: _as_prior(value) for name, value in description["prior"].items()}
    given["offset"] = tree["rankings"].get("offset")
    prior = as_in_paper(WANDPrior(**given))  # earlier formats have no ranker level
    run = Run(
        rankings,
        prior,
        draws,
        monitor,
        description["time_at_cap"],
        description.get("cap_is_meant", False),
        tuple(description.get("chosen", ())),
    )
    return run, description["seed"], description["title"]


@contextlib.contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{path} is damaged or cut short. Copy or save it again.") from error


def _once_if_alike(draws: xr.Dataset) -> xr.Dataset:
    alike = (name for name in BY_RANKER if are_alike(draws[name].values))
    return draws.assign({name: draws[name].isel(ranker=0, drop=True) for name in alike})


def _renamed(data: xr.Dataset, rename: Callable[[str], str]) -> xr.Dataset:
    return data.rename({name: rename(str(name)) for name in {*data.variables, *data.dims}})


def _escaped(name: str) -> str:
    """A user's site may have a name that netCDF forbids, such as "a/b"."""
    return re.sub(r"\W", lambda sign: quote(sign[0], safe=""), name)


def prior_as_json(prior: WANDPrior) -> dict[str, Any]:
    """A gamma prior is [shape, rate], and a beta prior {"beta": [a, b]}. An offset is just true."""
    given = vars(prior) | {"offset": None if prior.offset is None else True}
    return {field.name: _plain_prior(given[field.name]) for field in fields(prior)}


def _plain_prior(value: Any) -> Any:
    if hasattr(value, "log_prob"):
        return {"beta": [float(value.concentration1), float(value.concentration0)]}
    return np.asarray(value).tolist()


def _as_prior(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    from numpyro.distributions import Beta

    return Beta(*value["beta"])
