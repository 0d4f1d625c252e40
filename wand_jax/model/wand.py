"""The WAND model as a NumPyro model."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, Float, Int
from numpyro import handlers
from numpyro.primitives import apply_stack

from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.model.close_ties import THETA, pair_outcomes
from wand_jax.model.distributions import WeightedPlackettLuce
from wand_jax.model.effects import covariates_of
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.model.partitions import CappedConcentration, ChineseRestaurant, TierLogSkills
from wand_jax.model.plackett_luce import positive_skill
from wand_jax.model.prior import (
    LEVEL_SCALE,
    WANDPrior,
    habit_scales,
    is_learned,
    is_traced,
    left_open,
    prior_for,
)

CALL_MESSAGE = "wand_model_call"
"""The type of the message by which `wand_model` shows its arguments to effect handlers."""

SITE_MARK = "wand_site"
"""The `infer` key that marks the model's own sample sites, with their unscoped names."""


def wand_model(
    rankings: Rankings,
    prior: WANDPrior | None = None,
    *,
    offset: Float[Any, "rankings entities"] | None = None,
) -> dict[str, Array]:
    """The WAND model of Johnson, Henderson and Boys. It can be called inside another model.

    `offset` is added to each entity's log strength in each ranking, and may come from your sites.
    With n rankers, K entities and S = `prior.max_groups` slots, the sites are:

        alpha                 concentration of the groups (deterministic if fixed)
        group        [n]      each ranker's slot
        skill_shape           if it has a gamma prior
        gamma        [S]      concentration of each slot's tiers (deterministic if fixed)
        tier         [S, K]   each entity's tier label in each slot
        log_skill    [S, K]   each entity's log skill in each slot
        p_informative         the share of informative rankers, if it has a beta prior
        informative  [n]      1 if the ranker follows its group, 0 if it answers at random
        skill, num_groups     deterministic
        effect_mean  [effects]  the mean size of each of `prior.effects`
        tie_parameter         theta, under `ties="close"`; the median of the rankers' own
        spread                if `prior.personal`; so are the next three
        departure    [n, K]   each ranker's log skills less its group's
        habit_sd     [terms]  for each of `prior.terms`
        habit        [n, terms]  each ranker's size of each effect, and its log(theta - 1)
        tied_pair    [rows]   1 for a paired comparison that was tied, under `ties="close"`
        rankings     [rows, K]  the orderings, padded with -1

    The last two are observed, except under `numpyro.infer.Predictive`, which draws new orderings
    of the same lengths from the same considered sets. The other sites are returned by name.
    """
    chosen, prior = left_open(prior), prior_for(rankings, prior)
    if offset is not None:
        prior = prior_for(rankings, dataclasses.replace(prior, offset=offset))
    apply_stack({"type": CALL_MESSAGE, "value": (rankings, prior, chosen)})
    sites = _groups(rankings, prior)
    level, habit = _ranker_level(rankings, prior)
    own = jnp.asarray(sites["log_skill"])[jnp.asarray(sites["group"])] + level.get("departure", 0.0)
    own = (jnp.asarray(sites["informative"])[:, None] * own)[rankings.ranker]
    own += 0.0 if prior.offset is None else prior.offset
    habit, entity = habit[rankings.ranker], jnp.arange(rankings.num_entities)[None]
    for number, covariate in enumerate(covariates_of(rankings, prior.effects)):
        own += habit[:, number, None] * covariate.at(entity)
    with numpyro.plate("ranking", rankings.num_rankings):
        _observe(rankings, prior, own, habit)
    return sites | level


def wand_sites(model_trace: Mapping[str, Any]) -> tuple[str, ...]:
    """Select the latent sites of `wand_model` for a block of `numpyro.infer.Gibbs`."""
    return tuple(
        name
        for name, site in model_trace.items()
        if site["type"] == "sample" and not site["is_observed"] and SITE_MARK in site["infer"]
    )


def _groups(rankings: Rankings, prior: WANDPrior) -> dict[str, Array]:
    """The sites of the paper's model."""
    num_rankers, num_entities, slots = rankings.num_rankers, rankings.num_entities, prior.max_groups
    if is_learned(prior.alpha):
        alpha = _sample("alpha", CappedConcentration(prior.alpha, num_rankers, slots))
    else:
        alpha = numpyro.deterministic("alpha", jnp.asarray(prior.alpha, float))
    group = _sample("group", ChineseRestaurant(alpha, num_rankers, slots), "ranker")
    num_groups = numpyro.deterministic("num_groups", count_occupied(group, slots))
    sites = {"alpha": alpha, "group": group, "num_groups": num_groups}

    if is_learned(shape := prior.skill_shape):
        shape = sites["skill_shape"] = _sample("skill_shape", dist.Gamma(*shape))
    with numpyro.plate("slot", slots), handlers.trace() as of_slots:
        if is_learned(prior.gamma):
            gamma = _sample("gamma", dist.Gamma(*prior.gamma))
        else:
            gamma = numpyro.deterministic("gamma", jnp.full(slots, prior.gamma, float))
        tier = _sample("tier", ChineseRestaurant(gamma, num_entities, num_entities), "entity")
        skill_prior = TierLogSkills(jnp.asarray(tier), shape, prior.reverse)
        log_skill = _sample("log_skill", skill_prior, "entity")
    with numpyro.plate("slot", slots, dim=-2), numpyro.plate("entity", num_entities):
        sites["skill"] = numpyro.deterministic("skill", positive_skill(log_skill))
    _sum_out_empty_slots(of_slots, group, slots)

    if is_learned(p := prior.p_informative):
        p = sites["p_informative"] = _sample("p_informative", p)
    with numpyro.plate("ranker", num_rankers):
        sites["informative"] = _sample("informative", dist.Bernoulli(p))
    return sites | {"gamma": gamma, "tier": tier, "log_skill": log_skill}


