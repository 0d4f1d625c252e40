import numpy as np
import pytest

from wand_jax.draws.arviz_compat import import_arviz
from wand_jax.draws.diagnostics import diagnose


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("num_draws", [8, 11, 31, 600])
def test_the_numbers_are_those_of_arviz(num_draws):
    noise = np.random.default_rng(0).normal(size=(5, 4, num_draws))
    walks, chain = noise.cumsum(axis=2), np.arange(4)[:, None]
    alternating = noise + 3 * (-1) ** np.arange(num_draws)
    values = np.concatenate(
        [noise, walks, walks % 5, walks.round(), noise > 1, noise * 3**chain, alternating]
    )
    values = values[np.ptp(values, axis=(1, 2)) > 0]
    arviz, found = import_arviz(), diagnose(values)
    np.testing.assert_allclose(found.r_hat, [arviz.rhat(v, method="rank") for v in values])
    np.testing.assert_allclose(found.ess, [arviz.ess(v, method="bulk") for v in values])


def test_chains_that_rest_on_two_values_have_a_huge_r_hat():
    values = np.repeat([0, 0, 1, 1], 100).reshape(1, 4, 100)
    assert diagnose(values).r_hat > 1e3
