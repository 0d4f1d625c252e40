import choix
import jax
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import wand_jax as wj
from tests.enumeration import ranking_probability

pytestmark = pytest.mark.usefixtures("compiles_quickly")

CAMPS = np.array([[16, 8, 4, 2, 1], [1, 2, 4, 8, 16]]) / 31


def orderings(rankings):
    return [[block[0] for block in row.order] for row in rankings.rows()]


def test_agrees_with_choix():
    sizes = np.random.default_rng(0).integers(2, 7, 150)
    rankings = wj.simulate(150, 8, wj.WANDPrior(gamma=20.0), num_considered=sizes).rankings
    expected = special.softmax(choix.ilsr_rankings(8, orderings(rankings), tol=1e-12))
    np.testing.assert_allclose(wj.estimate(rankings).skill.loc[1], expected, atol=1e-6)


def test_nascar(public_data):
    races = pd.read_csv(public_data / "nascar.csv", index_col=0).to_numpy().tolist()
    always_last = [f"driver {number}" for number in range(84, 88)]
    with pytest.raises(ValueError, match=r"no maximum.*never above the rest") as refusal:
        wj.estimate(wj.Rankings.from_orderings(races, unranked="unseen"))
    assert all(name in str(refusal.value) for name in always_last)

    races = [[driver for driver in race if driver not in always_last] for race in races]
    skill = wj.estimate(wj.Rankings.from_orderings(races, unranked="unseen")).skill.loc[1]
    found = skill[["driver 58", "driver 68", "driver 54"]]
    np.testing.assert_allclose(found, [0.1864, 0.1096, 0.0274], atol=5e-5)


@pytest.mark.slow
def test_weighted_map_with_ties_agrees_with_scipy():
    rows = [([0, [1, 2], 3], []), ([[0, 3]], [1, 2]), ([1, 0], []), ([0, 1, 2, 3], [])]

    def loss(free):
        log_skill = special.log_softmax(np.append(free, 0))
        skills = np.stack([np.exp(log_skill), np.ones(4)])
        mixed = [ranking_probability(skills, *row) @ [0.8, 0.2] for row in rows]
        return -np.log(mixed).sum() - 0.5 * log_skill.sum()

    expected = special.softmax(np.append(optimize.minimize(loss, np.zeros(3)).x, 0))
    rankings = wj.Rankings.from_orderings(
        [order for order, _ in rows], considered=[None, None, [0, 1], None], unranked="below"
    )
    found = wj.estimate(rankings, p_informative=0.8, skill_shape=0.5)
    np.testing.assert_allclose(found.skill.loc[1], expected, atol=1e-4)


@pytest.mark.parametrize("reverse", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_mixture_recovers_planted_groups_and_can_start_chains(reverse):
    prior = wj.WANDPrior(p_informative=0.9, reverse=reverse)
    truth = wj.simulate(4000, 5, prior, skill=CAMPS, group_shares=[0.7, 0.3])
    found = wj.estimate(truth.rankings, num_groups=2, p_informative=0.9, reverse=reverse)
    # Standard errors are about sqrt(0.21 / 4000) = 0.007, and 0.06 for a log skill.
    np.testing.assert_allclose(found.group_shares, [0.7, 0.3], atol=0.035)
    np.testing.assert_allclose(np.log(found.skill), np.log(CAMPS), atol=0.3)
    np.testing.assert_allclose(found.membership.mean(), found.group_shares, atol=1e-5)

    starts = found.init_params(prior, num_chains=8)
    keys = jax.random.split(jax.random.key(0), 8)
    sites = wj.WANDKernel().init(keys, 0, starts, (truth.rankings, prior), {}).z
    assert len(set(sites["num_groups"].tolist())) > 1
    assert np.std(sites["log_skill"][:, :2], axis=0).min() > 0.12  # twice the posterior's width
    assert np.mean(sites["group"] == truth.group) > 0.6


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([list("abc"), list("bac")], "never above the rest: 'c'"),
        ([list("abc"), list("acb")], "never below the rest: 'a'"),
        ([list("ab"), list("ba"), ["c"]], "never compared with the rest: 'c'"),
        ([list("abc"), ["b", ["a", "c"]]], "never above the rest: 'c'"),
    ],
)
def test_a_missing_maximum_is_named(rows, message):
    with pytest.raises(ValueError, match=message):
        wj.estimate(wj.Rankings.from_orderings(rows, unranked="unseen"))


@pytest.mark.slow
def test_a_group_without_a_maximum_is_named():
    rankings = wj.Rankings.from_orderings([list("abc"), list("bac"), list("cba")], counts=[9, 9, 1])
    with pytest.raises(ValueError, match=r"informative rankers of group 1.*'c'"):
        wj.estimate(rankings, p_informative=0.5)


def test_ties_that_mean_close_have_a_closed_form_for_two_entities():
    rows, counts = [["a", "b"], ["b", "a"], [["a", "b"]]], [6, 1, 3]
    found = wj.estimate(wj.Rankings.from_orderings(rows, counts=counts), ties="close")
    (a, b), theta = found.skill.loc[1], found.tie_parameter
    assert (a / (a + theta * b), b / (b + theta * a)) == pytest.approx((0.6, 0.1), abs=1e-5)
    with pytest.raises(ValueError, match="theta runs off"):
        wj.estimate(wj.Rankings.from_orderings([rows[0], rows[2], rows[2]]), ties="close")
