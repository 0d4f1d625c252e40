"""What is known of each ranking besides its order: what was shown, and the columns beside it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from jaxtyping import Bool, Int, Shaped

from wand_jax.data.encode import PAD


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

    def __hash__(self) -> int:
        return hash(tuple(self._arrays()))

    def _arrays(self) -> dict[tuple[str, ...], np.ndarray]:
        arrays: dict[tuple[str, ...], np.ndarray] = {}
        if self.listed is not None:
            arrays["shown" if self.is_shown else "listed",] = self.listed
        arrays |= {("ranking", name): values for name, values in self.by_ranking.items()}
        return arrays | {("entity", name): values for name, values in self.by_entity.items()}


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
