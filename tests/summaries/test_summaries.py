import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import stats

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
from wand_jax.draws.run import Run
from wand_jax.findings.words import tiers_in_words
from wand_jax.summaries.clustering import least_loss_partition
from wand_jax.summaries.counts import prior_of_count

FORWARD, BACKWARD = list(DRINKS), list(DRINKS[::-1])
TRUSTING = wj.WANDPrior(p_informative=1)


def restaurant(concentration, size):
    chances = np.ones(1)
    for seated in range(1, size):
        new = concentration / (concentration + seated)
        chances = np.convolve(chances, [1 - new, new])
    return chances


@pytest.mark.parametrize(
    ("alpha", "size"), [(1.0, 1), (0.01, 9), (2.0, 40), (300.0, 40), (3.0, 3000)]
)
def test_prior_of_the_count_is_the_restaurants(alpha, size):
    ours = prior_of_count(alpha, size)
    np.testing.assert_allclose(ours, restaurant(alpha, size)[: len(ours)], atol=1e-9)
    assert ours.sum() == pytest.approx(1)


def test_prior_of_the_count_averages_over_a_learned_concentration():
    grid = stats.gamma(2, scale=1 / 3).ppf((np.arange(2000) + 0.5) / 2000)
    expected = np.mean([restaurant(alpha, 20) for alpha in grid], axis=0)
    np.testing.assert_allclose(prior_of_count((2.0, 3.0), 20), expected, atol=1e-4)


@pytest.fixture(scope="module")
def wavering():
    """Six rankers in two camps. The third leaves in 3 draws of 10: twice to cross, once alone."""
    rankings = wj.Rankings.from_orderings([FORWARD] * 3 + [BACKWARD] * 3, rankers=list("abcdef"))
    group = np.tile([0, 0, 0, 1, 1, 1], (10, 1))
    group[7:, 2] = 1, 1, 2
    skill = np.vstack([CAMPS, np.ones(5)])
    return certain(rankings, TRUSTING, group.repeat(4, axis=0), skill)


def test_number_of_groups(wavering):
    table = wavering.num_groups()
    assert table["posterior"].loc[1:3].tolist() == pytest.approx([0, 0.9, 0.1])
    assert table["prior"].sum() >= 0.99


def test_coclustering_and_cuts(wavering):
    assert wavering.coclustering().loc["c"].tolist() == pytest.approx([0.7, 0.7, 1, 0.2, 0.2, 0.2])
    assert wavering.coclustering(["d", "c"]).loc["d", "c"] == pytest.approx(0.2)
    tree = wavering.dendrogram()
    assert tree.linkage[:, 2] == pytest.approx([0, 0, 0, 0.3, 1])
    assert tree.cut(count=2).tolist() == [1, 1, 1, 2, 2, 2]
    assert tree.cut(height=0.2).to_dict() == dict(zip("abcdef", [2, 2, 3, 1, 1, 1], strict=True))
    assert tree.cut(count=5).nunique() == 5


def test_map_partition_ignores_labels(wavering):
    partition, frequency = wavering.map_partition()
    assert (partition.tolist(), frequency) == ([1, 1, 1, 2, 2, 2], 0.7)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"loss": "vi"}, [0.7, 0.2, 0.1]),
        ({"loss": "binder"}, [0.7, 0.2, 0.1]),
        ({"num_groups": 2}, [7 / 9, 2 / 9, 0]),
    ],
)
def test_label_switching_is_undone(wavering, options, expected):
    groups = wavering.groups(**options)
    own, other = groups.assignment()[["a", "d"]]
    assert groups.membership().loc["c", [own, other, "other"]].tolist() == pytest.approx(expected)
    assert groups.skills(own)["skill"][FORWARD].tolist() == pytest.approx(CAMPS[0], rel=1e-5)
    assert groups.tiers(own) == [["tea", "coffee"], ["juice", "milk"], ["water"]]


@pytest.mark.parametrize("loss", ["vi", "binder"])
def test_summary_partition_has_the_least_loss_of_all(loss):
    rng = np.random.default_rng(0)
    draws = np.where(rng.random((60, 6)) < 0.3, rng.integers(4, size=(60, 6)), [0, 0, 0, 1, 1, 2])

    def expected_loss(partition):
        own, drawn = np.equal.outer(partition, partition), draws[:, :, None] == draws[:, None]
        if loss == "binder":
            return np.mean(own != drawn)
        return np.mean(np.log(own.sum(-1) * drawn.sum(-1) / (own & drawn).sum(-1) ** 2))

    every = itertools.product(*(range(item + 1) for item in range(6)))
    best = min(expected_loss(np.array(partition)) for partition in every)
    assert expected_loss(least_loss_partition(draws, loss)) == pytest.approx(best)


