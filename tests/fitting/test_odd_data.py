"""Odd but ordinary data give finite, sensible answers, all the way to the report."""

import dataclasses
import itertools

import numpy as np
import pytest

import wand_jax as wj
from tests.fitting.camps import CAMPS, PRIOR, fit
from tests.not_a_number import non_numbers

pytestmark = pytest.mark.slow

ALL_ORDERS = list(itertools.permutations(range(4)))
UNANIMOUS = wj.Rankings.from_orderings(ALL_ORDERS[:1], counts=[24])
OPPOSED = wj.Rankings.from_orderings([ALL_ORDERS[0], ALL_ORDERS[-1]], counts=[12, 12])


@pytest.fixture
def analyse(tmp_path):
    def run(rankings, report=False, compared=True, **prior):
        posterior = fit(rankings, dataclasses.replace(PRIOR, **prior))
        assert posterior.converged
        assert np.isfinite(posterior.draws["log_skill"]).all()
        assert posterior.informative()["posterior"].between(0, 1).all()
        assert (np.isfinite(posterior.groups().skills(1)["share"]) == compared).all()
        assert not non_numbers(str(posterior))
        if report:
            assert not non_numbers(wj.write_report(posterior, tmp_path).read_text("utf-8"))
        return posterior

    return run


def test_one_ranker_of_two_entities_leaves_the_prior_of_being_informative(analyse):
    posterior = analyse(wj.Rankings.from_orderings([["a", "b"]]), report=True)
    assert posterior.num_groups()["posterior"][1] == 1
    assert posterior.informative()["posterior"].item() == pytest.approx(0.9, abs=0.02)
    assert list(posterior.aggregate().order) == ["a", "b"]


@pytest.mark.long
def test_rankings_without_a_choice_leave_the_prior(analyse):
    rankings = wj.Rankings.from_orderings([["a"], ["b"]], unranked="unseen")
    posterior = analyse(rankings, compared=False)
    np.testing.assert_allclose(posterior.informative()["posterior"], 0.9, atol=1e-5)


@pytest.mark.long
def test_identical_rankings_are_one_group(analyse):
    posterior = analyse(wj.Rankings.from_orderings([list("abcde")], counts=[300]), report=True)
    assert posterior.groups().sizes()["members"].tolist() == [300]
    assert list(posterior.aggregate().order) == list("abcde")


@pytest.mark.long
def test_an_entity_that_always_wins_and_one_that_nobody_ranked(analyse):
    orderings = [["winner", *rest] for rest in itertools.permutations("abc", 2)]
    entities = ["winner", "a", "b", "c", "nobody's"]
    rankings = wj.Rankings.from_orderings(
        orderings, entities=entities, unranked="below", counts=[5] * 6
    )
    order = analyse(rankings, report=True).aggregate().order
    assert (order[0], order[-1]) == ("winner", "nobody's")


def test_when_everybody_differs_no_entity_leads(analyse):
    posterior = analyse(wj.Rankings.from_orderings(ALL_ORDERS))
    assert np.ptp(posterior.monitor["mean_log_share"].mean(["chain", "draw"]).values) < 0.1


def test_when_everybody_is_random_no_ranking_stands_out(analyse):
    random = wj.simulate(24, 4, wj.WANDPrior(p_informative=1e-9)).rankings
    assert analyse(random).aggregate().probability < 2 / 24


@pytest.mark.parametrize("p", [1.0, 1e-6])
def test_extreme_reliabilities(analyse, p):
    posterior = analyse(CAMPS, report=True, p_informative=p)
    np.testing.assert_allclose(posterior.informative()["posterior"], p, atol=1e-4)


@pytest.mark.parametrize(("shape", "least", "most"), [(0.05, 0.9, 1), (50.0, 0.25, 0.4)])
def test_extreme_skill_shapes(analyse, shape, least, most):
    share = analyse(UNANIMOUS, skill_shape=shape).groups().skills(1)["share"]
    assert least < share.max() < most


def test_a_vague_prior_on_alpha(analyse):
    assert analyse(OPPOSED, alpha=(1e-3, 1e-3)).num_groups()["posterior"].idxmax() == 2


@pytest.mark.long
def test_complete_rankings_of_200_entities_in_float32(analyse):
    skill = np.repeat([1000.0, 30.0, 1.0, 0.03], 50)
    rankings = wj.simulate(6, 200, wj.WANDPrior(p_informative=1.0), skill=skill).rankings
    posterior = analyse(rankings)
    assert posterior.draws["log_skill"].dtype == np.float32
    share = posterior.groups().skills(1)["share"].sort_index()
    assert np.corrcoef(np.log(share), np.log(skill))[0, 1] > 0.95
