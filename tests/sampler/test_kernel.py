"""The kernel under NumPyro's options."""

import os
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from numpyro.infer import MCMC

import wand_jax as wj
from tests.likelihood.forced import force
from wand_jax.draws.arviz_compat import import_arviz

pytestmark = pytest.mark.usefixtures("compiles_quickly")

KEY = jax.random.key(0)
ORDERINGS = [list("abc"), list("acb"), ["c"], list("ba"), list("cba")]
RANKINGS = wj.Rankings.from_orderings(ORDERINGS, unranked="below")
PRIOR = wj.WANDPrior(max_groups=3, alpha=(3, 1))
SHAPES = {
    "alpha": (),
    "gamma": (3,),
    "group": (5,),
    "informative": (5,),
    "log_skill": (3, 3),
    "num_groups": (),
    "skill": (3, 3),
    "tier": (3, 3),
    "p_informative": (),
    "log_likelihood": (),
    "mean_log_share": (3,),
    "mean_num_tiers": (),
    "num_informative": (),
    "together": (),
}
LABELLED = {"gamma", "group", "informative", "log_skill", "skill", "tier"}

samplers = pytest.mark.parametrize(
    "sampler", ["collapsed", pytest.param("neal8", marks=pytest.mark.long)]
)


def make(sampler="collapsed", **options):
    options = dict(num_warmup=10, num_samples=40, num_chains=2, progress_bar=False) | options
    return MCMC(wj.WANDKernel(sampler=sampler, sweeps=2), **options)


def by_chain(mcmc):
    return jax.device_get(mcmc.get_samples(group_by_chain=True))


@samplers
def test_a_finished_run(sampler, capsys):
    """One test for all that can be asked of one run, since each run compiles."""
    mcmc = make(sampler, chain_method="vectorized", thinning=2)
    mcmc.run(KEY, RANKINGS, PRIOR, extra_fields=("z.num_groups",))
    sites = by_chain(mcmc)
    assert {name: values.shape for name, values in sites.items()} == {
        name: (2, 20, *shape) for name, shape in SHAPES.items()
    }
    assert sites["skill"].dtype == np.float32
    assert not np.array_equal(*sites["alpha"])
    np.testing.assert_array_equal(
        sites["num_groups"], [[len(set(draw)) for draw in chain] for chain in sites["group"]]
    )
    same_tier, same_skill = (
        a[..., None] == a[..., None, :] for a in (sites["tier"], sites["skill"])
    )
    np.testing.assert_array_equal(same_tier, same_skill)

    extra = mcmc.get_extra_fields(group_by_chain=True)
    np.testing.assert_array_equal(extra["z.num_groups"], sites["num_groups"])
    assert (extra["at_cap"][sites["num_groups"] == 3] >= 0.5).all()
    assert (extra["at_cap"][sites["num_groups"] < 3] <= 0.5).all()
    with pytest.warns(wj.CapWarning, match="Raise max_groups"):
        posterior = wj.Posterior.from_mcmc(mcmc)
    assert posterior.time_at_cap == pytest.approx(extra["at_cap"].mean())
    assert set(posterior.monitor) == SHAPES.keys() - LABELLED
    for name, values in posterior.monitor.items():
        np.testing.assert_allclose(sites[name], values, rtol=1e-5)
    together = sites["group"][..., None] == sites["group"][..., None, :]
    np.testing.assert_allclose(sites["together"], together.mean(axis=(2, 3)), rtol=1e-5)

    mcmc.print_summary()
    rows = capsys.readouterr().out.strip().splitlines()[1:]
    assert {row.split()[0].partition("[")[0] for row in rows} == SHAPES.keys() - LABELLED
    idata = import_arviz().from_numpyro(mcmc, log_likelihood=True)
    assert idata.posterior["skill"].dims == ("chain", "draw", "slot", "entity")
    assert idata.log_likelihood["rankings"].shape == (2, 20, 5)
    np.testing.assert_array_equal(
        by_chain(pickle.loads(pickle.dumps(mcmc)))["skill"], sites["skill"]
    )


@pytest.mark.slow
@samplers
def test_chain_methods_give_the_same_chains(sampler, monkeypatch):
    """Each chain depends on its key and its start alone, so batching must not change it."""
    force(monkeypatch, "lists")  # as for traced data; each layout uses its own random numbers
    runs = [make(sampler, chain_method=method) for method in ("sequential", jax.vmap)]
    runs.append(make(sampler, chain_method="vectorized", jit_model_args=True))
    given = start(None, jax.random.split(KEY)).of_model()
    for mcmc in runs:
        mcmc.run(KEY, RANKINGS, PRIOR, init_params=given)
    first, *others = map(by_chain, runs)
    for sites in others:
        np.testing.assert_array_equal(sites["group"][:, :5], first["group"][:, :5])
        np.testing.assert_allclose(sites["skill"][:, :5], first["skill"][:, :5], rtol=1e-2)


