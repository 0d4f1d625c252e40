"""Geweke's (2004) joint-distribution test.

Latents from the prior, with data drawn given them, are a draw from those data's posterior. Sweeps
must leave that joint distribution as it is. Thousands of short chains each get data of their own,
laid out and padded by the code that `fit` uses.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer import Predictive

import wand_jax as wj
from tests.support import papers
from tests.unoptimised import unoptimised
from wand_jax.data.assemble import _sort_within_ties
from wand_jax.likelihood.layouts import lay_out
from wand_jax.likelihood.lists import Lists
from wand_jax.likelihood.reference import own_log_likelihood
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.model.prior import has_level
from wand_jax.sampler.sites import from_sites
from wand_jax.sampler.steps import with_momentum
from wand_jax.sampler.target import resized, target_of
from wand_jax.sampler.tempering import with_rungs

MOST_CHAINS = 2000
SWEEPS_BETWEEN_LOOKS = np.array([16] + [2] * 7 + [0])
LIMIT = 4.5  # standard errors: 1 chance in 8,000 that any of the statistics passes it

PRIOR = papers(
    skill_shape=0.6,
    alpha=(2.0, 1.0),
    gamma=(3.0, 1.5),
    p_informative=[0.9, 0.8, 1.0, 0.5, 0.7, 0.9, 0.3],
    max_groups=5,
)
# Only the shape of these rankings matters: the test draws their entities.
STRICT = wj.Rankings.from_orderings(
    [[0, 1, 2, 3, 4], [0, 1], [0, 1, 2], [3], [4, 2], [0, 1, 2, 3, 4], [1, 2, 0]],
    considered=[None, None, [0, 1, 2], [1, 3, 4], [2, 4], None, None],
    unranked="below",
)
REPEATS = wj.Rankings.from_orderings(
    [
        [0, 1],
        [1, 2],
        [0, 2],
        [3, 4],
        [0, 4],
        [0, 1, 2, 3, 4],
        [1, 3],
        [1, 3],
        [2, 4, 0],
        [0, 3],
        [1, 4],
    ],
    rankers=[0, 0, 0, 1, 1, 2, 3, 3, 4, 5, 6],
    unranked="unseen",
)
TIES = wj.Rankings.from_orderings(
    [
        [[0, 1, 2], 3, 4],
        [0, [1, 2, 3], 4],
        [[0, 1], [2, 3], 4],
        [[0, 1, 2, 3]],
        [0, [1, 2]],
        [[3, 4], [0, 1, 2]],
        [2],
    ],
    unranked="below",
)
_SHOWN = [
    [0, 1],
    [2, 1],
    [0, 2],
    [4, 3],
    [0, 4],
    [1, 0],
    [1, 3],
    [3, 1],
    [2, 4],
    [0, 3],
    [1, 4],
] * 2
PANEL = wj.Rankings.from_orderings(
    [*_SHOWN, [0, [1, 2, 3], 4], [[2, 4], 0], [1]],
    considered=[*_SHOWN, range(5), [0, 2, 4], [1, 2, 3]],
    rankers=[0] * 9 + [1] * 6 + [2, 2, 2, 3, 3, 4, 5, 1, 3, 6],
    shown=[*_SHOWN, [3, 0, 1, 2, 4], [0, 2, 4], [1, 2, 3]],
    entity_attributes={"size": np.random.default_rng(0).uniform(0, 30, (25, 5))},
)


def with_ordering(design, ordering, tied_pair):
    """Rankings of the design's shape. The drawn order is the truth behind any ties."""
    arrays, facts = design.tree_flatten()
    unranked = np.full_like(arrays.unranked, -1)
    for row in np.flatnonzero(~arrays.considered_all):
        left = np.setdiff1d([*arrays.ordering[row], *arrays.unranked[row]], [*ordering[row], -1])
        unranked[row, : len(left)] = left
    tied = arrays.tied.copy()
    tied[:, 1] |= tied_pair == 1
    return wj.Rankings(arrays._replace(ordering=ordering, tied=tied, unranked=unranked), facts)


def level_statistics(rankings, latents, own):
    if latents.level is None:
        return {}
    (mean, sd, deviation), ranker, found = latents.level, rankings.ranker, {}
    ties = jax.ops.segment_sum(1.0 * rankings.tied[:, 1], ranker, rankings.num_rankers)
    wins = jnp.zeros_like(own).at[ranker, rankings.ordering[:, 0]].add(1)
    is_first = 0 if rankings.shown is None else rankings.ordering[:, 0] == rankings.shown[:, 0]
    firsts = jax.ops.segment_sum(is_first - jnp.full(len(ranker), 0.5), ranker, len(ties))
    for number, habit in enumerate(latents.level.habit.T):
        found |= {
            f"mean {number}": mean[number],
            f"mean {number} squared": mean[number] ** 2,
            f"mean {number} by skills": mean[number] * own.std(axis=1).mean(),
            f"habit {number} by ties": jnp.sum(habit * ties),
            f"habit {number} by side": jnp.sum(habit * firsts),
            f"habit {number} by mean": habit.mean() * mean[number],
        }
    if sd is None:
        return found
    standard, follows = deviation / latents.level.each_sd[None], latents.informative[:, None]
    departure, own = standard[:, : own.shape[1]], own - own.mean(axis=1, keepdims=True)
    for number, value in enumerate(sd):
        found |= {f"sd {number}": value, f"log sd {number}": jnp.log(value)}
    return found | {
        "habits squared": jnp.sum(standard[:, own.shape[1] :] ** 2),
        "departures squared": jnp.sum(follows * departure**2),
        "idle departures squared": jnp.sum(~follows * departure**2),
        "levels squared": jnp.sum(departure.mean(axis=1) ** 2),
        "departures by wins": jnp.sum(follows * departure * wins),
        "idle departures by wins": jnp.sum(~follows * departure * wins),
        "departures by skills": jnp.sum(follows * departure * jnp.tanh(own)),
        "skills by wins": jnp.sum(follows * jnp.tanh(own) * wins),
        "spread by informative": sd[0] * follows.sum(),
        "spread by together": sd[0] * (latents.group[0] == latents.group[1]),
    }


