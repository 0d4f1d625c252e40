"""Paired comparisons whose ties mean "close", on top of any layout.

Each entity gets a shadow with theta times its skill. A win is then a choice of the winner over the
loser's shadow, and a tie is a win for each side, times theta^2 - 1 (Caron and Doucet, 2012).
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Shaped

from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.likelihood.arrays import Numbers, namespace, segment_sum
from wand_jax.likelihood.interface import Choices, Draw, Likelihood, Pools, StrictOrder
from wand_jax.likelihood.rows import Room, considered, padded, pairs_of, take
from wand_jax.model.close_ties import PRIOR_MEDIAN


class _Wins(NamedTuple):
    ranker: Int[Any, " wins"]
    """Padding points past the last."""
    winner: Int[Any, " wins"]
    loser: Int[Any, " wins"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class ClosePairs(Likelihood):
    shadowed: Likelihood
    """Of the entities, and after them their shadows."""
    each_win: _Wins
    num_wins: Float[Any, " ballots"]
    """Two for a tie."""
    num_ties: Float[Any, " ballots"]
    theta: Float[Any, "*slots"]

    @property
    def num_stages(self) -> int:
        return self.shadowed.num_stages

    @property
    def num_shared_pools(self) -> int:
        return self.shadowed.num_shared_pools

    @property
    def log_random(self) -> Float[Any, "ballots *slots"]:
        xp, theta = namespace(self.theta), self.theta
        by_win, by_tie = math.log(2) - xp.log1p(theta), _log_tie_factor(theta)
        along = (-1, *[1] * xp.ndim(theta))
        change = xp.tensordot(self.num_wins, by_win, 0) + xp.tensordot(self.num_ties, by_tie, 0)
        return self.shadowed.log_random.reshape(along) + self._raised(change)

    def by_ballot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "ballots slots"]:
        ties = self.num_ties[:, None] * self._by_slot(log_skill, _log_tie_factor)[None]
        return self.shadowed.by_ballot(self._with_shadows(log_skill)) + self._raised(ties)

    def own(
        self, log_skill: Float[Numbers, "slots entities"], slot: Int[Numbers, "rankers draws"]
    ) -> Float[Numbers, "rankers draws"]:
        ties = self.num_ties[self.ballot, None] * self._by_slot(log_skill, _log_tie_factor)[slot]
        return self.shadowed.own(self._with_shadows(log_skill), slot) + self._raised(ties)

    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        found = self.shadowed.choices(uniform, self._with_shadows(log_skill), slot, weight)
        pools = _ShadowPools(found.pools, self.theta)
        return Choices(found.wins[:, : len(self.wins)], found.visits, pools)

    def given_theta(self, theta: Any) -> Self:
        return self if theta is None else dataclasses.replace(self, theta=theta)

    def redraw_order(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        order: StrictOrder,
    ) -> StrictOrder:
        return self.shadowed.redraw_order(uniform, self._with_shadows(log_skill), slot, order)

    def in_order(self, order: StrictOrder) -> Self:
        return dataclasses.replace(self, shadowed=self.shadowed.in_order(order))

    def tempered(self, power: Float[Array, ""]) -> Self:
        return dataclasses.replace(self, shadowed=self.shadowed.tempered(power), power=power)

    def _by_slot(self, log_skill: Numbers, of_theta: Callable[[Any], Any]) -> Numbers:
        return namespace(log_skill).broadcast_to(of_theta(self.theta), len(log_skill))

    def _with_shadows(self, log_skill: Float[Numbers, "slots entities"]) -> Numbers:
        xp = namespace(log_skill)
        return xp.hstack([log_skill, log_skill + self._by_slot(log_skill, xp.log)[:, None]])


class _ShadowPools(NamedTuple):
    pools: Pools
    theta: Float[Array, ""]

    def totals(self, values: Float[Array, "slots entities"]) -> Float[Array, "*cells"]:
        return self.pools.totals(jnp.hstack([values, self.theta * values]))

    def by_slot(self, values: Float[Array, "*cells"]) -> Float[Array, " slots"]:
        return self.pools.by_slot(values)

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "*#cells"]:
        return self.pools.of_cells(values)

    def over_visits(self, draw: Draw) -> Float[Array, "*cells"]:
        return self.pools.over_visits(draw)


def close_pairs(
    rows: Arrays, num_entities: int, room: Room, lay_out: Callable[[Arrays, int], Likelihood]
) -> ClosePairs:
    """The rows may be traced. `lay_out` takes other rows, and their number of entities."""
    xp, (is_pair, is_tie, first, second) = namespace(rows), pairs_of(rows, num_entities)
    rows = _with_all_listed(rows, ~is_pair, num_entities)
    again = np.flatnonzero(is_tie) if xp is np else np.arange(len(is_tie))
    halves = (
        _as_wins(rows, is_pair, first, second + num_entities),
        take(_as_wins(_blank(rows), is_tie, second, first + num_entities), again),
    )
    both = Arrays(*map(xp.concatenate, zip(*halves, strict=True)))
    shadowed = lay_out(both, 2 * num_entities)

    nobody, is_win = len(shadowed.ballot), xp.append(is_pair, is_tie[again])
    columns = (
        xp.where(is_win, both.ranker, nobody),
        xp.append(first, second[again]),
        xp.append(second, first[again]),
    )
    fills = nobody, 0, 0
    each_win = _Wins(
        *(padded(a.astype(np.int32), room(len(a)), f) for a, f in zip(columns, fills, strict=True))
    )

    def by_ballot(flags: Bool[Any, " rows"]) -> Float[Any, " ballots"]:
        """Rankers who share a ballot gave one row each, so their mean is its own count."""
        ballot, size = xp.asarray(shadowed.ballot)[rows.ranker], len(shadowed.log_random)
        total = segment_sum(1.0 * flags, ballot, size)
        is_shared = xp is np and len(np.unique(ballot)) <= rows.ranker.max()
        return np.minimum(total, 1) if is_shared else total

    ties = by_ballot(is_tie)
    return ClosePairs(
        ballot=shadowed.ballot,
        wins=shadowed.wins[:num_entities],
        log_strict_random=shadowed.log_strict_random,
        log_num_orders=shadowed.log_num_orders,
        power=None,
        shadowed=shadowed,
        each_win=each_win,
        num_wins=by_ballot(is_pair) + ties,
        num_ties=ties,
        theta=np.array(PRIOR_MEDIAN),
    )


def _log_tie_factor(theta: Any) -> Any:
    xp = namespace(theta)
    return xp.log(theta - 1) + xp.log1p(theta)


def _with_all_listed(rows: Arrays, matters: Bool[Any, " rows"], num_entities: int) -> Arrays:
    """So that "all the others" does not take in the shadows. At least one place is for those."""
    xp, unranked = namespace(rows), rows.unranked
    is_open = matters & rows.considered_all & ((rows.ordering != PAD).sum(axis=1) < num_entities)
    if xp is not np or is_open.any():
        placed = rows._replace(unranked=unranked[:, :0], considered_all=xp.zeros_like(is_open))
        is_below = considered(rows, num_entities) & ~considered(placed, num_entities)
        unranked = xp.where(is_below, np.arange(num_entities, dtype=np.int32)[None], PAD)
    if not unranked.shape[1]:
        unranked = xp.full((len(unranked), 1), PAD, np.int32)
    return rows._replace(unranked=unranked, considered_all=xp.zeros_like(is_open))


def _blank(rows: Arrays) -> Arrays:
    xp = namespace(rows)
    ordering, unranked = xp.full_like(rows.ordering, PAD), xp.full_like(rows.unranked, PAD)
    return rows._replace(ordering=ordering, tied=xp.zeros_like(rows.tied), unranked=unranked)


def _as_wins(
    rows: Arrays, which: Bool[Any, " rows"], winner: Int[Any, " rows"], loser: Int[Any, " rows"]
) -> Arrays:
    xp = namespace(rows)

    def alone(table: Any, entity: Any) -> Any:
        only = xp.where(np.arange(table.shape[1])[None] == 0, entity[:, None], PAD)
        return xp.where(which[:, None], only, table).astype(np.int32)

    return rows._replace(
        ordering=alone(rows.ordering, winner),
        tied=rows.tied & ~which[:, None],
        unranked=alone(rows.unranked, loser),
    )
