"""Draws from the prior: where chains start, and the paper's auxiliary components."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray

from wand_jax.model.partitions import SMALLEST_CONCENTRATION, by_entity, follow_to_openers
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.model.stages import Rows
from wand_jax.sampler.noise import log_gamma
from wand_jax.sampler.state import Data, Latents, Slots


def draw_slots(key: PRNGKeyArray, prior: WANDPrior, num_slots: int, num_entities: int) -> Slots:
    gamma_key, tier_key = jax.random.split(key)
    shape = jnp.full((num_slots, 1 + num_entities), prior.skill_shape, float)
    if is_learned(prior.gamma):
        shape = shape.at[:, 0].set(prior.gamma[0])
    log_draw = log_gamma(gamma_key, shape)
    gamma = _concentration(prior.gamma, log_draw[:, 0])

    # Entity j copies a uniformly chosen earlier one with probability j / (j + gamma).
    entity = jnp.arange(num_entities)[None]
    pick = jax.random.uniform(tier_key, (num_slots, num_entities)) * (entity + gamma[:, None])
    tier = follow_to_openers(jnp.minimum(pick, entity).astype(int))
    return Slots(gamma, tier, by_entity(log_draw[:, 1:], tier))


def _concentration(prior: Any, log_draw: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    if is_learned(prior):
        return jnp.maximum(jnp.exp(log_draw) / prior[1], SMALLEST_CONCENTRATION)
    return jnp.full_like(log_draw, prior)


def draw_start(key: PRNGKeyArray, data: Data, prior: WANDPrior, shape: tuple[int, int]) -> Latents:
    """Slots from the prior, with the rankers spread over a random number of them.

    `shape` is (rankers, entities). Chains that start with different numbers of groups let R-hat
    show whether that number mixes.
    """
    slot_key, ranker_key = jax.random.split(key)
    num_rankers, num_entities = shape
    uniform = jax.random.uniform(ranker_key, (num_rankers + 1,))
    num_groups = jnp.ceil(uniform[0] * prior.max_groups / 2)
    alpha = prior.alpha[0] / prior.alpha[1] if is_learned(prior.alpha) else prior.alpha
    return Latents(
        alpha=jnp.full((), alpha, float),
        group=(uniform[1:] * num_groups).astype(int),
        informative=jnp.ones(num_rankers, bool),
        slots=draw_slots(slot_key, prior, prior.max_groups, num_entities),
        strict_order=jnp.asarray(data.ordering) if isinstance(data, Rows) else None,
    )
