"""Each sweep and each move keeps the joint distribution, by Geweke's test."""

import dataclasses
from functools import partial

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
import pytest

from tests.likelihood.forced import force
from tests.sampler.geweke import LIMIT, PANEL, PRIOR, REPEATS, STRICT, TIES, failures, z_scores
from tests.sampler.rare_moves import Forked, give_momentum, hold_groups
from wand_jax.likelihood import lists
from wand_jax.sampler import collapsed, neal8
from wand_jax.sampler.collapsed import Collapsed
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.tempering import Tempered
from wand_jax.sampler.updates import carried, centred, level

slow, long = pytest.mark.slow, pytest.mark.long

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
        pytest.param(STRICT, Collapsed(has_births=True), LEARNED, 1, marks=long, id="with births"),
        pytest.param(
            REPEATS,
            Tempered(Forked(3, num_rankers=7)),
            ALL_LEARNED,
            3,
            marks=long,
            id="with all else",
        ),
    ],
)
def test_momentum(monkeypatch, design, sweep, prior, rungs):
    give_momentum(monkeypatch)
    assert failures(z_scores(sweep, design, prior, rungs=rungs)) == {}


@pytest.mark.parametrize(
    ("design", "prior"),
    [
        pytest.param(STRICT, PRIOR, marks=long, id="a share for each"),
        pytest.param(TIES, LEARNED, marks=long, id="ties"),
        pytest.param(PANEL, PERSONAL, marks=long, id="a ranker level"),
    ],
)
def test_births_alone(monkeypatch, design, prior):
    hold_groups(monkeypatch)
    assert failures(z_scores(Collapsed(has_births=True), design, prior, chains=1500)) == {}


@long
def test_the_gradient_move_alone(monkeypatch):
    hold_groups(monkeypatch)
    monkeypatch.setattr(collapsed, "_has_few_ballots", lambda *given: True)
    monkeypatch.setattr(collapsed, "_SWEEPS_A_GRADIENT_MOVE", 1)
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
    assert (
        failures(z_scores(Forked(0, num_rankers=design.num_rankers), design, prior, chains=1500))
        == {}
    )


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
        (collapsed, "trade_weights", too_many_groups, Collapsed(has_births=True), STRICT),
        (lists, "reorder", ties_broken_at_random, Collapsed(), TIES),
        (neal8, "_draw_times", times_too_long, neal8.Neal8(2, 1), STRICT),
    ],
    ids=["groups", "births", "ties", "times"],
)
def test_a_broken_update_is_caught(monkeypatch, module, update, fault, sweep, design):
    force(monkeypatch, "lists")
    monkeypatch.setattr(module, update, fault(getattr(module, update)))
    assert max(map(abs, z_scores(sweep, design, room=int).values())) > LIMIT