def statistics(rankings, latents):
    slots, sizes = latents.slots, slot_sizes(latents.group, PRIOR.max_groups)
    num_tiers = count_occupied(slots.tier, rankings.num_entities)
    own, first = slots.log_skill[latents.group], latents.group[0]
    fit = own_log_likelihood(rankings, slots.log_skill, latents.group)
    log_shape = 0.0 if latents.skill_shape is None else jnp.log(latents.skill_shape)
    return {
        "shape": log_shape,
        "shape squared": log_shape**2,
        "shape by skills": jnp.exp(log_shape) * slots.log_skill.mean(),
        "shape by total": jnp.exp(slots.log_skill).sum() / (1 + jnp.exp(log_shape)),
        **level_statistics(rankings, latents, own),
        "alpha": jnp.log(latents.alpha),
        "groups": jnp.sum(sizes > 0),
        "at cap": jnp.all(sizes > 0),
        "alpha by groups": jnp.log(latents.alpha) * jnp.sum(sizes > 0),
        "squared sizes": sizes @ sizes,
        "first pair together": first == latents.group[1],
        "informative": latents.informative.sum(),
        "share informative": 0.0 if latents.p_informative is None else latents.p_informative,
        "gamma": jnp.log(slots.gamma).mean(),
        "gamma by tiers": jnp.mean(jnp.log(slots.gamma) * num_tiers),
        "tiers": num_tiers.mean(),
        "own tiers": num_tiers[latents.group].mean(),
        "first entities tied": jnp.mean(slots.tier[:, 0] == slots.tier[:, 1]),
        "log skill": slots.log_skill.mean(),
        "own log skill": own.mean(),
        "own spread": own.std(axis=1).mean(),
        "total skill": jnp.exp(slots.log_skill).sum(),
        "fit if informative": jnp.where(latents.informative, fit, 0).sum(),
        "fit if random": jnp.where(latents.informative, 0, jnp.maximum(fit, -10)).sum(),
    }


def as_read(rankings):
    """The truth behind the ties is a latent: no layout or statistic may take it for data."""
    arrays, facts = rankings.tree_flatten()
    ordering = _sort_within_ties(arrays.ordering, arrays.tied)
    return wj.Rankings(arrays._replace(ordering=ordering), facts)


def failures(scores):
    return {name: z for name, z in scores.items() if not abs(z) < LIMIT}


def with_spares(size):
    """Less room than `fit` leaves, since a spare ranker costs as much as a real one."""
    return size + 2


def for_any_tables(size):
    """The numbers of distinct pools and answers differ between the chains' data."""
    return -(-size // 32) * 32


def for_any_ties(size):
    """Each tie that means "close" adds a row."""
    return size + 2 if size <= 7 else 48


def z_scores(sweep, design, prior=PRIOR, chains=MOST_CHAINS, room=None, rungs=1):
    prior_key, chain_key = jax.random.split(jax.random.key(0))
    room = room or (has_level(prior) and for_any_ties)
    room = room or (with_spares if isinstance(lay_out(design, prior), Lists) else for_any_tables)
    draw = Predictive(wj.wand_model, num_samples=MOST_CHAINS, parallel=True)
    with unoptimised():
        sites = jax.device_get(jax.jit(lambda key: draw(key, design, prior))(prior_key))
    sites = {name: values[:chains] for name, values in sites.items()}
    orderings = np.asarray(sites.pop("rankings"), np.int32)[..., : design.ordering.shape[1]]
    tied = sites.pop("tied_pair", np.zeros(orderings.shape[:2]))
    data = [with_ordering(design, *drawn) for drawn in zip(orderings, tied, strict=True)]
    cases = ((r, lay_out(r, prior, room)) for r in map(as_read, data))
    cases = jax.tree.map(lambda *parts: np.stack(parts), *cases)
    sizes = design.num_rankers, design.num_rankings
    padded_prior = target_of(design, prior, room).prior

    def change(key, sites, truth, rankings, likelihood):
        def sweeps(latents, count):
            seen = statistics(rankings, resized(latents, *sizes))
            step = partial(sweep, key, likelihood, padded_prior)
            return jax.lax.fori_loop(0, count, lambda _, now: step(now), latents), seen

        start = from_sites(sites, prior, truth if design.has_ties else None)
        first = with_momentum(with_rungs(resized(start, *map(room, sizes)), rungs, 0.6))
        seen = jax.lax.scan(sweeps, first, SWEEPS_BETWEEN_LOOKS)[1]
        return {name: values[1:].mean() - values[0] for name, values in seen.items()}

    keys = jax.random.split(chain_key, chains)
    changes = jax.jit(jax.vmap(change))(keys, sites, orderings, *cases)
    # The floor is for statistics that a move leaves alone, but for rounding.
    return {
        name: float(c.mean() / (c.std() / chains**0.5 + 1e-5))
        for name, c in jax.device_get(changes).items()
    }
