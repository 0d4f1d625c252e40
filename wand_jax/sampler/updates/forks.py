"""Jump between two known solutions: one with a pair of rankers together, and one with them apart.

Split and merge must guess a division, and leaves all other rankers where they are. Here the three
groups' fits are known, so a try is cheap, and every ranker but the anchors is summed out. The pair
anchor their own groups, whose weights then have the density alpha exp(-weight) / weight, with a
factor of weight for each member. The reliabilities are stale afterwards.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.arrays import log_add
from wand_jax.likelihood.categorical import categorical_by_row
from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import slot_sizes
from wand_jax.model.plackett_luce import LOG_ZERO
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise, log_gamma, with_noise
from wand_jax.sampler.prior_draws import draw_slots
from wand_jax.sampler.special import stirling_remainder
from wand_jax.sampler.state import Forks, Latents, Slots
from wand_jax.sampler.updates.anchors import draw_anchors
from wand_jax.sampler.updates.carried import carrying
from wand_jax.sampler.updates.fitted import Fit, fit_members, propose_slots
from wand_jax.sampler.updates.groups import log_either, weigh_evidence
from wand_jax.sampler.updates.tiers import labels_tried
from wand_jax.sampler.updates.trios import in_place, of_trio

_WEIGHT_RATE = 0.4
"""A weight varies more than it would given the members."""
_ROUNDS, _STEPS_A_ROUND = 4, 25


class _Tries(NamedTuple):
    slots: Slots
    log_weight: Float[Array, "*groups tries"]
    log_ratio: Float[Array, "*groups tries"]
    """Of prior to proposal."""
    log_term: Float[Array, "*groups tries rankers"]
    """Of weight times likelihood."""


@jax.jit
def fit_fork(
    likelihood: Likelihood, prior: WANDPrior, latents: Latents, weight: Float[Array, "3 rankers"]
) -> Fit:
    """`weight` is each ranker's chance of being an informative member of each of the groups."""
    ordered = likelihood.in_order(latents.strict_order)
    likelihood = with_noise(jax.random.key(0), lambda noise: carrying(noise, ordered, latents))
    prior, flat = latents.given_shape(prior), jnp.zeros(len(likelihood.wins))

    def fitted(weight: Float[Array, " rankers"]) -> Fit:
        def refit(_: Array, fit: Fit) -> Fit:  # each round breaks the ties afresh
            return fit_members(prior, likelihood, weight, fit.log_skill, _STEPS_A_ROUND)

        return jax.lax.fori_loop(0, _ROUNDS, refit, Fit(flat, flat, flat))

    return jax.lax.map(fitted, weight)


def jump(noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents) -> Latents:
    """At one of the forks: split the pair's group if they share one, else merge theirs."""
    assert latents.forks is not None
    group, p = latents.group, latents.chance_informative(prior)
    number = noise.pick(jnp.ones(len(latents.forks.pair)))
    fork = jax.tree.map(lambda part: part[number], latents.forks)
    ours, theirs = group[fork.pair]
    anchors = draw_anchors(noise, group, prior.max_groups)
    is_other = anchors.is_occupied.at[group[fork.pair]].set(False)
    held = jnp.where(is_other, anchors.ranker, len(group))
    is_free = latents.is_ranker.at[held].set(False, mode="drop")

    log_weight = jnp.where(is_other, jnp.log(anchors.weight), LOG_ZERO)
    log_terms = log_either(likelihood, latents.slots.log_skill, p)[0] + log_weight[:, None]
    tries = _propose(noise, prior, likelihood, latents, fork)
    apart, together = _log_evidence(tries, jax.nn.logsumexp(log_terms, axis=0), fork.pair, is_free)
    log_odds = jnp.log(latents.alpha) + _log_mean(apart) - _log_mean(together)
    is_split = ours == theirs
    accept = jnp.where(is_split, log_odds, -log_odds) + noise.exponential() > 0  # NaN rejects

    def land(noise: Noise, latents: Latents) -> Latents:
        both = jnp.divmod(noise.pick(jax.nn.softmax(apart.ravel())), len(together))
        picks = jnp.arange(3), jnp.stack([*both, noise.pick(jax.nn.softmax(together))])
        trio = jax.tree.map(lambda part: part[picks], (tries.slots, jnp.exp(tries.log_weight)))
        # The choice among the empty slots cancels with the prior's choice of labels.
        other = jnp.where(is_split, noise.pick(~anchors.is_occupied), theirs)
        vacated = draw_slots(noise.key(), prior, 1, len(likelihood.wins)), jnp.zeros(1)
        before = latents.slots, is_other * anchors.weight
        slots, weight = in_place(before, trio, vacated, ours, other, is_split)

        either, _, row = weigh_evidence(likelihood, slots.log_skill, p)
        new, is_possible = categorical_by_row(either, weight, row, noise.uniform(len(group)))
        new = jnp.where(is_free, jnp.where(is_possible, new, ours), group)
        new = new.at[fork.pair].set(jnp.stack([ours, jnp.where(is_split, other, ours)]))
        return latents._replace(group=new, slots=slots)

    return noise.only_if(accept & ~(is_split & anchors.is_occupied.all()), land, latents)