def test_uninformative_rankers_define_no_group():
    rankings = wj.Rankings.from_orderings([FORWARD] * 4 + [BACKWARD] * 3)
    group, skill = np.array([0] * 4 + [1] * 3), CAMPS[[0, 0]]
    posterior = certain(rankings, wj.WANDPrior(), group, skill, group == 0)
    assert len(posterior.groups()) == 1
    assert posterior.groups().assignment().isna().tolist() == [False] * 4 + [True] * 3
    assert "Most probably 2 groups (100%). No camps stand out." in str(posterior)
    assert "3 rankers fit no group: 5, 6, 7." in str(posterior)


def test_large_groups_are_shown_though_nobody_is_placed_for_sure():
    rng, rankings = np.random.default_rng(0), wj.simulate(200, DRINKS).rankings
    group = (np.arange(200) % 2) ^ (rng.random((100, 200)) < 0.3)
    posterior = certain(rankings, TRUSTING, group, CAMPS, num_draws=100)
    assert len(posterior.groups(loss="vi")) == 1
    assert {posterior.groups().tiers(group)[0][0] for group in (1, 2)} == {"tea", "water"}


def test_informative_is_the_conditional_probability_with_each_draws_own_prior():
    rankings = wj.Rankings.from_orderings([[0, 1], [1, 0]])
    p = np.tile([[0.2, 0.2], [0.6, 0.6]], (20, 1))
    table = certain(rankings, wj.WANDPrior(), 0, [[3.0, 1.0]], p_informative=p).informative()
    followed = p * [0.75, 0.25]
    np.testing.assert_allclose(table["posterior"], np.mean(followed / (followed + (1 - p) / 2), 0))
    np.testing.assert_allclose(table["prior"], 0.4)


def test_entities_within_a_group():
    rankings = wj.Rankings.from_orderings([list("abc")] * 2)
    skill = np.array([[4.0, 4, 2]] * 3 + [[6.0, 3, 1]]).repeat(10, axis=0)
    groups = constructed(rankings, TRUSTING, 0, np.log(skill)[:, None]).groups()
    table = groups.skills(1)
    assert table.loc["a"].tolist() == pytest.approx([1, 4.5, 0.45, 0.4, 0.6], rel=1e-5)
    assert groups.num_tiers(1)["posterior"].tolist() == [0, 0.75, 0.25]
    assert groups.tiers(1) == [["a", "b"], ["c"]]
    assert groups.tiers(1, height=0.1) == groups.tiers(1, count=3) == [["a"], ["b"], ["c"]]
    assert groups.coclustering(1).loc["a"].tolist() == [1, 0.75, 0]
    assert groups.map_partition(1).frequency == 0.75
    assert groups.beats(1).loc["a", "b"] == pytest.approx(0.75 / 2 + 0.25 * 2 / 3)
    assert groups.beats(1, by="skill").loc["a"].tolist() == [0, 0.25, 1]
    assert groups.rank_distribution(1).loc["b"].tolist() == pytest.approx([0.375, 0.625, 0])
    assert groups.top(1, 1).to_dict() == pytest.approx({"a": 0.625, "b": 0.375, "c": 0})


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("method", ["enumerate", "ascent"])
def test_aggregate_is_the_mode_and_not_the_order_of_the_means(method, reverse):
    skill = np.array([[81.0, 27, 9, 3, 1], [1, 2, 4, 8, 16]])
    rankings = wj.Rankings.from_orderings([FORWARD] * 3 + [BACKWARD] * 3)
    prior = wj.WANDPrior(p_informative=0.9, reverse=reverse)
    informative = np.array([True] * 5 + [False])
    posterior = certain(rankings, prior, [0, 0, 0, 1, 1, 1], skill, informative)

    def exact(order):
        order, strength = (order[::-1], 1 / skill) if reverse else (order, skill)
        return (
            3 * probability(order, strength[0]) + 2 * probability(order, strength[1]) + 1 / 120
        ) / 6

    mode = max(itertools.permutations(range(5)), key=exact)
    found = posterior.aggregate(method=method)
    assert found.order == tuple(DRINKS[entity] for entity in mode)
    assert found.probability == pytest.approx(exact(mode), rel=1e-5)
    assert found.modes["order"].tolist() == [tuple(FORWARD), tuple(BACKWARD)]
    assert not found.fair
    assert posterior.aggregate(method="mean").probability < found.probability


