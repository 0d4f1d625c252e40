"""Rankings with a place for every entity considered, so that each can have a strength of its own.

An effect shifts the log strengths of a ranking's places. So does theta: a win in a close pair is a
choice over the loser at theta times its strength, and a tie is a win for each side, times
theta^2 - 1 (Caron and Doucet, 2012). The last axis of each array holds cases, such as slots.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.likelihood.arrays import Numbers, add_up, log_add, namespace, scan, segment_sum
from wand_jax.likelihood.large_ties import LargeTies, large_ties
from wand_jax.likelihood.rows import (
    Room,
    considered,
    distinct_answers,
    distinct_rows,
    is_stage,
    padded,
    pairs_of,
)
from wand_jax.likelihood.xla import computed_once
from wand_jax.model.effects import Covariate
from wand_jax.model.plackett_luce import LOG_ZERO
from wand_jax.model.prior import WANDPrior

_STATIC = {"static": True}


class Slopes(NamedTuple):
    """Of the log likelihood, for the strict order in which the places stand."""

    place: Float[Numbers, "width rows cases"]
    habit: Float[Numbers, "rows terms cases"]
    expected: Float[Numbers, "width rows cases"]
    """The wins that each place should have."""
    curvature: Float[Numbers, "width rows cases"]


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Places:
    """A row for each ranking, and then one more for each tie that means "close"."""

    entity: Int[Any, "width rows"]
    """In the order of choosing, then those that were not placed."""
    offset: Float[Any, "width rows"]
    """`LOG_ZERO` for padding."""
    covariate: Float[Any, "effects width rows"]
    is_stage: Bool[Any, "width rows"]
    ranker: Int[Any, " rows"]
    ranking: Int[Any, " rows"]
    count: Float[Any, " rows"]
    """The power of each row's likelihood; 0 for padding."""
    is_pair: Bool[Any, " rows"] | None
    """None unless ties mean "close", as is the next."""
    is_tie: Bool[Any, " rows"] | None
    """Marks the first of a tie's two rows."""
    ties: LargeTies | None
    num_rankers: int = dataclasses.field(metadata=_STATIC)
    num_entities: int = dataclasses.field(metadata=_STATIC)
    has_offset: bool = dataclasses.field(default=False, metadata=_STATIC)

    def at_places(
        self, table: Float[Numbers, "vectors entities cases"], vector: Any = None
    ) -> Float[Numbers, "width rows cases"]:
        """There is one vector for all, one for each ranker, or `vector` says whose is which."""
        return look_up(table.reshape(-1, table.shape[-1]), self._cell(len(table), vector))

    def by_entity(
        self, values: Float[Numbers, "width rows cases"], num_vectors: int, vector: Any = None
    ) -> Float[Numbers, "vectors entities cases"]:
        """The transpose of `at_places`."""
        cell, flat = self._cell(num_vectors, vector).ravel(), values.reshape(-1, values.shape[-1])
        total = segment_sum(flat, cell, num_vectors * self.num_entities)
        return total.reshape(num_vectors, self.num_entities, -1)

    def by_ranker(self, values: Float[Numbers, "rows *rest"]) -> Float[Numbers, "rankers *rest"]:
        return segment_sum(values, self.ranker, self.num_rankers)

    def shift(self, habit: Float[Numbers, "#rankers terms cases"]) -> Float[Numbers, "..."]:
        """What the offset, the effects and theta add to each place's log strength."""
        xp, shift = namespace((habit, self)), self.offset[..., None]
        for number, values in enumerate(self.covariate):
            shift = shift + values[..., None] * self._own(habit[:, number])[None]
        if self.is_pair is not None:
            is_loser = (np.arange(len(shift)) == 1)[:, None] & self.is_pair[None]
            shift = shift + xp.where(is_loser[..., None], self._own(_log_theta(habit))[None], 0)
        return shift

    def by_row(
        self,
        log_skill: Float[Numbers, "width rows #cases"],
        habit: Float[Numbers, "#rankers terms #cases"],
    ) -> Float[Numbers, "rows cases"]:
        """The log likelihood, given each place's log skill."""
        strength = computed_once(log_skill + self.shift(habit))
        xp, ties = namespace(strength), self.ties
        is_strict = self.is_stage if ties is None else self.is_stage & ~ties.is_member

        def climb(state: tuple[Numbers, Numbers], place: Any) -> tuple[Any, Any]:
            (log_below, so_far), (log_chosen, counts) = state, place
            log_pool = apart_log_add(log_below, log_chosen)
            so_far = so_far + xp.where(counts[:, None], log_chosen - log_pool, 0.0)
            return (log_pool, so_far), None if ties is None else log_below

        start = strength[-1], xp.zeros_like(strength[-1])
        (_, total), below = scan(climb, start, (strength[:-1], is_strict[:-1]), reverse=True)
        if ties is not None:
            total = total + ties.log_likelihood(strength[ties.member_place, ties.member_row], below)
        if self.is_tie is not None:
            log_excess = habit[:, -1]
            factor = log_excess + log_add(log_excess, xp.full_like(log_excess, np.log(2)))
            total = total + xp.where(self.is_tie[:, None], self._own(factor), 0)
        return total * self.count[:, None]

    def log_pools(self, strength: Float[Numbers, "width *rest"]) -> Float[Numbers, "stages *rest"]:
        """The log total strength from each place down. The last place is never a stage."""

        def climb(log_below: Numbers, place: tuple[Numbers]) -> tuple[Numbers, Numbers]:
            return (apart_log_add(log_below, place[0]),) * 2

        return scan(climb, strength[-1], (strength[:-1],), reverse=True)[1]

    def slopes(
        self,
        log_skill: Float[Numbers, "width rows #cases"],
        habit: Float[Numbers, "#rankers terms #cases"],
    ) -> Slopes:
        strength = computed_once(log_skill + self.shift(habit))
        xp, won = namespace(strength), (self.is_stage * self.count[None])[..., None]
        chance = xp.exp(strength[:-1] - self.log_pools(strength))

        def descend(passed: Any, place: Any) -> tuple[Any, Any]:
            """`passed` sums, over the stages above, the chance that each came this far down."""
            (own, stage), (first, second) = place, passed
            first, second = first + stage, second + stage
            return (first * (1 - own), second * (1 - own) ** 2), (first * own, second * own**2)

        zeros = xp.zeros_like(strength[0])
        last, rest = scan(descend, (zeros, zeros), (chance, won[:-1]))
        expected, squares = (xp.concatenate([a, b[None]]) for a, b in zip(rest, last, strict=True))
        slope = computed_once(won - expected)
        by_habit = [add_up(values[..., None] * slope) for values in self.covariate]
        if self.is_pair is not None and self.is_tie is not None:
            share = self._own(xp.exp(habit[:, -1] - _log_theta(habit)))  # (theta - 1) / theta
            by_tie = (self.is_tie * self.count)[:, None] * 2 / (2 - share)
            by_habit.append(self.is_pair[:, None] * share * slope[1] + by_tie)
        stacked = xp.stack(by_habit, axis=1) if by_habit else zeros[:, None][:, :0]
        return Slopes(slope, stacked, expected, expected - squares)

    def in_order(self, order: Int[Numbers, "rankings places"]) -> Self:
        """With the ties broken in this way."""
        assert self.ties is not None
        width, size = self.entity.shape
        given = padded(padded(order[:size], size, PAD).T, width, PAD)
        entity = jnp.where(self.ties.is_member & (given != PAD), given, self.entity)
        if not len(self.covariate) and not self.has_offset:
            return dataclasses.replace(self, entity=entity, ties=None)
        was = jnp.argmax(entity[:, None] == self.entity[None], axis=1)
        was = jnp.where(self.ties.is_member, was, np.arange(len(was))[:, None])
        offset = jnp.take_along_axis(self.offset, was, axis=0)
        moved = jnp.take_along_axis(self.covariate, was[None], axis=1)
        return dataclasses.replace(self, entity=entity, offset=offset, covariate=moved, ties=None)

    def with_offset(self, offset: Float[Any, "rankings entities"] | None, reverse: bool) -> Self:
        if offset is None:
            return self
        known = namespace((offset, self)).asarray(offset)[self.ranking[None], self.entity]
        total = self.offset + (-known if reverse else known)
        return dataclasses.replace(self, offset=total, has_offset=True)

    def _cell(self, num_vectors: int, vector: Any) -> Int[Any, "width rows"]:
        if num_vectors == 1 and vector is None:
            return self.entity
        own = self.ranker if vector is None else vector[self.ranker]
        return self.entity + self.num_entities * own[None]

    def _own(self, by_ranker: Numbers) -> Numbers:
        return by_ranker if len(by_ranker) == 1 else look_up(by_ranker, self.ranker)


