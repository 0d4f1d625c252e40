"""`fit` against posteriors that are known exactly, on each of its ways to a result."""

import numpy as np
import pytest

import wand_jax as wj
from tests.enumeration import exact_posterior, problem, with_learned_shape, with_learned_share
from tests.problems import COMPLETE, MIXED
from tests.support import assert_matches, papers, rankings_of

pytestmark = pytest.mark.slow


def fit(data, prior=None, **options):
    return wj.fit(rankings_of(data), prior, num_chains=32, progress_bar=False, **options)


def assert_exact(posterior, expected):
    assert posterior.converged
    assert_matches({name: site.values for name, site in posterior.draws.items()}, expected)


@pytest.fixture(scope="module")
def by_default():
    return with_learned_share(COMPLETE, 4, 1)


def test_the_default_prior(by_default):
    assert_exact(fit(COMPLETE), by_default)


def test_after_a_raised_cap(by_default):
    posterior = fit(COMPLETE, wj.WANDPrior(max_groups=2))
    assert posterior.prior.max_groups == 4
    assert_exact(posterior, by_default)


def test_after_resuming(by_default, tmp_path):
    with pytest.warns(wj.ConvergenceWarning):
        fit(COMPLETE, seed=1, checkpoint=tmp_path / "run.npz", max_seconds=1e-6)
    assert_exact(fit(COMPLETE, seed=1, checkpoint=tmp_path / "run.npz"), by_default)


def test_all_kinds_of_ranking():
    expected = exact_posterior(MIXED, p_informative=0.8)[0]
    assert_exact(fit(MIXED, papers(p_informative=0.8)), expected)


def test_one_choice_each_gets_one_pooled_group_and_a_learned_shape():
    data = problem(3, *[[([0, 1], [])]] * 5, *[[([1, 2], [])]] * 4, [([2], [0, 1])])
    posterior = fit(data)
    one_group = {"gamma": (3, 3), "p_informative": 1, "max_groups": 1}
    no_level = {"ties": "unordered", "personal": False, "effects": []}
    assert posterior.prior == wj.WANDPrior((2, 2), **one_group, **no_level)
    assert posterior.draws["group"].values.strides[-1] == 0
    assert np.all(posterior.monitor["num_informative"] == 10)
    assert_exact(posterior, with_learned_shape(data, 2, 2, p_informative=1, max_groups=1))
