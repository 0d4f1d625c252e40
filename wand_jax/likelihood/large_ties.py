"""Ties with too many strict orders to list. Think of each entity as an exponential clock."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wand_jax.data.encode import PAD
from wand_jax.likelihood.arrays import Numbers, log_add, namespace, scan, segment_sum
from wand_jax.likelihood.rows import Room, padded, tie_ends
from wand_jax.model.plackett_luce import LOG_ZERO, exponential_quadrature, log_arrived

_MOST_LISTED = 4
"""Up to this size, adding up over a tie's subsets costs less than the integral."""


class LargeTies(NamedTuple):
    """A member is a stage that lies in a tie. Padding points past the last tie or row."""

    end: Int[Any, "width rows"]
    """For each place, the last place of its tie."""
    is_member: Bool[Any, "width rows"]
    member_place: Int[Any, " members"]
    member_row: Int[Any, " members"]
    member_tie: Int[Any, " members"]
    tie_row: Int[Any, " ties"]
    log_nodes: Float[Any, " nodes"]
    log_weights: Float[Any, " nodes"]
    members: Int[Any, "largest ties"] | None
    """Of each tie, padded with -1, if all ties are small."""

    def log_likelihood(
        self,
        log_chosen: Float[Numbers, "members slots"],
        log_below: Float[Numbers, "width rows slots"],
    ) -> Float[Numbers, "rows slots"]:
        """The integral of `model.plackett_luce`, given the log total skill below each place."""
        xp, num_ties = namespace(log_chosen), len(self.tie_row)
        end = self.end[self.member_place, self.member_row]
        log_ratio = log_chosen - log_below[end, self.member_row]
        if self.members is not None:
            by_tie = _over_subsets(log_ratio[self.members], self.members != PAD)
            return segment_sum(by_tie, self.tie_row, self.end.shape[1])

        def add_node(total: Numbers, node: tuple[Numbers, Numbers]) -> tuple[Numbers, None]:
            by_tie = segment_sum(log_arrived(log_ratio + node[0]), self.member_tie, num_ties)
            return log_add(total, by_tie + node[1]), None

        start = xp.full((num_ties, log_ratio.shape[1]), LOG_ZERO, log_ratio.dtype)
        by_tie = scan(add_node, start, (self.log_nodes, self.log_weights))[0]
        return segment_sum(by_tie, self.tie_row, self.end.shape[1])


def _over_subsets(
    log_ratio: Float[Numbers, "largest ties slots"], is_member: Bool[Any, "largest ties"]
) -> Float[Numbers, "ties slots"]:
    """A subset's chance of coming first follows from those of the subsets with one member fewer."""

    @functools.cache
    def logs(left: frozenset[int]) -> tuple[Any, Any]:
        """Of the pool, with all that lies below, and of the chance."""
        if not left:
            return 0.0, 0.0
        pool = log_add(logs(left - {max(left)})[0], log_ratio[max(left)])
        terms = (log_ratio[member] + logs(left - {member})[1] for member in sorted(left))
        return pool, functools.reduce(log_add, terms) - pool

    total = 0.0
    for last, is_there in enumerate(is_member):
        whole = logs(frozenset(range(last + 1)))[1]
        total = namespace(log_ratio).where(is_there[:, None], whole, total)
    return total


def large_ties(
    tied: Bool[Any, "rows width"], was_choice: Bool[Any, "rows width"], room: Room
) -> LargeTies:
    """Traced ties have no known number, so there every stage counts as a tie, if only of one."""
    xp, (num_rows, width) = namespace(tied), tied.shape
    tied, place = tied & was_choice, np.arange(width)[None]
    end = tie_ends(tied)
    continues = end > place
    cell: Any
    first: Any
    if xp is np:
        is_member, largest = tied | continues, int((end - place).max()) + 1
        num_members, num_ties = room(int(is_member.sum())), room(int((continues & ~tied).sum()))
        cell, first = np.flatnonzero(is_member), np.flatnonzero(is_member & ~tied)
        cell, first = padded(cell, num_members, tied.size), padded(first, num_ties, tied.size)
    else:
        is_member, largest = was_choice, width
        cell, first = (
            jnp.flatnonzero(flags, size=tied.size, fill_value=tied.size)
            for flags in (is_member, is_member & ~tied)
        )
    tie = xp.where(cell < tied.size, xp.searchsorted(first, cell, side="right") - 1, len(first))
    members = cell % width, cell // width % num_rows, tie
    listed = None
    if xp is np and largest <= _MOST_LISTED:
        listed = np.searchsorted(cell, first) + np.arange(largest)[:, None]
        is_own = np.append(tie, [-1] * largest)[listed] == np.arange(len(first))
        listed = np.where(is_own, listed, PAD)
    nodes = exponential_quadrature(largest)
    return LargeTies(end.T, is_member.T, *members, first // width, *nodes, listed)


def reorder(
    order: Int[Array, " width"],
    end: Int[Array, " width"],
    log_placed: Float[Array, " width"],
    log_pool: Float[Array, " width"],
    uniforms: Float[Array, "3 width"],
) -> Int[Array, " width"]:
    """Redraw the order within every tie of a row at once, at a cost linear in its size.

    The present order gives the time that each tie takes. Given that, one of its clocks rings at
    the very end, and the others independently before it.
    """
    stage_time = -jnp.log(uniforms[0]) * jnp.exp(log_pool[end] - log_pool)  # in the end's units
    log_duration = jnp.log(jax.ops.segment_sum(stage_time, end, len(end)))[end] - log_pool[end]
    log_hazard = jnp.clip(log_placed + log_duration, -40.0, 80.0)
    hazard = jnp.exp(log_hazard)

    # The last clock is chosen by its density at the end, given that it has rung by then.
    score = log_hazard - hazard - log_arrived(log_hazard) - jnp.log(-jnp.log(uniforms[1]))
    is_last = score == jax.ops.segment_max(score, end, len(end))[end]
    log_fraction = jnp.log(-jnp.log1p(uniforms[2] * jnp.expm1(-hazard))) - log_hazard
    # A clock far faster than the clip allows must still ring before the others.
    log_fraction -= jnp.maximum(log_placed + log_duration - 80.0, 0.0)
    return jax.lax.sort((end, jnp.where(is_last, 1.0, log_fraction), order), num_keys=2)[2]
