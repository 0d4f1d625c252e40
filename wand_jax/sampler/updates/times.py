"""Draw the latent times of Caron and Doucet (2012), and reduce the data to two tables."""

from typing import NamedTuple

import jax
from jaxtyping import Array, Float

from wand_jax.likelihood.interface import Choices, Likelihood
from wand_jax.sampler.noise import Noise, log_gamma


class Tally(NamedTuple):
    """Given the times, an entity's likelihood is skill^wins exp(-skill exposure)."""

    wins: Float[Array, "slots entities"]
    log_exposure: Float[Array, "slots entities"]


def draw_tally(
    noise: Noise, likelihood: Likelihood, choices: Choices, log_total: Float[Array, "*cells"]
) -> Tally:
    """Each stage lasts Exp(total skill in its pool), and only the sum for each pool matters."""
    if not likelihood.is_counted:
        add_up = choices.pools.over_visits
        log_sum = noise.log_sum_of_exponentials(choices.visits, likelihood.num_stages, add_up)
    else:  # one stage stands for many visits
        log_sum = log_gamma(noise.key(), choices.visits)
    if likelihood.power is not None:  # a tempered visit counts for less than one
        key, whole = noise.key(), log_sum
        log_sum = jax.lax.cond(
            likelihood.power < 1, lambda: log_gamma(key, choices.visits), lambda: whole
        )
    return Tally(choices.wins, choices.log_exposure(log_sum - log_total))
