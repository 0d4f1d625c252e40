"""Both samplers against posteriors that are known exactly."""

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.integrate import quad
from scipy.special import poch

import wand_jax as wj
from tests.enumeration import (
    exact_posterior,
    problem,
    with_close_ties,
    with_learned_shape,
    with_learned_share,
)
from tests.likelihood.forced import force
from tests.problems import COMPLETE, MIXED, PAIRS, PAIRS_AND_TIES, TIED
from tests.sampler.rare_moves import Forked, give_momentum, hold_groups
from tests.support import (
    assert_matches,
    assert_near_reference,
    assert_within_monte_carlo_error,
    papers,
    rankings_of,
    run_chains,
)
from wand_jax.likelihood.layouts import lay_out
from wand_jax.sampler import collapsed
from wand_jax.sampler.sites import to_sites
from wand_jax.sampler.target import target_of

slow, long = pytest.mark.slow, pytest.mark.long

CASES = {
    "capped": (MIXED, dict(alpha=(4.0, 1.0), skill_shape=2.5, p_informative=0.8, max_groups=2)),
    "fixed": (MIXED, dict(alpha=0.7, gamma=2.0, p_informative=1.0, max_groups=5)),
    "reverse": (COMPLETE, dict(reverse=True, gamma=(4.0, 1.0), p_informative=0.9, max_groups=4)),
    "tied": (TIED, dict(gamma=(4.0, 1.0), p_informative=0.9, max_groups=4)),
}


def sample(data, prior, sampler="collapsed", draws=1500, sweeps=2):
    kernel = wj.WANDKernel(sampler=sampler, sweeps=sweeps)
    return run_chains(kernel, rankings_of(data), prior, chains=64, draws=draws)


@pytest.fixture
def patch(monkeypatch):
    """What was traced before or under a patch is not reused."""
    jax.clear_caches()
    yield monkeypatch
    jax.clear_caches()


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("four_ranking_types", "collapsed"),
        pytest.param("skill_shape_half", "collapsed", marks=slow),
        pytest.param("ties_and_repeats", "collapsed", marks=slow),
        pytest.param("four_ranking_types", "neal8", marks=slow),
        pytest.param("skill_shape_half", "neal8", marks=long),
    ],
)
def test_matches_the_reference_problems(reference, name, sampler):
    case = reference("exact.json")[name]
    prior = papers(**case["prior"], max_groups=len(case["rankers"]))
    assert_near_reference(sample(case, prior, sampler, draws=2500), case["posterior"], 0.01, 0.03)


def test_the_enumeration_matches_the_reference(reference):
    case = reference("exact.json")["skill_shape_half"]
    prior = case["prior"] | {name: tuple(case["prior"][name]) for name in ("alpha", "gamma")}
    for name, value in exact_posterior(case, **prior)[0].items():
        np.testing.assert_allclose(value, case["posterior"][name], atol=3e-4, err_msg=name)


@slow
@pytest.mark.parametrize(
    ("name", "sampler", "layout"),
    [
        ("reverse", "collapsed", "lists"),
        ("capped", "collapsed", "bundled tables"),
        ("fixed", "collapsed", "lists"),
        ("tied", "collapsed", "bundled tables"),
        ("tied", "collapsed", "lists"),
        pytest.param("capped", "neal8", "lists", marks=long),
        pytest.param("fixed", "neal8", "dense tables", marks=long),
    ],
)
def test_matches_the_enumeration(monkeypatch, no_splits, name, sampler, layout):
    force(monkeypatch, layout)
    data, prior = CASES[name]
    assert_matches(sample(data, papers(**prior), sampler), exact_posterior(data, **prior)[0])


@slow
@pytest.mark.parametrize(
    ("name", "layout"),
    [
        ("capped", "dense tables"),
        pytest.param("tied", "lists", marks=long),
        pytest.param("fixed", "lists", marks=long),
    ],
)
def test_split_and_merge_alone_find_the_groups(patch, name, layout):
    force(patch, layout)
    hold_groups(patch)
    patch.setattr(collapsed.Collapsed, "suited_to", lambda rankings: collapsed.Collapsed(1))
    data, prior = CASES[name]
    assert_matches(sample(data, papers(**prior), draws=600), exact_posterior(data, **prior)[0])


@slow
@pytest.mark.parametrize("name", ["capped", pytest.param("tied", marks=long)])
def test_births_alone_find_the_groups(patch, name):
    hold_groups(patch)
    patch.setattr(collapsed.Collapsed, "suited_to", lambda _: collapsed.Collapsed(has_births=True))
    data, prior = CASES[name]
    assert_matches(sample(data, papers(**prior), draws=600), exact_posterior(data, **prior)[0])


@slow
@pytest.mark.parametrize(
    ("name", "layout"), [("capped", "dense tables"), pytest.param("tied", "lists", marks=long)]
)
def test_jumps_alone_find_the_groups(patch, name, layout):
    data, prior = CASES[name]
    force(patch, layout)
    hold_groups(patch)
    patch.setattr(collapsed, "_SWEEPS_A_JUMP", 1)
    patch.setattr(
        collapsed.Collapsed, "suited_to", lambda given: Forked(0, num_rankers=given.num_rankers)
    )
    assert_matches(sample(data, papers(**prior), draws=600), exact_posterior(data, **prior)[0])


