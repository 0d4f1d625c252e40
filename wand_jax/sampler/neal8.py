"""The paper's sampler: Neal's (2000) Algorithm 8 for rankers, and again for entities.

Every update conditions on the latent times. It is the reference, and is not tuned.
"""

import dataclasses
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from wand_jax.likelihood.arrays import log_of_sums
from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import by_entity, count_occupied, slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise, log_gamma, with_noise
from wand_jax.sampler.prior_draws import draw_slots, redraw_empty_slots
from wand_jax.sampler.state import Latents, Slots
from wand_jax.sampler.updates.concentrations import draw_concentration
from wand_jax.sampler.updates.level import draw_level
from wand_jax.sampler.updates.reliability import draw_p_informative
from wand_jax.sampler.updates.skill_shape import draw_skill_shape
from wand_jax.sampler.updates.skills import draw_skills
from wand_jax.sampler.updates.slots import finish_slots
from wand_jax.sampler.updates.tiers import Tiers, tiers_of
from wand_jax.sampler.updates.times import Tally, draw_tally


@dataclasses.dataclass(frozen=True)
class Neal8:
    """A sweep with the paper's m^r auxiliary groups and m^e auxiliary tiers."""

    auxiliary_groups: int = 3
    auxiliary_tiers: int = 3

    def __call__(
        self, key: PRNGKeyArray, likelihood: Likelihood, prior: WANDPrior, latents: Latents
    ) -> Latents:
        keys = jax.random.split(jax.random.fold_in(key, latents.clock), 4)
        noise_key, group_key, tier_key, shape_key = keys
        if latents.skill_shape is not None:
            latents = with_noise(shape_key, partial(draw_skill_shape, prior=prior, latents=latents))
            prior = latents.given_shape(prior)
        num_rankers, (num_slots, num_entities) = len(latents.group), latents.slots.tier.shape
        num_spare = num_rankers * self.auxiliary_groups
        fresh = draw_slots(group_key, prior, num_spare, num_entities)
        spare_groups = jax.tree.map(
            lambda a: a.reshape(num_rankers, self.auxiliary_groups, *a.shape[1:]), fresh
        )
        spare_shape = num_slots, num_entities, self.auxiliary_tiers
        spare_tiers = log_gamma(tier_key, jnp.full(spare_shape, prior.skill_shape, float))
        spares = spare_groups, spare_tiers
        return with_noise(
            noise_key, lambda noise: _sweep(noise, likelihood, prior, latents, *spares)
        )


def _sweep(
    noise: Noise,
    likelihood: Likelihood,
    prior: WANDPrior,
    latents: Latents,
    spare_groups: Slots,
    spare_tiers: Float[Array, "slots entities spares"],
) -> Latents:
    num_rankers, num_slots = len(latents.group), prior.max_groups
    latents = draw_level(noise, likelihood, latents)
    departure = 0.0
    if (level := latents.level) is not None:
        likelihood = likelihood.given(level.habit, None)
        departure = 0.0 if level.sd is None else level.departure

    # The last sweep ended by rescaling, so the times start afresh.
    by_ranker = _draw_times(noise, likelihood, latents, latents.own_log_skill + departure)
    by_ranker = by_ranker._replace(log_exposure=by_ranker.log_exposure + departure)
    group, slots = _move_rankers(noise, latents, by_ranker, spare_groups)
    latents = redraw_empty_slots(noise.key(), prior, latents._replace(group=group, slots=slots))

    slots, followed = latents.slots, latents.followed
    add_up = partial(jax.ops.segment_sum, segment_ids=followed, num_segments=num_slots)
    by_slot = Tally(add_up(by_ranker.wins), log_of_sums(add_up, by_ranker.log_exposure))
    uniform = noise.uniform(*slots.tier.shape)
    tiers = jax.vmap(_move_entities)(tiers_of(slots), slots.gamma, by_slot, spare_tiers, uniform)
    tiers = draw_skills(noise, prior, tiers, by_slot)

    log_skill = by_entity(tiers.log_skill, tiers.label)[group] + departure
    by_ranker = _draw_times(noise, likelihood, latents, log_skill)
    p = latents.chance_informative(prior)
    informative = _draw_informative(noise, p, by_ranker, log_skill)

    num_groups = count_occupied(group, num_slots)
    alpha = draw_concentration(noise, prior.alpha, latents.alpha, num_groups, num_rankers)
    slots = finish_slots(noise, prior, slots, tiers)
    latents = latents._replace(alpha=alpha, group=group, informative=informative, slots=slots)
    return draw_p_informative(noise, prior, latents)._replace(clock=latents.clock + 1)


