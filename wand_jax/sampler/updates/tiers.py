"""Update each entity's tier, given its wins and exposure."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import gammaln
from jaxtyping import Array, Bool, Float, Int

from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.scanning import categorical, fold, tight_scan
from wand_jax.sampler.state import Slots
from wand_jax.sampler.updates.times import Tally


class Tiers(NamedTuple):
    """Each slot's tiers by label. There are as many labels as entities, so no cap."""

    label: Int[Array, "slots entities"]
    size: Float[Array, "slots labels"]
    log_skill: Float[Array, "slots labels"]


def tiers_of(slots: Slots) -> Tiers:
    zeros = jnp.zeros_like(slots.log_skill)
    own = jnp.arange(len(zeros))[:, None], slots.tier
    return Tiers(slots.tier, zeros.at[own].add(1), zeros.at[own].set(slots.log_skill))


class _Entity(NamedTuple):
    """What the scan needs of an entity in each slot. `log_mean` is its skill if it stood alone."""

    label: Int[Array, "..."]
    wins: Float[Array, "..."]
    log_mean: Float[Array, "..."]
    expected_wins: Float[Array, "..."]
    log_new_weight: Float[Array, "..."]
    new_log_skill: Float[Array, "..."]
    may_move: Bool[Array, "..."]
    uniform: Float[Array, "..."]


def scan_entities(noise: Noise, prior: WANDPrior, slots: Slots, tally: Tally) -> Tiers:
    """Neal's Algorithm 2, for all slots at once.

    An entity joins a tier by its size times the likelihood of its skill, or opens one by gamma
    times the marginal likelihood, with a skill from its own posterior. Likelihoods are relative
    to that at the entity's own posterior mean, so float32 holds them for any number of wins.
    """
    a, shape = prior.skill_shape, prior.skill_shape + tally.wins
    log_rate = jax.nn.softplus(tally.log_exposure)
    log_mean = jnp.log(shape) - log_rate
    log_marginal = _stirling_remainder(shape) + a * log_mean - jnp.exp(log_mean) - gammaln(a)
    log_draw, is_valid = noise.try_log_gamma(shape)
    entities = _Entity(
        label=slots.tier,
        wins=tally.wins,
        log_mean=log_mean,
        expected_wins=jnp.exp(log_mean + tally.log_exposure),
        log_new_weight=log_marginal + jnp.log(slots.gamma)[:, None],
        new_log_skill=log_draw - log_rate,
        may_move=is_valid,
        uniform=noise.uniform(*shape.shape),
    )
    # Slots go last, where they fill the vector registers.
    entities, tiers = jax.tree.map(jnp.transpose, (entities, tiers_of(slots)))
    (size, log_skill), label = tight_scan(_move, (tiers.size, tiers.log_skill), entities)
    return Tiers(label.T, size.T, log_skill.T)


def _move(
    tiers: tuple[Float[Array, "labels slots"], Float[Array, "labels slots"]], entity: _Entity
) -> tuple[tuple[Array, Array], Int[Array, " slots"]]:
    size, log_skill = tiers
    label = jnp.arange(len(size))[:, None]
    size -= label == entity.label[None]
    is_empty = size == 0

    gap = jnp.minimum(log_skill - entity.log_mean[None], 80.0)
    log_likelihood = entity.wins[None] * gap - entity.expected_wins[None] * (jnp.exp(gap) - 1)
    log_weight = jnp.where(is_empty, entity.log_new_weight[None], log_likelihood)
    multiple = jnp.where(is_empty, 1 / fold(jnp.add, is_empty.astype(float))[None], size)
    weight = multiple * jnp.exp(log_weight - fold(jnp.maximum, log_weight)[None])
    new = jnp.where(entity.may_move, categorical(weight, entity.uniform), entity.label)

    joins = label == new[None]
    opens = joins & is_empty & entity.may_move[None]
    return (size + joins, jnp.where(opens, entity.new_log_skill[None], log_skill)), new


def _stirling_remainder(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """log Gamma(x) - x log x + x, whose terms would cancel for large x."""
    series = jnp.log(2 * jnp.pi / x) / 2 + (1 / 12 - (1 / 360 - 1 / (1260 * x**2)) / x**2) / x
    return jnp.where(x > 20, series, gammaln(x) - x * jnp.log(x) + x)
