"""Update a learned skill shape, with all summed out that the likelihood does not see.

That is each slot's total skill, and the slots that nobody follows. As draws from the prior they
would pin the shape to where it is. So they are drawn afresh, given the new one.
"""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from wand_jax.model.labels import slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise, log_gamma
from wand_jax.sampler.prior_draws import redraw_slots
from wand_jax.sampler.special import stirling_remainder
from wand_jax.sampler.state import Latents

_NUM_STEPS = 6
_STEP = 3.0  # times about the standard deviation of the log shape, given the shares


def draw_skill_shape(noise: Noise, prior: WANDPrior, latents: Latents) -> Latents:
    """Metropolis moves on log a, given that each slot's T skill shares are Dirichlet(a)."""
    slots, (first, rate) = latents.slots, prior.skill_shape
    is_followed = slot_sizes(latents.followed, prior.max_groups) > 0
    fraction = slots.tier_fraction()
    num_tiers = jnp.round(fraction.sum(axis=1))
    log_share = slots.log_skill - jax.nn.logsumexp(slots.log_skill, 1, fraction, keepdims=True)
    evenness = jnp.sum(fraction * (log_share + jnp.log(num_tiers)[:, None]), axis=1)
    step = _STEP * jax.lax.rsqrt(first + jnp.sum(num_tiers - 1, where=is_followed))

    def log_density(a: Float[Array, ""]) -> Float[Array, ""]:
        by_slot = stirling_remainder(a * num_tiers) - num_tiers * stirling_remainder(a)
        return first * jnp.log(a) - rate * a + jnp.sum(by_slot + a * evenness, where=is_followed)

    def move(noise: Noise, old: Float[Array, ""]) -> Float[Array, ""]:
        new = old * jnp.exp(step * noise.normal())
        at_old, at_new = jax.vmap(log_density)(jnp.stack([old, new]))
        return jnp.where(at_new - at_old + noise.exponential() > 0, new, old)  # NaN rejects

    assert latents.skill_shape is not None
    shape = noise.repeat(_NUM_STEPS, move, latents.skill_shape)
    log_total = log_gamma(noise.key(), shape * num_tiers)
    slots = slots._replace(log_skill=log_share + log_total[:, None])
    latents = latents._replace(skill_shape=shape, slots=slots)
    return redraw_slots(noise.key(), prior, latents, ~is_followed)
