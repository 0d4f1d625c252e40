"""Update each entity's tier, given its wins and exposure."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.categorical import categorical
from wand_jax.likelihood.xla import only_if
from wand_jax.model.labels import by_entity
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.special import log_gamma_function, stirling_remainder
from wand_jax.sampler.state import Slots
from wand_jax.sampler.updates.times import Tally


class Tiers(NamedTuple):
    """Each slot's tiers by label. There are as many labels as entities, so no cap."""

    label: Int[Array, "slots entities"]
    size: Float[Array, "slots labels"]
    log_skill: Float[Array, "slots labels"]


@jax.jit
def tiers_of(slots: Slots) -> Tiers:
    zeros = jnp.zeros_like(slots.log_skill)
    own = jnp.arange(len(zeros))[:, None], slots.tier
    return Tiers(slots.tier, zeros.at[own].add(1), zeros.at[own].set(slots.log_skill))


class Entity(NamedTuple):
    """What the scan needs of an entity in each slot. `log_mean` is its skill if it stood alone.

    With no `wins` its likelihood is normal, and `expected_wins` is the precision.
    """

    label: Int[Array, "..."]
    wins: Float[Array, "..."] | None
    log_mean: Float[Array, "..."]
    expected_wins: Float[Array, "..."]
    log_new_weight: Float[Array, "..."]
    new_log_skill: Float[Array, "..."]
    may_move: Bool[Array, "..."]
    uniform: Float[Array, "..."]
    log_own_weight: Float[Array, "..."] | None = None
    """Where it differs from that of a new tier: for staying alone."""


def scan_entities(noise: Noise, prior: WANDPrior, slots: Slots, tally: Tally) -> Tiers:
    """Neal's Algorithm 2, for all slots at once.

    An entity joins a tier by its size times the likelihood of its skill, or opens one by gamma
    times the marginal likelihood, with a skill from its own posterior. One that stays alone keeps
    its label and skill. Likelihoods are relative to that at the entity's own posterior mean, so
    float32 holds them for any number of wins.
    """
    a, shape = prior.skill_shape, prior.skill_shape + tally.wins
    log_rate = jax.nn.softplus(tally.log_exposure)
    log_mean = jnp.log(shape) - log_rate
    log_marginal = (
        stirling_remainder(shape) + a * log_mean - jnp.exp(log_mean) - log_gamma_function(a)
    )
    log_draw, is_valid = noise.try_log_gamma(shape)
    entities = Entity(
        label=slots.tier,
        wins=tally.wins,
        log_mean=log_mean,
        expected_wins=jnp.exp(log_mean + tally.log_exposure),
        log_new_weight=log_marginal + jnp.log(slots.gamma)[:, None],
        new_log_skill=log_draw - log_rate,
        may_move=is_valid,
        uniform=noise.uniform(*shape.shape),
    )
    return reseat(entities, slots)


def reseat(entities: Entity, slots: Slots) -> Tiers:
    num_labels = labels_tried(slots.tier.shape[1])
    if num_labels == slots.tier.shape[1]:
        return _scan(entities, tiers_of(slots))[0]
    return _scan_few_labels(entities, slots, num_labels)


def labels_tried(num_entities: int) -> int:
    """Many entities still form few tiers, so a scan first tries with this many labels."""
    if num_entities < 24:
        return num_entities
    return 16 if num_entities <= 100 else 32


def _scan(entities: Entity, tiers: Tiers) -> tuple[Tiers, Bool[Array, ""]]:
    """Also says whether every entity found a label free."""
    # Slots go last, where they fill the vector registers.
    entities, tiers = jax.tree.map(jnp.transpose, (entities, tiers))
    (size, log_skill), (label, had_room) = jax.lax.scan(_move, tiers[1:], entities)
    return Tiers(label.T, size.T, log_skill.T), had_room.all()


@partial(jax.jit, static_argnums=2)
def _scan_few_labels(entities: Entity, slots: Slots, num_labels: int) -> Tiers:
    """A new tier takes the first free label, so the others matter only if these run out.

    Then the scan is made again with them all and the same random numbers.
    """
    packed_label = jnp.cumsum(tiers_of(slots).size > 0, axis=1) - 1
    tiers = tiers_of(slots._replace(tier=by_entity(packed_label, slots.tier)))
    entities = entities._replace(label=tiers.label)
    few, had_room = _scan(entities, Tiers(tiers.label, *(a[:, :num_labels] for a in tiers[1:])))
    spare = (0, 0), (0, slots.tier.shape[1] - num_labels)
    result = Tiers(few.label, *(jnp.pad(table, spare) for table in few[1:]))
    ran_out = ~had_room | (tiers.label.max() >= num_labels)
    kept = jax.tree.map(partial(jnp.where, ran_out), tiers, result)
    return only_if(ran_out, lambda tiers: _scan(entities, tiers)[0], kept)


def _move(
    tiers: tuple[Float[Array, "labels slots"], Float[Array, "labels slots"]],
    entity: Entity,
) -> tuple[tuple[Array, Array], tuple[Int[Array, " slots"], Bool[Array, " slots"]]]:
    size, log_skill = tiers
    label = jnp.arange(len(size))[:, None]
    is_own = label == entity.label[None]
    size -= is_own
    is_empty = size == 0
    free = jnp.where(is_empty, jnp.where(is_own, -1, label), len(size)).min(axis=0)
    free = jnp.where(free < 0, entity.label, free)

    gap, log_alone = log_skill - entity.log_mean[None], entity.log_new_weight
    if entity.wins is None:
        log_likelihood = -entity.expected_wins[None] * gap**2 / 2
    else:
        gap = jnp.minimum(gap, 80.0)
        log_likelihood = entity.wins[None] * gap - entity.expected_wins[None] * (jnp.exp(gap) - 1)
    if entity.log_own_weight is not None:
        log_alone = jnp.where(free == entity.label, entity.log_own_weight, log_alone)
    log_weight = jnp.where(is_empty, log_alone[None], log_likelihood)
    multiple = size + (label == free[None])
    weight = multiple * jnp.exp(log_weight - log_weight.max(axis=0)[None])
    new = jnp.where(entity.may_move, categorical(weight, entity.uniform), entity.label)

    joins = label == new[None]
    opens = joins & is_empty & ~is_own
    log_skill = jnp.where(opens, entity.new_log_skill[None], log_skill)
    return (size + joins, log_skill), (new, free < len(size))
