"""Update groups, tiers and skills given each ranker's own log skills, which are normal about them.

These rounds never look at the answers, so they are cheap. They do most of the work where the spread
is wide. The level of a ranker's log skills is summed out, and drawn only for the tiers' sake.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from wand_jax.likelihood.xla import computed_once
from wand_jax.model.labels import by_entity
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.special import log_gamma_function
from wand_jax.sampler.state import Latents, Slots
from wand_jax.sampler.updates.groups import Evidence, draw_groups
from wand_jax.sampler.updates.tiers import Entity, reseat

_ROUNDS = 4


def move_centred(
    noise: Noise, prior: WANDPrior, precision: Float[Array, "rankers entities"], latents: Latents
) -> Latents:
    """`precision` is 0 where a ranker never saw an entity. Those departures end up stale."""
    spread, is_seen = latents.level.sd[0], (precision > 0) & latents.informative[:, None]
    count = jnp.maximum(is_seen.sum(axis=1, keepdims=True), 1)

    def less_level(gap: Float[Array, "rankers entities"]) -> Float[Array, "rankers entities"]:
        return is_seen * (gap - jnp.sum(is_seen * gap, axis=1, keepdims=True) / count)

    def departures(noise: Noise, own: Array, now: Latents) -> Float[Array, "rankers entities"]:
        level = spread * noise.normal(len(own), 1) * jax.lax.rsqrt(1.0 * count)
        return less_level(own - now.own_log_skill) + level

    own = computed_once(less_level(latents.own_log_skill + latents.level.departure))

    def one_round(noise: Noise, now: Latents) -> Latents:
        now = _regroup(noise, prior, is_seen, own / spread, now.slots.log_skill / spread, now)
        skills = now.own_log_skill + departures(noise, own, now)
        cell = now.group[:, None] * own.shape[1] + jnp.arange(own.shape[1])[None]
        sums = (
            jax.ops.segment_sum((is_seen * part).ravel(), cell.ravel(), now.slots.tier.size)
            for part in (1.0, skills)
        )
        sums = (part.reshape(-1, own.shape[1]) / spread**2 for part in sums)
        return now._replace(slots=_update_slots(noise, prior, now.slots, *sums))

    end = noise.repeat(_ROUNDS, one_round, latents)
    return end._replace(level=end.level.with_departure(departures(noise, own, end)))


def _regroup(
    noise: Noise,
    prior: WANDPrior,
    is_seen: Bool[Array, "rankers entities"],
    own: Float[Array, "rankers entities"],
    log_skill: Float[Array, "slots entities"],
    now: Latents,
) -> Latents:
    """Both are in units of the spread. `own` sums to 0, and so does not see a slot's level."""
    if prior.max_groups == 1:
        return now

    def add_entity(sums: tuple[Array, Array], entity: Any) -> tuple[Any, None]:
        gap = jnp.where(entity[0][None], entity[1][None] - entity[2][:, None], 0)
        return (sums[0] + gap, sums[1] + gap**2), None

    # Rankers go last, where they fill the vector registers.
    table = log_skill - log_skill.mean(axis=1, keepdims=True)
    zeros = jnp.zeros((len(log_skill), len(own)))
    total, squares = jax.lax.scan(add_entity, (zeros, zeros), (is_seen.T, own.T, table.T))[0]
    logs = computed_once((total**2 / jnp.maximum(is_seen.sum(axis=1), 1)[None] - squares) / 2)
    either = computed_once(jnp.exp(logs - logs.max(axis=0)[None])).T
    evidence = Evidence(either, jnp.zeros(len(own)), jnp.arange(len(own)))
    group, momentum = draw_groups(noise, (now.group, now.momentum), now.alpha, evidence)
    return now.unless(now.is_settling, now._replace(group=group, momentum=momentum))


def _update_slots(
    noise: Noise,
    prior: WANDPrior,
    slots: Slots,
    precision: Float[Array, "slots entities"],
    total: Float[Array, "slots entities"],
) -> Slots:
    """The skills' prior is not conjugate here, so new values come from a normal law, weighed.

    For the tiers that is Neal's Algorithm 8, with one auxiliary value.
    """
    mean = total / jnp.where(precision > 0, precision, 1)
    new, log_weight = _propose(noise, prior.skill_shape, precision, mean)
    entities = Entity(
        label=slots.tier,
        wins=None,
        log_mean=mean,
        expected_wins=precision,
        log_new_weight=log_weight(new) + jnp.log(slots.gamma)[:, None],
        log_own_weight=log_weight(slots.log_skill) + jnp.log(slots.gamma)[:, None],
        new_log_skill=new,
        may_move=jnp.ones(mean.shape, bool),
        uniform=noise.uniform(*mean.shape),
    )
    tiers = reseat(entities, slots)

    own = jnp.arange(len(mean))[:, None], tiers.label
    precision, total = (jnp.zeros_like(mean).at[own].add(part) for part in (precision, total))
    mean = total / jnp.where(precision > 0, precision, 1)
    new, log_weight = _propose(noise, prior.skill_shape, precision, mean)
    accept = log_weight(new) - log_weight(tiers.log_skill) + noise.exponential(*mean.shape) > 0
    log_skill = by_entity(jnp.where(accept, new, tiers.log_skill), tiers.label)
    return Slots(slots.gamma, tiers.label, log_skill)


def _propose(
    noise: Noise, a: Any, precision: Float[Array, "*shape"], mean: Float[Array, "*shape"]
) -> tuple[Float[Array, "*shape"], Any]:
    """Log skills, and the log of prior times likelihood over proposal at any value.

    A normal law of about the same mean and variance stands in for the prior.
    """
    centre, variance = jnp.log(a + 0.5) - 1 / a, 1 / a + 1 / a**2
    gain = precision * variance
    new = (centre + gain * mean) / (1 + gain)
    new += noise.normal(*mean.shape) * jnp.sqrt(variance / (1 + gain))
    log_marginal = jnp.log(2 * jnp.pi * variance / (1 + gain)) / 2 - log_gamma_function(a)
    log_marginal -= precision / (1 + gain) * (mean - centre) ** 2 / 2

    def log_weight(x: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
        return log_marginal + a * x - jnp.exp(x) + (x - centre) ** 2 / variance / 2

    return new, log_weight
