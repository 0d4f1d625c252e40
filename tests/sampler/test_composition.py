"""The kernel inside users' own models."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro import handlers
from numpyro.infer import MCMC, NUTS, Gibbs

import wand_jax as wj
from tests.enumeration import exact_posterior, problem, with_close_ties
from tests.support import assert_within_monte_carlo_error, chain_means, papers, rankings_of

KEY = jax.random.key(0)
DATA = problem(
    3, [([0, 1, 2], [])] * 3, [([0, 1, 2], [])] * 2, [([2, 1, 0], [])] * 3, [([1], [0, 2])]
)
RANKINGS = rankings_of(DATA)


def composed(model):
    return Gibbs([(wj.WANDKernel(model, sweeps=1), wj.wand_sites), (NUTS(model), None)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("prior_at", "low", "high"),
    [
        pytest.param(
            lambda x: dict(p_informative=x), 0.0, 1.0, id="shared p", marks=pytest.mark.long
        ),
        # Here the cap binds often, and how often depends on x; so does the empty slots' prior.
        pytest.param(
            lambda x: dict(alpha=2 * x, gamma=(3.0, x), skill_shape=x, p_informative=0.9),
            0.5,
            3.0,
            id="hyperparameters",
        ),
    ],
)
def test_a_learned_prior_matches_exact_integration(no_splits, prior_at, low, high):
    def model(rankings):
        x = numpyro.sample("x", dist.Uniform(low, high))
        wj.wand_model(rankings, papers(**prior_at(x), max_groups=2))

    nodes, weights = np.polynomial.legendre.leggauss(12)
    nodes = low + (high - low) * (nodes + 1) / 2
    summaries, evidence = zip(
        *(exact_posterior(DATA, **prior_at(float(x)), max_groups=2) for x in nodes), strict=True
    )
    weights = weights * evidence / (weights @ evidence)

    mcmc = MCMC(
        composed(model),
        num_warmup=200,
        num_samples=1000,
        num_chains=32,
        chain_method=jax.vmap,
        progress_bar=False,
    )
    mcmc.run(KEY, RANKINGS)
    sites = jax.device_get(mcmc.get_samples(group_by_chain=True))
    for power in (1, 2):
        assert_within_monte_carlo_error((sites["x"] ** power).mean(axis=1), weights @ nodes**power)
    for name, by_chain in chain_means(sites).items():
        expected = np.tensordot(weights, [summary[name] for summary in summaries], 1)
        assert_within_monte_carlo_error(by_chain, expected, name)

    with pytest.warns(wj.CapWarning):
        posterior = wj.Posterior.from_mcmc(mcmc)
    at_mean = papers(**prior_at(sites["x"].mean()), max_groups=2)
    np.testing.assert_allclose(
        jax.tree.leaves(posterior.prior), jax.tree.leaves(at_mean), rtol=1e-4
    )
    p = np.broadcast_to(prior_at(sites["x"])["p_informative"], sites["x"].shape)
    kept = posterior.draws.get("p_informative", np.full((1, 1, 1), posterior.prior.p_informative))
    np.testing.assert_allclose(np.broadcast_to(kept[..., 0], p.shape), p, rtol=1e-6)


@pytest.mark.long
def test_ties_that_mean_close_inside_gibbs():
    data = problem(3, [([0, 1], []), ([[0, 1]], [])], [([[1, 2]], [])], [([2, 0], [])] * 3)

    def model(rankings):
        numpyro.sample("x", dist.Normal())
        wj.wand_model(rankings, papers(max_groups=3, ties="close"))

    options = dict(num_chains=32, chain_method=jax.vmap, progress_bar=False)
    mcmc = MCMC(composed(model), num_warmup=200, num_samples=1500, jit_model_args=True, **options)
    mcmc.run(KEY, rankings_of(data))
    expected = with_close_ties(data)
    for name, by_chain in chain_means(jax.device_get(mcmc.get_samples(True))).items():
        assert_within_monte_carlo_error(by_chain, expected[name], name)
    assert {"tie_parameter", "x"} <= set(wj.Posterior.from_mcmc(mcmc).monitor)


def test_a_model_may_derive_its_own_sites():
    def model(rankings, p):
        numpyro.sample("unrelated", dist.Normal(), obs=1.0)
        sites = wj.wand_model(rankings, wj.WANDPrior(p_informative=p, max_groups=4))
        numpyro.deterministic("num_random", jnp.sum(1 - sites["informative"]))

    kernel, arguments = wj.WANDKernel(model), ((RANKINGS,), {"p": 0.3})
    state = kernel.init(KEY, 0, {"informative": np.array([1, 0, 0, 1])}, *arguments)
    assert kernel.postprocess_fn(*arguments)(state.z)["num_random"] == 2


def depends_on_groups(rankings):
    sites = wj.wand_model(rankings)
    numpyro.sample("age", dist.Normal(sites["group"][0]), obs=1.0)


def weighs_the_skills(rankings):
    numpyro.factor("penalty", -wj.wand_model(rankings)["skill"].sum())


def has_another_latent(rankings):
    wj.wand_model(rankings, wj.WANDPrior(p_informative=numpyro.sample("p", dist.Uniform())))


def calls_twice(rankings):
    wj.wand_model(rankings)
    handlers.scope(wj.wand_model, "second")(rankings)


def inside_a_plate(rankings):
    with numpyro.plate("copies", 1, dim=-3):
        wj.wand_model(rankings)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (depends_on_groups, r"'age' depends on \['group'\]"),
        (weighs_the_skills, r"'penalty' depends on \['log_skill'\]"),
        (has_another_latent, r"latent sites \['p'\].*Gibbs"),
        (calls_twice, "calls it again"),
        (lambda rankings: None, "never does"),
        (inside_a_plate, "inside a plate"),
        (handlers.scale(wj.wand_model, 0.5), "is scaled"),
        (handlers.mask(wj.wand_model, False), "is masked"),
        (handlers.scope(wj.wand_model, "survey"), "is renamed"),
        (handlers.block(wj.wand_model, hide=["rankings"]), "'rankings'.* is hidden"),
        (handlers.condition(wj.wand_model, {"alpha": 1.0}), "'alpha'.* is fixed"),
        (handlers.substitute(wj.wand_model, {"informative": np.ones(4)}), "is fixed"),
        (handlers.do(wj.wand_model, {"alpha": 1.0}), "is fixed"),
        (handlers.substitute(wj.wand_model, substitute_fn=lambda site: None), "is fixed"),
    ],
)
def test_a_model_that_would_be_sampled_wrongly_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        wj.WANDKernel(model).init(KEY, 0, None, (RANKINGS,), {})


def test_the_refusals_hold_inside_gibbs():
    def downstream(rankings):
        numpyro.sample("effect", dist.Normal(wj.wand_model(rankings)["num_groups"]))

    with pytest.raises(ValueError, match="'effect' depends on"):
        jax.eval_shape(lambda: composed(downstream).init(KEY, 0, None, (RANKINGS,), {}))

    others = [
        "group",
        "gamma",
        "tier",
        "log_skill",
        "informative",
        "p_informative",
        "spread",
        "departure",
    ]
    split = Gibbs([(wj.WANDKernel(), others), (NUTS(wj.wand_model), ["alpha"])])
    with pytest.raises(ValueError, match=r"'alpha'.* another block"):
        jax.eval_shape(lambda: split.init(KEY, 0, None, (RANKINGS,), {}))
