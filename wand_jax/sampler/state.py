"""What a sweep reads and changes."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.data.rankings import Rankings
from wand_jax.model.partitions import by_entity, slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.model.stages import Rows, Stages, fixed_stages, rows_of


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
    informative: Bool[Array, " rankers"]
    slots: Slots
    strict_order: Int[Array, "rows width"] | None
    """The rankings with their ties broken; None if there are no ties."""


Data = Stages | Rows
"""Stages are fixed, unless there are ties: then each sweep derives them from the rows."""


def prepare(rankings: Rankings, prior: WANDPrior) -> Data:
    return rows_of(rankings) if rankings.has_ties else fixed_stages(rankings, prior.reverse)
