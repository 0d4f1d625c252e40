import itertools

import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import (
    CAMPS,
    DRINKS,
    KINDS,
    certain,
    constructed,
    planted,
    probability,
)

SKILL = np.array([9.0, 5.5, 3.1, 1.7, 0.6])
TRUSTING = wj.WANDPrior(p_informative=1)


def exact_diagnostic(blocks, pool, chance_of):
    """By brute force: add up the strict orders that give each outcome with these tie sizes."""
    ends = np.cumsum([0, *map(len, blocks)]).tolist()
    outcomes = {}
    for order in itertools.permutations(pool, ends[-1]):
        outcome = tuple(frozenset(order[a:b]) for a, b in itertools.pairwise(ends))
        outcomes[outcome] = outcomes.get(outcome, 0) + chance_of(order)
    observed = outcomes[tuple(map(frozenset, blocks))]
    return np.mean(np.array(list(outcomes.values())) <= observed * (1 + 1e-9)), np.log(observed)


@pytest.mark.parametrize(
    ("blocks", "pool"),
    [
        ([[1], [0], [4], [2], [3]], range(5)),
        ([[2], [0]], range(5)),
        ([[3], [1], [4]], [1, 3, 4]),
        ([[4], [1]], [0, 1, 2, 4]),
        ([[0, 3], [1]], range(5)),
        ([[1], [0, 4], [2, 3]], range(5)),
        ([[0, 1, 2, 3, 4]], range(5)),
    ],
)
def test_full_diagnostic_for_every_type_of_ranking(blocks, pool):
    rankings = wj.Rankings.from_orderings(
        [blocks, range(5)], entities=range(5), considered=[pool, range(5)]
    )
    row = certain(rankings, TRUSTING, 0, SKILL[None]).check().iloc[0]
    exact = exact_diagnostic(blocks, pool, lambda order: probability(order, SKILL, pool))
    assert row["method"] == "full"
    assert (row["diagnostic"], row["log_probability"]) == pytest.approx(exact, abs=1e-4)


def test_full_diagnostic_in_the_reverse_model():
    order = [1, 0, 4, 2, 3]
    prior = wj.WANDPrior(p_informative=1, reverse=True)
    row = certain(wj.Rankings.from_orderings([order]), prior, 0, SKILL[None]).check().iloc[0]
    blocks = [[entity] for entity in order]
    exact = exact_diagnostic(blocks, range(5), lambda order: probability(order[::-1], 1 / SKILL))
    assert (row["diagnostic"], row["log_probability"]) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("method", ["truncated", "approximate"])
@pytest.mark.parametrize("leave_one_out", [False, True])
def test_simulated_forms_become_the_full_one_when_they_meet_every_outcome(method, leave_one_out):
    rows = [[1, 0], [2, 1], [[0, 2]]]
    rankings = wj.Rankings.from_orderings(rows, entities=range(4), unranked="below")
    posterior = certain(rankings, wj.WANDPrior(), 0, [[2.0, 1.7, 1.3, 1]])
    full, simulated = (
        posterior.check(method=m, leave_one_out=leave_one_out) for m in ("full", method)
    )
    np.testing.assert_allclose(simulated["diagnostic"], full["diagnostic"])
    np.testing.assert_allclose(simulated["log_probability"], full["log_probability"], atol=1e-5)


def test_long_rankings_are_checked_by_simulation():
    rankings = wj.Rankings.from_orderings([range(30), range(29, -1, -1)])
    posterior = certain(rankings, TRUSTING, 0, 0.7 ** np.arange(30)[None])
    table = posterior.check()
    assert table["method"].tolist() == ["truncated"] * 2
    assert table["diagnostic"].tolist() == pytest.approx([1, 0], abs=0.01)
    assert posterior.check(method="approximate")["diagnostic"].tolist() == [1, 0]
    with pytest.raises(ValueError, match="too many"):
        posterior.check(method="full")


def test_leaving_out_exposes_a_ranker_that_only_its_own_group_explains():
    rankings = wj.Rankings.from_orderings([range(5)] * 4 + [range(4, -1, -1)])
    posterior = certain(rankings, TRUSTING, [0, 0, 0, 0, 1], [SKILL, SKILL[::-1]])
    assert posterior.check(rankers=[5])["diagnostic"].item() == 1
    row = posterior.check(rankers=[5], leave_one_out=True).iloc[0]
    assert row["diagnostic"] == 1 / 120
    exact = (4 * probability(range(4, -1, -1), SKILL) + 1 / 120) / 5
    assert row["log_probability"] == pytest.approx(np.log(exact), abs=1e-5)


