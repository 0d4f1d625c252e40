"""Auxiliary variables that make the rankers' groups independent, with nothing approximated.

Condition on one random member of each group, its anchor, so that none empties. Choosing it turns
the prior's factor (size - 1)! into (size - 1)! / size, which is the integral of

    weight^(size - 1) exp(-weight - slack) / (weight + slack)

over weight and slack. Given those, each other ranker picks a group by weight times likelihood.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.categorical import categorical_by_row
from wand_jax.model.labels import slot_sizes
from wand_jax.sampler.noise import Noise, log_gamma
from wand_jax.sampler.updates.groups import Evidence


class Anchors(NamedTuple):
    ranker: Int[Array, " slots"]
    """Past the last ranker for an empty slot."""
    weight: Float[Array, " slots"]
    """0 for an empty slot."""
    slack: Float[Array, " slots"]

    @property
    def is_occupied(self) -> Bool[Array, " slots"]:
        return self.weight > 0

    def num_free(
        self, group: Int[Array, " rankers"], row: Int[Array, " rankers"], num_rows: int
    ) -> Float[Array, " rows"]:
        """How many of each row's rankers are no anchors."""
        is_free = (group < len(self.ranker)).at[self.ranker].set(False, mode="drop")
        return jax.ops.segment_sum(1.0 * is_free, row, num_rows)

    def regrouped(
        self, noise: Noise, group: Int[Array, " rankers"], evidence: Evidence
    ) -> Int[Array, " rankers"]:
        slots, uniform = jnp.arange(len(self.ranker)), noise.uniform(len(group))
        new, is_possible = categorical_by_row(evidence.either, self.weight, evidence.row, uniform)
        new = jnp.where(is_possible & (group < len(slots)), new, group)
        return new.at[self.ranker].set(slots, mode="drop")


def draw_anchors(noise: Noise, group: Int[Array, " rankers"], num_slots: int) -> Anchors:
    """weight + slack is Gamma(size, 1), and the weight's part of that is Beta(size, 1)."""

    def best(score: Array) -> Array:
        return jax.ops.segment_max(score, group, num_slots)

    num_rankers = len(group)
    uniform = noise.uniform(num_rankers)
    part = best(uniform)
    runoff = jnp.where(uniform == part[group], noise.uniform(num_rankers), 0.0)  # float32 has ties
    ranker = best(jnp.where(runoff == best(runoff)[group], jnp.arange(num_rankers), 0))
    sizes = slot_sizes(group, num_slots)
    # A sum of the members' exponentials would round low in float32, from about a million of them.
    total = jnp.exp(log_gamma(noise.key(), jnp.maximum(sizes, 1.0)))
    is_occupied = sizes > 0
    return Anchors(
        ranker=jnp.where(is_occupied, ranker, num_rankers),
        weight=jnp.where(is_occupied, total * part, 0.0),
        slack=jnp.where(is_occupied, total * (1 - part), 1.0),
    )
