import dataclasses

import numpy as np
import pytest

from benchmarks.calibration import PRIOR, calibrate

pytestmark = pytest.mark.long


@pytest.mark.parametrize("design", ["mixed", "panel", "level"])
def test_the_truth_ranks_uniformly_among_the_draws(design):
    table = calibrate(200, num_draws=19, design=design)
    assert (table["p_uniform"] > 1e-4).all(), table
    np.testing.assert_allclose(table["coverage"], 0.9, atol=4 * np.sqrt(0.9 * 0.1 / 200))


def test_a_wrong_prior_is_caught():
    table = calibrate(100, num_draws=19, prior=dataclasses.replace(PRIOR, p_informative=0.5))
    assert table["p_uniform"]["number informative"] < 1e-4