def test_pointwise_log_likelihood_sums_out_group_and_reliability():
    rows, p = [[0, 1, 2, 3, 4], [1, 0, 2, 4, 3], [4, 3, 2, 1, 0]], np.array([0.9, 0.5, 0.2])
    prior = wj.WANDPrior(p_informative=p)
    posterior = certain(wj.Rankings.from_orderings(rows), prior, [0, 0, 1], CAMPS, alpha=2.0)
    followed = [
        (np.dot(others, [probability(row, skill) for skill in CAMPS]) + 2 / 120) / 4
        for row, others in zip(rows, [[1, 1], [1, 1], [2, 0]], strict=True)
    ]
    ours = posterior.log_likelihood(max_draws=5)
    assert ours.sizes == {"chain": 2, "draw": 5, "ranker": 3}
    np.testing.assert_allclose(np.exp(ours[1, 3]), p * followed + (1 - p) / 120, rtol=1e-5)


def test_a_new_group_that_the_cap_rules_out_puts_no_floor_under_the_likelihood():
    rankings = wj.Rankings.from_orderings([[0, 1], [1, 0]] * 1200, rankers=[0, 0, 1, 1] * 600)
    prior = wj.WANDPrior(p_informative=1, max_groups=1)
    posterior = constructed(rankings, prior, 0, np.zeros((40, 1, 2)))
    np.testing.assert_allclose(posterior.log_likelihood(), 1200 * np.log(0.5))
    np.testing.assert_allclose(posterior.predict(rankings)["log_probability"], 1200 * np.log(0.5))
    assert not posterior.findings().evidence.structure.is_found


def test_a_rankings_likelihood_is_given_its_rankers_others():
    rows = [[0, 1, 2, 3, 4], [1, 0, 2, 4, 3], [4, 3, 2, 1, 0], [4, 3, 2, 0, 1], [0, 1, 3, 2, 4]]
    rankings = wj.Rankings.from_orderings(rows, rankers=list("aabbc"))
    posterior = certain(rankings, wj.WANDPrior(p_informative=0.7), [0, 1, 0], CAMPS)

    def chance(some, shares):
        in_groups = [np.prod([probability(rows[r], skill) for r in some]) for skill in CAMPS]
        return 0.7 * np.dot(shares, in_groups) + 0.3 / 120 ** len(some)

    half, alone = [0.5, 0.5], [0, 1]
    expected = [chance([0, 1], half) / chance([other], half) for other in (1, 0)]
    expected += [chance([2, 3], alone) / chance([other], alone) for other in (3, 2)]
    ours = posterior.to_arviz(by="ranking", max_draws=5).log_likelihood["rankings"]
    assert ours.sizes == {"chain": 2, "draw": 5, "ranking": 5}
    np.testing.assert_allclose(np.exp(ours[1, 3]), [*expected, chance([4], half)], rtol=1e-5)


def test_a_new_groups_likelihood_of_several_rankings_is_the_prior_mean():
    rankings = wj.Rankings.from_orderings([[0, 1], [0, 1]], rankers=["a", "a"])
    prior = wj.WANDPrior(p_informative=1, gamma=1.0)
    ours = np.exp(certain(rankings, prior, 0, [[1.0, 1.0]]).log_likelihood()[0, 0, 0])
    # The two entities tie half the time. Otherwise the first wins with a uniform probability.
    assert ours == pytest.approx((1 / 4 + 1 / 3) / 2, abs=4 * 0.22 / np.sqrt(4000))


def test_prediction_for_a_new_ranker():
    posterior = planted()
    row = posterior.predict(["juice", "water"], unranked="below", p_informative=0.7).iloc[0]
    chance, random = np.array([16, 8, 1]) / 25, 1 / 20
    followed = 0.7 * chance * [*(probability([2, 4], skill) for skill in CAMPS), random]
    joint = followed + 0.3 * chance * random
    assert row[[1, 2, "other"]].tolist() == pytest.approx(joint / joint.sum(), rel=1e-5)
    assert row["informative"] == pytest.approx(followed.sum() / joint.sum(), rel=1e-5)
    assert row["log_probability"] == pytest.approx(np.log(joint.sum()), rel=1e-5)
    assert row["rest"] == ("milk", "tea", "coffee")
    assert posterior.predict(["tea", "water"], unranked="unseen")["rest"].item()[0] == "coffee"


