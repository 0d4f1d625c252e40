"""The layout for a model with a ranker level: the likelihood of the groups, given that level."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, Shaped

from wand_jax.data.encode import PAD
from wand_jax.likelihood.arrays import Numbers, add_up, log_add, log_of_sums, scan, with_row
from wand_jax.likelihood.guide import Guide
from wand_jax.likelihood.interface import Choices, Draw, Likelihood, Local, StrictOrder
from wand_jax.likelihood.places import Places, apart_log_add
from wand_jax.likelihood.xla import computed_once
from wand_jax.model.plackett_luce import LOG_ZERO


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Shifted(Likelihood):
    places: Places
    guide: Guide
    habit: Float[Any, "#rankers terms"]
    departure: Any
    """By ranker and entity, or None."""
    pooled: Float[Any, ""] | None
    has_counts: bool = dataclasses.field(metadata={"static": True})

    @property
    def num_stages(self) -> int:
        return self.places.entity[1:].size

    @property
    def num_pooled(self) -> Float[Any, ""] | None:
        return self.pooled

    @property
    def is_counted(self) -> bool:
        return self.has_counts

    @property
    def log_random(self) -> Float[Any, " rankers"]:
        """A random ranker keeps its habits."""
        return self.at(np.zeros((1, 1, 1), self.places.count.dtype))[:, 0]

    def at(self, log_skill: Float[Numbers, "width rows cases"]) -> Float[Numbers, "rankers cases"]:
        """Each ranker's log likelihood, with these log skills in the places."""
        return self.places.by_ranker(self.places.by_row(log_skill, self.habit[..., None]))

    def by_ballot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "rankers slots"]:
        return self.at(self.places.at_places(log_skill.T[None]) + self._departures())

    def own(
        self, log_skill: Float[Numbers, "slots entities"], slot: Int[Numbers, "rankers draws"]
    ) -> Float[Numbers, "rankers draws"]:
        own = log_skill[slot[self.places.ranker][None], self.places.entity[..., None]]
        return self.at(own + self._departures())

    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        places, num_slots = self.places, len(log_skill)
        assert places.ties is None, "ties are broken by `in_order` first"
        count = (slot < num_slots) * (1.0 if weight is None else weight)
        visits = places.is_stage * (places.count * count[places.ranker])[None]
        shift = (places.shift(self.habit[..., None]) + self._departures())[..., 0]
        pools = _Pools(places, jnp.minimum(slot, num_slots - 1), shift, visits[:-1] > 0, num_slots)
        return _Choices(pools.by_entity(visits), visits[:-1], pools)

    def near(
        self, uniform: Draw, log_skill: Float[Array, " entities"], weight: Float[Array, " rankers"]
    ) -> Callable[[Any], Local]:
        def local(at: Float[Array, " entities"]) -> Local:
            places, own = self.places, weight[self.places.ranker][None, :, None]
            log_skill = places.at_places(at[None, :, None]) + self._departures()
            slope, _, expected, curvature = places.slopes(log_skill, self.habit[..., None])
            parts = slope + expected, expected, curvature
            return Local(*(jnp.maximum(places.by_entity(own * v, 1)[0, :, 0], 0) for v in parts))

        return local

    def redraw_order(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        order: StrictOrder,
    ) -> StrictOrder:
        """From the bottom up, each two neighbours in a tie take a new order, given the rest."""
        if (ties := self.places.ties) is None or order is None:
            return order
        places = self.places.in_order(order)
        is_followed = (slot < len(log_skill))[places.ranker][None, :, None]
        own = dataclasses.replace(self, places=places)._departures() * is_followed
        own += places.at_places(with_row(log_skill, 0)[..., None], slot)
        strength = (own + places.shift(self.habit[..., None]))[..., 0]
        may_swap = (ties.end > np.arange(len(strength))[:, None])[:-1]

        def rise(state: Any, above: Any) -> tuple[Any, Any]:
            (log_below, *lower), (*upper, is_tied, coin) = state, above
            log_gain = log_add(log_below, lower[1]) - log_add(log_below, upper[1])
            swaps = is_tied & (coin < jax.nn.sigmoid(places.count * log_gain))
            stays = [jnp.where(swaps, a, b) for a, b in zip(upper, lower, strict=True)]
            rises = [jnp.where(swaps, b, a) for a, b in zip(upper, lower, strict=True)]
            return (log_add(log_below, stays[1]), *rises), stays[0]

        start = jnp.full_like(strength[0], LOG_ZERO), places.entity[-1], strength[-1]
        above = places.entity[:-1], strength[:-1], may_swap, uniform(*may_swap.shape)
        (_, first, _), rest = jax.lax.scan(rise, start, above, reverse=True)
        new = jnp.where(ties.is_member, jnp.concatenate([first[None], rest]), PAD).T
        new = new[: len(order), : order.shape[1]].astype(order.dtype)
        return order.at[: len(new)].set(new)

    def in_order(self, order: StrictOrder) -> Self:
        if self.places.ties is None or order is None:
            return self
        return dataclasses.replace(self, places=self.places.in_order(order))

    def given(self, habit: Any, departure: Any) -> Self:
        return dataclasses.replace(self, habit=habit, departure=departure)

    def tempered(self, power: Float[Array, ""]) -> Self:
        places = dataclasses.replace(self.places, count=power * self.places.count)
        return dataclasses.replace(self, places=places, power=power)

    def _departures(self) -> Any:
        return 0.0 if self.departure is None else self.places.at_places(self.departure[..., None])


class _Pools(NamedTuple):
    """Each stage of each row, under its own ranker's slot."""

    places: Places
    slot: Int[Array, " rankers"]
    shift: Float[Array, "width rows"]
    is_visited: Shaped[Array, "stages rows"]
    num_slots: int

    def by_entity(self, values: Float[Array, "width rows"]) -> Float[Array, "slots entities"]:
        return self.places.by_entity(values[..., None], self.num_slots, self.slot)[..., 0]

    def by_slot(self, values: Float[Array, "stages rows"]) -> Float[Array, " slots"]:
        by_ranker = self.places.by_ranker(add_up(values))
        return jax.ops.segment_sum(by_ranker, self.slot, self.num_slots)

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "1 rows"]:
        return values[self.slot][self.places.ranker][None]

    def over_visits(self, draw: Draw) -> Float[Array, "stages rows"]:
        return self.is_visited * draw(*self.is_visited.shape)


class _Choices(Choices):
    """In logs throughout, since a shift can be of any size."""

    def log_totals(self, log_skill: Float[Array, "slots entities"]) -> Float[Array, "stages rows"]:
        places, slot, shift, is_visited, _ = self.pools
        strength = computed_once(places.at_places(log_skill[..., None], slot)[..., 0] + shift)
        return jnp.where(is_visited, places.log_pools(strength), 0.0)

    def log_exposure(self, log_time: Float[Array, "stages rows"]) -> Float[Array, "slots entities"]:
        def descend(log_above: Array, place: tuple[Array]) -> tuple[Array, Array]:
            return (apart_log_add(log_above, place[0]),) * 2

        log_time = computed_once(jnp.maximum(log_time, LOG_ZERO))
        last, rest = scan(descend, jnp.full_like(log_time[0], LOG_ZERO), (log_time,))
        logs = jnp.concatenate([rest, last[None]]) + self.pools.shift
        return log_of_sums(self.pools.by_entity, jnp.where(logs > LOG_ZERO / 2, logs, -jnp.inf))
