"""The arrays of `Rankings`, read as stages: at each, a ranker chose one entity from a pool."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.data.assemble import Arrays, count_stages
from wand_jax.data.encode import PAD, pad_rows
from wand_jax.data.rankings import Rankings
from wand_jax.data.rows import tie_blocks, unranked_below
from wand_jax.likelihood.arrays import namespace
from wand_jax.model.prior import is_traced

Room = Callable[[int], int]
"""The length that an axis of that many items is padded to."""


def rows_of(rankings: Rankings, reverse: bool = False) -> Arrays:
    """In the order of choosing; on the host, unless they are traced."""
    xp: Any = jax.numpy if is_traced(rankings) else np
    rows = Arrays(*map(xp.asarray, rankings.tree_flatten()[0]))
    if not reverse:
        return rows
    if rankings.is_complete and (xp is not np or not rows.tied.any()):
        return rows._replace(ordering=rows.ordering[:, ::-1])
    # Seen from the worst end, the unranked entities are a tie that is chosen first.
    ties = [
        [unranked_below(rows, row, rankings.num_entities), *tie_blocks(rows, row)[::-1]]
        for row in range(rankings.num_rankings)
    ]
    ordering = pad_rows([[code for tie in row for code in tie] for row in ties], PAD, int)
    tied = pad_rows([[i > 0 for t in row for i in range(len(t))] for row in ties], False, bool)
    return Arrays(ordering, tied, ordering[:, :0], np.zeros(len(ties), bool), rows.ranker)


def alike(
    ordering: Int[np.ndarray, "rows width"], tied: Bool[np.ndarray, " width"] | None = None
) -> Arrays:
    """A ranker for each ordering, all with the same ties, and with all other entities below."""
    ties = np.broadcast_to(False if tied is None else tied, ordering.shape)
    everything = np.ones(len(ordering), bool)
    return Arrays(ordering, ties, ordering[:, :0], everything, np.arange(len(ordering)))


def take(rows: Arrays, which: Any) -> Arrays:
    return Arrays(*(part[which] for part in rows))


def considered(rows: Arrays, num_entities: int) -> Bool[Any, "rows entities"]:
    xp = namespace(rows)
    listed = xp.zeros((len(rows.ranker), num_entities + 1), bool)  # a spare column for padding
    at = np.arange(len(listed))[:, None], xp.hstack([rows.ordering, rows.unranked])
    if xp is np:
        listed[at] = True
    else:
        listed = listed.at[at].set(True)
    return listed[:, :-1] | rows.considered_all[:, None]


class Pairs(NamedTuple):
    """The rows that considered just two entities. Elsewhere `first` and `second` mean nothing."""

    is_pair: Bool[Any, " rows"]
    is_tie: Bool[Any, " rows"]
    first: Int[Any, " rows"]
    second: Int[Any, " rows"]


def pairs_of(rows: Arrays, num_entities: int) -> Pairs:
    xp, first = namespace(rows), rows.ordering[:, 0]
    is_pair = _num_considered(rows, num_entities) == 2
    second = xp.hstack([rows.ordering[:, 1:], rows.unranked]).max(axis=1, initial=0)
    second = 1 - first if num_entities == 2 else second
    return Pairs(is_pair, is_pair & rows.tied.any(axis=1), first, second)


def is_stage(rows: Arrays, num_entities: int) -> Bool[Any, "rows width"]:
    """The places that were real choices, and not just what was left over."""
    anything_below = _num_considered(rows, num_entities) > (rows.ordering != PAD).sum(axis=1)
    num_stages = count_stages(rows.ordering, rows.tied, anything_below)
    return num_stages[:, None] > np.arange(rows.ordering.shape[1])[None]


def tie_ends(tied: Bool[Any, "rows width"]) -> Int[Any, "rows width"]:
    """For each place, the last place of its tie."""
    xp, width = namespace(tied), tied.shape[1]
    ends = xp.where(xp.pad(tied[:, 1:], ((0, 0), (0, 1))), width, np.arange(width)[None])
    return xp.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]


def log_random(rows: Arrays, num_entities: int) -> tuple[Float[Any, " rows"], Float[Any, " rows"]]:
    """The log probability at random of one strict order of each row, and the log of how many."""
    xp, was_choice = namespace(rows), is_stage(rows, num_entities)
    place = np.arange(rows.ordering.shape[1])[None]
    pool_size = _num_considered(rows, num_entities)[:, None] - place
    in_tie = 1 + place - xp.maximum.accumulate(xp.where(rows.tied, 0, place), axis=1)
    log_size, log_ways = (xp.log(xp.where(was_choice, a, 1.0)).sum(1) for a in (pool_size, in_tie))
    return -log_size, log_ways


def distinct_rows(table: np.ndarray) -> tuple[Int[np.ndarray, " kinds"], Int[np.ndarray, " rows"]]:
    """The index of the first row of each kind, and each row's kind."""
    content = np.ascontiguousarray(table).view(np.uint8)
    content = np.pad(content, ((0, 0), (0, -content.shape[1] % 8)))
    # Integers sort many times faster than bytes.
    rows = content.view(np.uint64 if content.shape[1] == 8 else f"V{content.shape[1]}")
    return np.unique(rows.ravel(), return_index=True, return_inverse=True)[1:]


def distinct_answers(
    rows: Arrays, num_entities: int
) -> tuple[Int[np.ndarray, " answers"], Int[np.ndarray, " rows"]]:
    """As `distinct_rows`, whoever gave them."""
    listed = np.hstack([rows.ordering, rows.unranked]).astype(np.min_scalar_type(-num_entities))
    flags = np.packbits(np.column_stack([rows.tied, rows.considered_all]), axis=1)
    return distinct_rows(np.hstack([np.ascontiguousarray(listed).view(np.uint8), flags]))


def padded(array: Any, length: int, fill: Any) -> Any:
    """Along its first axis."""
    if length == len(array):
        return array
    widths = [(0, length - len(array))] + [(0, 0)] * (array.ndim - 1)
    return namespace(array).pad(array, widths, constant_values=fill)


def _num_considered(rows: Arrays, num_entities: int) -> Int[Any, " rows"]:
    listed = (rows.ordering != PAD).sum(axis=1) + (rows.unranked != PAD).sum(axis=1)
    return listed + rows.considered_all * (num_entities - listed)
