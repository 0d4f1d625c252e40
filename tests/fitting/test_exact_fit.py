"""`fit` against posteriors that are known exactly, on each of its ways to a result."""

import numpy as np
import pytest

import wand_jax as wj
from tests.enumeration import exact_posterior, problem, with_learned_shape, with_learned_share
from tests.problems import COMPLETE, MIXED
from tests.support import assert_matches, papers, rankings_of
from wand_jax.fitting import schedule
from wand_jax.fitting.chains import Chains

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


def test_tempered(monkeypatch):
    temper, ratios = Chains.temper, []

    def temper_widely(self, ratio, sweeps, probe):
        ratios.append(ratio)
        temper(self, 0.6, 2, "done")

    monkeypatch.setattr(Chains, "temper", temper_widely)
    monkeypatch.setattr(schedule, "_FIRST_JUDGED", 400)
    assert_exact(
        fit(MIXED, papers(p_informative=0.8)), exact_posterior(MIXED, p_informative=0.8)[0]
    )
    assert len(ratios) == 1


def test_one_choice_each_gets_one_pooled_group_and_a_learned_shape():
    data = problem(3, *[[([0, 1], [])]] * 5, *[[([1, 2], [])]] * 4, [([2], [0, 1])])
    posterior = fit(data)
    assert posterior.prior == wj.WANDPrior((2, 2), gamma=(3, 3), p_informative=1, max_groups=1)
    assert posterior.draws["group"].values.strides[-1] == 0
    assert np.all(posterior.monitor["num_informative"] == 10)
    assert_exact(posterior, with_learned_shape(data, 2, 2, p_informative=1, max_groups=1))
