"""Stretch or squeeze each slot's log skills, with the latent times summed out."""

import jax
import jax.numpy as jnp
from jax.scipy.special import logit
from jaxtyping import Array, Float

from wand_jax.likelihood.interface import Choices
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Slots

_MOST_LOG_POWER = 1.5  # larger ones are rejected, after costly sums over very unequal skills


def stretch_skills(
    noise: Noise,
    prior: WANDPrior,
    slots: Slots,
    choices: Choices,
) -> tuple[Slots, Float[Array, "*cells"]]:
    """A Metropolis move that raises the skill shares to a power; also returns the log totals.

    Given the times, the gap between a strong and a weak tier moves only in small steps. Shares
    are Dirichlet(a), so in log ratios the prior is their product to the power a, and the map has
    Jacobian power^(tiers - 1).
    """
    num_slots = len(slots.gamma)
    step = 2.0 * jax.lax.rsqrt(choices.wins.sum(axis=1) + 8)
    log_power = _MOST_LOG_POWER * jnp.tanh(step * logit(noise.uniform(num_slots)) / _MOST_LOG_POWER)
    fraction = slots.tier_fraction()
    old, raised = slots.log_skill, slots.log_skill * jnp.exp(log_power)[:, None]
    old_sum, raised_sum = jax.nn.logsumexp(jnp.stack([old, raised]), axis=2, b=fraction[None])
    new = raised + (old_sum - raised_sum)[:, None]

    both = jnp.stack([old, new])  # mapped over, so that the totals are compiled once
    log_total, new_log_total = jax.lax.map(choices.log_totals, both)
    log_ratio = (
        jnp.sum((new - old) * (choices.wins + prior.skill_shape * fraction), axis=1)
        - choices.pools.by_slot((new_log_total - log_total) * choices.visits)
        + (fraction.sum(axis=1) - 1) * log_power
    )
    accept = log_ratio + noise.exponential(num_slots) > 0
    log_skill = jnp.where(accept[:, None], new, old)
    log_total = jnp.where(choices.pools.of_cells(accept), new_log_total, log_total)
    return slots._replace(log_skill=log_skill), log_total
