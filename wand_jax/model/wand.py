"""The WAND model as a NumPyro model."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jaxtyping import Array, Bool, Float, Int
from numpyro import handlers
from numpyro.primitives import apply_stack

from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.model.close_ties import THETA, pair_outcomes
from wand_jax.model.distributions import WeightedPlackettLuce
from wand_jax.model.effects import covariates_of
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.model.partitions import (
    CappedConcentration,
    ChineseRestaurant,
    TierLogSkills,
)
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
    num_rankers, num_entities = rankings.num_rankers, rankings.num_entities
    num_slots = prior.max_groups

    if is_learned(prior.alpha):
        alpha = _sample("alpha", CappedConcentration(prior.alpha, num_rankers, num_slots))
    else:
        alpha = numpyro.deterministic("alpha", jnp.asarray(prior.alpha, float))
    group = _sample("group", ChineseRestaurant(alpha, num_rankers, num_slots), "ranker")
    num_groups = numpyro.deterministic("num_groups", count_occupied(group, num_slots))

    shape, p, learned = prior.skill_shape, prior.p_informative, {}
    if is_learned(shape):
        shape = learned["skill_shape"] = _sample("skill_shape", dist.Gamma(*shape))
    with numpyro.plate("slot", num_slots), handlers.trace() as of_slots:
        if is_learned(prior.gamma):
            gamma = _sample("gamma", dist.Gamma(*prior.gamma))
        else:
            gamma = numpyro.deterministic("gamma", jnp.full(num_slots, prior.gamma, float))
        tier = _sample("tier", ChineseRestaurant(gamma, num_entities, num_entities), "entity")
        skill_prior = TierLogSkills(jnp.asarray(tier), shape, prior.reverse)
        log_skill = _sample("log_skill", skill_prior, "entity")
    with numpyro.plate("slot", num_slots, dim=-2), numpyro.plate("entity", num_entities):
        skill = numpyro.deterministic("skill", positive_skill(log_skill))
    _sum_out_empty_slots(of_slots, group, num_slots)

    if is_learned(p):
        p = learned["p_informative"] = _sample("p_informative", p)
    with numpyro.plate("ranker", num_rankers):
        informative = _sample("informative", dist.Bernoulli(p))

    level, habit = _ranker_level(rankings, prior)
    ranker, own = rankings.ranker, jnp.asarray(log_skill)[jnp.asarray(group)]
    own = jnp.asarray(informative)[:, None] * (own + level.get("departure", 0.0))
    row_log_skill, habit = (
        own[ranker] + (0.0 if prior.offset is None else prior.offset),
        habit[ranker],
    )
    for number, covariate in enumerate(covariates_of(rankings, prior.effects)):
        row_log_skill += habit[:, number, None] * covariate.at(jnp.arange(num_entities)[None])
    predicting, is_tie = numpyro.get_mask() is False, None  # how Predictive makes itself known
    rows = numpyro.plate("ranking", rankings.num_rankings)
    if prior.ties == "close":
        theta = 1 + jnp.exp(habit[:, -1])
        log_odds, row_log_skill = pair_outcomes(row_log_skill, rankings.considered, theta)
        observed = None if predicting else 1 * _is_tied_pair(rankings)
        with rows:
            is_tie = _sample("tied_pair", dist.Bernoulli(logits=log_odds), obs=observed) == 1
    likelihood = row_distribution(rankings, row_log_skill, 1.0, prior.reverse, is_tie)
    with rows:
        _sample("rankings", likelihood, "place", obs=None if predicting else full_width(rankings))
    return (
        learned
        | level
        | {
            "alpha": alpha,
            "gamma": gamma,
            "group": group,
            "informative": informative,
            "log_skill": log_skill,
            "num_groups": num_groups,
            "skill": skill,
            "tier": tier,
        }
    )


def wand_sites(model_trace: Mapping[str, Any]) -> tuple[str, ...]:
    """Select the latent sites of `wand_model` for a block of `numpyro.infer.Gibbs`."""
    return tuple(
        name
        for name, site in model_trace.items()
        if site["type"] == "sample" and not site["is_observed"] and SITE_MARK in site["infer"]
    )


def full_width(rankings: Rankings) -> Int[Array, "rows entities"]:
    """The orderings, padded to one place per entity."""
    return _widen(rankings.ordering, rankings.num_entities, PAD)


def row_distribution(
    rankings: Rankings,
    log_skill: Float[Array, "*#batch #rows entities"],
    p_informative: Any,
    reverse: bool,
    is_tied_pair: Bool[Any, " rows"] | None = None,
) -> WeightedPlackettLuce:
    """The distribution of each row of `full_width(rankings)`, given its length, ties and pool.

    `is_tied_pair` takes the place of the pairs' own ties.
    """
    if reverse:
        rows = jnp.ones(rankings.num_rankings)
        return WeightedPlackettLuce(None, p_informative * rows, log_skill=log_skill, reverse=True)
    tied = _widen(rankings.tied, rankings.num_entities, False)
    num_ranked = (rankings.ordering != PAD).sum(axis=1)
    any_tie = is_tied_pair is not None or is_traced(rankings.tied) or rankings.tied.any()
    if is_tied_pair is not None:
        tied = tied.at[:, 1].set(tied[:, 1] & ~_is_tied_pair(rankings) | is_tied_pair)
        num_ranked = jnp.where(is_tied_pair, 2, num_ranked)
    return WeightedPlackettLuce(
        None,
        p_informative,
        log_skill=log_skill,
        considered=rankings.considered,
        num_ranked=num_ranked,
        tied=tied if any_tie else None,
    )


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
        with rankers:
            sites["habit"] = _sample(
                "habit", dist.Normal(mean, sites["habit_sd"]).to_event(1), "term"
            )
    habit = sites.get("habit", jnp.asarray(mean)[None])
    return sites, jnp.broadcast_to(habit, (rankings.num_rankers, len(scale)))


def _is_tied_pair(rankings: Rankings) -> Bool[Any, " rows"]:
    return rankings.tied.any(axis=1) & (rankings.considered.sum(axis=1) == 2)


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


def _widen(rows: Any, width: int, fill: Any) -> Any:
    return jnp.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=fill)


def _sample(name: str, fn: dist.Distribution, *event_dims: str, obs: Any = None) -> Any:
    # ArviZ names a site's trailing axes after `event_dims`.
    return numpyro.sample(name, fn, obs=obs, infer={SITE_MARK: name, "event_dims": event_dims})
