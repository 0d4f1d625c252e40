"""All that the samplers, the summaries and `estimate` see of the rankings.

Entities are chosen in proportion to `exp(log_skill)`. Under the reverse model the worst is chosen
first, so callers pass the negated log skills.
"""

import abc
import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, Self

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, Shaped

from wand_jax.likelihood.arrays import Numbers, log_of_sums
from wand_jax.likelihood.xla import computed_once

Draw = Callable[..., Array]
"""Gives new random numbers of the shape that it is called with."""
StrictOrder = Int[Array, "rows width"] | None


class Pools(Protocol):
    """The pools that rankers chose from. A cell is one pool under one slot's skills."""

    def totals(self, values: Float[Array, "slots entities"]) -> Float[Array, "*cells"]:
        """The sum of `values` over each pool."""

    def by_slot(self, values: Float[Array, "*cells"]) -> Float[Array, " slots"]: ...

    def of_cells(self, values: Shaped[Array, " slots"]) -> Shaped[Array, "*#cells"]: ...

    def over_visits(self, draw: Draw) -> Float[Array, "*cells"]:
        """For each cell, the sum of a number drawn for each visit."""


class Choices(NamedTuple):
    """The tally of given groups: a slot's likelihood is prod skill^wins / prod total^visits."""

    wins: Float[Array, "slots entities"]
    visits: Float[Array, "*cells"]
    pools: Any
    """Some `Pools`."""

    def log_totals(self, log_skill: Float[Array, "slots entities"]) -> Float[Array, "*cells"]:
        """The log total skill of each cell that was visited, and 0 for the others."""
        return jnp.where(self.visits > 0, log_of_sums(self.pools.totals, log_skill), 0.0)

    def log_exposure(self, log_time: Float[Array, "*cells"]) -> Float[Array, "slots entities"]:
        """For each entity, the log of the summed times of the pools that hold it."""
        transposed = jax.vjp(self.pools.totals, self.wins)[1]
        log_time = computed_once(log_time)  # fused with its flattening, it is not vectorised
        return log_of_sums(lambda time: transposed(time)[0], log_time)


class Local(NamedTuple):
    """The slope of a log likelihood is wins less expected wins.

    A stage at which an entity has chance c adds c to those, and c (1 - c) to the curvature.
    """

    wins: Float[Array, " entities"]
    expected: Float[Array, " entities"]
    curvature: Float[Array, " entities"]


@dataclasses.dataclass(frozen=True)
class Likelihood(abc.ABC):
    """Rankings in one of the layouts. It is a pytree, so a jitted function can take it.

    A ballot is all that one ranker gave, and rankers who gave the same may share one.
    """

    ballot: Int[Any, " rankers"]
    wins: Float[Any, " entities"]
    """How often each entity was chosen, by anybody."""
    log_strict_random: Float[Any, " ballots"]
    """The log probability at random of one strict order that agrees with the ballot."""
    log_num_orders: Float[Any, " ballots"]
    """How many such orders are summed over."""
    power: Float[Array, ""] | None
    """For tempering: each strict order's probability is raised to it."""

    @abc.abstractmethod
    def by_ballot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "ballots slots"]:
        """The Plackett-Luce log likelihood. Given NumPy arrays, it compiles nothing."""

    @abc.abstractmethod
    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        """Each ranker counts for its `slot`, or for none if that is past the last.

        Ties that are summed over are broken at random, given `log_skill`.
        """

    @property
    @abc.abstractmethod
    def num_stages(self) -> int:
        """How many choices a tally goes through, padding included."""

    @property
    def num_shared_pools(self) -> int:
        """How many a tally keeps for each slot, empty or not."""
        return 0

    def redraw_order(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        order: StrictOrder,
    ) -> StrictOrder:
        """Where ties are too large to sum over in each sweep, update the orders behind them."""
        return order

    def in_order(self, order: StrictOrder) -> Self:
        """The likelihood given what `redraw_order` drew."""
        return self

    def given(self, habit: Any, departure: Any) -> Self:
        """Where the model has a ranker level: by ranker, its habits and its departures."""
        return self

    def near(
        self, uniform: Draw, log_skill: Float[Array, " entities"], weight: Float[Array, " rankers"]
    ) -> Callable[[Any], Local]:
        """One group's log likelihood about any log skills. Each ranker counts by its weight."""
        choices = self.choices(uniform, log_skill[None], jnp.zeros(len(weight), int), weight)

        def local(at: Float[Array, " entities"]) -> Local:
            log_visits, log_total = jnp.log(choices.visits), choices.log_totals(at[None])
            expected, squares = (
                jnp.exp(n * at + choices.log_exposure(log_visits - n * log_total)[0])
                for n in (1, 2)
            )
            return Local(choices.wins[0], expected, expected - squares)

        return local

    @property
    def say(self) -> Float[Any, " rankers"]:
        """How good a seed each ranker is for a new group: by how much it said."""
        return 1 - self.log_random[self.ballot]

    @property
    def num_ballots(self) -> int:
        return len(self.log_num_orders)

    @property
    def is_counted(self) -> bool:
        """Whether one stage of a tally can stand for many."""
        return self.num_pooled is not None

    @property
    def num_pooled(self) -> Float[Any, ""] | None:
        """How many rankers the first stands for, if it stands for all."""
        return None

    def by_slot(
        self, log_skill: Float[Numbers, "slots entities"]
    ) -> Float[Numbers, "rankers slots"]:
        return self.by_ballot(log_skill)[self.ballot]

    def own(
        self, log_skill: Float[Numbers, "slots entities"], slot: Int[Numbers, "rankers draws"]
    ) -> Float[Numbers, "rankers draws"]:
        """`by_slot`, in the given slots only."""
        return self.by_ballot(log_skill)[self.ballot[:, None], slot]

    @property
    def log_random(self) -> Float[Any, " ballots"]:
        """The log likelihood if the ranker answers at random."""
        return self._raised(self.log_strict_random) + self.log_num_orders

    def tempered(self, power: Float[Array, ""]) -> Self:
        return dataclasses.replace(self, power=power)

    def _raised(self, logs: Any) -> Any:
        return logs if self.power is None else self.power * logs
