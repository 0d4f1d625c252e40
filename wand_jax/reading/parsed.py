"""Rankings on their way from a source to `assemble`."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data.assemble import Unranked
from wand_jax.data.details import Details
from wand_jax.data.encode import Encoded


class Answers(NamedTuple):
    """What a layout finds in a table."""

    encoded: Encoded
    rows: slice | Int[np.ndarray, " rankings"] = slice(None)
    """The table's row that each ranking starts in."""
    unranked: Unranked | None = None
    """What the layout itself says about entities left out."""
    details: Details = Details()
    counts: Int[np.ndarray, " rankings"] | None = None
    members: Int[np.ndarray, "rankings width"] | None = None
    """Where each entity has a row of its own, the rows of `details.listed`."""


class Parsed(NamedTuple):
    """Rows with all that is known of them. Some may still rank nothing."""

    encoded: Encoded
    lines: Int[np.ndarray, " rows"]
    rankers: np.ndarray | None = None
    counts: Int[np.ndarray, " rows"] | None = None
    attributes: dict[str, np.ndarray] | None = None
    unranked: Unranked | None = None
    details: Details = Details()

    def take(self, rows: Bool[np.ndarray, " rows"] | Int[np.ndarray, " taken"]) -> "Parsed":
        entities, ordering, tied, considered = self.encoded
        considered = considered and [considered[i] for i in np.arange(len(tied))[rows].tolist()]
        return Parsed(
            Encoded(entities, ordering[rows], tied[rows], considered),
            self.lines[rows],
            None if self.rankers is None else self.rankers[rows],
            None if self.counts is None else self.counts[rows],
            {name: values[rows] for name, values in (self.attributes or {}).items()},
            self.unranked,
            self.details.take(rows),
        )
