"""Rankings as a description for JSON and named arrays, which is how a posterior saves them."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wand_jax.data.assemble import Arrays, facts_of
from wand_jax.data.details import Details, objects
from wand_jax.data.encode import plain
from wand_jax.data.rankings import Rankings

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]
"""Each array with the names of its axes, as `xarray.Dataset` takes them."""

_DIMS = {
    "ordering": ("row", "place"),
    "tied": ("row", "place"),
    "unranked": ("row", "listed"),
    "considered_all": ("row",),
    "ranker": ("row",),
}
_CALENDAR_TYPES: dict[str, Any] = {  # datetime first, since it is also a date
    "datetime": datetime.datetime,
    "date": datetime.date,
    "time": datetime.time,
}


def to_stored(rankings: Rankings) -> tuple[dict[str, Any], Variables]:
    """All that the rankings hold. `privacy.shareable` says what may be passed on."""
    arrays, facts = rankings.tree_flatten()
    details = facts.details
    variables: Variables = {
        name: (dims, np.asarray(getattr(arrays, name))) for name, dims in _DIMS.items()
    }
    if details.listed is not None:
        variables["options"] = ("any_row" if details.is_alike else "row", "option"), details.listed
    is_numbered = facts.rankers == range(1, len(facts.rankers) + 1)
    description = {
        "entities": _to_json(facts.entities),
        "rankers": None if is_numbered else _to_json(list(facts.rankers)),
        "attributes": [[name, _to_json(values)] for name, values in facts.attributes],
        "counts": facts.counts,
        "num_stages": facts.num_stages,
        "has_ties": facts.has_ties,
        "is_complete": facts.is_complete,
        "left_out": facts.left_out,
        "options_are_as_shown": details.is_shown,
    }
    for kind in ("by_ranking", "by_entity"):
        description[kind] = []
        for number, (name, values) in enumerate(getattr(details, kind).items()):
            distinct = None
            if values.dtype == object:  # as indices into the distinct values, with -1 for None
                codes, found = pd.factorize(values.ravel())
                values, distinct = codes.reshape(values.shape), _to_json(found.tolist())
            variables[f"{kind}_{number}"] = ("row", "option")[: values.ndim], values
            description[kind].append([name, distinct])
    return description, variables


def from_stored(
    description: Mapping[str, Any], variables: Mapping[Any, Any], sources: Sequence[Path] = ()
) -> Rankings:
    """The inverse of `to_stored`, for every format. `variables` maps each name to its array."""

    def columns(kind: str) -> dict[str, np.ndarray]:
        found = {}
        for number, (name, distinct) in enumerate(description.get(kind, ())):
            found[name] = np.asarray(variables[f"{kind}_{number}"])
            if distinct is not None:
                found[name] = objects([*_from_json(distinct), None])[found[name]]
        return found

    arrays = Arrays(**{name: np.asarray(variables[name]) for name in _DIMS})
    rankers, counts = description["rankers"], description["counts"]
    entities = _from_json(description["entities"])
    rankers = range(1, int(arrays.ranker.max()) + 2) if rankers is None else _from_json(rankers)
    details = Details(
        columns("by_ranking"),
        np.asarray(variables["options"]) if "options" in variables else None,
        description.get("options_are_as_shown", False),
        columns("by_entity"),
    )
    facts = facts_of(
        arrays,
        entities,
        rankers,
        details,
        attributes=tuple((name, _from_json(values)) for name, values in description["attributes"]),
        counts=counts and tuple(counts),
        left_out=tuple(description.get("left_out", ())),
        sources=tuple(sources),
    )
    return Rankings(arrays, facts)


def _to_json(value: Any) -> Any:
    value = plain(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_to_json(item) for item in value]
    if isinstance(value, datetime.timedelta):
        return {"seconds": value.total_seconds()}
    for name, kind in _CALENDAR_TYPES.items():
        if isinstance(value, kind) and value == value:  # pandas' missing time is unequal to itself
            return {name: value.isoformat()}
    return str(value)


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    if isinstance(value, dict):
        ((name, content),) = value.items()
        if name == "seconds":
            return datetime.timedelta(seconds=content)
        return _CALENDAR_TYPES[name].fromisoformat(content)
    return value
