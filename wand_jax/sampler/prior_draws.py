"""Slots drawn from the prior."""

from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, PRNGKeyArray

from wand_jax.model.labels import SMALLEST_CONCENTRATION, by_entity, follow_to_openers, slot_sizes
from wand_jax.model.prior import WANDPrior, is_learned
from wand_jax.sampler.noise import Noise, log_gamma, with_noise
from wand_jax.sampler.state import Latents, Slots

_NEW_SLOTS = 1 << 20
"""Sets their key apart from those that a sweep splits off."""


def draw_slots(key: PRNGKeyArray, prior: WANDPrior, num_slots: int, num_entities: int) -> Slots:
    return with_noise(key, lambda noise: _draw_slots(noise, prior, num_slots, num_entities))


def redraw_empty_slots(key: PRNGKeyArray, prior: WANDPrior, latents: Latents) -> Latents:
    return redraw_slots(key, prior, latents, slot_sizes(latents.group, prior.max_groups) == 0)


def redraw_slots(
    key: PRNGKeyArray, prior: WANDPrior, latents: Latents, which: Bool[Array, " slots"]
) -> Latents:
    fresh = draw_slots(key, latents.given_shape(prior), *latents.slots.tier.shape)
    slots = jax.tree.map(partial(jax.vmap(jnp.where), which), fresh, latents.slots)
    return latents._replace(slots=slots)


@jax.jit
def with_more_slots(key: PRNGKeyArray, prior: WANDPrior, latents: Latents) -> Slots:
    """The latents' slots, and empty ones up to the prior's `max_groups`."""
    num_slots, num_entities = latents.slots.tier.shape
    key, count = jax.random.fold_in(key, _NEW_SLOTS + num_slots), prior.max_groups - num_slots
    more = draw_slots(key, latents.given_shape(prior), count, num_entities)
    return jax.tree.map(lambda *parts: jnp.concatenate(parts), latents.slots, more)


def _draw_slots(noise: Noise, prior: WANDPrior, num_slots: int, num_entities: int) -> Slots:
    shape = jnp.full((num_slots, 1 + num_entities), prior.skill_shape, float)
    if is_learned(prior.gamma):
        shape = shape.at[:, 0].set(prior.gamma[0])
    log_draw = log_gamma(noise.key(), shape)
    if is_learned(prior.gamma):
        gamma = jnp.maximum(jnp.exp(log_draw[:, 0]) / prior.gamma[1], SMALLEST_CONCENTRATION)
    else:
        gamma = jnp.full(num_slots, prior.gamma, float)

    # Entity j copies a uniformly chosen earlier one with probability j / (j + gamma).
    entity = jnp.arange(num_entities)[None]
    pick = noise.uniform(num_slots, num_entities) * (entity + gamma[:, None])
    tier = follow_to_openers(jnp.minimum(pick, entity).astype(int))
    return Slots(gamma, tier, by_entity(log_draw[:, 1:], tier))