def test_one_ranking_is_fair_to_one_camp():
    rankings = wj.Rankings.from_orderings([FORWARD] * 4)
    posterior = certain(rankings, TRUSTING, 0, [[5.0, 4, 3, 2, 1]])
    assert posterior.aggregate().fair
    assert posterior.groups().aggregate(1).order == DRINKS


@pytest.mark.parametrize("kind", KINDS)
def test_text_states_the_findings_convergence_first(kind):
    lines = str(planted(kind)).splitlines()
    assert lines[0].startswith("The chains converged")
    assert lines[2].startswith("Overall: tea >? coffee > milk > juice > water.")
    assert ("the rest is inferred" in lines[2]) == (kind in ("top", "ties"))
    assert lines[3].startswith("Most probably 2 groups (100%). 2 camps")
    assert "Camp 1 (67%; 67% to 67%): {tea, coffee} > {juice, milk} > {water}." in lines[4]
    assert "{water} > {milk} > {juice} > {tea, coffee}" in lines[5]
    assert "not a fair summary" in lines[6]


def test_text_opens_with_what_went_wrong():
    good = planted()
    short = good.monitor.isel(draw=slice(4))
    with pytest.warns(wj.CapWarning):
        bad = wj.Posterior(Run(good.rankings, good.prior, good.draws, short, 0.5))
    assert [line.split()[0] for line in str(bad).splitlines()[:2]] == ["NOT", "CAPPED:"]


def test_names_stay_text_in_a_notebook_and_a_terminal():
    posterior = planted(entities=("<b>", "\x1b[2J", "two\nlines", "milk", "water"))
    assert "&lt;b&gt;" in posterior._repr_html_()
    assert r"{<b>, \x1b[2J} > {two lines, milk}" in str(posterior)


def test_long_names_do_not_make_long_lines():
    tiers = [[letter * 50] for letter in "abcdefghi"]
    a, b, c, *_, i = (f"{{{name}}}" for (name,) in tiers)
    assert tiers_in_words(tiers) == f"{a} > {b} > {c} > (5 more) > {i}"


def test_a_name_with_a_comma_is_not_read_as_two():
    assert tiers_in_words([["cake, plain", "pie"], ["1,000"]]) == '{"cake, plain", pie} > {1,000}'


def test_many_rankers_and_groups_are_folded_in_little_memory():
    rng = np.random.default_rng(0)
    skill = rng.gamma(1, size=(30, 6))
    truth = wj.simulate(30_000, 6, TRUSTING, skill=skill)
    posterior = certain(truth.rankings, TRUSTING, truth.group, skill)
    assert posterior.converged
    tracemalloc.start()
    text = str(posterior)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "camps pool the model's groups" in text
    assert peak < 30_000**2 / 4  # a quarter of the smallest ranker by ranker matrix


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda p: p.groups(5), "No draw has 5 groups"),
        (lambda p: p.groups(2, loss="vi"), "not both"),
        (lambda p: p.groups(loss="squared"), "'binder'"),
        (lambda p: p.groups().skills(0), "whole number from 1"),
        (lambda p: p.groups().tiers(3), "no group 3"),
        (lambda p: p.groups().top(1, 6), "at most 5"),
        (lambda p: p.groups().skills(1, interval=90), "between 0 and 1"),
        (lambda p: p.coclustering(["a", "z"]), "no ranker 'z'"),
        (lambda p: p.coclustering("ab"), "list of ranker names"),
        (lambda p: p.dendrogram().cut(), "height or count"),
        (lambda p: p.dendrogram().cut(count=7), "at most 6"),
        (lambda p: p.aggregate(method="borda"), "'ascent'"),
        (lambda p: p.check(method="exact"), "'full'"),
        (lambda p: p.predict(["tea"]), "unranked"),
        (lambda p: p.predict(["gin"], unranked="below"), "gin"),
        (lambda p: p.predict(FORWARD, p_informative=2), "probability"),
        (lambda p: p.predict(FORWARD, groups=planted().groups()), "this posterior"),
        (lambda p: p.simulate(0), "whole number"),
    ],
)
def test_bad_questions_are_refused(wavering, ask, words):
    with pytest.raises(ValueError, match=words):
        ask(wavering)
