"""Fixed sums of the rows of a table: by a matrix product if few, and else by look-ups.

Slots go last, where they fill the vector registers. Skills are only ever added up: subtracting
from a total would cancel small ones away.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from wand_jax.likelihood.arrays import Numbers, namespace, segment_sum, with_row
from wand_jax.likelihood.rows import Room, padded
from wand_jax.likelihood.xla import computed_once

_CELLS_PER_LOOK_UP = 3
_FREE_CELLS = 8000
"""A product this small costs less than the calls that look-ups need."""
_MOST_DEPTH = 12


class Dense(NamedTuple):
    matrix: Float[Any, "sums terms"]

    @property
    def size(self) -> int:
        return len(self.matrix)

    def of(self, table: Float[Numbers, "terms slots"]) -> Float[Numbers, "sums slots"]:
        if namespace(table) is np:
            return self.matrix @ table
        # Accelerators round their inputs by default.
        return jax.numpy.matmul(self.matrix.astype(table.dtype), table, precision="highest")


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Bundles:
    """Terms in columns that each belong to one sum, padded past the last term.

    XLA adds the rows up in one pass, ten times faster than it scatters single terms.
    """

    term: Int[Any, "depth bundles"]
    owner: Int[Any, " bundles"] | None
    """None if each sum has one bundle."""
    size: int = dataclasses.field(metadata={"static": True})

    def of(self, table: Float[Numbers, "terms slots"]) -> Float[Numbers, "sums slots"]:
        table = computed_once(with_row(table, 0))
        by_bundle = table[self.term[0]]
        for term in self.term[1:]:
            by_bundle += table[term]
        by_bundle = computed_once(by_bundle)
        return by_bundle if self.owner is None else segment_sum(by_bundle, self.owner, self.size)


Sums = Dense | Bundles


def sums_of(
    owner: Int[np.ndarray, " entries"],
    term: Int[np.ndarray, " entries"],
    shape: tuple[int, int],
    room: Room,
) -> Sums:
    """Each entry adds a term to its owner. `shape` is (sums, terms)."""
    size, num_terms = shape
    if size * num_terms <= _CELLS_PER_LOOK_UP * room(len(term)) + _FREE_CELLS:
        cells = np.bincount(owner * num_terms + term, minlength=size * num_terms)
        return Dense(cells.reshape(shape).astype(float))
    counts = np.bincount(owner, minlength=size)

    def cost(depth: int) -> int:
        """Adding up a sum's bundles, if any has several, costs about five terms a bundle."""
        return (depth + 5 * (depth < counts.max())) * np.maximum(-(-counts // depth), 1).sum()

    # Long sums get the most depth, so that data of about the same size get the same shapes.
    are_long = (counts.max() if len(term) < _FREE_CELLS else counts.mean()) >= _MOST_DEPTH
    depths = [_MOST_DEPTH] if are_long else range(1, _MOST_DEPTH + 1)
    depth = min(depths, key=cost)
    num_bundles = np.maximum(-(-counts // depth), 1)
    padding = depth * num_bundles - counts
    order = np.argsort(owner, kind="stable")
    cell = np.arange(len(order)) + (np.cumsum(padding) - padding)[owner[order]]
    width = size if num_bundles.max() == 1 else room(int(num_bundles.sum()))
    table = np.full(depth * width, num_terms, np.int32)
    table[cell] = term[order]
    owners = padded(np.repeat(np.arange(size, dtype=np.int32), num_bundles), width, size)
    return Bundles(table.reshape(-1, depth).T.copy(), owners if width > size else None, size)
