"""Split a group or merge two, with new tiers and skills fitted to the members.

Empty slots hold draws from the prior, and a ranker who gave much data fits none of them. So only
this move gives such rankers a new group. The reliabilities are summed out, and stale afterwards.
"""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.interface import Likelihood
from wand_jax.model.labels import slot_sizes
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.noise import Noise, with_noise
from wand_jax.sampler.prior_draws import draw_slots
from wand_jax.sampler.special import log_beta
from wand_jax.sampler.state import Latents, Slots
from wand_jax.sampler.updates.fitted import Fit, fit_members, propose_slots
from wand_jax.sampler.updates.groups import log_either
from wand_jax.sampler.updates.trios import in_place, of_trio

_DIVIDING_ROUNDS, _ROUNDS, _STEPS_A_ROUND = 3, 5, 6
_URN_CHANCE = 0.2
"""A Polya urn can propose any division, and so lets twin groups merge."""


def split_or_merge(
    noise: Noise, prior: WANDPrior, likelihood: Likelihood, latents: Latents
) -> Latents:
    """Pick two rankers. Split their group if they share one, else merge theirs.

    Three groups are involved, in this order: the first ranker's, the second's, and their union.
    """
    group, slots, p = latents.group, latents.slots, latents.chance_informative(prior)
    is_empty = slot_sizes(group, prior.max_groups) == 0
    say = likelihood.say
    pair = _pick_pair(noise, group, is_empty, say)
    ours, theirs = group[pair]
    is_split, is_member = ours == theirs, (group == ours) | (group == theirs)
    fits, usual, is_second, log_division = _divide(
        noise, prior, likelihood, p, pair, is_member, group
    )
    members = jnp.stack([is_member & ~is_second, is_second, is_member])

    given, is_given = of_trio(slots, ours, theirs)
    proposed, log_evidence = _weigh_groups(
        noise, prior, likelihood, p, members, fits, usual, given, is_given
    )
    sizes = members.sum(axis=1).astype(float)
    log_odds_of_split = (
        (log_evidence[0] + log_evidence[1] - log_evidence[2])
        + jnp.log(latents.alpha)
        + log_beta(sizes[0], sizes[1])
        - log_division
        + _log_odds_of_picking_merge(pair, members, say, jnp.sum(~is_empty) + is_split)
    )

    # The choice among the empty slots cancels with the prior's choice of labels.
    other = jnp.where(is_split, noise.pick(is_empty), theirs)
    log_ratio = jnp.where(is_split, log_odds_of_split, -log_odds_of_split)
    accept = (log_ratio + noise.exponential() > 0) & (is_empty.any() | ~is_split)  # NaN rejects

    vacated = draw_slots(noise.key(), prior, 1, slots.tier.shape[1])
    moved = latents._replace(
        group=jnp.where(is_second, jnp.where(is_split, other, ours), group),
        slots=in_place(slots, proposed, vacated, ours, other, is_split),
    )
    return jax.tree.map(lambda new, old: jnp.where(accept, new, old), moved, latents)


def _pick_pair(
    noise: Noise,
    group: Int[Array, " rankers"],
    is_empty: Bool[Array, " slots"],
    say: Float[Array, " rankers"],
) -> Int[Array, " 2"]:
    """Each group is as likely as any other, and within it a ranker by how much they said.

    Small groups would otherwise seldom be tried, and a ranker who said little seeds no fit.
    """
    ours = noise.pick(~is_empty)
    first = noise.pick(say * (group == ours))
    is_other = ~is_empty.at[ours].set(True)
    is_split = ~is_other.any() | ((jnp.sum(group == ours) > 1) & (noise.uniform() < 0.5))
    theirs = jnp.where(is_split, ours, noise.pick(is_other))
    return jnp.stack([first, noise.pick(say.at[first].set(0) * (group == theirs))])


def _log_odds_of_picking_merge(
    pair: Int[Array, " 2"],
    members: Bool[Array, "3 rankers"],
    say: Float[Array, " rankers"],
    num_if_split: Int[Array, ""],
) -> Float[Array, ""]:
    """The chance that `_pick_pair` gives this pair if they are apart, over that if together."""
    first, second, both = jnp.log(jnp.sum(members * say[None], axis=1))
    others = jnp.log(jnp.sum(members[2] * say.at[pair[0]].set(0)))
    coins = 1.0 * (num_if_split > 2) - (members[0].sum() > 1)
    return both + others - first - second - jnp.log(num_if_split) + coins * math.log(2)


