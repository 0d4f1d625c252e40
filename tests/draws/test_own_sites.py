import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import MCMC, NUTS, Gibbs

import wand_jax as wj
from tests.fitting.camps import CAMPS

pytestmark = pytest.mark.usefixtures("compiles_quickly")


def model(rankings):
    beta = numpyro.sample("beta", dist.Normal().expand([2]).to_event())
    numpyro.sample("together", dist.Normal())
    sites = wj.wand_model(rankings, wj.WANDPrior(p_informative=jax.nn.sigmoid(2 + beta[0])))
    numpyro.deterministic("first_slot", sites["log_skill"][0])


@pytest.mark.slow
def test_a_users_site_that_has_not_mixed_is_noticed(tmp_path):
    stuck = NUTS(model, step_size=1e-4, adapt_step_size=False, max_tree_depth=1)
    kernel = Gibbs([(wj.WANDKernel(model), wj.wand_sites), (stuck, None)])
    mcmc = MCMC(kernel, num_warmup=50, num_samples=400, progress_bar=False)
    mcmc.run(jax.random.key(0), CAMPS)
    wj.Posterior.from_mcmc(mcmc).save(tmp_path / "saved.nc")
    posterior = wj.Posterior.load(tmp_path / "saved.nc")

    np.testing.assert_array_equal(posterior.monitor["beta"][0], mcmc.get_samples()["beta"])
    assert not posterior.converged
    assert posterior.convergence.slowest in ("beta[0]", "beta[1]", "site together")
    assert "first_slot" in posterior.draws and "first_slot" not in posterior.monitor
