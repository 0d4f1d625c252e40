"""The law that split and merge propose from. A poor one is still exact, but is never accepted."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import wand_jax as wj
from tests.likelihood.forced import force
from wand_jax.likelihood.layouts import lay_out
from wand_jax.sampler.updates import fitted

pytestmark = pytest.mark.usefixtures("compiles_quickly")


@pytest.mark.parametrize(
    ("layout", "ties", "num_considered"),
    [("lists", "unordered", 4), ("lists", "close", 2)],
)
def test_a_fit_has_the_slope_and_curvature_of_the_likelihood(
    monkeypatch, layout, ties, num_considered
):
    force(monkeypatch, layout)
    prior = wj.WANDPrior(1.0, p_informative=1, ties=ties)
    truth = wj.simulate(60, 6, prior, skill=[9, 6, 4, 3, 2, 1], num_considered=num_considered)
    likelihood = jax.device_put(lay_out(truth.rankings, prior).given(np.ones((1, 1)), None))

    def total(log_skill):
        return likelihood.by_slot(log_skill[None]).sum()

    @jax.jit
    def fit_and_derivatives():
        fit = fitted.fit_members(prior, likelihood, jnp.ones(60), jnp.zeros(6), 10)
        nudged = fit.log_skill[None] + 0.02 * jnp.vstack([jnp.zeros(6), jnp.eye(6), -jnp.eye(6)])
        return fit, jax.lax.map(jax.grad(total), nudged)

    fit, slopes = jax.device_get(fit_and_derivatives())
    expected_wins = fit.exposure * np.exp(fit.log_skill)
    curvature = np.diag(slopes[7:] - slopes[1:7]) / 0.04
    np.testing.assert_allclose(fit.wins - expected_wins, slopes[0], atol=1e-3)
    np.testing.assert_allclose(expected_wins, fitted._CURVATURE_KEPT * curvature, rtol=0.01)
