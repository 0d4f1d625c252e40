"""Update the theta of ties that mean "close", with the latent times summed out."""

import jax.numpy as jnp

from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.close_ties import PRIOR_SCALE, log_prior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Latents

_STEP = 2.4  # in posterior standard deviations


def draw_theta(noise: Noise, likelihood: Likelihood, latents: Latents) -> Latents:
    """A Metropolis move on log(theta - 1), which is about the log odds of a tie."""
    if (theta := latents.theta) is None:
        return latents
    weight = 1.0 * latents.is_ranker
    decided, tied = likelihood.count_pairs(weight)
    precision = PRIOR_SCALE**-2 + decided * tied / (decided + tied + 1)
    new = 1 + (theta - 1) * jnp.exp(_STEP / jnp.sqrt(precision) * noise.normal())
    log_ratio = likelihood.given_theta(theta).log_gain(
        new, latents.slots.log_skill, latents.followed, weight
    )
    log_ratio += log_prior(jnp.log(new - 1)) - log_prior(jnp.log(theta - 1))
    accept = log_ratio + noise.exponential() > 0  # NaN rejects
    return latents._replace(theta=jnp.where(accept, new, theta))
