"""Very many rankers start from a run on a tenth of them."""

import dataclasses

import numpy as np
import pytest

import wand_jax as wj
from tests.fitting.camps import PRIOR, fit
from wand_jax.fitting import start
from wand_jax.model.prior import prior_for

SHARES, SKILL = (0.7, 0.3), [[81, 27, 9, 3, 1], [1, 3, 9, 27, 81]]
RANKINGS = wj.simulate(1200, 5, PRIOR, skill=SKILL, group_shares=SHARES).rankings


@pytest.fixture(autouse=True)
def few_are_many(monkeypatch):
    monkeypatch.setattr(start, "_MANY_RANKERS", RANKINGS.num_rankers)


@pytest.mark.slow
def test_chains_start_with_the_planted_groups():
    prior = dataclasses.replace(PRIOR, p_informative=np.full(RANKINGS.num_rankers, 0.9))
    chains, left = start.new_chains(RANKINGS, prior_for(RANKINGS, prior), 0, 4, seconds=600)
    assert 0 < left < 600
    for chain in chains.progress.chains:
        log_skill = chain.latents.own_log_skill
        # The sample's share has a standard error of 0.045, and a draw of it as much again.
        assert np.mean(log_skill[:, 0] > log_skill[:, -1]) == pytest.approx(SHARES[0], abs=0.25)
        assert np.mean(np.abs(log_skill[:, 0] - log_skill[:, -1]) > 2) > 0.8


@pytest.mark.slow
def test_one_seed_gives_one_start():
    one, other = (start.new_chains(RANKINGS, prior_for(RANKINGS, PRIOR), 0, 2)[0] for _ in "ab")
    np.testing.assert_equal(one.progress.chains[1].latents, other.progress.chains[1].latents)


@pytest.mark.slow
def test_a_pilot_that_takes_all_the_time_still_gives_a_draw():
    with pytest.warns(wj.ConvergenceWarning):
        posterior = fit(RANKINGS, max_seconds=1e-6)
    assert posterior.draws["group"].shape == (4, 1, RANKINGS.num_rankers)