def apart_log_add(a: Float[Numbers, "*shape"], b: Float[Numbers, "*shape"]) -> Numbers:
    """Fused with the next in a chain, it would be repeated."""
    return computed_once(log_add(a, b))


def look_up(table: Numbers, index: Int[Any, "*shape"]) -> Numbers:
    """Apart from the arithmetic around it, which can then be vectorised."""
    if namespace((table, index)) is np:
        return table[index]
    rows = jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)
    return computed_once(rows)


def _log_theta(habit: Float[Numbers, "rankers terms cases"]) -> Float[Numbers, "rankers cases"]:
    return computed_once(log_add(habit[:, -1], namespace(habit).zeros_like(habit[:, -1])))


def places_of(
    rows: Arrays,
    num_entities: int,
    prior: WANDPrior,
    covariates: Sequence[Covariate] = (),
    *,
    count: Float[Any, " rows"] | None = None,
    room: Room = int,
    traced: tuple[int, bool] | None = None,
) -> Places:
    """The rows are in the order of choosing. The prior says what ties mean, and which way is up.

    Traced rows cannot tell their number of rankers, or whether they have ties: `traced` does.
    """
    xp, size, sign = namespace(rows), len(rows.ranker), -1 if prior.reverse else 1
    entity = all_listed(rows, num_entities)
    spare = (0, 0), (0, entity.shape[1] - rows.ordering.shape[1])
    was_choice, tied = xp.pad(is_stage(rows, num_entities), spare), xp.pad(rows.tied, spare)
    num_rankers, has_ties = traced or (int(rows.ranker.max()) + 1, (tied & was_choice).any())
    ranking, is_pair, is_tie = np.arange(size), None, None
    if prior.ties == "close":
        is_pair, is_tie = pairs_of(rows, num_entities)[:2]
        again = np.flatnonzero(is_tie) if xp is np else np.arange(size)
        ranking, place = np.append(ranking, again), np.arange(entity.shape[1])
        entity = xp.vstack([entity, entity[again][:, np.where(place < 2, 1 - place, place)]])
        is_pair, is_first = xp.append(is_pair, is_tie[again]), place[None] == 0
        was_choice = xp.where(is_pair[:, None], is_first, padded(was_choice, len(ranking), False))
        tied, is_tie = padded(tied, len(ranking), False), padded(is_tie, len(ranking), False)

    is_listed, entity = entity != PAD, xp.maximum(entity, 0)
    values = [sign * is_listed * c.take(ranking).at(entity) for c in covariates]

    def laid(by_row: Any, fill: Any = 0) -> Any:
        return None if by_row is None else padded(by_row, room(len(ranking)), fill).T.copy()

    return Places(
        entity=laid(entity.astype(np.int32)),
        offset=laid(xp.where(is_listed, 0.0, LOG_ZERO), LOG_ZERO),
        covariate=xp.stack([laid(v) for v in [*values, 0.0 * entity]])[:-1],
        is_stage=laid(was_choice),
        ranker=laid(xp.asarray(rows.ranker, np.int32)[ranking]),
        ranking=laid(ranking.astype(np.int32)),
        count=laid((np.ones(size) if count is None else 1.0 * count)[ranking]),
        is_pair=laid(is_pair),
        is_tie=laid(is_tie),
        ties=large_ties(laid(tied).T, laid(was_choice).T, room) if has_ties else None,
        num_rankers=room(num_rankers),
        num_entities=num_entities,
    )


