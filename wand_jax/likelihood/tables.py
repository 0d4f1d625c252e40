"""The layout for data that repeat themselves: each distinct pool and answer is computed once.

Ten entities have 1,013 pools however many rankers there are, and pairs have two answers each.
Small ties are summed over their strict orders.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, Shaped

from wand_jax.likelihood.arrays import Numbers, log_totals, namespace, with_row
from wand_jax.likelihood.interface import Choices, Draw, Likelihood
from wand_jax.likelihood.sums import Sums
from wand_jax.model.plackett_luce import LOG_ZERO


class Entries(NamedTuple):
    """What a tally counts: rows by their winners, or stages by their pools."""

    ranker: Int[Any, " entries"]
    """Padding points past the last."""
    kind: Int[Any, " entries"]


class SmallTies(NamedTuple):
    orders: Int[Any, "variants answers"]
    """The strict orders that agree with each answer, padded past the last."""
    pool: Int[Any, "places orders"]
    answer: Int[Any, " rows"]
    stage_row: Int[Any, " stages"]
    stage_place: Int[Any, " stages"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Tables(Likelihood):
    pools: Sums
    winners: Sums
    """The sets of entities that an answer chose."""
    orders: Sums
    """A strict order's log likelihood adds up one of `winners`, and some `pools` after them."""
    ties: SmallTies | None
    rankers: Sums | None
    """Each ranker's answers; None where each gave one, so that a ballot is an answer."""
    rows: Entries
    stages: Entries

    @property
    def num_stages(self) -> int:
        return len(self.stages.ranker)

    @property
    def num_shared_pools(self) -> int:
        return self.pools.size

    def by_ballot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "ballots slots"]:
        by_answer = self._by_order(log_skill)
        if self.ties is not None:
            by_answer = _log_sum(with_row(by_answer.T, LOG_ZERO)[self.ties.orders]).T
        return (by_answer if self.rankers is None else self.rankers.of(by_answer)).T

    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        num_slots, stages = len(log_skill), self.stages
        if self.ties is not None:
            stages = stages._replace(kind=self._draw_pools(self.ties, uniform, log_skill, slot))
        slot = jnp.append(slot, num_slots)

        def count(sums: Sums, entries: Entries) -> tuple[Float[Array, "slots kinds"], _Cells]:
            # XLA scatters faster with one index than with two. What does not count is past the end.
            cells = _Cells(sums, (slot * sums.size)[entries.ranker] + entries.kind, num_slots)
            each = jnp.ones(len(cells.cell)) if weight is None else weight[entries.ranker]
            return self._raised(cells.over_visits(lambda _: each)), cells

        by_winners = count(self.winners, self.rows)[0]
        wins = jax.linear_transpose(self.winners.of, log_skill)(by_winners)[0]
        return Choices(wins, *count(self.pools, stages))

    def _by_order(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "slots orders"]:
        parts = [self.winners.of(log_skill), -log_totals(self.pools, log_skill)]
        return self.orders.of(self._raised(namespace(log_skill).concatenate(parts, axis=1)))

    def _draw_pools(
        self,
        ties: SmallTies,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
    ) -> Int[Array, " stages"]:
        """Each stage's pool, under a strict order drawn for its row. The winners stay the same."""
        orders, own = ties.orders[:, ties.answer], slot[self.rows.ranker][None]
        log_chance = with_row(self._by_order(log_skill).T, LOG_ZERO)[orders, own]
        pick = jnp.argmax(log_chance - jnp.log(-jnp.log(uniform(*orders.shape))), axis=0)
        order = jnp.take_along_axis(orders, pick[None], axis=0)[0]
        return ties.pool[ties.stage_place, order[ties.stage_row]]


class _Cells(NamedTuple):
    """Every distinct set of entities under every slot."""

    sums: Sums
    cell: Int[Array, " entries"]
    num_slots: int

    def totals(self, values: Float[Array, "slots entities"]) -> Float[Array, "slots pools"]:
        return self.sums.of(values)

    def by_slot(self, values: Float[Array, "slots pools"]) -> Float[Array, " slots"]:
        return values.sum(axis=1)

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "slots 1"]:
        return values[:, None]

    def over_visits(self, draw: Draw) -> Float[Array, "slots pools"]:
        size = self.sums.size * self.num_slots
        return jax.ops.segment_sum(draw(len(self.cell)), self.cell, size).reshape(
            self.num_slots, -1
        )


def _log_sum(logs: Float[Numbers, "terms *shape"]) -> Float[Numbers, "*shape"]:
    xp, top = namespace(logs), logs.max(axis=0)
    return top + xp.log(xp.exp(logs - top[None]).sum(axis=0))
