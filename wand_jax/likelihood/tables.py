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
from wand_jax.likelihood.categorical import categorical
from wand_jax.likelihood.interface import Choices, Draw, Likelihood
from wand_jax.likelihood.sums import Sums
from wand_jax.likelihood.xla import computed_once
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
            by_answer = _log_sum(with_row(by_answer, LOG_ZERO)[self.ties.orders])
        return by_answer if self.rankers is None else self.rankers.of(by_answer)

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

        def count(sums: Sums, entries: Entries) -> tuple[Float[Array, "kinds slots"], _Cells]:
            # XLA scatters faster with one index than with two. What does not count is past the end.
            column = jnp.where(slot < num_slots, slot, sums.size * num_slots)
            cells = _Cells(sums, column[entries.ranker] + entries.kind * num_slots, num_slots)
            each = jnp.ones(len(cells.cell)) if weight is None else weight[entries.ranker]
            return self._raised(cells.over_visits(lambda _: each)), cells

        by_winners = count(self.winners, self.rows)[0]
        wins = jax.vjp(self.winners.of, log_skill.T)[1](by_winners)[0].T
        return Choices(wins, *count(self.pools, stages))

    def _by_order(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "orders slots"]:
        parts = [self.winners.of(log_skill.T), -log_totals(self.pools, log_skill.T)]
        return self.orders.of(self._raised(namespace(log_skill).concatenate(parts)))

    def _draw_pools(
        self,
        ties: SmallTies,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
    ) -> Int[Array, " stages"]:
        """Each stage's pool, under a strict order drawn for its row. The winners stay the same."""
        orders, own = ties.orders[:, ties.answer], slot[self.rows.ranker][None]
        log_chance = computed_once(with_row(self._by_order(log_skill), LOG_ZERO)[orders, own])
        weight = computed_once(jnp.exp(log_chance - log_chance.max(axis=0)[None]))
        pick = categorical(weight, uniform(len(ties.answer)))
        order = computed_once(jnp.take_along_axis(orders, pick[None], axis=0)[0])
        return ties.pool[ties.stage_place, order[ties.stage_row]]


class _Cells(NamedTuple):
    """Every distinct set of entities under every slot."""

    sums: Sums
    cell: Int[Array, " entries"]
    num_slots: int

    def totals(self, values: Float[Array, "slots entities"]) -> Float[Array, "pools slots"]:
        return self.sums.of(values.T)

    def by_slot(self, values: Float[Array, "pools slots"]) -> Float[Array, " slots"]:
        return values.sum(axis=0)

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "1 slots"]:
        return values[None]

    def over_visits(self, draw: Draw) -> Float[Array, "pools slots"]:
        size = self.sums.size * self.num_slots
        by_cell = jax.ops.segment_sum(draw(len(self.cell)), self.cell, size)
        return by_cell.reshape(-1, self.num_slots)


def _log_sum(logs: Float[Numbers, "terms *shape"]) -> Float[Numbers, "*shape"]:
    xp, top = namespace(logs), logs.max(axis=0)
    return top + xp.log(xp.exp(logs - top[None]).sum(axis=0))