@pytest.mark.parametrize("kind", KINDS)
def test_predicted_probabilities_sum_to_one(kind):
    every = wj.Rankings.from_orderings(
        list(itertools.permutations(DRINKS[::-1], 2)), unranked="below"
    )
    table = planted(kind).predict(every)
    assert np.exp(table["log_probability"]).sum() == pytest.approx(1, abs=1e-4)


def test_prediction_joins_a_new_rankers_several_rankings():
    rows = [["water", "tea"], ["water", "coffee"], ["water", "tea"]]
    new = wj.Rankings.from_orderings(rows, unranked="unseen", rankers=["x", "x", "y"])
    table = planted().predict(new)
    assert table.loc["x", 2] > table.loc["y", 2] > 0.5
    assert set(table.loc["x", "rest"]) == {"milk", "juice"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_replicate_keeps_the_design(kind):
    posterior = planted(kind)
    data, again = posterior.rankings, posterior.simulate(seed=1)
    assert again == posterior.simulate(seed=1) != data
    assert list(again.rankers) == list(data.rankers)
    np.testing.assert_array_equal(again.considered, data.considered)
    np.testing.assert_array_equal(again.tied, data.tied)
    np.testing.assert_array_equal(again.ordering < 0, data.ordering < 0)


@pytest.mark.parametrize("kind", ["complete", "reverse"])
def test_new_rankers_follow_the_predictive_distribution(kind):
    posterior, size = planted(kind), 20_000
    share = np.bincount(posterior.simulate(size).ordering[:, 0]) / size
    firsts = wj.Rankings.from_orderings([[name] for name in DRINKS], unranked="below")
    expected = np.exp(posterior.predict(firsts)["log_probability"])
    assert (np.abs(share - expected) < 5 * np.sqrt(expected * (1 - expected) / size)).all()


def test_frequencies_count_ties_and_unranked_entities():
    rankings = wj.Rankings.from_orderings(
        [["a", "b", "c"], [["a", "b"]], ["c"], ["b", "a"]],
        entities=list("abc"),
        unranked="below",
        considered=[None, None, None, ["a", "b"]],
    )
    posterior = certain(rankings, TRUSTING, 0, [[1.0, 1.0, 1.0]])
    assert posterior.check_first_choices()["observed"].tolist() == [1.5 / 4, 1.5 / 4, 1 / 4]
    pairs = posterior.check_pairs()["observed"].to_dict()
    assert pairs == pytest.approx({("a", "b"): 1 / 2, ("a", "c"): 2 / 3, ("b", "c"): 2 / 3})
    assert posterior.check_pairs(["c", "a"]).index.tolist() == [("a", "c")]


@pytest.mark.parametrize("reverse", [False, True])
def test_frequency_checks_predict_the_model_and_flag_data_against_it(reverse):
    rankings = wj.Rankings.from_orderings([[2, 1, 0]] * 50)
    skill, prior = np.array([6.0, 3, 1]), wj.WANDPrior(p_informative=1, reverse=reverse)
    posterior = certain(rankings, prior, 0, skill[None], num_draws=400)
    error = 5 * 0.5 / np.sqrt(50 * 400)
    first, pairs = posterior.check_first_choices(), posterior.check_pairs()
    last_chosen = probability([2, 1], 1 / skill) + probability([1, 2], 1 / skill)
    assert first["predicted"][0] == pytest.approx(last_chosen if reverse else 0.6, abs=error)
    assert pairs["predicted"].tolist() == pytest.approx([2 / 3, 6 / 7, 3 / 4], abs=error)
    assert first["p_value"][2] == pairs["p_value"].max() == 0


def test_arviz_prefers_the_skills_behind_the_data():
    import arviz as az

    right = planted(num_draws=400)
    noise = np.random.default_rng(0).normal(size=(400, 2, 5)) / 10
    group = np.arange(24) % 3 // 2
    fits = {
        name: constructed(right.rankings, right.prior, group, np.log(skill) + noise).to_arviz()
        for name, skill in {"flat": np.ones((2, 5)), "right": CAMPS}.items()
    }
    assert fits["right"].posterior["log_skill"].dims == ("chain", "draw", "slot", "entity")
    assert fits["right"].posterior["entity"].values.tolist() == list(DRINKS)
    assert fits["right"].log_likelihood["rankings"].sizes["ranker"] == 24
    assert az.compare(fits).index[0] == "right"
