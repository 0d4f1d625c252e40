"""Shares, reach and head to head, against direct counts and the model's own formulas."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import wand_jax as wj
from tests.constructed import CAMPS, DRINKS, certain, fault, planted, probability
from wand_jax.decisions import reach

SURE = wj.WANDPrior(p_informative=1)


def ranks_of(rankings):
    return pd.DataFrame(rankings.ordering.argsort(), columns=rankings.entities)


@pytest.mark.parametrize("kind", ["complete", "reverse"])
@pytest.mark.parametrize("weights", [np.ones(24), np.arange(24.0)])
def test_full_orders_give_the_direct_counts_whatever_the_skills(kind, weights):
    made = planted(kind)
    prior = wj.WANDPrior(p_informative=1, reverse=made.prior.reverse)
    posterior, rank = certain(made.rankings, prior, 0, [[1, 2, 3, 4, 5.0]]), ranks_of(made.rankings)
    offer, each = ["tea", "milk", "juice"], weights / weights.sum()
    first = pd.Series(each).groupby(rank[offer].idxmin(axis=1)).sum()
    shares = posterior.shares(offer, weights=weights)
    assert shares["share"][first.index].tolist() == pytest.approx(first.tolist())
    reached = {
        pair: each @ (rank[list(pair)].min(axis=1) < 2)
        for pair in itertools.combinations(DRINKS, 2)
    }
    sets = posterior.reach(2, top=2, weights=weights)
    assert dict(zip(sets["entities"], sets["share"], strict=True)) == pytest.approx(reached)
    assert sets["share"].round(9).is_monotonic_decreasing and sets[
        "chance_best"
    ].sum() == pytest.approx(1)
    versus = posterior.versus(weights=weights)
    assert versus.loc["tea", "milk"] == pytest.approx(each @ (rank["tea"] < rank["milk"]), abs=1e-6)


def test_the_interval_of_a_count_is_the_binomial_one():
    rankings = wj.Rankings.from_orderings([[*"abc"], [*"bca"]], counts=[280, 120])
    share, low, high = certain(rankings, SURE, 0, [[3, 2, 1.0]], num_draws=400).shares().iloc[0]
    assert share == pytest.approx(0.7)
    assert high - low == pytest.approx(2 * 1.645 * np.sqrt(0.21 / 400), rel=0.15)


@pytest.mark.parametrize(
    ("answer", "unranked"),
    [
        ([0], "below"),
        ([3, 1, 0], "unseen"),
        ([[0, 3], [1, 2], 4], "below"),
        ([2, [0, 1, 3], 4], "below"),
    ],
)
def test_what_a_ranker_left_open_follows_the_model_given_the_answer(answer, unranked):
    skill, blocks = [9.0, 1, 3, 0.5, 2], [np.ravel(block).tolist() for block in answer]
    if unranked == "below":
        blocks.append([e for e in range(5) if e not in np.hstack(blocks)])
    ahead, total = np.zeros((5, 5)), 0
    for order in itertools.permutations(range(5)):
        rank = np.argsort(order)
        if all(rank[a].max() < rank[b].min() for a, b in itertools.pairwise(filter(None, blocks))):
            total += (chance := probability(order, skill))
            ahead += chance * (rank[:, None] < rank)
    rows, weights = [answer] * 500 + [[*range(5)]], np.arange(501) < 500  # the last links them all
    rankings = wj.Rankings.from_orderings(rows, entities=range(5), unranked=unranked)
    posterior = certain(rankings, SURE, 0, [skill], num_draws=100)
    found = posterior.versus(range(5), weights=weights * 1.0).fillna(0)
    np.testing.assert_allclose(found, ahead / total, atol=5 * 0.5 / np.sqrt(500 * 100))


def test_rankers_with_several_answers_have_their_own_skills():
    made, departure = planted("repeats"), np.random.default_rng(0).normal(0, 1, (24, 5))
    group, is_informative = np.arange(24) % 3 // 2, np.arange(24) > 0
    sites = {"departure": np.tile(departure, (40, 1, 1)), "spread": np.ones(40)}
    prior = wj.WANDPrior(p_informative=0.9, personal=True)
    posterior = certain(made.rankings, prior, group, CAMPS, is_informative, **sites)
    own = (np.log(CAMPS)[group] + departure) * is_informative[:, None]
    expected = softmax(own[posterior.findings().counted > 0], axis=1).mean(axis=0)
    np.testing.assert_allclose(posterior.shares()["share"][list(DRINKS)], expected, atol=1e-6)
    firsts = posterior.reach(1, top=1)
    assert firsts["share"].tolist() == pytest.approx(sorted(expected)[::-1], abs=0.005)


def test_an_effect_is_taken_out_of_a_rankers_own_order():
    rng, own = np.random.default_rng(0), np.tile([1.0, 0, 0], (3000, 1))
    own[0] = 0, 1, 0
    rows = np.argsort(-2 * own - rng.gumbel(size=own.shape))
    rankings = wj.Rankings.from_orderings(rows, entity_attributes={"own": own})
    prior = wj.WANDPrior(p_informative=1, effects=["own"])
    posterior = certain(rankings, prior, 0, [np.ones(3)], effect_mean=np.full((40, 1), 2.0))
    assert np.mean(rows[:, 0] == 0) > 0.75
    np.testing.assert_allclose(posterior.shares()["share"], 1 / 3, atol=0.02)


def test_a_cycle_has_no_entity_that_beats_all():
    rows = [[*"abc"], [*"bca"], [*"cab"]]
    cycle = certain(wj.Rankings.from_orderings(rows, counts=[100] * 3), SURE, 0, [[3, 2, 1.0]])
    assert cycle.beats_all().sum() == 0
    assert planted(num_rankers=300).beats_all().drop(["tea", "coffee"]).sum() == 0


def test_the_greedy_search_finds_the_best_set_of_the_exact_one(monkeypatch):
    skill = np.exp(np.random.default_rng(0).normal(0, 1.5, (3, 12)))
    truth = wj.simulate(200, 12, SURE, skill=skill)
    posterior = certain(truth.rankings, SURE, truth.group, skill)
    exact = posterior.reach(4, top=2)
    monkeypatch.setattr(reach, "_MOST_PRODUCTS", 0)
    greedy = posterior.reach(4, top=2)
    assert (exact["search"][1], greedy["search"][1]) == ("exact", "greedy")
    assert greedy["share"][:3].tolist() == pytest.approx(exact["share"][:3].tolist())


def test_the_scales_give_the_scores_back():
    board = planted().leaderboard()
    logits = board["logit"].to_numpy()
    scores = (expit(logits[:, None] - logits).sum(axis=1) - 0.5) / 4
    np.testing.assert_allclose(scores, board["score"], atol=1e-5)
    np.testing.assert_allclose(board["share"], 100 * softmax(logits))
    assert logits.sum() == pytest.approx(0, abs=1e-9)


def test_sets_that_never_met_are_not_compared():
    rankings = fault("disconnected")
    posterior = certain(rankings, SURE, 0, [np.arange(1.0, rankings.num_entities + 1)])
    sets = posterior.leaderboard()["set"]
    assert posterior.leaderboard().groupby("set")["share"].sum().tolist() == pytest.approx(
        [100] * 2
    )
    assert posterior.versus().loc[sets == 1, sets == 2].isna().all(axis=None)
    assert posterior.shares(sets.index[sets == 2])["share"].sum() == pytest.approx(1)
    for ask in posterior.shares, lambda: posterior.reach(1, top=1):
        with pytest.raises(ValueError, match="No chain of comparisons links"):
            ask()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda p: p.shares(["tea", "cola"]), "no entity 'cola'"),
        (lambda p: p.shares(["tea", "TEA"]), "each once"),
        (lambda p: p.shares("tea"), "a list"),
        (lambda p: p.reach(3), "everybody's top 3"),
        (lambda p: p.reach(0), "whole number"),
        (lambda p: p.leaderboard(by="age"), "no column 'age'"),
        (lambda p: p.leaderboard(by=[1] * 24), "fewer than two values"),
        (lambda p: p.leaderboard(1, by=[1, 2] * 12), "not both"),
    ],
)
def test_a_question_with_no_answer_is_refused(ask, words):
    with pytest.raises(ValueError, match=words):
        ask(planted())
