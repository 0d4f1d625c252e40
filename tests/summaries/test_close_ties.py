"""Prediction, checks, simulation and saving, where ties mean "close"."""

import numpy as np
import pytest
from scipy.special import logsumexp

import wand_jax as wj
from tests.constructed import certain
from tests.enumeration import ranking_probability, skill_grid

PRIOR = wj.WANDPrior(p_informative=0.8, ties="close")
SKILL = np.array([[6.0, 2, 1], [1, 1, 8]])
THETA = np.tile([1.5, 3.0], 20)
OUTCOMES = [[0, 1], [1, 0], [[0, 1]]]


def pairs(orderings, **options):
    return wj.Rankings.from_orderings(orderings, entities=range(3), unranked="unseen", **options)


@pytest.fixture(scope="module")
def posterior():
    rankings = pairs([[0, 1], [[0, 1]], [[1, 2]], [2, 0], [1, 0]], rankers=[0, 0, 1, 2, 3])
    return certain(rankings, PRIOR, [0, 0, 0, 1], SKILL, tie_parameter=THETA)


def chance(orderings, sizes, theta):
    """Of one ranker's orderings, beside groups of these sizes, with alpha 1."""

    def under(skill):
        return np.prod([ranking_probability(skill, o, [], theta=theta) for o in orderings], axis=0)

    grid, weight, _ = skill_grid(3, 1.0, (3.0, 3.0))
    followed = (under(SKILL) @ sizes + under(grid) @ weight) / (sum(sizes) + 1)
    return 0.8 * followed + 0.2 * under(np.ones((1, 3)))[0]


# A new group's term is a mean over 4,000 draws from the prior, and has a fifth of the weight.
MONTE_CARLO = 0.01


def test_a_new_ranker_wins_loses_or_ties(posterior):
    found = np.exp(posterior.predict(pairs(OUTCOMES))["log_probability"].to_numpy())
    expected = [np.mean([chance([o], [3, 1], theta) for theta in THETA[:2]]) for o in OUTCOMES]
    np.testing.assert_allclose(found, expected, rtol=MONTE_CARLO)
    assert sum(expected) == pytest.approx(1, abs=1e-4)


def test_the_pointwise_likelihood_uses_each_draws_theta(posterior):
    found = posterior.log_likelihood().values[0, :2, 0]
    expected = [chance([[0, 1], [[0, 1]]], [2, 1], theta) for theta in THETA[:2]]
    np.testing.assert_allclose(np.exp(found), expected, rtol=MONTE_CARLO)


def test_informative_weighs_ties_too(posterior):
    def given(theta):
        own, flat = ranking_probability(np.array([SKILL[0], [1, 1, 1]]), [[1, 2]], [], 1, theta)
        return 0.8 * own / (0.8 * own + 0.2 * flat)

    expected = np.mean([given(theta) for theta in THETA[:2]])
    assert posterior.informative()["posterior"][1] == pytest.approx(expected, rel=1e-5)


def test_a_pair_is_checked_among_three_outcomes(posterior):
    check = posterior.check(leave_one_out=True, rankers=[3])
    # Given the others, theta is weighted against this ranker's own answer.
    likelihood = np.array([chance([[1, 0]], [3, 0], theta) for theta in THETA[:2]])
    expected = np.log(2) - logsumexp(-np.log(likelihood))
    assert check["log_probability"].item() == pytest.approx(expected, abs=0.05)  # 40 prior draws
    assert check["diagnostic"].item() == pytest.approx(1 / 3)
    assert posterior.check()["diagnostic"].isin([1 / 3, 2 / 3, 1]).all()


def outcome_shares(rankings):
    is_tie, first = rankings.tied[:, 1], rankings.ordering[:, 0]
    return np.array([~is_tie & (first == 0), ~is_tie & (first == 1), is_tie]).mean(axis=1)


def test_simulated_pairs_tie_as_often_as_the_formula_says():
    prior, size = wj.WANDPrior(p_informative=1, ties="close"), 20_000
    truth = wj.simulate(size, 2, prior, skill=[3, 1], num_ranked=1, tie_parameter=2.5)
    expected = [ranking_probability(np.array([[3.0, 1]]), o, [], 1, 2.5)[0] for o in OUTCOMES]
    posterior = certain(truth.rankings, prior, 0, [[3, 1]], tie_parameter=np.full(40, 2.5))
    for rankings in (truth.rankings, posterior.simulate(), posterior.simulate(size)):
        np.testing.assert_allclose(outcome_shares(rankings), expected, atol=4 * 0.5 / size**0.5)
    assert truth.tie_parameter == 2.5 and len(truth) == 7
    assert (posterior.check_first_choices()["p_value"] > 0).all()


def test_longer_rankings_get_no_ties():
    truth = wj.simulate(200, 4, PRIOR, num_considered=[2, 3] * 100, tie_parameter=5)
    tied = truth.rankings.tied.any(axis=1)
    assert tied[::2].any() and not tied[1::2].any()


def test_it_is_saved(posterior, tmp_path):
    posterior.save(tmp_path / "saved.nc")
    loaded = wj.Posterior.load(tmp_path / "saved.nc")
    assert loaded.prior == posterior.prior and loaded.prior.ties == "close"
    assert loaded.draws.identical(posterior.draws) and str(loaded) == str(posterior)
    assert "2 of 5 pairs (40%) were tied, which is read as close" in str(loaded)


def test_the_default_says_what_it_ignores(posterior):
    default = certain(posterior.rankings, wj.WANDPrior(), [0, 0, 0, 1], SKILL)
    assert "2 of 5 pairs (40%) were tied, and so ignored." in str(default)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wj.WANDPrior(ties="equal"), "'unordered', 'close'"),
        (lambda: wj.WANDPrior(ties="close", reverse=True), "takes no ties"),
        (lambda: wj.simulate(3, 2, tie_parameter=2), 'needs a prior with ties="close"'),
        (lambda: wj.simulate(3, 2, PRIOR, tie_parameter=1), "above 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
