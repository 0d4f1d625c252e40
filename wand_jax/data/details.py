"""What is known of each ranking besides its order: what was shown, and the columns beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from jaxtyping import Bool, Int, Shaped

from wand_jax.data.encode import PAD, Encoded, as_list, check_length, is_missing, pad_rows


@dataclass(frozen=True, eq=False)
class Details:
    by_ranking: Mapping[str, Shaped[np.ndarray, " rows"]] = field(default_factory=dict)
    listed: Int[np.ndarray, "#rows width"] | None = None
    """The entities that each ranking is about, padded. A single row holds for all."""
    is_shown: bool = False
    """Whether `listed` is in the order in which they were shown."""
    by_entity: Mapping[str, Shaped[np.ndarray, "rows width"]] = field(default_factory=dict)
    """A value for each cell of `listed`: floats with NaN, or objects with None."""

    def take(self, rows: Any) -> Self:
        return replace(
            self,
            by_ranking={name: values[rows] for name, values in self.by_ranking.items()},
            listed=self.listed if self.listed is None or self.is_alike else self.listed[rows],
            by_entity={name: values[rows] for name, values in self.by_entity.items()},
        )

    @property
    def is_alike(self) -> bool:
        return self.listed is not None and len(self.listed) == 1

    def listed_in(self, num_rows: int) -> Int[np.ndarray, "rows width"]:
        assert self.listed is not None
        return np.broadcast_to(self.listed, (num_rows, self.listed.shape[1]))

    def in_full(self, name: str, num_entities: int) -> Shaped[np.ndarray, "rows entities"]:
        values = self.by_entity[name]
        shape = (len(values), num_entities + 1)  # padding lands in the spare column
        full = np.full(shape, None if values.dtype == object else np.nan, values.dtype)
        np.put_along_axis(full, self.listed_in(len(values)), values, axis=1)
        return full[:, :-1]

    def as_shown(
        self,
        ordering: Int[np.ndarray, "rows places"],
        tied: Bool[np.ndarray, "rows places"],
        ranker: Int[np.ndarray, " rows"],
    ) -> Bool[np.ndarray, " rankers"] | None:
        """Who ranked all that was shown in the order shown. To pick one of two is no such sign."""
        if self.listed is None or not self.is_shown or (width := self.listed.shape[1]) < 3:
            return None
        spare = ((0, 0), (0, max(0, width - ordering.shape[1])))
        given = np.pad(ordering, spare, constant_values=PAD)[:, :width]
        differs = (given != self.listed).any(axis=1) | (tied & (ordering != PAD)).any(axis=1)
        return np.bincount(ranker, differs | (given[:, 2] == PAD)) == 0

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Details):
            return NotImplemented
        ours, theirs = self._arrays(), other._arrays()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(values, theirs[key], equal_nan=values.dtype.kind == "f")
            for key, values in ours.items()
        )

    def _arrays(self) -> dict[tuple[str, ...], np.ndarray]:
        arrays: dict[tuple[str, ...], np.ndarray] = {}
        if self.listed is not None:
            arrays["shown" if self.is_shown else "listed",] = self.listed
        arrays |= {("ranking", name): values for name, values in self.by_ranking.items()}
        return arrays | {("entity", name): values for name, values in self.by_entity.items()}


def details_of(encoded: Encoded, shown: Any, entity_attributes: Mapping[str, Any]) -> Details:
    """From Python values: rows of names, and for each attribute rows of mappings or of values."""
    entities, num_rows = encoded.entities, len(encoded.ordering)
    if shown is None and not entity_attributes:
        return Details()
    listed = np.arange(len(entities), dtype=np.int32)[None]
    if shown is not None:
        index = {name: code for code, name in enumerate(entities)}
        rows = [as_list(row, "A row of shown") for row in as_list(shown, "shown")]
        check_length("shown", rows, num_rows)
        for number, (row, ranked) in enumerate(
            zip(rows, encoded.ordering.tolist(), strict=True), 1
        ):
            codes = {index.get(name) for name in row}
            if None in codes or len(codes) < len(row) or not codes >= set(ranked) - {PAD}:
                raise ValueError(
                    f"Row {number} of shown is {row!r}. List known entities once each, with all "
                    "that the row ranks."
                )
        listed = pad_rows([[index[name] for name in row] for row in rows], PAD, np.int32)
    by_entity = {}
    for name, given in entity_attributes.items():
        what = f"The entity attribute {name!r}"
        rows = given.to_dict("records") if hasattr(given, "columns") else as_list(given, what)
        check_length(what, rows, num_rows)
        full = np.full((num_rows, len(entities) + 1), None)
        for cells, row in zip(full, rows, strict=True):
            values = (
                list(map(row.get, entities)) if isinstance(row, Mapping) else as_list(row, what)
            )
            if len(values) != len(entities):
                raise ValueError(f"{what} has a row of {len(values)} values, not one per entity.")
            cells[:-1] = [None if is_missing(value) else value for value in values]
        by_entity[name] = as_cells(np.take_along_axis(full, listed, axis=1))
    return Details({}, listed, shown is not None, by_entity)


def as_cells(values: np.ndarray) -> np.ndarray:
    """Objects as floats, if each is a number or None."""
    import pandas as pd

    kind = pd.api.types.infer_dtype(values.ravel())
    is_numeric = kind in ("integer", "floating", "mixed-integer-float", "boolean", "empty")
    return values.astype(float) if is_numeric else values


def objects(values: Any) -> Shaped[np.ndarray, " rows"]:
    """A flat array of the items, even if they are tuples."""
    if isinstance(values, np.ndarray) and values.dtype == object and values.ndim == 1:
        return values
    return np.fromiter(values, dtype=object, count=len(values))