def _draw_times(
    noise: Noise,
    likelihood: Likelihood,
    latents: Latents,
    log_skill: Float[Array, "rankers entities"],
) -> Tally:
    """With a slot for each ranker. Random rankers have skills of 1."""
    own = jnp.where(latents.informative[:, None], log_skill, 0)
    choices = likelihood.choices(noise.uniform, own, jnp.arange(len(own)))
    return draw_tally(noise, likelihood, choices, choices.log_totals(own))


def _log_likelihood(counts: Tally, log_skill: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    wins, log_exposure = (jnp.broadcast_to(table, log_skill.shape) for table in counts)
    return wins * log_skill - jnp.exp(log_skill + log_exposure)


def _choose(
    sizes: Float[Array, " labels"],
    concentration: Float[Array, ""],
    log_likelihood: Float[Array, " candidates"],
    uniform: Float[Array, ""],
) -> tuple[Int[Array, ""], Int[Array, ""]]:
    """Pick among the labels and the auxiliary components after them; also give the new label."""
    num_spare = len(log_likelihood) - len(sizes)
    spare_weight = jnp.where((sizes == 0).any(), concentration / num_spare, 0.0)
    weight = jnp.append(sizes, jnp.full(num_spare, spare_weight))
    cumulative = jnp.cumsum(jax.nn.softmax(jnp.log(weight) + log_likelihood))
    pick = jnp.argmax((cumulative >= uniform * cumulative[-1]) & (weight > 0))
    return pick, jnp.where(pick < len(sizes), pick, jnp.argmin(sizes))


def _with_spares(values: Array, spares: Array, old: Array, was_alone: Array) -> Array:
    """The candidates. An item that was alone keeps its own component as the first auxiliary."""
    return jnp.concatenate([values, spares.at[0].set(jnp.where(was_alone, values[old], spares[0]))])


def _move_rankers(
    noise: Noise, latents: Latents, by_ranker: Tally, spares: Slots
) -> tuple[Int[Array, " rankers"], Slots]:
    def move(current: tuple[Array, Slots], ranker: tuple) -> tuple[tuple[Array, Slots], Array]:
        (sizes, slots), (old, informative, counts, spares, uniform) = current, ranker
        sizes = sizes.at[old].add(-1)
        candidates = jax.tree.map(
            lambda a, b: _with_spares(a, b, old, sizes[old] == 0), slots, spares
        )
        log_likelihood = _log_likelihood(counts, candidates.log_skill).sum(axis=1)
        log_likelihood = jnp.where(informative, log_likelihood, 0.0)
        pick, new = _choose(sizes, latents.alpha, log_likelihood, uniform)
        slots = jax.tree.map(lambda a, b: a.at[new].set(b[pick]), slots, candidates)
        return (sizes.at[new].add(1), slots), new

    sizes = slot_sizes(latents.group, len(latents.slots.gamma)).astype(float)
    uniform = noise.uniform(len(latents.group))
    rankers = latents.group, latents.informative, by_ranker, spares, uniform
    (_, slots), group = jax.lax.scan(move, (sizes, latents.slots), rankers)
    return group, slots


def _move_entities(
    tiers: Tiers,
    gamma: Float[Array, ""],
    counts: Tally,
    spares: Float[Array, "entities spares"],
    uniform: Float[Array, " entities"],
) -> Tiers:
    """For one slot."""

    def move(current: tuple[Array, Array], entity: tuple) -> tuple[tuple[Array, Array], Array]:
        (sizes, log_skill), (old, counts, spares, uniform) = current, entity
        sizes = sizes.at[old].add(-1)
        candidates = _with_spares(log_skill, spares, old, sizes[old] == 0)
        pick, new = _choose(sizes, gamma, _log_likelihood(counts, candidates), uniform)
        return (sizes.at[new].add(1), log_skill.at[new].set(candidates[pick])), new

    entities = tiers.label, counts, spares, uniform
    (size, log_skill), label = jax.lax.scan(move, (tiers.size, tiers.log_skill), entities)
    return Tiers(label, size, log_skill)


def _draw_informative(
    noise: Noise, p: Any, by_ranker: Tally, log_skill: Float[Array, "rankers entities"]
) -> Bool[Array, " rankers"]:
    p = jnp.broadcast_to(p, len(log_skill))
    if_informative = jnp.log(p) + _log_likelihood(by_ranker, log_skill).sum(axis=1)
    if_random = jnp.log1p(-p) + _log_likelihood(by_ranker, jnp.zeros_like(log_skill)).sum(axis=1)
    # Times beyond the floating-point range make `if_random` -inf, and at p = 1 it always is.
    return (p == 1) | (noise.uniform(len(p)) < jax.nn.sigmoid(if_informative - if_random))
