"""The probability of one ranking under the Plackett-Luce model, in logs throughout."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wand_jax.data.encode import PAD

LOG_ZERO = -1e30
"""Stands in for log 0, since -inf would turn gradients into NaN."""


def log_probability(
    log_skill: Float[Array, " entities"],
    ordering: Int[Array, " width"],
    considered: Bool[Array, " entities"],
    tied: Bool[Array, " width"] | None = None,
) -> Float[Array, ""]:
    """log of the product over places of (chosen skill) / (total skill still in the pool).

    With `tied`, it is the sum of that product over the strict orders that agree with the ties.
    """
    is_placed = ordering != PAD
    is_below = jnp.append(considered, False).at[ordering].set(False)[:-1]
    log_placed = jnp.where(is_placed, log_skill[ordering], LOG_ZERO)
    log_below = jax.nn.logsumexp(jnp.where(is_below, log_skill, LOG_ZERO))
    # Totals are added up from the bottom: subtracting from the top would cancel small skills away.
    log_pool = jnp.logaddexp(jax.lax.cumlogsumexp(log_placed, reverse=True), log_below)
    if tied is None:
        return jnp.sum(jnp.where(is_placed, log_placed - log_pool, 0.0))

    # Give each entity an exponential clock: a tie's clocks all ring before any below it does.
    # With R the total skill below, that has probability E prod_j (1 - exp(-x skill_j / R)) over
    # x ~ Exp(1): one integral, whatever the number of orders in the tie.
    width, place = len(tied), jnp.arange(len(tied))
    log_x, log_weight = (jnp.asarray(a, log_placed.dtype) for a in exponential_quadrature(width))
    end = jax.lax.cummin(jnp.where(jnp.append(tied[1:], False), width, place), reverse=True)
    log_ratio = jnp.where(is_placed, log_placed - jnp.append(log_pool[1:], log_below)[end], 0.0)
    by_tie = jax.ops.segment_sum(log_arrived(log_ratio[:, None] + log_x[None]), end, width)
    log_tie = jax.nn.logsumexp(by_tie + log_weight[None], axis=1)
    return jnp.sum(jnp.where(is_placed & (end == place), log_tie, 0.0))


def log_random_probability(
    ordering: Int[Array, "*batch width"],
    considered: Bool[Array, "*batch entities"],
    tied: Bool[Array, "*batch width"] | None = None,
) -> Float[Array, "*batch"]:
    """The log probability of a ranking when the considered entities come in random order."""
    place = jnp.broadcast_to(jnp.arange(ordering.shape[-1]), ordering.shape)
    pool_size = considered.sum(axis=-1, keepdims=True) - place
    ways = jnp.ones_like(place)
    if tied is not None:
        ways = 1 + place - jax.lax.cummax(jnp.where(tied, 0, place), axis=ordering.ndim - 1)
    return jnp.sum(jnp.log(jnp.where(ordering != PAD, ways / jnp.maximum(pool_size, 1), 1.0)), -1)


def log_arrived(log_hazard: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """log(1 - exp(-hazard)): the log probability that an exponential clock has rung."""
    xp = log_hazard.__array_namespace__()
    clipped = xp.clip(log_hazard, -40.0, 5.0)
    return xp.where(log_hazard < -40.0, log_hazard, xp.log(-xp.expm1(-xp.exp(clipped))))


def exponential_quadrature(
    largest_tie: int,
) -> tuple[Float[np.ndarray, " nodes"], Float[np.ndarray, " nodes"]]:
    """Log nodes and log weights for a mean over Exp(1), by the double exponential rule.

    At its narrowest the integrand is a Gamma(largest_tie + 1) density, which sets step and range.
    """
    shape = largest_tie + 1
    step = min(0.15, 0.7 / math.sqrt(shape))
    grid = np.arange(-9.5, math.log(shape + 8 * math.sqrt(shape) + 30) + step, step)
    squeeze = np.exp(-grid - 6)  # spreads the nodes out where next to no weight is left
    log_x = grid - squeeze
    return log_x, log_x - np.exp(log_x) + np.log(step * (1 + squeeze))


def positive_skill(log_skill: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Skills held within the floating-point range, which log skills can leave."""
    limit = -0.9 * math.log(jnp.finfo(jnp.result_type(log_skill)).tiny)
    clipped = log_skill.clip(-limit, limit)
    return np.exp(clipped) if isinstance(clipped, np.ndarray) else jnp.exp(clipped)
