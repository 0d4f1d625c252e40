"""What is read of NumPyro's private names still means what it did."""

import re
from pathlib import Path

import jax
import numpyro
import numpyro.distributions as dist
from numpyro import handlers
from numpyro.infer import MCMC, SA

from wand_jax.sampler import numpyro_internals


def test_the_handlers_inside_one_are_found():
    outer, inner = handlers.mask(), handlers.scale()
    with handlers.trace(), outer, inner:
        assert numpyro_internals.handlers_inside(outer) == [inner]


def test_the_arguments_of_a_run_are_found(compiles_quickly):
    def model(mean, *, scale):
        numpyro.sample("x", dist.Normal(mean, scale))

    mcmc = MCMC(SA(model), num_warmup=0, num_samples=1, progress_bar=False)
    jax.eval_shape(lambda key: mcmc.run(key, 3.0, scale=2.0), jax.random.key(0))
    bound = numpyro_internals.model_as_run(mcmc)
    assert (bound.func, bound.args, bound.keywords) == (model, (3.0,), {"scale": 2.0})


def test_no_other_module_reads_private_names_of_numpyro_or_jax():
    own = Path(numpyro_internals.__file__)
    private = re.compile(r"mcmc\._|(jax|numpyro)[\w.]*\._[a-z]|from (jax|numpyro)\S* import .*\b_")
    readers = [p for p in own.parents[1].rglob("*.py") if private.search(p.read_text("utf-8"))]
    assert readers == [own]
