"""Draw the latent times of Caron and Doucet (2012), and reduce the data to two tables."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.stages import Stages, wins_and_log_exposure
from wand_jax.sampler.noise import Noise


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


def draw_log_times(noise: Noise, log_total: Float[Array, " stages"]) -> Float[Array, " stages"]:
    """Each stage lasts Exp(total skill in its pool)."""
    return jnp.log(noise.exponential(len(log_total))) - log_total


def tally(
    stages: Stages, log_time: Float[Array, " stages"], slot: Int[Array, " stages"], num_slots: int
) -> Tally:
    return Tally(*wins_and_log_exposure(stages, log_time, slot, num_slots))
