import math

import jax
import numpy as np
import pytest
from numpyro.infer import Predictive
from numpyro.infer.util import log_density
from scipy import stats

import wand_jax as wj
from tests.enumeration import partitions, ranking_probability, restaurant_probability

pytestmark = pytest.mark.usefixtures("compiles_quickly")

KEY = jax.random.key(0)
RANKINGS = wj.Rankings.from_orderings(
    [[0, 1, 2], [2], [1, 0], [[0, 2], 1], [1, 2, 0]],
    considered=[None, None, [0, 1], None, None],
    unranked="below",
    rankers=list("abbcd"),
)
PRIOR = wj.WANDPrior(0.5, (3, 1), (2, 4), [0.9, 0.8, 0.7, 0.6], max_groups=2)
SKILL = np.array([[2.0, 0.5, 2.0], [1e3, 1.0, 1e-3]])
SITES = {
    "alpha": np.array(1.5),
    "group": np.array([1, 0, 0, 0]),
    "gamma": np.array([0.3, 2.0]),
    "tier": np.array([[2, 0, 2], [1, 2, 0]]),
    "log_skill": np.log(SKILL),
    "informative": np.array([1, 1, 1, 0]),
}


def test_the_joint_density():
    distinct = np.array([2.0, 0.5, 1e3, 1.0, 1e-3])
    factors = [
        stats.gamma(3).pdf(1.5),
        restaurant_probability((1, 3), 1.5) / 2,
        *stats.gamma(2, scale=1 / 4).pdf([0.3, 2.0]),
        restaurant_probability((2, 1), 0.3) / 6,
        restaurant_probability((1, 1, 1), 2.0) / 6,
        0.9 * 0.8 * 0.7 * 0.4,
        *ranking_probability(SKILL[1:], [0, 1, 2], []),
        *(2 / 4.5, 0.5 / 2.5),
        *ranking_probability(SKILL[:1], [[0, 2], 1], []),
        1 / 6,
    ]
    expected = np.log(factors).sum() + stats.loggamma(0.5).logpdf(np.log(distinct)).sum()
    found = jax.jit(lambda sites: log_density(wj.wand_model, (RANKINGS, PRIOR), {}, sites)[0])(
        SITES
    )
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_prior_draws_are_the_uncapped_model_given_the_cap():
    draws = jax.device_get(Predictive(wj.wand_model, num_samples=20_000)(KEY, RANKINGS, PRIOR))
    mass = np.zeros(5)
    for blocks in partitions(tuple(range(4))):
        mass[len(blocks)] += restaurant_probability(tuple(map(len, blocks)), PRIOR.alpha)
    assert (
        stats.binomtest(
            int((draws["num_groups"] == 1).sum()), 20_000, mass[1] / mass[:3].sum()
        ).pvalue
        > 1e-4
    )

    placed = draws["rankings"] >= 0
    assert (placed.sum(axis=-1) == [3, 1, 2, 3, 3]).all()
    assert set(draws["rankings"][:, 2].ravel()) == {-1, 0, 1}
    assert stats.chisquare(np.bincount(draws["rankings"][:, 0, 0])).pvalue > 1e-4


def test_posterior_draws_give_predictive_rankings():
    posterior = {name: np.stack([value] * 4000) for name, value in SITES.items()}
    drawn = np.asarray(Predictive(wj.wand_model, posterior)(KEY, RANKINGS, PRIOR)["rankings"])
    for row, chance in [(0, 0.999), (1, 2 / 4.5), (2, 0.8), (4, 1 / 3)]:
        assert stats.binomtest(int((drawn[:, row, 0] == 0).sum()), 4000, chance).pvalue > 1e-4


def test_simulations_follow_the_prior():
    prior = wj.WANDPrior(0.5, (3, 1), (2, 1), p_informative=0.8)
    runs = [wj.simulate(2, 2, prior, seed=seed) for seed in range(3000)]

    def assert_chance(events, chance):
        assert stats.binomtest(int(np.sum(events)), len(events), chance).pvalue > 1e-4

    assert_chance([run.group[1] == 0 for run in runs], restaurant_probability((2,), prior.alpha))
    assert_chance(
        [run.tier[0].max() == 0 for run in runs], restaurant_probability((2,), prior.gamma)
    )
    assert_chance([run.informative[0] for run in runs], 0.8)
    assert stats.kstest([run.skill[0, 0] for run in runs], stats.gamma(0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize("reverse", [False, True])
def test_simulated_rankings_follow_their_skills(reverse):
    prior = wj.WANDPrior(p_informative=0.6, reverse=reverse)
    truth = wj.simulate(20_000, 3, prior, skill=[1.0, 6.0, 3.0])
    assert truth.tier.tolist() == [[2, 0, 1]]
    values, counts = np.unique(
        truth.rankings.ordering[truth.informative], axis=0, return_counts=True
    )
    skill = 1 / truth.skill if reverse else truth.skill
    chance = [
        ranking_probability(skill, v[:: -1 if reverse else 1], [])[0] for v in values.tolist()
    ]
    assert stats.chisquare(counts, np.array(chance) * counts.sum()).pvalue > 1e-4
    random = np.unique(truth.rankings.ordering[~truth.informative], axis=0, return_counts=True)[1]
    assert len(random) == math.factorial(3) and stats.chisquare(random).pvalue > 1e-4


def test_simulated_designs():
    rankings = wj.simulate(
        2, list("abcde"), num_ranked=[1, 2], num_considered=[3, 5], rankings_per_ranker=2
    ).rankings
    found = [(row.ranker, len(row.order), len(row.unranked)) for row in rankings.rows()]
    assert found == [(1, 1, 2), (1, 1, 2), (2, 2, 3), (2, 2, 3)]
    with pytest.raises(ValueError, match="num_ranked is 4 for ranker 1"):
        wj.simulate(2, 3, num_ranked=4)