def distinct_rankings(
    rows: Arrays, num_entities: int, covariates: Sequence[Covariate], owner: Any = None
) -> tuple[Int[np.ndarray, " kinds"], Int[np.ndarray, " rows"]]:
    """As `distinct_answers`, but alike in their covariates too, and in their `owner` if given."""
    first, kind = distinct_answers(rows, num_entities)
    columns = [c.at(all_listed(rows, num_entities)).astype(np.float32) for c in covariates]
    for values in columns + ([] if owner is None or not owner.any() else [owner[:, None]]):
        first, kind = distinct_rows((kind << 32 | distinct_rows(values)[1])[:, None])
    return first, kind


def all_listed(rows: Arrays, num_entities: int) -> Int[Any, "rows width"]:
    """Each row's ordering, then what it left below, and then padding."""
    xp, below = namespace(rows), rows.unranked
    is_open = rows.considered_all & ((rows.ordering != PAD).sum(axis=1) < num_entities)
    if xp is not np or is_open.any():
        placed = rows._replace(unranked=below[:, :0], considered_all=xp.zeros_like(is_open))
        is_below = considered(rows, num_entities) & ~considered(placed, num_entities)
        below = xp.where(is_below, np.arange(num_entities, dtype=np.int32)[None], PAD)
    listed = xp.hstack([rows.ordering, below, xp.full((len(below), 1), PAD)])
    if below.shape[1]:
        listed = xp.take_along_axis(listed, xp.argsort(listed == PAD, stable=True), axis=1)
    width = (listed != PAD).sum(axis=1).max() if xp is np else num_entities
    return listed[:, : max(width, rows.ordering.shape[1], 2)]
