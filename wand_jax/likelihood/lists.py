"""The layout for any data: each ranking is a list, whose pools are added up from the bottom.

Its cost follows the places that were filled, however many entities there are.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Shaped

from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.likelihood.arrays import (
    Numbers,
    log_add,
    log_of_sums,
    log_totals,
    namespace,
    scan,
    segment_sum,
    with_row,
)
from wand_jax.likelihood.gaps import Gaps, gaps_of, range_table
from wand_jax.likelihood.interface import Choices, Draw, Likelihood, StrictOrder
from wand_jax.likelihood.large_ties import LargeTies, large_ties, reorder
from wand_jax.likelihood.rows import Room, is_stage, log_random, padded
from wand_jax.model.plackett_luce import LOG_ZERO


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Lists(Likelihood):
    listed: Int[Any, "width rows"]
    """In the order of choosing, then those considered but not placed; padded past the last."""
    is_stage: Bool[Any, "width rows"]
    ranker: Int[Any, " rows"]
    gaps: Gaps | None
    """The entities that lie below a list without being in it."""
    ties: LargeTies | None

    @property
    def num_stages(self) -> int:
        return self.listed.size

    def by_ballot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "ballots slots"]:
        return self._log_likelihood(log_skill, lambda table, index, rows: table[index])

    def own(
        self, log_skill: Float[Numbers, "slots entities"], slot: Int[Numbers, "rankers draws"]
    ) -> Float[Numbers, "rankers draws"]:
        own = slot[self.ranker]
        return self._log_likelihood(
            log_skill, lambda table, index, rows: table[index[:, None], own[rows]]
        )

    def _log_likelihood(
        self, log_skill: Float[Numbers, "slots entities"], look_up: Callable[..., Numbers]
    ) -> Float[Numbers, "rankers columns"]:
        """`look_up(table, index, rows)` picks columns from a table with one for each slot."""
        xp, ties, table = namespace(log_skill), self.ties, with_row(log_skill.T, LOG_ZERO)
        every_row = slice(None)

        def climb(state: tuple[Numbers, Numbers], place: Any) -> tuple[Any, Any]:
            (log_below, so_far), (entity, counts) = state, place
            log_chosen = look_up(table, entity, every_row)
            log_pool = log_add(log_below, log_chosen)
            so_far = so_far + xp.where(counts[:, None], log_chosen - log_pool, 0.0)
            return (log_pool, so_far), None if ties is None else log_below

        zeros = xp.zeros_like(look_up(table, self.listed[0], every_row))
        log_unlisted = zeros + LOG_ZERO
        if self.gaps is not None:
            by_slot = xp.maximum(log_totals(self.gaps, log_skill.T), LOG_ZERO)
            log_unlisted = look_up(by_slot, xp.arange(len(by_slot)), every_row)
        is_strict = self.is_stage if ties is None else self.is_stage & ~ties.is_member
        (_, by_row), below = scan(
            climb, (log_unlisted, zeros), (self.listed[::-1], is_strict[::-1])
        )
        if ties is not None:
            members = self.listed[ties.member_place, ties.member_row]
            log_chosen = look_up(table, members, ties.member_row)
            by_row = by_row + ties.log_likelihood(log_chosen, below[::-1])
        return self._raised(segment_sum(by_row, self.ranker, len(self.ballot)))

    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        assert self.ties is None, "large ties are broken by `in_order` first"
        pools = self._pools(slot, len(log_skill))
        count = jnp.ones(len(slot)) if weight is None else weight
        visits = pools.is_visited * self._raised(count[self.ranker])[None]
        wins = jax.linear_transpose(pools.listed_values, log_skill)(visits)[0]
        return Choices(wins, visits, pools)

    def redraw_order(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        order: StrictOrder,
    ) -> StrictOrder:
        if self.ties is None or order is None:
            return order
        log_skill = with_row(log_skill, 0)  # random rankers have equal skills

        def logs(lists: Lists) -> tuple[Float[Array, "width rows"], Float[Array, "width rows"]]:
            pools = lists._pools(slot, len(log_skill))
            log_pool = jnp.where(self.is_stage, log_of_sums(pools.totals, log_skill), 0.0)
            return pools.listed_values(log_skill), log_pool

        old = self.in_order(order)
        log_placed, log_pool = logs(old)
        uniforms = uniform(3, *self.listed.shape)
        new = jax.vmap(reorder, -1, -1)(old.listed, self.ties.end, log_placed, log_pool, uniforms)
        if self.power is not None:  # the draw is reversible at power 1, so it can be a proposal
            log_gain = jnp.sum(log_pool - logs(dataclasses.replace(old, listed=new))[1], axis=0)
            accept = jnp.log(uniform(len(log_gain))) < (self.power - 1) * log_gain
            new = jnp.where(accept[None], new, old.listed)
        return jnp.where(self.is_stage, new, PAD)[: order.shape[1], : len(order)].T.astype(
            order.dtype
        )

    def in_order(self, order: StrictOrder) -> Self:
        if self.ties is None or order is None:
            return self
        given = padded(padded(order, len(self.ranker), PAD).T, len(self.listed), PAD)
        listed = jnp.where(self.is_stage & (given != PAD), given, self.listed)
        one_order = jnp.zeros_like(self.log_num_orders)
        return dataclasses.replace(self, listed=listed, ties=None, log_num_orders=one_order)

    def _pools(self, slot: Int[Array, " rankers"], num_slots: int) -> "_Pools":
        own = slot[self.ranker]
        is_visited = self.is_stage & (own < num_slots)[None]
        return _Pools(self, jnp.minimum(own, num_slots - 1), is_visited, num_slots)


class _Pools(NamedTuple):
    """Each place of each row, under its own ranker's slot."""

    lists: Lists
    slot: Int[Array, " rows"]
    is_visited: Bool[Array, "width rows"]
    num_slots: int

    def listed_values(self, values: Float[Array, "slots entities"]) -> Float[Array, "width rows"]:
        return self._own(with_row(values.T, 0), self.lists.listed)

    def totals(self, values: Float[Array, "slots entities"]) -> Float[Array, "width rows"]:
        unlisted = jnp.zeros(len(self.slot), values.dtype)
        if self.lists.gaps is not None:
            unlisted = self._own(range_table(values.T), self.lists.gaps.halves).sum(axis=0)
        return jax.lax.scan(  # `cumsum` takes several passes
            lambda below, value: (below + value,) * 2,
            unlisted,
            self.listed_values(values),
            reverse=True,
        )[1]

    def by_slot(self, values: Float[Array, "width rows"]) -> Float[Array, " slots"]:
        return jax.ops.segment_sum(values.sum(axis=0), self.slot, self.num_slots)

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "1 rows"]:
        return values[self.slot][None]

    def over_visits(self, draw: Draw) -> Float[Array, "width rows"]:
        return self.is_visited * draw(*self.is_visited.shape)

    def _own(
        self, table: Float[Array, "size slots"], index: Int[Array, "depth rows"]
    ) -> Float[Array, "depth rows"]:
        return table.ravel()[index * self.num_slots + self.slot[None]]


