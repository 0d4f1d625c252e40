"""Geweke's (2004) joint-distribution test.

Latents from the prior, with data drawn given them, are a draw from those data's posterior. Sweeps
must leave that joint distribution as it is. Thousands of short chains each get data of their own,
laid out and padded by the code that `fit` uses.
"""

import dataclasses
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.infer import Predictive

import wand_jax as wj
from tests.likelihood.forced import force
from tests.sampler.rare_moves import Forked, give_momentum, hold_groups
from tests.support import papers
from tests.unoptimised import unoptimised
from wand_jax.data.assemble import _sort_within_ties
from wand_jax.likelihood import lists
from wand_jax.likelihood.layouts import lay_out
from wand_jax.likelihood.lists import Lists
from wand_jax.likelihood.reference import own_log_likelihood
from wand_jax.model.labels import count_occupied, slot_sizes
from wand_jax.model.prior import has_level
from wand_jax.sampler import collapsed, neal8
from wand_jax.sampler.collapsed import Collapsed
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.sites import from_sites
from wand_jax.sampler.steps import with_momentum
from wand_jax.sampler.target import resized, target_of
from wand_jax.sampler.tempering import Tempered, with_rungs
from wand_jax.sampler.updates import carried, centred, level

slow, long = pytest.mark.slow, pytest.mark.long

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


LEARNED = dataclasses.replace(PRIOR, p_informative=dist.Beta(3, 1.5))
ALL_LEARNED = dataclasses.replace(LEARNED, skill_shape=(6.0, 8.0))


@slow
@pytest.mark.parametrize(
    ("design", "layout", "prior"),
    [
        pytest.param(STRICT, "dense tables", PRIOR, id="tables"),
        pytest.param(STRICT, "lists", ALL_LEARNED, id="lists"),
        pytest.param(TIES, "bundled tables", PRIOR, id="summed ties"),
        pytest.param(TIES, "lists", PRIOR, id="broken ties"),
        pytest.param(REPEATS, "bundled tables", LEARNED, id="repeats"),
    ],
)
def test_the_joint_distribution_is_kept(monkeypatch, design, layout, prior):
    force(monkeypatch, layout)
    if design is REPEATS:  # here only the leap moves a learned p
        monkeypatch.setattr(collapsed, "draw_p_informative", lambda *given: given[2])
    assert failures(z_scores(Collapsed(), design, prior)) == {}


PERSONAL = dataclasses.replace(LEARNED, ties="close", personal=True, effects=("side", "size"))


@pytest.mark.parametrize(
    ("sweep", "prior", "rungs"),
    [
        pytest.param(Collapsed(2), PERSONAL, 1, marks=slow, id="all together"),
        pytest.param(
            Collapsed(2), dataclasses.replace(PERSONAL, personal=False), 1, marks=long, id="means"
        ),
        pytest.param(
            Tempered(Collapsed()),
            dataclasses.replace(PERSONAL, skill_shape=(6.0, 8.0)),
            2,
            marks=long,
            id="tempered",
        ),
    ],
)
def test_the_ranker_level(monkeypatch, sweep, prior, rungs):
    give_momentum(monkeypatch)
    assert failures(z_scores(sweep, PANEL, prior, chains=1500, rungs=rungs)) == {}


@long
def test_the_ranker_level_under_the_papers_sampler():
    prior = dataclasses.replace(PERSONAL, effects=())
    room = lambda size: size if size <= 7 else 32  # noqa: E731
    assert failures(z_scores(neal8.Neal8(2, 1), REPEATS, prior, chains=1500, room=room)) == {}


def alone(move):
    """A sweep of one move, and then fresh departures where no answer depends on them."""

    def step(likelihood, prior, latents, noise):
        likelihood = likelihood.in_order(latents.strict_order)
        latents = move(noise, prior, likelihood, latents)
        now, counts = latents.level, level._Answers(likelihood, latents).counts
        fresh = now.each_sd[None] * noise.normal(*counts.shape)
        now = now._replace(deviation=jnp.where(counts, now.deviation, fresh))
        return latents._replace(level=now, clock=latents.clock + 1)

    return lambda key, *given: with_noise(key, partial(step, *given), given[-1].clock)


def of_level(update):
    def move(noise, prior, likelihood, latents):
        answers = level._Answers(likelihood, latents)
        return latents._replace(level=update(noise, answers, latents.level))

    return move


def carrying(update):
    def move(noise, prior, likelihood, latents):
        given = carried.carrying(noise, likelihood, latents)
        now = update(noise, prior, given, latents)
        evidence = collapsed.weigh_evidence(given, now.slots.log_skill, now.p_informative)
        return carried.set_down(given, collapsed._regroup(noise, prior, given, evidence, now))

    return move


MOVES = {
    "rankers": of_level(
        lambda n, given, now: level._move_rankers(n, given, now, given.by_row(now))[0]
    ),
    "laws given the rankers": of_level(
        lambda n, given, now: level._draw_laws(n, given.counts, given.guide.habit_scale, now)
    ),
    "laws with the rankers": of_level(
        lambda n, given, now: level._move_laws(n, given, now, given.by_row(now))
    ),
    "carried groups": carrying(lambda noise, prior, given, now: now),
    "carried splits": carrying(collapsed.split_or_merge),
    "centred": lambda noise, prior, likelihood, now: centred.move_centred(
        noise, prior, likelihood.guide.entity_precision, now
    ),
}


