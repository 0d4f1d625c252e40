"""A gradient move on the groups' weights and skills, with the rankers' groups summed out.

Given who is in which group, thousands of rankers pin the skills down, and given the skills they
pin the sizes down, so Gibbs steps crawl. Given the anchors, the other rankers pick groups
independently. So they can be summed out, and equal ballots counted once.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import logit
from jaxtyping import Array, Float

from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import by_entity
from wand_jax.model.prior import WANDPrior, prior_mean
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Latents
from wand_jax.sampler.updates.anchors import draw_anchors
from wand_jax.sampler.updates.groups import weigh_evidence
from wand_jax.sampler.updates.hamiltonian import hamiltonian_proposal
from wand_jax.sampler.updates.reliability import chance_of
from wand_jax.sampler.updates.tiers import Tiers, tiers_of

_NUM_STEPS = 64
_STEP_SIZES = 0.45, 0.9  # in posterior standard deviations given the groups; drawn afresh each time


class _Position(NamedTuple):
    root: Float[Array, " slots"]
    """The weight is its softplus, squared. So one step size suits a weight of any size."""
    log_skill: Float[Array, "slots labels"]
    log_odds: Float[Array, ""] | None
    """Of a learned `p_informative`."""

    @property
    def weight(self) -> Float[Array, " slots"]:
        return jax.nn.softplus(self.root) ** 2


def move_groups_together(
    noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents
) -> Latents:
    """For one `p_informative`. The reliabilities are stale afterwards."""
    group, tiers, ballot = latents.group, tiers_of(latents.slots), likelihood.ballot
    anchors = draw_anchors(noise, group, num_slots := prior.max_groups)
    num_free = anchors.num_free(group, ballot, len(likelihood.log_random))
    # Half of the slots move, the occupied ones first. Usually that is all of those.
    chosen = jax.lax.top_k(anchors.is_occupied + noise.uniform(num_slots), -(-num_slots // 2))[1]
    is_moved = jnp.zeros(num_slots, bool).at[chosen].set(anchors.is_occupied[chosen])
    is_used, anchor = is_moved[:, None] & (tiers.size > 0), ballot[anchors.ranker]

    def chance(position: _Position) -> Any:
        return prior.p_informative if position.log_odds is None else chance_of(position.log_odds)

    def log_skills(position: _Position) -> Float[Array, "slots entities"]:
        return by_entity(position.log_skill, tiers.label)

    # Likelihoods are relative to those at the start, so that float32 holds them and their sum.
    p = latents.p_informative
    root = jnp.sqrt(jnp.where(anchors.is_occupied, anchors.weight, 1.0))
    root += jnp.log(-jnp.expm1(-root))
    start = _Position(root, tiers.log_skill, None if p is None else logit(p))
    followed = likelihood.by_ballot(log_skills(start))
    top = followed.max(axis=1, where=anchors.is_occupied[None], initial=-jnp.inf)
    top = jnp.maximum(top, likelihood.log_random + jnp.log1p(-chance(start)))
    random = jnp.exp(jnp.minimum(likelihood.log_random - top, 80.0))
    held = jnp.exp(jnp.where(anchors.is_occupied, followed - top[:, None], 0.0))
    of_held, own_held = held @ (anchors.weight * ~is_moved), held[anchor, jnp.arange(num_slots)]

    def mixtures(position: _Position) -> tuple[Float[Array, " ballots"], Float[Array, " slots"]]:
        """Each ballot's summed weight times likelihood, and each anchor's own likelihood."""
        gap = likelihood.by_ballot(log_skills(position)[chosen]) - top[:, None]
        moved, p = jnp.exp(jnp.where(is_moved[chosen], gap, 0.0)), chance(position)
        weight = anchors.is_occupied * position.weight
        mixture = p * (of_held + moved @ weight[chosen]) + (1 - p) * random * weight.sum()
        own = own_held.at[chosen].set(moved[anchor[chosen], jnp.arange(len(chosen))])
        return mixture, p * own + (1 - p) * random[anchor]

    at_start = mixtures(start)[0]

    def log_density(position: _Position) -> Float[Array, ""]:
        (root, log_skill, log_odds), weight = position, position.weight
        mixture, own = mixtures(position)
        by_slot = (
            jnp.log(jax.nn.softplus(root) * jax.nn.sigmoid(root))
            + jnp.log(jnp.where(anchors.is_occupied, own, 1.0))
            - (weight - start.weight)
            - jnp.log(weight + anchors.slack)
        )
        by_tier = prior.skill_shape * log_skill - jnp.exp(log_skill)
        total = jnp.sum(by_slot, where=anchors.is_occupied) + jnp.sum(by_tier, where=is_used)
        if log_odds is not None:
            total += prior.p_informative.concentration1 * jax.nn.log_sigmoid(log_odds)
            total += prior.p_informative.concentration0 * jax.nn.log_sigmoid(-log_odds)
        return total + jnp.sum(num_free * jnp.log(jnp.where(num_free > 0, mixture / at_start, 1.0)))

    smallest, largest = _STEP_SIZES
    length = smallest * (largest / smallest) ** noise.uniform()
    num_rankers = latents.is_ranker.sum()
    per_member = _curvature_per_member(prior, likelihood, tiers, num_rankers)

    def step_size(position: _Position) -> _Position:
        """By roughly the posterior's widths if the groups were known: the least they can be."""
        curvature = 1 + prior.skill_shape + position.weight[:, None] * per_member
        return _Position(
            length * is_moved / 2,
            length * is_used * jax.lax.rsqrt(curvature),
            None if p is None else length * jax.lax.rsqrt(1 + num_rankers / 8),
        )

    end, gains = hamiltonian_proposal(noise, jax.grad(log_density), start, step_size, _NUM_STEPS)
    log_ratio = log_density(end) - log_density(start) + sum(map(jnp.sum, jax.tree.leaves(gains)))
    accept = log_ratio + noise.exponential() > 0  # NaN rejects
    end = jax.tree.map(lambda new, old: jnp.where(accept, new, old), end, start)

    evidence = weigh_evidence(likelihood, log_skills(end), chance(end))
    anchors = anchors._replace(weight=anchors.is_occupied * end.weight)
    return latents._replace(
        group=anchors.regrouped(noise, group, evidence),
        slots=latents.slots._replace(log_skill=log_skills(end)),
        p_informative=None if p is None else chance(end),
    )


def _curvature_per_member(
    prior: WANDPrior, likelihood: Likelihood, tiers: Tiers, num_rankers: Any
) -> Float[Array, "slots labels"]:
    num_slots, num_entities = tiers.label.shape
    own = jnp.arange(num_slots)[:, None], tiers.label
    win_rate = jnp.zeros_like(tiers.size).at[own].add(likelihood.wins[None] / num_rankers)
    return prior_mean(prior.p_informative) * win_rate * (1.05 - tiers.size / num_entities)