def lists_of(
    rows: Arrays, num_entities: int, num_rankers: int, room: Room, has_ties: bool
) -> Lists:
    """The rows may be traced."""
    xp, num_rows, num_rankers = namespace(rows), room(len(rows.ranker)), room(num_rankers)
    rows = Arrays(*map(padded, rows, [num_rows] * 5, (PAD, False, PAD, False, 0)))
    listed = xp.hstack([rows.ordering, rows.unranked]).astype(np.int32)
    has_gaps = rows.considered_all & ((listed != PAD).sum(axis=1) < num_entities)
    listed, spare = (
        xp.where(listed == PAD, num_entities, listed),
        ((0, 0), (0, rows.unranked.shape[1])),
    )
    was_choice = xp.pad(is_stage(rows, num_entities), spare)
    gaps = gaps_of(listed, has_gaps, num_entities) if xp is not np or has_gaps.any() else None
    ties = large_ties(xp.pad(rows.tied, spare), was_choice, room) if has_ties else None
    chosen = xp.where(was_choice, listed, num_entities).ravel()
    length = {} if xp is np else {"length": num_entities + 1}
    wins = xp.bincount(chosen, minlength=num_entities + 1, **length)[:-1].astype(float)
    logs = (
        segment_sum(by_row, rows.ranker, num_rankers) for by_row in log_random(rows, num_entities)
    )
    shared = np.arange(num_rankers, dtype=np.int32), wins, next(logs), next(logs), None
    return Lists(*shared, listed.T.copy(), was_choice.T.copy(), rows.ranker, gaps, ties)