@long
@pytest.mark.parametrize("name", MOVES)
def test_each_move_of_the_ranker_level_alone(monkeypatch, name):
    if name == "carried splits":
        hold_groups(monkeypatch)
    assert failures(z_scores(alone(MOVES[name]), PANEL, PERSONAL, chains=1500)) == {}


@long
def test_a_broken_pseudo_prior_is_caught(monkeypatch):
    right = carried.Carried.by_ballot
    monkeypatch.setattr(
        carried.Carried,
        "by_ballot",
        lambda self, skills: right(self, skills) + 0.2 * self.log_pseudo_prior[:, None],
    )
    jax.clear_caches()
    scores = z_scores(alone(MOVES["carried groups"]), PANEL, PERSONAL, chains=1500)
    jax.clear_caches()
    assert max(map(abs, scores.values())) > LIMIT


@long
def test_the_papers_sampler_keeps_it_too(monkeypatch):
    force(monkeypatch, "lists")
    assert failures(z_scores(neal8.Neal8(2, 1), STRICT, room=int)) == {}


@slow
@pytest.mark.parametrize("layout", [pytest.param("dense tables", marks=long), "lists"])
def test_skills_far_beyond_the_range_of_float32(monkeypatch, layout):
    force(monkeypatch, layout)
    prior = dataclasses.replace(PRIOR, skill_shape=0.01)
    assert failures(z_scores(Collapsed(), STRICT, prior, chains=800)) == {}


@pytest.mark.parametrize(
    ("design", "sweep", "prior", "rungs"),
    [
        pytest.param(STRICT, Collapsed(), PRIOR, 1, marks=slow, id="alone"),
        pytest.param(
            REPEATS, Tempered(Forked(3, 7)), ALL_LEARNED, 3, marks=long, id="with all else"
        ),
    ],
)
def test_momentum(monkeypatch, design, sweep, prior, rungs):
    give_momentum(monkeypatch)
    assert failures(z_scores(sweep, design, prior, rungs=rungs)) == {}


@long
def test_the_gradient_move_alone(monkeypatch):
    hold_groups(monkeypatch)
    monkeypatch.setattr(collapsed, "_has_few_ballots", lambda *given: True)
    monkeypatch.setattr(collapsed, "_update_some", lambda *given, count: given[3].slots)
    monkeypatch.setattr(collapsed, "_affordable_slots", lambda *given: 0)
    monkeypatch.setattr(collapsed, "draw_p_informative", lambda *given: given[2])
    monkeypatch.setattr(collapsed, "leap_p_informative", lambda *given: given[2:])
    assert failures(z_scores(Collapsed(), STRICT, LEARNED, chains=1500)) == {}


@long
@pytest.mark.parametrize(("design", "layout"), [(REPEATS, "lists"), (TIES, "dense tables")])
def test_split_and_merge_alone(monkeypatch, design, layout):
    force(monkeypatch, layout)
    hold_groups(monkeypatch)
    assert failures(z_scores(Collapsed(split_every=1), design, chains=1500)) == {}


@long
@pytest.mark.parametrize(
    ("design", "layout", "prior"),
    [
        (REPEATS, "bundled tables", PRIOR),
        (TIES, "lists", LEARNED),
        (REPEATS, "lists", dataclasses.replace(LEARNED, ties="close")),
    ],
)
def test_jumps_alone(monkeypatch, design, layout, prior):
    force(monkeypatch, layout)
    hold_groups(monkeypatch)
    monkeypatch.setattr(collapsed, "_SWEEPS_A_JUMP", 1)
    assert failures(z_scores(Forked(0, design.num_rankers), design, prior, chains=1500)) == {}


@long
def test_tempering():
    scores = z_scores(Tempered(Collapsed()), REPEATS, ALL_LEARNED, chains=1500, rungs=3)
    assert failures(scores) == {}


def too_many_groups(draw):
    return lambda noise, now, alpha, *rest: draw(noise, now, 1.3 * alpha, *rest)


def ties_broken_at_random(reorder):
    return lambda order, end, log_placed, *rest: reorder(order, end, 0 * log_placed, *rest)


def times_too_long(draw):
    return lambda *given: (tally := draw(*given))._replace(log_exposure=tally.log_exposure + 0.2)


@long
@pytest.mark.parametrize(
    ("module", "update", "fault", "sweep", "design"),
    [
        (collapsed, "draw_groups", too_many_groups, Collapsed(), STRICT),
        (lists, "reorder", ties_broken_at_random, Collapsed(), TIES),
        (neal8, "_draw_times", times_too_long, neal8.Neal8(2, 1), STRICT),
    ],
    ids=["groups", "ties", "times"],
)
def test_a_broken_update_is_caught(monkeypatch, module, update, fault, sweep, design):
    force(monkeypatch, "lists")
    monkeypatch.setattr(module, update, fault(getattr(module, update)))
    assert max(map(abs, z_scores(sweep, design, room=int).values())) > LIMIT
