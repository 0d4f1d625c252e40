"""What a sweep reads and changes."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.labels import by_entity, slot_sizes
from wand_jax.model.prior import WANDPrior


class Slots(NamedTuple):
    """The parameters of each group slot. An empty slot holds a draw from the prior."""

    gamma: Float[Array, " slots"]
    tier: Int[Array, "slots entities"]
    log_skill: Float[Array, "slots entities"]
    """The log strength for being chosen: under the reverse model, chosen as the worst."""

    def tier_fraction(self) -> Float[Array, "slots entities"]:
        """1 / (size of each entity's tier), which turns sums over entities into sums over tiers."""
        return jnp.reciprocal(by_entity(slot_sizes(self.tier, self.tier.shape[1]), self.tier))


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
    """Counts the sweeps. Below 0 the groups are held still, for the slots to fit their members."""
    hotter: "Hotter | None" = None
    theta: Float[Array, ""] | None = None
    """None unless ties mean "close"."""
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
    """Falling. A rung at 0 is idle, so tempering can be turned on without compiling again."""
