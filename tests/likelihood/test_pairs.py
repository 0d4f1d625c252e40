"""Ties that mean "close", and rankers who are pooled, against Rao and Kupper's formula."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpyro.infer.util import log_likelihood

import wand_jax as wj
from tests.enumeration import problem, ranking_probability
from tests.likelihood.forced import LAYOUTS, force
from tests.support import papers, rankings_of
from wand_jax.likelihood.layouts import lay_out, lay_out_pooled, rounded_up

pytestmark = pytest.mark.usefixtures("compiles_quickly")

CLOSE = papers(ties="close", max_groups=3)
PAIRS = [([0, 1], []), ([[0, 1]], []), ([3], [2]), ([[1, 3]], []), ([2, 0], [])]
DATA = {
    "mixed": problem(4, PAIRS[:3], [([0], [1, 2, 3]), PAIRS[3]], [([[0, 3], 1], []), PAIRS[4]]),
    "one each": problem(4, *([pair] for pair in PAIRS * 2)),
    "no ties": problem(4, *([pair] for pair in PAIRS[::2] * 2)),
    "two entities": problem(2, [([1], [0]), ([[0, 1]], [])], [([0, 1], [])]),
    "winners only": problem(3, [([1], [0]), ([2], [1])], [([0], [1, 2])]),
}
THETA = np.array([1.3, 4.0, 2.0])
every_kind = pytest.mark.parametrize("data", DATA.values(), ids=DATA)


def skills(data):
    """The last is flat."""
    return np.random.default_rng(0).normal(size=(3, data["num_entities"])) * [[1], [3], [0]]


def formula(data, theta):
    """By ranker and slot."""
    skill = np.exp(skills(data))
    return np.array(
        [
            sum(np.log(ranking_probability(skill, **row, theta=theta)) for row in rows)
            for rows in data["rankers"]
        ]
    )


@every_kind
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_slot_may_have_a_theta(monkeypatch, data, layout):
    force(monkeypatch, layout)
    size, expected = len(data["rankers"]), formula(data, THETA)
    for room in (int, rounded_up):
        likelihood = lay_out(rankings_of(data), CLOSE, room).given_theta(THETA)
        np.testing.assert_allclose(likelihood.by_slot(skills(data))[:size], expected, 1e-5)
        own = likelihood.own(skills(data), np.ones((room(size), 1), int))
        np.testing.assert_allclose(own[:size, 0], expected[:, 1], 1e-5)
        random = likelihood.log_random[likelihood.ballot[:size]]
        np.testing.assert_allclose(random[:, 2], expected[:, 2], 1e-5)


@pytest.mark.parametrize("name", ["mixed", "two entities"])
def test_traced_rankings_and_the_model_agree_with_it(name):
    data, theta = DATA[name], 1.7
    rankings, expected = rankings_of(data), formula(data, theta)
    sites = {
        "group": np.arange(rankings.num_rankers) % 2,
        "informative": np.arange(rankings.num_rankers) > 0,
        "log_skill": skills(data),
        "tier": np.tile(np.arange(rankings.num_entities), (3, 1)),
        "gamma": np.ones(3),
        "alpha": 1.0,
        "tie_parameter": theta,
    }

    @jax.jit
    def both(rankings):
        by_site = log_likelihood(wj.wand_model, sites, rankings, CLOSE, batch_ndims=0)
        laid_out = lay_out(rankings, CLOSE).given_theta(jnp.array(theta))
        return laid_out.by_slot(jnp.array(skills(data))), by_site["tied_pair"] + by_site["rankings"]

    by_slot, by_row = both(rankings)
    np.testing.assert_allclose(by_slot, expected, 1e-4)
    own = expected[np.arange(len(expected)), np.where(sites["informative"], sites["group"], 2)]
    np.testing.assert_allclose(np.bincount(rankings.ranker, by_row), own, 1e-4)


def test_pooled_rankers_have_the_likelihood_of_all():
    data = DATA["one each"]
    prior = dataclasses.replace(CLOSE, p_informative=1)
    likelihood = lay_out_pooled(rankings_of(data), prior).given_theta(np.array(1.5))
    before, after = (formula(data, theta).sum(axis=0) for theta in (1.5, 2.5))
    assert np.count_nonzero(likelihood.count) == 5
    np.testing.assert_allclose(likelihood.by_ballot(skills(data))[0], before, 1e-5)

    @jax.jit
    def gain_and_counts(likelihood):
        weight = 1.0 * (jnp.arange(64) == 0)
        gain = likelihood.log_gain(2.5, jnp.array(skills(data)), jnp.ones(64, int), weight)
        return gain, likelihood.count_pairs(weight)

    gain, counts = gain_and_counts(likelihood)
    assert gain == pytest.approx((after - before)[1], rel=1e-4)
    assert counts.tolist() == [6, 4]
