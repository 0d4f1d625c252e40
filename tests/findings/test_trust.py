import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import planted
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.draws.run import Run
from wand_jax.findings.trust import shortfall

NOISE = np.random.default_rng(0).normal(size=(4, 1000))
IS_OFF = np.array([0, 0, 0, 1])[:, None]


def judged(**quantities):
    made = planted()
    healthy = {"num_groups": np.full((4, 1000), 2), "log_likelihood": NOISE}
    monitor = monitor_dataset(healthy | quantities, made.rankings)
    run = Run(made.rankings, made.prior, made.draws, monitor, 0.0)
    posterior = wj.Posterior(run)
    assert not posterior.converged
    return str(posterior).splitlines()[0], shortfall(run, posterior.convergence, 400, 600)


def test_a_dispute_that_rounds_away_is_not_given_as_a_range():
    for text in judged(log_likelihood=1e-3 * NOISE - 0.1 * IS_OFF - 7):
        assert "disagree on the log likelihood (about -7)" in text


def test_stuck_chains_are_described_by_what_they_disagree_on():
    stuck = dict(num_groups=2 - IS_OFF + 0 * NOISE.astype(int), log_likelihood=NOISE - 40 * IS_OFF)
    for text in judged(**stuck):
        assert "stuck apart" in text
        assert "the number of groups (1.0 to 2.0); the log likelihood (-40 to" in text
        assert not any(word in text for word in ("R-hat", "longer", "more time"))


def test_one_ranker_in_the_wrong_group_shows_and_is_named():
    bands = np.random.default_rng(1).normal(size=(4, 1000, 32))
    bands[3, :, 6] -= 15
    assert "where these rankers belong: 7." in judged(band_log_likelihood=bands)[0]


@pytest.mark.parametrize("level", [np.linspace(0, 60, 1000) * IS_OFF, 0.5 * IS_OFF])
def test_chains_that_drift_or_overlap_only_need_longer(level):
    assert judged(log_likelihood=NOISE + level)[0].endswith("sample for longer.")
