"""What a sweep reads and changes."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import by_entity, slot_sizes
from wand_jax.model.prior import WANDPrior

SETTLING_SWEEPS, SEARCHING_SWEEPS = 32, 80
"""A chain starts by settling: its groups are held still, for all else to fit their members.

A spread can absorb a small group. So a model with one then searches, with its spread held still,
and settles once more.
"""


class Slots(NamedTuple):
    """The parameters of each group slot. An empty slot holds a draw from the prior."""

    gamma: Float[Array, " slots"]
    tier: Int[Array, "slots entities"]
    log_skill: Float[Array, "slots entities"]
    """The log strength for being chosen: under the reverse model, chosen as the worst."""

    def tier_fraction(self) -> Float[Array, "slots entities"]:
        """1 / (size of each entity's tier), which turns sums over entities into sums over tiers."""
        return jnp.reciprocal(by_entity(slot_sizes(self.tier, self.tier.shape[1]), self.tier))


class Level(NamedTuple):
    """The ranker level: normal laws, and how far each ranker's terms lie from their means.

    The terms are a departure for each entity, which share one law with a mean of 0, and then the
    habits. Without a spread there are only the habits' means.
    """

    mean: Float[Array, " habits"]
    sd: Any = None
    """The spread, and then one for each habit."""
    deviation: Any = None
    """By ranker and term."""

    @property
    def num_entities(self) -> int:
        return int(self.deviation.shape[-1] - self.mean.shape[-1])

    @property
    def departure(self) -> Any:
        return None if self.sd is None else self.deviation[..., : self.num_entities]

    @property
    def habit(self) -> Float[Array, "#rankers habits"]:
        mean = self.mean[..., None, :]
        return mean if self.sd is None else mean + self.deviation[..., self.num_entities :]

    @property
    def each_sd(self) -> Float[Array, " terms"]:
        return jnp.append(jnp.full(self.num_entities, self.sd[0]), self.sd[1:])

    def by_law(self, values: Float[Array, "rankers terms"]) -> Float[Array, " laws"]:
        by_term = values.sum(axis=0)
        return jnp.append(by_term[: self.num_entities].sum(), by_term[self.num_entities :])

    def with_departure(self, departure: Float[Array, "rankers entities"]) -> "Level":
        return self._replace(deviation=self.deviation.at[:, : self.num_entities].set(departure))


class Latents(NamedTuple):
    alpha: Float[Array, ""]
    group: Int[Array, " rankers"]
    """Where the rankers are padded, the spare ones come last, and point past the last slot."""
    informative: Bool[Array, " rankers"]
    slots: Slots
    strict_order: Int[Array, "rows width"] | None
    """The rankings with their ties broken; None if there are no ties."""
    p_informative: Float[Array, ""] | None
    """None unless it is learned."""
    clock: Int[Array, ""]
    """Counts the sweeps. Those below 0 make the start, and are no draws."""
    hotter: "Hotter | None" = None
    level: Any = None
    """A `Level`, if the model has one."""
    momentum: "Momentum | None" = None
    forks: "Forks | None" = None
    skill_shape: Float[Array, ""] | None = None
    """None unless it is learned."""

    @property
    def is_ranker(self) -> Bool[Array, " rankers"]:
        return self.group < len(self.slots.gamma)

    @property
    def followed(self) -> Int[Array, " rankers"]:
        """The slot whose skills each ranker follows; past the last for a random one."""
        return jnp.where(self.informative, self.group, len(self.slots.gamma))

    @property
    def own_log_skill(self) -> Float[Array, "rankers entities"]:
        """Of each ranker's group."""
        return self.slots.log_skill[self.group]

    @property
    def num_terms(self) -> int:
        """The rankers' own, in all."""
        return int(self.level.deviation.size) if self.level and self.level.sd is not None else 0

    def given_level(self, likelihood: Likelihood) -> Likelihood:
        level = self.level
        return likelihood if level is None else likelihood.given(level.habit, level.departure)

    @property
    def is_settling(self) -> Bool[Array, ""]:
        left = -self.clock - SETTLING_SWEEPS
        return (self.clock < 0) & ~((left > 0) & (left <= SEARCHING_SWEEPS * bool(self.num_terms)))

    def unless(self, is_kept: Bool[Array, ""], new: "Latents") -> "Latents":
        return jax.tree.map(lambda a, b: a if a is b else jnp.where(is_kept, a, b), self, new)

    def chance_informative(self, prior: WANDPrior) -> Float[Array, "..."]:
        return prior.p_informative if self.p_informative is None else self.p_informative

    def given_shape(self, prior: WANDPrior) -> WANDPrior:
        """The prior that the other updates see, with a learned skill shape at its present value."""
        shape = self.skill_shape
        return prior if shape is None else dataclasses.replace(prior, skill_shape=shape)

    def at_rest(self) -> "Latents":
        """For after a move that changes the groups with no regard to the momentum."""
        known = self.momentum
        return self._replace(momentum=known and known._replace(is_known=known.is_known & False))


class Momentum(NamedTuple):
    """What lets one sweep go on the way that the last one went.

    Its law is known given the groups, so it can be dropped at any time and drawn afresh.
    """

    is_known: Bool[Array, ""]
    log_weight: Float[Array, " slots"]
    is_clockwise: Bool[Array, " rankers"]


class Forks(NamedTuple):
    """Pairs of rankers who share a group in one solution and not in another.

    Each has three groups: the first ranker's and the second's when apart, and their shared one.
    """

    pair: Int[Array, "forks 2"]
    size: Float[Array, "forks 3"]
    log_skill: Float[Array, "forks 3 entities"]
    wins: Float[Array, "forks 3 entities"]
    exposure: Float[Array, "forks 3 entities"]


class Hotter(NamedTuple):
    """Under tempering, the rungs above a chain, along a leading axis."""

    latents: Latents
    power: Float[Array, " rungs"]
