"""Rankings in names, one row at a time."""

from collections.abc import Hashable, Iterator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.encode import PAD


class Row(NamedTuple):
    """One ranking in names, as it was given."""

    ranker: Hashable
    """The ranker, or the first of the `count` rankers that the row stands for."""
    count: int  # type: ignore[assignment]
    order: list[list[Hashable]]
    """Blocks of tied entities, best first."""
    unranked: list[Hashable]
    """Entities that were considered but not placed."""


def iter_rows(arrays: Arrays, facts: Facts) -> Iterator[Row]:
    """The rankings in names, with a counted row once."""
    names, index = facts.entities, 0
    for count in facts.counts or repeat(1, len(arrays.ranker)):
        order: list[list[Hashable]] = [
            [names[code] for code in block] for block in tie_blocks(arrays, index)
        ]
        unranked = [names[code] for code in unranked_below(arrays, index, len(names))]
        yield Row(facts.rankers[arrays.ranker[index]], count, order, unranked)
        index += count


def tie_blocks(arrays: Arrays, row: int) -> list[list[int]]:
    blocks: list[list[int]] = []
    for code, tied in zip(arrays.ordering[row].tolist(), arrays.tied[row].tolist(), strict=True):
        if tied:
            blocks[-1].append(code)
        elif code != PAD:
            blocks.append([code])
    return blocks


def unranked_below(arrays: Arrays, row: int, num_entities: int) -> list[int]:
    if arrays.considered_all[row]:
        return sorted(set(range(num_entities)).difference(arrays.ordering[row].tolist()))
    return [code for code in arrays.unranked[row].tolist() if code != PAD]


def count_placed(arrays: Arrays) -> Int[np.ndarray, " rows"]:
    return np.asarray((arrays.ordering != PAD).sum(axis=1))