@slow
@pytest.mark.parametrize(
    ("name", "more"),
    [("tied", {"max_groups": 5}), pytest.param("capped", {"skill_shape": 0.5}, marks=long)],
)
def test_momentum_matches_the_enumeration(patch, no_splits, name, more):
    give_momentum(patch)
    data, prior = CASES[name][0], CASES[name][1] | more
    sites = sample(data, papers(**prior), draws=500, sweeps=9)
    assert_matches(sites, exact_posterior(data, **prior)[0])


@slow
@pytest.mark.parametrize(
    ("layout", "split_every"), [("dense tables", 16), pytest.param("lists", 0, marks=long)]
)
def test_every_rung_of_a_tempered_chain_has_its_own_posterior(patch, layout, split_every):
    force(patch, layout)
    patch.setattr(collapsed.Collapsed, "suited_to", lambda _: collapsed.Collapsed(split_every))
    patch.setattr("wand_jax.sampler.kernel._POWER_RATIO", 0.4)
    data, prior = CASES["tied"]
    for sites, power in rungs(data, papers(**prior)):
        assert_matches(sites, exact_posterior(data, **prior, power=power)[0])


def rungs(data, prior):
    """The draws of the coldest and the hottest of three, each with its power."""
    kernel, arguments = wj.WANDKernel(sweeps=2, rungs=3), (rankings_of(data), prior)

    def step(state, _):
        state = kernel.sample(state, arguments, {})
        hottest = jax.tree.map(lambda part: part[:, -1], state.latents.hotter.latents)
        return state, (state.z.whole(), to_sites(hottest, prior))

    start = kernel.init(jax.random.split(jax.random.key(0), 64), 0, None, arguments, {})
    draws = jax.device_get(jax.lax.scan(step, start, length=900)[1])
    kept = jax.tree.map(lambda values: values[100:].swapaxes(0, 1), draws)
    return zip(kept, (1, 0.16), strict=True)


@slow
@pytest.mark.parametrize("sampler", ["collapsed", pytest.param("neal8", marks=long)])
def test_a_learned_share_of_informative_rankers(patch, sampler):
    """In the default sampler only the leap moves it. The paper's has the conjugate step."""
    patch.setattr(collapsed, "draw_p_informative", lambda *given: given[2])
    prior = papers(p_informative=dist.Beta(2, 0.7), skill_shape=0.5, max_groups=3)
    expected = with_learned_share(COMPLETE, 2, 0.7, skill_shape=0.5, max_groups=3)
    assert_matches(sample(COMPLETE, prior, sampler), expected)


@pytest.mark.parametrize(
    ("data", "sampler"),
    [
        pytest.param(PAIRS_AND_TIES, "collapsed", marks=slow),
        pytest.param(PAIRS, "neal8", marks=long),
    ],
)
def test_ties_that_mean_close(no_splits, data, sampler):
    prior = dict(p_informative=0.7, skill_shape=0.7, max_groups=3)
    sites = sample(data, papers(**prior, ties="close"), sampler, draws=1000)
    assert_matches(sites, with_close_ties(data, **prior))


@long
def test_every_rung_has_a_theta_of_its_own(patch):
    patch.setattr("wand_jax.sampler.kernel._POWER_RATIO", 0.4)
    prior = dict(p_informative=0.8, max_groups=2)
    for sites, power in rungs(PAIRS, papers(**prior, ties="close")):
        assert_matches(sites, with_close_ties(PAIRS, **prior, power=power))


@slow
@pytest.mark.parametrize("sampler", ["collapsed", pytest.param("neal8", marks=long)])
def test_a_learned_skill_shape(no_splits, sampler):
    """Slots are empty, or have only random members, and the cap binds."""
    prior = dict(p_informative=0.8, max_groups=3)
    sites = sample(MIXED, papers(skill_shape=(3.0, 4.0), **prior), sampler, draws=1000)
    assert_matches(sites, with_learned_shape(MIXED, 3.0, 4.0, **prior))


@slow
def test_pooled_rankers():
    """The kernel only counts equal rankings."""
    data = problem(3, *[[([0, 1], [])]] * 3, *[[([[1, 2]], [])]] * 2, [([2], [0, 1])])
    prior = papers(p_informative=1, max_groups=1, ties="close")
    assert target_of(rankings_of(data), prior).is_pooled
    sites = sample(data, prior, draws=500)
    assert_matches(sites, with_close_ties(data, p_informative=1, max_groups=1))
    assert (sites["num_informative"] == 6).all()

    def moment(power):  # of alpha, given that six rankers form one group
        return quad(lambda a: a ** (power + 1) * np.exp(-a) / poch(a, 6), 0, np.inf)[0]

    assert_within_monte_carlo_error(sites["alpha"].mean(axis=1), moment(1) / moment(0))


@slow
def test_one_group_at_most():
    prior = dict(p_informative=0.7, max_groups=1)
    assert_matches(sample(MIXED, papers(**prior)), exact_posterior(MIXED, **prior)[0])


@slow
def test_equal_ballots_match_the_enumeration(patch):
    give_momentum(patch)
    patch.setattr(collapsed, "_MANY_RANKERS", 1)
    patch.setattr(collapsed, "_RANKERS_PER_BALLOT", 1)
    data = problem(3, *[[([0, 1, 2], [])]] * 3, *[[([2], [0, 1])]] * 2, [([2], [0])])
    assert sorted(np.bincount(lay_out(rankings_of(data)).ballot)) == [1, 2, 3]

    options = dict(gamma=(4.0, 1.0), max_groups=3)
    sites = sample(data, papers(p_informative=dist.Beta(3, 1), **options), draws=500)
    assert_matches(sites, with_learned_share(data, 3, 1, **options))
