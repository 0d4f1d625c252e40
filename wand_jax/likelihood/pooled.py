"""All rankers as one, for when they share a group and are all informative.

Equal rankings then need only be counted, so the cost follows the distinct ones.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from wand_jax.likelihood.arrays import Numbers
from wand_jax.likelihood.interface import Choices, Draw, Likelihood
from wand_jax.likelihood.rows import padded


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Pooled(Likelihood):
    """Its one ranker stands for all."""

    distinct: Likelihood
    """With a ranker for each distinct ranking, and no ties to break."""
    count: Float[Any, " kinds"]
    num_rankers: Float[Any, ""]

    @property
    def num_stages(self) -> int:
        return self.distinct.num_stages

    @property
    def num_pooled(self) -> Float[Any, ""]:
        return self.num_rankers

    @property
    def log_random(self) -> Float[Any, " 1"]:
        return (self.count @ self.distinct.log_random[self.distinct.ballot])[None]

    def by_ballot(self, log_skill: Float[Numbers, "slots entities"]) -> Float[Numbers, "1 slots"]:
        return (self.count[:, None] * self.distinct.by_slot(log_skill)).sum(axis=0, keepdims=True)

    def choices(
        self,
        uniform: Draw,
        log_skill: Float[Array, "slots entities"],
        slot: Int[Array, " rankers"],
        weight: Float[Array, " rankers"] | None = None,
    ) -> Choices:
        count = self.count if weight is None else weight[0] * self.count
        return self.distinct.choices(uniform, log_skill, jnp.full(len(count), slot[0]), count)


def pooled(distinct: Likelihood, count: Int[np.ndarray, " kinds"], num_rankers: int) -> Pooled:
    shared = distinct.wins, distinct.log_strict_random, distinct.log_num_orders, None
    count = padded(count.astype(float), len(distinct.ballot), 0)
    return Pooled(np.zeros(1, np.int32), *shared, distinct, count, np.array(1.0 * num_rankers))