def _propose(
    noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents, fork: Forks
) -> _Tries:
    """For each of the three groups. One that exists is its own first try."""
    key, p = noise.key(), latents.chance_informative(prior)
    sizes = slot_sizes(latents.group, prior.max_groups)
    trio = of_trio((latents.slots, sizes), *latents.group[fork.pair])
    fits, most_tiers = Fit(fork.log_skill, fork.wins, fork.exposure), labels_tried(len(fork.wins.T))

    def propose(own: Any, noise: Noise) -> _Tries:
        fit, usual_size, ((slot, size), exists) = own
        slots, log_ratio = propose_slots(noise, prior, fit, slot, exists, most_tiers)
        is_old, shape = exists & (jnp.arange(len(log_ratio)) == 0), _WEIGHT_RATE * usual_size
        log_weight = log_gamma(noise.key(), jnp.where(is_old, size, shape))
        log_weight -= ~is_old * math.log(_WEIGHT_RATE)
        gap = log_weight - jnp.log(usual_size)
        log_ratio -= (
            shape * (gap - jnp.expm1(gap)) - stirling_remainder(shape) + jnp.exp(log_weight)
        )
        log_term = log_either(likelihood, slots.log_skill, p)[0] + log_weight[:, None]
        return _Tries(slots, log_weight, log_ratio, log_term)

    each = (fits, fork.size, trio), jnp.arange(3)
    return jax.lax.map(lambda own: with_noise(key, partial(propose, own[0]), own[1]), each)


def _log_evidence(
    tries: _Tries,
    log_elsewhere: Float[Array, " rankers"],
    pair: Int[Array, " 2"],
    is_free: Bool[Array, " rankers"],
) -> tuple[Float[Array, "tries tries"], Float[Array, " tries"]]:
    """The log importance weights of each two tries for the pair apart, and each one together."""
    log_elsewhere = log_elsewhere.at[pair].set(LOG_ZERO)[None]
    first = log_add(log_elsewhere, tries.log_term[0].at[:, pair[1]].set(LOG_ZERO))
    second = tries.log_term[1].at[:, pair[0]].set(LOG_ZERO)
    shared = log_add(log_elsewhere, tries.log_term[2])
    usual = shared.max(axis=0, keepdims=True)  # it cancels, and keeps the sums small
    either = log_add(first[:, None], second[None]) - usual[None]
    apart = jnp.sum(either, axis=2, where=is_free[None, None])
    together = jnp.sum(shared - usual, axis=1, where=is_free[None])
    ratios = tries.log_ratio
    return apart + ratios[0][:, None] + ratios[1][None], together + ratios[2]


def _log_mean(logs: Float[Array, "..."]) -> Float[Array, ""]:
    return jax.nn.logsumexp(logs) - math.log(logs.size)
