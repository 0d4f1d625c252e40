"""Stretch or squeeze each slot's log skills, with the latent times summed out."""

import jax
import jax.numpy as jnp
from jax.scipy.special import logit
from jaxtyping import Array, Float, Int

from wand_jax.model.prior import WANDPrior
from wand_jax.model.stages import Stages, log_pool_totals
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Slots


def stretch_skills(
    noise: Noise,
    prior: WANDPrior,
    stages: Stages,
    slots: Slots,
    slot: Int[Array, " stages"],
    log_total: Float[Array, " stages"],
) -> tuple[Slots, Float[Array, " stages"]]:
    """A Metropolis move that raises the skill shares to a power; also returns the new totals.

    Given the times, the gap between a strong and a weak tier moves only in small steps. Shares
    are Dirichlet(a), so in log ratios the prior is their product to the power a, and the map has
    Jacobian power^(tiers - 1).
    """
    num_slots = len(slots.gamma)

    def sum_by_slot(by_stage: Float[Array, " stages"]) -> Float[Array, " slots"]:
        return jax.ops.segment_sum(by_stage, slot, num_slots)

    step = 2.0 * jax.lax.rsqrt(sum_by_slot(jnp.ones_like(log_total)) + 8)
    log_power = step * logit(noise.uniform(num_slots))
    fraction = slots.tier_fraction()
    old, raised = slots.log_skill, slots.log_skill * jnp.exp(log_power)[:, None]
    old_sum, raised_sum = jax.nn.logsumexp(jnp.stack([old, raised]), axis=2, b=fraction[None])
    new = raised + (old_sum - raised_sum)[:, None]

    new_log_total = log_pool_totals(stages, new)[stages.pool, slot]
    log_ratio = (
        sum_by_slot((new - old)[slot, stages.chosen] - (new_log_total - log_total))
        + prior.skill_shape * jnp.sum((new - old) * fraction, axis=1)
        + (fraction.sum(axis=1) - 1) * log_power
    )
    accept = log_ratio + noise.exponential(num_slots) > 0
    log_skill = jnp.where(accept[:, None], new, old)
    return slots._replace(log_skill=log_skill), jnp.where(accept[slot], new_log_total, log_total)
