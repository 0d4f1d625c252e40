"""Slots drawn from the prior: the auxiliary components of the paper's sampler."""

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray

from wand_jax.model.partitions import SMALLEST_CONCENTRATION, by_entity, follow_to_openers
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.sampler.noise import log_gamma
from wand_jax.sampler.state import Slots


def draw_slots(key: PRNGKeyArray, prior: WANDPrior, num_slots: int, num_entities: int) -> Slots:
    gamma_key, tier_key = jax.random.split(key)
    shape = jnp.full((num_slots, 1 + num_entities), prior.skill_shape, float)
    if is_learned(prior.gamma):
        shape = shape.at[:, 0].set(prior.gamma[0])
    log_draw = log_gamma(gamma_key, shape)
    if is_learned(prior.gamma):
        gamma = jnp.maximum(jnp.exp(log_draw[:, 0]) / prior.gamma[1], SMALLEST_CONCENTRATION)
    else:
        gamma = jnp.full(num_slots, prior.gamma, float)

    # Entity j copies a uniformly chosen earlier one with probability j / (j + gamma).
    entity = jnp.arange(num_entities)[None]
    pick = jax.random.uniform(tier_key, (num_slots, num_entities)) * (entity + gamma[:, None])
    tier = follow_to_openers(jnp.minimum(pick, entity).astype(int))
    return Slots(gamma, tier, by_entity(log_draw[:, 1:], tier))
