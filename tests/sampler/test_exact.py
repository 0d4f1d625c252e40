"""Both samplers against posteriors that are known exactly."""

import numpy as np
import pytest

import wand_jax as wj
from tests.enumeration import exact_posterior, problem
from tests.support import (
    assert_near_reference,
    assert_within_monte_carlo_error,
    chain_means,
    rankings_of,
    run_chains,
)
from wand_jax.sampler import state

slow = pytest.mark.slow

MIXED = problem(
    3,
    [([0, 1, 2], [])],
    [([0, 1], []), ([0], [1, 2]), ([0, 2], [])],
    [([2], [0, 1])],
    [([2, 1, 0], [])],
    [([1], [0])],
)
COMPLETE = problem(3, *([(order, [])] for order in ([0, 1, 2], [1, 0, 2], [0, 1, 2], [2, 0, 1])))
TIED = problem(3, [([[0, 1], 2], [])] * 2, [([[1, 2]], [0])], [([2, [0, 1]], [])], [([0, 1], [])])
CASES = {
    "capped": (MIXED, dict(alpha=(4.0, 1.0), skill_shape=2.5, p_informative=0.8, max_groups=2)),
    "fixed": (MIXED, dict(alpha=0.7, gamma=2.0, p_informative=1.0, max_groups=5)),
    "reverse": (COMPLETE, dict(reverse=True, gamma=(4.0, 1.0), p_informative=0.9, max_groups=4)),
    "tied": (TIED, dict(gamma=(4.0, 1.0), p_informative=0.9, max_groups=4)),
}


def sample(data, prior, sampler):
    kernel = wj.WANDKernel(sampler=sampler, sweeps=2)
    return run_chains(kernel, rankings_of(data), prior, chains=64, draws=2500)


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("four_ranking_types", "collapsed"),
        ("skill_shape_half", "collapsed"),
        ("ties_and_repeats", "collapsed"),
        ("four_ranking_types", "neal8"),
        pytest.param("skill_shape_half", "neal8", marks=slow),
    ],
)
def test_matches_the_reference_problems(reference, name, sampler):
    case = reference("exact.json")[name]
    prior = wj.WANDPrior(**case["prior"], max_groups=len(case["rankers"]))
    assert_near_reference(sample(case, prior, sampler), case["posterior"], 0.01, 0.03)


def test_the_enumeration_matches_the_reference(reference):
    case = reference("exact.json")["skill_shape_half"]
    prior = case["prior"] | {name: tuple(case["prior"][name]) for name in ("alpha", "gamma")}
    for name, value in exact_posterior(case, **prior)[0].items():
        np.testing.assert_allclose(value, case["posterior"][name], atol=3e-4, err_msg=name)


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        ("capped", "collapsed"),
        pytest.param("capped", "neal8", marks=slow),
        pytest.param("reverse", "collapsed", marks=slow),
        pytest.param("fixed", "collapsed", marks=slow),
        pytest.param("tied", "collapsed", marks=slow),
        pytest.param("fixed", "neal8", marks=slow),
    ],
)
def test_matches_the_enumeration(name, sampler):
    data, prior = CASES[name]
    expected, _ = exact_posterior(data, **prior)
    found = chain_means(sample(data, wj.WANDPrior(**prior), sampler))
    for summary, by_chain in found.items():
        assert_within_monte_carlo_error(by_chain, expected[summary], summary)


@slow
def test_equal_ballots_match_the_enumeration(monkeypatch):
    monkeypatch.setattr(state, "MANY_RANKERS", 1)
    monkeypatch.setattr(state, "_RANKERS_PER_BALLOT", 1)
    data = problem(3, *[[([0, 1, 2], [])]] * 3, *[[([2], [0, 1])]] * 2, [([2], [0])])
    options = dict(gamma=(4.0, 1.0), p_informative=0.9, max_groups=3)
    rankings, prior = rankings_of(data), wj.WANDPrior(**options)
    assert sorted(state.prepare(rankings, prior).copies.tolist()) == [1, 2, 3]

    sites = run_chains(wj.WANDKernel(sweeps=1), rankings, prior, chains=32, draws=1500)
    expected, _ = exact_posterior(data, **options)
    for summary, by_chain in chain_means(sites).items():
        assert_within_monte_carlo_error(by_chain, expected[summary], summary)