def _ranker_level(
    rankings: Rankings, prior: WANDPrior
) -> tuple[dict[str, Array], Float[Array, "rankers terms"]]:
    """Its sites, and each ranker's habits, which are the means unless the prior is personal."""
    scale, sites, mean = habit_scales(rankings, prior), {}, jnp.zeros(0)
    if prior.effects:
        law = dist.Normal(0.0, scale[: len(prior.effects)]).to_event(1)
        mean = sites["effect_mean"] = _sample("effect_mean", law, "effect")
    if prior.ties == "close":
        above_one = dist.transforms.AffineTransform(1.0, 1.0, dist.constraints.positive)
        law = dist.TransformedDistribution(dist.LogNormal(0.0, LEVEL_SCALE), above_one)
        sites[THETA] = _sample(THETA, law)
        mean = jnp.append(mean, jnp.log(sites[THETA] - 1))
    rankers = numpyro.plate("ranker", rankings.num_rankers)
    if prior.personal:
        sites["spread"] = _sample("spread", dist.HalfNormal(LEVEL_SCALE))
        law = dist.Normal(jnp.zeros(rankings.num_entities), sites["spread"]).to_event(1)
        with rankers:
            sites["departure"] = _sample("departure", law, "entity")
    if prior.personal and prior.terms:
        sites["habit_sd"] = _sample("habit_sd", dist.HalfNormal(scale).to_event(1), "term")
        law = dist.Normal(mean, sites["habit_sd"]).to_event(1)
        with rankers:
            sites["habit"] = _sample("habit", law, "term")
    habit = sites.get("habit", jnp.asarray(mean)[None])
    return sites, jnp.broadcast_to(habit, (rankings.num_rankers, len(scale)))


def _observe(
    rankings: Rankings,
    prior: WANDPrior,
    log_skill: Float[Array, "rows entities"],
    habit: Float[Array, "rows terms"],
) -> None:
    """Each row, given its length, its pool, and any ties but those that mean "close"."""
    predicting = numpyro.get_mask() is False  # how Predictive makes itself known
    spare = (0, 0), (0, rankings.num_entities - rankings.ordering.shape[1])
    ordering = jnp.pad(rankings.ordering, spare, constant_values=PAD)
    considered, tied = rankings.considered, jnp.pad(rankings.tied, spare)
    num_ranked = (ordering != PAD).sum(axis=1)
    if prior.ties == "close":
        log_odds, log_skill = pair_outcomes(log_skill, considered, 1 + jnp.exp(habit[:, -1]))
        was_tie = rankings.tied.any(axis=1) & (considered.sum(axis=1) == 2)
        observed = None if predicting else 1 * was_tie
        is_tie = _sample("tied_pair", dist.Bernoulli(logits=log_odds), obs=observed) == 1
        tied = tied.at[:, 1].set(tied[:, 1] & ~was_tie | is_tie)
        num_ranked = jnp.where(is_tie, 2, num_ranked)
    design: dict[str, Any] = {"considered": considered, "num_ranked": num_ranked}
    if prior.ties == "close" or is_traced(rankings.tied) or rankings.tied.any():
        design["tied"] = tied
    options = {"reverse": True} if prior.reverse else design
    law = WeightedPlackettLuce(None, 1.0, log_skill=log_skill, **options)
    _sample("rankings", law, "place", obs=None if predicting else ordering)


def _sum_out_empty_slots(
    of_slots: Mapping[str, Any], group: Int[Array, " rankers"], num_slots: int
) -> None:
    """Where the slots are all given, as to another block of `Gibbs`, leave the empty ones out.

    They hold draws from the prior, and so would pin a learned prior to where it is. `WANDKernel`
    draws them afresh before it uses them.
    """
    sites = [site for site in of_slots.values() if site["type"] == "sample"]
    if sites and all(site["is_observed"] for site in sites):
        log_prior = sum(site["fn"].log_prob(site["value"]) for site in sites)
        is_empty = slot_sizes(jnp.asarray(group), num_slots) == 0
        numpyro.factor("empty_slots", -jnp.sum(jnp.where(is_empty, log_prior, 0.0)))


def _sample(name: str, fn: dist.Distribution, *event_dims: str, obs: Any = None) -> Any:
    # ArviZ names a site's trailing axes after `event_dims`.
    return numpyro.sample(name, fn, obs=obs, infer={SITE_MARK: name, "event_dims": event_dims})
