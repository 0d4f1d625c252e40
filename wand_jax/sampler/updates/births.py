"""Births and deaths of whole groups, with the rankers' groups summed out.

Rankers who made few choices leave the sizes wide open, and one by one they take hundreds of sweeps
to fill a group or to empty it. Here a group hands weight to another slot, or takes all of that
slot's, by reversible jumps (Green, 1995). The skills stay, so a try costs one pass over the rows.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from wand_jax.sampler.noise import Noise
from wand_jax.sampler.updates.anchors import Anchors, draw_anchors
from wand_jax.sampler.updates.groups import Evidence

_TRIES = 64
_BIRTH_CHANCE = 0.25
"""A death is as likely, and the other tries only move weight."""


def trade_weights(
    noise: Noise, group: Int[Array, " rankers"], alpha: Float[Array, ""], evidence: Evidence
) -> Int[Array, " rankers"]:
    either, row = evidence.either.T, evidence.row
    num_rankers = jnp.sum(group < len(either))

    def trade(noise: Noise, now: tuple[Anchors, Array, Array]) -> Any:
        (ranker, weight, slack), num_free, mixture = now
        (coin, share, pick), is_occupied = noise.uniform(3), now[0].is_occupied
        is_birth, is_death = coin < _BIRTH_CHANCE, coin > 1 - _BIRTH_CHANCE
        giver = noise.pick(is_occupied)
        may_take = (is_occupied != is_birth) & (jnp.arange(len(either)) != giver)
        taker, born = noise.pick(may_take), 1.0 * is_birth - is_death
        anchor = jnp.where(is_birth, (pick * num_rankers).astype(int), ranker[taker])
        own_slack = jnp.where(is_birth, noise.exponential(), slack[taker])

        # The new weight comes from its prior, 1 / (weight + slack), whose integral is the span.
        total = weight[giver] + weight[taker]
        span = jnp.log1p(total / own_slack)
        taken = jnp.where(is_death, 0.0, own_slack * jnp.expm1(share * span))
        gain = (taken - weight[taker]) * (either[taker] - either[giver])
        new_mixture, own = mixture + gain, row[anchor]
        log_ratio = jnp.sum(num_free * jnp.log1p(gain / mixture), where=num_free > 0)
        log_ratio += jnp.log((weight[giver] + slack[giver]) / (total - taken + slack[giver]))
        odds = alpha * span * num_rankers / (is_occupied.sum() + is_birth)
        log_ratio += born * jnp.log(odds * either[taker, own] / new_mixture[own])
        is_valid = (taken < total) & (anchor < num_rankers) & ~(is_birth & (ranker == anchor).any())
        accept = may_take.any() & is_valid & (log_ratio + noise.exponential() > 0)  # NaN rejects

        anchors = Anchors(
            ranker.at[taker].set(jnp.where(is_death, len(group), anchor)),
            weight.at[taker].set(taken).at[giver].set(total - taken),
            slack.at[taker].set(own_slack),
        )
        new = anchors, num_free.at[own].add(-born), new_mixture
        return jax.tree.map(lambda new, old: jnp.where(accept, new, old), new, now)

    anchors = draw_anchors(noise, group, len(either))
    start = anchors, anchors.num_free(group, row, either.shape[1]), anchors.weight @ either
    return noise.repeat(_TRIES, trade, start)[0].regrouped(noise, group, evidence)