@pytest.mark.slow
@samplers
def test_parallel_chains_with_progress_bars(sampler):
    program = f"""
import numpyro; numpyro.set_host_device_count(2)
import jax, wand_jax as wj
kernel = wj.WANDKernel(sampler={sampler!r})
options = dict(num_warmup=5, num_samples=20, num_chains=2, chain_method="parallel")
mcmc = numpyro.infer.MCMC(kernel, **options)
mcmc.run(jax.random.PRNGKey(0), wj.Rankings.from_orderings({ORDERINGS}, unranked="below"))
print(mcmc.get_samples()["group"].shape)
"""
    # NumPyro hides its bars where these are set.
    environment = {k: v for k, v in os.environ.items() if k not in ("CI", "PYTEST_XDIST_WORKER")}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, env=environment, check=True
    )
    assert done.stdout.strip() == "(40, 5)"
    assert "Running chain 1" in done.stderr


@samplers
@pytest.mark.slow
def test_resuming_in_float64_with_the_progress_bar(sampler, float64, strict_ranks, capsys):
    def run(mcmc, key, rankings=RANKINGS):
        mcmc.progress_bar = True
        mcmc.run(key, rankings, PRIOR)
        return by_chain(mcmc)["skill"][0]

    mcmc = make(sampler, num_chains=1, num_warmup=0, num_samples=10, jit_model_args=True)
    head = run(mcmc, KEY)
    assert head.dtype == np.float64
    assert "groups: " in capsys.readouterr().err
    mcmc.post_warmup_state = mcmc.last_state
    tail = run(mcmc, mcmc.last_state.rng_key)

    compiled = []
    jax.monitoring.register_event_duration_secs_listener(
        listener := lambda event, _, **about: compiled.append((event, about.get("fun_name")))
    )
    mcmc.post_warmup_state = None
    other = wj.Rankings.from_orderings(ORDERINGS[::-1], entities=list("abc"), unranked="below")
    assert not np.array_equal(run(mcmc, KEY, other), head)
    jax.monitoring.unregister_event_duration_listener(listener)
    assert not [name for event, name in compiled if "backend_compile" in event and "body" in name]

    mcmc.num_samples = 20
    mcmc._set_collection_params()
    np.testing.assert_array_equal(run(mcmc, KEY), np.concatenate([head, tail]))


def start(init_params, keys=KEY):
    return wj.WANDKernel().init(keys, 0, init_params, (RANKINGS, PRIOR), {}).z


def test_init_params_set_the_start():
    skill = np.array([[1.0, 1.0, 2.0], [3.0, 2.0, 1.0], [5.0, 5.0, 5.0]])
    given = {"group": np.array([2, 2, 0, 2, 0]), "alpha": 4.0, "skill": skill}
    sites = start(jax.tree.map(lambda a: np.stack([a, a]), given), jax.random.split(KEY))
    for name, value in given.items():
        np.testing.assert_allclose(sites[name][1], value, rtol=1e-6)
    assert sites["num_groups"].tolist() == [2, 2]
    assert [len(set(row)) for row in sites["tier"][0].tolist()] == [2, 3, 1]


@pytest.mark.parametrize(
    ("init_params", "message"),
    [
        ({"beta": 1.0}, "init_params has 'beta'"),
        ({"group": np.zeros(4, int)}, r"shape \(4,\), not \(5,\)"),
        ({"group": np.arange(5)}, "has 3. It must be from 0 to 2"),
        ({"alpha": -1.0}, "must be positive"),
    ],
)
def test_bad_init_params_are_refused(init_params, message):
    with pytest.raises(ValueError, match=message):
        start(init_params)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"sampler": "nuts"}, "'nuts'"), ({"sweeps": 0}, "sweeps"), ({"num_auxiliary": 3}, "groups")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        wj.WANDKernel(**options)


def test_unsuitable_arguments_are_refused():
    tied = wj.Rankings.from_orderings([[["a", "b"], "c"]])
    with pytest.raises(ValueError, match="takes no ties"):
        make("neal8", num_chains=1).run(KEY, tied)
    with pytest.raises(TypeError, match="Expected Rankings, not list"):
        make(num_chains=1).run(KEY, ORDERINGS)
    state = wj.WANDKernel().init(KEY, 0, None, (RANKINGS, PRIOR), {})
    with pytest.raises(ValueError, match="start afresh"):
        wj.WANDKernel().sample(state, (RANKINGS, wj.WANDPrior(max_groups=4)), {})
    with pytest.raises(ValueError, match="learns other parameters"):
        wj.WANDKernel().sample(state, (RANKINGS, wj.WANDPrior((2, 2), max_groups=3)), {})
