"""Nothing compares entities that no chain of comparisons links."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import wand_jax as wj
from tests.constructed import certain, constructed, fault, probability
from tests.not_a_number import non_numbers
from wand_jax.findings.as_json import as_json
from wand_jax.report.tables import tables

SURE = wj.WANDPrior(p_informative=1)
SKILL = np.array([[27.0, 9, 3, 1, 8, 1, 1, 5], [1, 3, 9, 27, 1, 1, 8, 5]])
SETS = [[0, 1, 2, 3], [4, 5, 6]]


def surveyed(gap=0.0):
    """Two camps rank each of two sets. Nobody saw h. `gap` lifts the second set's log skills."""
    group, rng = np.arange(30) % 3 // 2, np.random.default_rng(0)
    rows = [
        np.array(list("abcdefg"))[members][np.argsort(-rng.gumbel(np.log(SKILL[g, members])))]
        for g in group
        for members in SETS
    ]
    rankings = wj.Rankings.from_orderings(
        rows, entities=list("abcdefgh"), unranked="unseen", rankers=np.arange(30).repeat(2)
    )
    return certain(rankings, SURE, group, SKILL * np.exp(gap * np.isin(range(8), SETS[1])))


@pytest.fixture(scope="module")
def posterior():
    return surveyed()


def test_ranks_and_tiers_count_within_a_set(posterior):
    board = posterior.leaderboard(1)
    assert "".join(board.index) == "abcdefgh"
    assert board["set"][:7].tolist() == [1, 1, 1, 1, 2, 2, 2]
    assert board["rank"][:7].tolist() == [1, 2, 3, 4, 1, 2, 3]
    assert board["tier"][:7].tolist() == [1, 2, 3, 4, 1, 2, 2]
    assert board.loc["e", "score"] == pytest.approx(8 / 9, abs=1e-6)
    assert board.loc["h"].drop("settled").isna().all() and posterior.scores()["h"].isna().all()


def test_a_groups_figures_hold_within_a_set(posterior):
    groups = posterior.groups()
    assert groups.tiers(1) == [["a"], ["b"], ["c"], ["d"], ["e"], ["f", "g"]]  # d's skill is f's
    assert groups.skills(1).loc["e", ["set", "tier", "share"]].tolist() == pytest.approx(
        [2, 1, 0.8]
    )
    assert groups.top(1, 1).dropna().nlargest(2).to_dict() == {"a": 1, "e": 1}
    assert groups.beats(1).loc["a"].notna().tolist() == [True] * 4 + [False] * 4
    found = groups.aggregate(2)
    assert "".join(found.order[:5]) == "dcbag"
    exact = probability([3, 2, 1, 0], SKILL[1], SETS[0]) * probability([6, 4, 5], SKILL[1], SETS[1])
    assert found.probability == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("gap", [-8.0, 8.0])
def test_the_gap_between_sets_changes_nothing_that_is_said(gap):
    first, second = surveyed(0.5), surveyed(gap)
    assert str(first) == str(second)
    ours, theirs = (tables(p, p.findings()) for p in (first, second))
    for name in ("leaderboard", "camp_leaderboards", "scores", "skills"):
        a, b = (found[name].drop(columns="skill", errors="ignore") for found in (ours, theirs))
        pd.testing.assert_frame_equal(a, b, atol=1e-5)
    assert ours["aggregate"]["overall"].equals(theirs["aggregate"]["overall"])
    rests = (p.predict(["a", "b"], unranked="unseen")["rest"].item() for p in (first, second))
    (rest,) = set(rests)
    assert (set(rest[:2]), set(rest[2:])) == (set("cd"), set("efg"))


def test_the_text_json_and_page_keep_the_sets_apart(posterior, tmp_path):
    text = str(posterior)
    assert "2 sets that never met" in text and "without a score: h." in text
    assert "in set 1, {a} > {b} > {c} > {d}; in set 2, {e} > {f, g}." in text
    rows = json.loads(json.dumps(as_json(posterior.findings(), 0), allow_nan=False))["leaderboard"]
    assert [rows[-1][key] for key in ("entity", "set", "rank", "score")] == ["h", None, None, None]
    assert not non_numbers(wj.write_report(posterior, tmp_path).read_text("utf-8"))
    ax = wj.plots.leaderboard(posterior.leaderboard(), top=4, ax=Figure().add_subplot())
    assert [note.get_text() for note in ax.texts] == ["set 1", "set 2"]


def test_each_set_of_pairs_has_its_own_elo():
    rankings = fault("disconnected")
    level = {"dace": 19, "eel": 17.5, "flounder": 16, "alder": 1, "birch": 0.5, "cedar": 0}
    log_skill = np.tile([level[name] for name in rankings.entities], (40, 1, 1))
    posterior = constructed(rankings, SURE, 0, log_skill)
    expected = 1000 + 400 / np.log(10) * np.array([1.5, 0, -1.5, 0.5, 0, -0.5])
    np.testing.assert_allclose(posterior.leaderboard()["elo"][list(level)], expected)
    assert "Leaderboard of set 2, in Elo: alder (1087, rank 1)" in str(posterior)


def test_what_was_never_shown_has_no_score():
    rankings = fault("never_shown", unranked="unseen")
    posterior = certain(rankings, SURE, 0, [[16.0, 8, 4, 2, 1, 16]])
    assert "Overall: {A} > {B} > {C} > {D} > {E}." in str(posterior)
    assert posterior.camps()[0].order == posterior.aggregate().order == tuple("ABCDE")


@pytest.mark.parametrize(("ties", "sets"), [("unordered", [1, 1, 2, 2]), ("close", [1, 1, 1, 1])])
def test_a_tie_links_two_sets_only_if_it_is_evidence(ties, sets):
    rankings = wj.Rankings.from_orderings([[0, 1], [2, 3], [[1, 2]]], unranked="unseen")
    prior, theta = wj.WANDPrior(ties=ties), {"tie_parameter": np.full(40, 2.0)}
    posterior = certain(rankings, prior, 0, [[4.0, 3, 2, 1]], **theta if ties == "close" else {})
    assert posterior.leaderboard()["set"].tolist() == sets


def test_with_nothing_compared_there_is_still_a_report(tmp_path):
    rankings = wj.Rankings.from_orderings([[[0, 1]], [[1, 2]]], unranked="unseen")
    posterior = certain(rankings, SURE, 0, [[3.0, 2, 1]])
    assert posterior.leaderboard()["score"].isna().all()
    assert "without a score: 0, 1 and 2." in wj.write_report(posterior, tmp_path).read_text("utf-8")


def test_the_likeliest_ranking_across_sets_is_the_most_probable_of_its_modes():
    """The larger group leads in the first set, but the smaller one alone is sure of the second."""
    rankings = wj.Rankings.from_orderings([[0, 1, 2], [3, 4]] * 5, unranked="unseen")
    skill = [[400, 20, 1, 2, 1], [1, 20, 400, 1, 400]]
    found = certain(rankings, SURE, [0] * 6 + [1] * 4, skill).aggregate()
    assert found.modes["probability"].is_monotonic_decreasing and len(found.modes) == 2
    assert found.order == (2, 1, 0, 4, 3)
