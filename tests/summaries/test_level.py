"""Summaries and checks under the ranker level, against brute force and direct counts."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logsumexp

import wand_jax as wj
from tests.constructed import certain, fault, with_level
from tests.enumeration import ranking_probability
from wand_jax.summaries.logs import scores_of
from wand_jax.summaries.residuals import Residuals

PRIOR = wj.WANDPrior(p_informative=0.8, max_groups=2, personal=True, effects=["side"], ties="close")
PLAIN = wj.WANDPrior(p_informative=1, personal=True)
SKILL = np.array([[6.0, 2, 1, 1], [1, 1, 8, 3]])
MEAN, SD, GROUP = np.array([0.6, -0.3]), np.array([0.8, 1.2]), [0, 0, 1, 1]


def voted(lead, shown, ranker, rng, theta=1.0, **options):
    """Simulated pairs, given the lead of the one shown first."""
    lead = lead + rng.logistic(size=len(shown))
    rows = [
        [pair] if abs(own) < np.log(gap) else pair[:: 1 if own > 0 else -1]
        for pair, own, gap in zip(shown.tolist(), lead, theta + 0 * lead, strict=True)
    ]
    options |= {"entities": range(shown.max() + 1), "rankers": ranker, "shown": shown}
    return wj.Rankings.from_orderings(rows, unranked="unseen", **options)


def any_pairs(rng, count, size):
    return rng.random((count, size)).argsort()[:, :2]


@pytest.fixture(scope="module")
def mixed():
    """Each of four rankers has four pairs, some tied, and a best-worst task."""
    rng, rows, shown = np.random.default_rng(0), [], []
    for row in range(20):
        a, b, c, d = order = rng.permutation(4).tolist()
        rows.append([a, [b, c], d] if row % 5 == 4 else [[a, b]] if row % 3 == 0 else [a, b])
        shown.append(rng.permutation(order[: 4 if row % 5 == 4 else 2]).tolist())
    options = {"entities": range(4), "rankers": np.arange(20) // 5, "shown": shown}
    return wj.Rankings.from_orderings(rows, unranked="unseen", **options), rows


def brute_force(mixed, ranker, spread, sd):
    """By option (each group, then chance), draw from the prior, and ranking."""
    (rankings, rows), rng, size = mixed, np.random.default_rng(1), 100_000
    own = np.log(SKILL)[:, None] + rng.normal(0, spread, (size, 4))
    own, habit = np.concatenate([own, 0 * own[:1]]), rng.normal(MEAN, sd, (size, 2))
    chances = []
    for row in range(5 * ranker, 5 * ranker + 5):
        logs = own + habit[:, :1] * (np.arange(4) == rankings.shown[row, 0])
        theta, skill = np.tile(1 + np.exp(habit[:, 1]), 3), np.exp(logs).reshape(-1, 4)
        theta = None if row % 5 == 4 else theta
        chances.append(ranking_probability(skill, rows[row], [], theta=theta))
    return np.reshape(chances, (5, 3, size)).transpose(1, 2, 0)


@pytest.mark.parametrize(("spread", "sd"), [(0.02, SD), (0.7, SD), (2.5, SD), (None, 0 * SD)])
def test_departures_and_habits_are_integrated_out(mixed, spread, sd):
    prior = dataclasses.replace(PRIOR, max_groups=2, personal=spread is not None)
    if spread is None:
        sites = {"effect_mean": np.full((40, 1), MEAN[0])}
        sites["tie_parameter"] = np.full(40, 1 + np.exp(MEAN[1]))
        posterior = certain(mixed[0], prior, GROUP, SKILL, alpha=1e-9, **sites)
    else:
        posterior = with_level(mixed[0], prior, GROUP, SKILL, spread, MEAN, sd, alpha=1e-9)
    by_ranker, by_ranking = (
        np.exp(posterior.log_likelihood(by=by, max_draws=10)).mean(["chain", "draw"]).values
        for by in ("ranker", "ranking")
    )
    chances, weight = brute_force(mixed, 2, spread or 0, sd), np.array([2 * 0.8 / 3, 0.8 / 3, 0.2])
    whole = chances.prod(axis=2, keepdims=True)
    # Brute force has an error of up to 1.5%, and the importance samples one of 0.5%.
    tolerance = 1e-5 if spread is None else 0.05
    assert by_ranker[2] == pytest.approx(weight @ whole.mean(axis=(1, 2)), rel=tolerance)
    expected = (weight @ whole.mean(axis=1)) / (weight @ (whole / chances).mean(axis=1))
    np.testing.assert_allclose(by_ranking[10:15], expected, rtol=tolerance)
    as_new = np.exp(posterior.predict(mixed[0])["log_probability"][2])
    assert as_new == pytest.approx([0.4, 0.4, 0.2] @ whole.mean(axis=(1, 2)), rel=tolerance)


@pytest.mark.parametrize("spread", [0.3, 2.0])
def test_many_one_sided_answers_are_integrated_as_by_quadrature(spread):
    wins, lead = [200, 120, 0], np.linspace(-30, 30, 6001)
    rows = [[0, 1] if vote < count else [1, 0] for count in wins for vote in range(200)]
    rankings = wj.Rankings.from_orderings(rows, rankers=np.repeat(range(3), 200))
    posterior = with_level(rankings, PLAIN, 0, [[3, 1]], spread, [], alpha=1e-300)
    log_prior = -((lead - np.log(3)) ** 2) / (4 * spread**2)
    logs = [n * np.log(expit(lead)) + (200 - n) * np.log(expit(-lead)) + log_prior for n in wins]
    expected = logsumexp(logs, axis=1) - logsumexp(log_prior)
    found = posterior.log_likelihood(max_draws=10).mean(["chain", "draw"])
    np.testing.assert_allclose(found, expected, atol=0.05)  # the mean of 20 has an error of 0.01


@pytest.fixture(scope="module")
def wide():
    """One group with a spread of 2."""
    skill = np.exp(np.linspace(2, -2, 5))
    truth = wj.simulate(2000, 5, PLAIN, skill=skill, spread=2.0, rankings_per_ranker=2)
    return with_level(truth.rankings, PLAIN, 0, [skill], 2, [], departure=truth.departure), truth


def shares_ahead(rankings):
    place = np.argsort(rankings.ordering)
    return np.mean(place[:, :, None] < place[:, None], axis=0) + np.eye(place.shape[1]) / 2


def test_a_groups_figures_are_what_its_members_do_on_average(wide):
    posterior, tolerance = wide[0], 0.01 + 3 * 0.5 / 2000**0.5  # the approximation's, and chance
    beats = posterior.groups().beats(1).to_numpy()
    for rankings in posterior.rankings, posterior.simulate(), posterior.simulate(2000):
        np.testing.assert_allclose(shares_ahead(rankings), beats, atol=tolerance)
    counted = (shares_ahead(posterior.rankings).sum(axis=1) - 0.5) / 4
    np.testing.assert_allclose(posterior.leaderboard()["score"], counted, atol=tolerance / 2)
    assert scores_of(np.log(wide[1].skill))[0, 0] > counted[0] + 2 * tolerance


def test_the_likeliest_ranking_counts_the_spread(wide):
    likeliest = wide[0].aggregate()
    given = np.mean((wide[0].simulate(40_000).ordering == np.arange(5)).all(axis=1))
    assert likeliest.order == tuple(range(5))
    assert likeliest.probability == pytest.approx(given, abs=4 * (given / 40_000) ** 0.5)


def test_each_ranker_has_scores_of_its_own(wide):
    posterior, truth = wide
    own = np.log(truth.skill) + truth.departure
    np.testing.assert_allclose(posterior.scores([8, 3]), scores_of(own[[7, 2]]), atol=1e-5)
    assert posterior.scores([8, 3], personal=False).std().max() < 1e-6
    ahead = (own[:, :, None] > own[:, None]).mean(axis=0)
    discord = np.mean(2 * (ahead * ahead.T)[np.triu_indices(5, 1)])
    assert posterior.findings().evidence.scores.discord_within == pytest.approx(discord, abs=0.02)


@pytest.mark.parametrize(("spread", "fair"), [(0.2, True), (3.0, False)])
def test_one_ranking_is_unfair_to_one_group_with_a_wide_spread(spread, fair):
    skill = np.exp(np.linspace(1, -1, 6))
    truth = wj.simulate(60, 6, PLAIN, skill=skill, spread=spread, rankings_per_ranker=3)
    posterior = with_level(truth.rankings, PLAIN, 0, [skill], spread, [], departure=truth.departure)
    assert len(posterior.camps()) == 1 and posterior.aggregate().fair == fair


@pytest.fixture(scope="module")
def judged():
    """Judge 0 always picks the left, 1 always ties, 2 tosses a coin and 3 leans to the right."""
    rng, ranker = np.random.default_rng(0), np.repeat(range(12), 80)
    shown, skill = any_pairs(rng, len(ranker), 4), np.exp([3.0, 2, 1, 0])
    habit, informative = np.zeros((12, 2)), np.arange(12) != 2
    habit[0, 0], habit[1, 1], habit[3, 0] = 12, 12, -2
    lead = informative[ranker] * np.subtract(*np.log(skill)[shown.T]) + habit[ranker, 0]
    rankings = voted(lead, shown, ranker, rng, 1 + np.exp(habit[ranker, 1]))
    drawn = habit + rng.normal(0, 0.2, (40, 12, 2))
    informative = informative & ((np.arange(12) > 1) | (np.arange(40) % 4 == 0)[:, None])
    return with_level(rankings, PRIOR, 0, [skill], 0.05, drawn, 3.0, informative=informative)


def test_each_bad_judge_is_named_for_its_own_reason(judged):
    evidence, rankings = judged.findings().evidence, judged.rankings
    is_decided = (rankings.ranker == 3) & ~rankings.tied[:, 1]
    left = np.sum(is_decided & (rankings.ordering[:, 0] == rankings.shown[:, 0]))
    assert evidence.habits.odd.values.tolist() == [
        [0, "side", 80, 80, True, True],
        [1, "tie", 80, 80, True, True],
        [3, "side", left, is_decided.sum(), False, False],
    ]
    assert evidence.outsiders.names == [2]
    assert np.flatnonzero(evidence.is_named).tolist() == [0, 1, 2]
    np.testing.assert_allclose(np.diff(judged.leaderboard()["elo"]), -400 / np.log(10), rtol=0.01)
    table = evidence.habits.table()
    assert table.loc[3, "side"] == pytest.approx(-2, abs=4 * 0.2 / 40**0.5)
    assert (evidence.habits.table("low") < table).all(axis=None)


def test_a_plain_judge_is_not_odd_for_differing_from_a_biased_one():
    rng, ranker, side = np.random.default_rng(0), np.arange(100) % 2, np.array([8.0, 0])
    rankings = voted(side[ranker], any_pairs(rng, 100, 4), ranker, rng)
    prior = dataclasses.replace(PRIOR, ties="unordered")
    posterior = with_level(rankings, prior, 0, SKILL[:1], 0.1, side[:, None])
    assert posterior.findings().evidence.habits.odd["ranker"].tolist() == [0]


def test_liking_for_oneself_is_the_same_whether_habit_or_departure_holds_it():
    rankings = wj.Rankings.from_orderings([["ox", "elk", "yak"]] * 4, rankers=["elk", "me"] * 2)
    prior, held = dataclasses.replace(PLAIN, effects=["self"]), np.linspace(0, 1, 40)[:, None, None]
    departure = 5 + held * [[0, 1, 0], [1, 0, 0]]
    posterior = with_level(rankings, prior, 0, [[3, 2, 1]], 1, 1 - held, departure=departure)
    np.testing.assert_allclose(posterior.habits()["self"], [1, 0.5])
    assert posterior.habits("sd").loc["elk", "self"] < 1e-9


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::wand_jax.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_fit_with_no_options_names_all_bad_judges_and_no_honest_one(seed):
    posterior = wj.fit(fault("bad_judges"), seed=seed, progress_bar=False)
    evidence = posterior.findings().evidence
    reasons = dict(evidence.habits.odd[["ranker", "habit"]].values)
    reasons |= dict.fromkeys(evidence.outsiders.names, "random")
    kinds = {"alwaysleft": "side", "alwaystie": "tie", "coin": "random"}
    assert reasons == {n: kinds[n[:-1]] for n in posterior.rankings.rankers if "honest" not in n}
    assert evidence.is_named.sum() == 8 and len(posterior.camps()) == 1
    assert posterior.num_groups()["posterior"].idxmax() == 1


def test_replicates_and_checks_know_each_judges_habits(judged):
    again = judged.simulate()
    np.testing.assert_array_equal(again.shown, judged.rankings.shown)
    assert (again.ordering[:80] == again.shown[:80]).all() and again.tied[80:160, 1].all()
    assert not judged.findings().has_poor_fit
    assert judged.check(rankers=[0, 1])["log_probability"].min() > -2.2  # random in most draws
    left_out = judged.check(rankers=[0], leave_one_out=True)["log_probability"]
    assert np.exp(left_out).mean() < 0.6


@pytest.mark.parametrize("leave_one_out", [False, True])
@pytest.mark.parametrize("reverse", [False, True])
def test_a_ranking_is_checked_with_its_effects_and_offset(leave_one_out, reverse):
    size, offset = np.array([[0, 1.0, 3], [2, 0, 0]]), np.array([[0.5, 0, 0], [0, 0, 1]])
    rankings = wj.Rankings.from_orderings([[2, 0, 1], [0, 1, 2]], entity_attributes={"size": size})
    prior = wj.WANDPrior(p_informative=1, effects=["size"], offset=offset, reverse=reverse)
    sites = {"effect_mean": np.full((40, 1), 0.4), "alpha": 1e-12}
    posterior, sign = certain(rankings, prior, 0, [[3, 2, 1]], **sites), -1 if reverse else 1
    strength = (np.exp(0.4 * size + offset) * [3, 2, 1]) ** sign
    expected = [
        np.log(ranking_probability(strength[[row]], order[::sign], [])[0])
        for row, order in enumerate(rankings.ordering.tolist())
    ]
    found = posterior.check(leave_one_out=leave_one_out)["log_probability"]
    np.testing.assert_allclose(found, expected, atol=1e-5)
    np.testing.assert_allclose(posterior.log_likelihood()[0, 0], expected, atol=1e-5)


def test_new_rankers_are_predicted_with_their_own_sides_and_entities():
    rankings = voted(np.zeros(8), any_pairs(rng := np.random.default_rng(0), 8, 4), None, rng)
    prior = wj.WANDPrior(p_informative=1, max_groups=1, effects=["side"])
    posterior = certain(rankings, prior, 0, SKILL[:1], effect_mean=np.ones((40, 1)), alpha=1e-12)
    sided = wj.Rankings.from_orderings([[1, 0]] * 2, entities=[1, 0], shown=[[0, 1], [1, 0]])
    tables = posterior.predict(sided), posterior.predict([1, 0], unranked="unseen")
    expected = expit(np.array([-1, 1, 0]) - np.log(3))
    np.testing.assert_allclose(np.exp(pd.concat(tables)["log_probability"]), expected, rtol=1e-5)


def test_effects_are_taken_out_of_ranks_and_profiles():
    """The weakest is mostly shown first, but only in the first half of the votes."""
    rng, log_skill, is_early = np.random.default_rng(0), np.log([2, 1.5, 1]), np.arange(3000) < 2000
    shown = any_pairs(rng, 3000, 3)
    shown[is_early] = -np.sort(-shown[is_early])
    rankings = voted(np.subtract(*log_skill[shown.T]) + 1.5, shown, None, rng)
    prior = wj.WANDPrior(p_informative=1, max_groups=1, effects=["side"])
    side = rng.normal(1.5, 0.05, (40, 1))
    found = certain(rankings, prior, 0, [np.exp(log_skill)], effect_mean=side).findings()
    assert found.overall.order == (0, 1, 2) and found.evidence.habits.effects["is_clear"].item()
    assert found.evidence.ranks_with_effects(found.overall).to_dict() == {0: 3, 2: 1}
    assert Residuals(rankings).test(1.0 * is_early)[0] < 1e-6
    assert not found.profile(is_early).differs