def _weigh_groups(
    noise: Noise,
    prior: WANDPrior,
    likelihood: Likelihood,
    p: Any,
    members: Bool[Array, "3 rankers"],
    fits: Fit,
    usual: Float[Array, " rankers"],
    given: Slots,
    is_given: Bool[Array, " 3"],
) -> tuple[Slots, Float[Array, " 3"]]:
    """For each group the pick of several tries, and the log of their mean importance weight.

    With the present slots among the tries, the move is exact (Andrieu and Roberts, 2009).
    The `usual` log likelihoods cancel, and keep the sums small.
    """
    key = noise.key()

    def weigh(number: Int[Array, ""], noise: Noise) -> tuple[Slots, Float[Array, ""]]:
        own = jax.tree.map(lambda part: part[number], (fits, given, is_given))
        tries, log_weight = propose_slots(noise, prior, *own)
        gains = log_either(likelihood, tries.log_skill, p)[0] - usual[None]
        log_weight += jnp.sum(gains, axis=1, where=members[number][None])
        pick = noise.pick(jax.nn.softmax(log_weight))
        log_mean = jax.nn.logsumexp(log_weight) - math.log(len(log_weight))
        return jax.tree.map(lambda part: part[pick], tries), log_mean

    return jax.lax.map(lambda n: with_noise(key, partial(weigh, n), n), jnp.arange(3))


def _divide(
    noise: Noise,
    prior: WANDPrior,
    likelihood: Likelihood,
    p: Any,
    pair: Int[Array, " 2"],
    is_member: Bool[Array, " rankers"],
    group: Int[Array, " rankers"],
) -> tuple[Fit, Float[Array, " rankers"], Bool[Array, " rankers"], Float[Array, ""]]:
    """The fits, the union's log likelihoods, the second side, and the log chance of proposing it.

    EM rounds that start at the two rankers give the odds of a division. A split draws one, and a
    merge takes the one that there is. Further rounds fit each side to its own members. So the
    fits depend on the division alone, and are the same for a move and for its reverse.
    """
    num_rankers, num_entities = len(group), len(likelihood.wins)
    is_first, is_last = jnp.arange(num_rankers)[None] == pair[:, None]
    is_free = is_member & ~is_first & ~is_last
    (choice, share), uniform = noise.uniform(2), noise.uniform(num_rankers)

    def second_side(log_odds: Float[Array, " rankers"]) -> Bool[Array, " rankers"]:
        chance = jnp.where(choice < _URN_CHANCE, share, jax.nn.sigmoid(log_odds))
        drawn = is_last | (is_free & (uniform < chance))
        return jnp.where(group[pair[0]] == group[pair[1]], drawn, group == group[pair[1]])

    refit = partial(fit_members, prior, likelihood, most_steps=_STEPS_A_ROUND)

    def one_round(number: Array, state: Any) -> tuple[Fit, Array, Array, Array]:
        fits, weights, log_odds, _ = state
        fits = jax.lax.map(lambda own: refit(*own), (weights, fits.log_skill))
        logs, informative = log_either(likelihood, fits.log_skill, p)
        log_sizes = jnp.log(1 + weights.sum(axis=1))
        new_odds = (logs[1] + log_sizes[1]) - (logs[0] + log_sizes[0])
        log_odds = jnp.where(number < _DIVIDING_ROUNDS, new_odds, log_odds)
        soft = is_last + is_free * jax.nn.sigmoid(log_odds)
        second = jnp.where(number < _DIVIDING_ROUNDS - 1, soft, second_side(log_odds))
        weights = jnp.stack([is_member - second, second, is_member])
        return fits, weights * informative, log_odds, logs[2]

    flat = jnp.zeros((3, num_entities))
    weights = jnp.stack([is_first, is_last, is_member]).astype(float)
    start = Fit(flat, flat, flat), weights, jnp.zeros(num_rankers), jnp.zeros(num_rankers)
    fits, _, log_odds, usual = jax.lax.fori_loop(0, _ROUNDS, one_round, start)

    is_second = second_side(log_odds)
    by_fit = jnp.sum(jax.nn.log_sigmoid(jnp.where(is_second, log_odds, -log_odds)), where=is_free)
    by_urn = log_beta(1.0 * is_second.sum(), 1.0 * (is_member & ~is_second).sum())
    log_chance = jnp.logaddexp(math.log1p(-_URN_CHANCE) + by_fit, math.log(_URN_CHANCE) + by_urn)
    return fits, usual, is_second, log_chance
