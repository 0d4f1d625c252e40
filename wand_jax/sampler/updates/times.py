"""Draw the latent times of Caron and Doucet (2012), and reduce the data to two tables."""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.pools import exposure, log_of_sums
from wand_jax.model.stages import Stages
from wand_jax.sampler.noise import Noise, log_gamma


class Choices(NamedTuple):
    """All that a slot's likelihood needs of its members."""

    wins: Float[Array, "slots entities"]
    visits: Float[Array, "pools slots"]
    """How often they chose from each pool."""


class Tally(NamedTuple):
    """Given the times, an entity's likelihood is skill^wins exp(-skill exposure)."""

    wins: Float[Array, "slots entities"]
    log_exposure: Float[Array, "slots entities"]


def stage_slots(
    stages: Stages,
    group: Int[Array, " rankers"],
    informative: Bool[Array, " rankers"],
    num_slots: int,
) -> Int[Array, " stages"]:
    """The slot whose skills each stage follows; `num_slots` for those of random rankers."""
    return jnp.where(informative, group, num_slots)[stages.ranker]


def count_choices(stages: Stages, slot: Int[Array, " stages"], num_slots: int) -> Choices:
    """A stage counts for its `slot`, or not at all if that is `num_slots`."""
    wins = jnp.zeros((num_slots, stages.pools.size[1])).at[slot, stages.chosen].add(1, mode="drop")
    return Choices(wins, sum_by_pool(stages, jnp.ones(len(slot)), slot, num_slots))


def sum_by_pool(
    stages: Stages, values: Float[Array, " stages"], slot: Int[Array, " stages"], num_slots: int
) -> Float[Array, "pools slots"]:
    zeros = jnp.zeros((stages.pools.size[0], num_slots))
    return zeros.at[stages.pool, slot].add(values, mode="drop")


def draw_tally(
    noise: Noise,
    stages: Stages,
    slot: Int[Array, " stages"],
    choices: Choices,
    log_total: Float[Array, "pools slots"],
) -> Tally:
    """Each stage lasts Exp(total skill in its pool), and only the sum for each pool matters."""
    visits = choices.visits
    if len(slot) > 8 * visits.size:
        log_sum = jnp.where(visits > 0, log_gamma(noise.key(), visits), -jnp.inf)
    else:
        log_sum = jnp.log(sum_by_pool(stages, noise.exponential(len(slot)), slot, visits.shape[1]))
    return Tally(choices.wins, log_of_sums(partial(exposure, stages.pools), log_sum - log_total))
