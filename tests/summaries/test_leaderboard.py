import json

import numpy as np
import pandas as pd
import pytest

import wand_jax as wj
from tests.constructed import AWKWARD, CAMPS, DRINKS, certain, constructed, planted
from wand_jax.findings.as_json import as_json

SURE = wj.WANDPrior(p_informative=1)


def arena(log_skill, entities=DRINKS):
    """One group with these draws, and simulated pairs from their mean."""
    skill = np.exp(np.mean(log_skill, axis=0))
    design = dict(skill=skill, num_considered=2, rankings_per_ranker=30)
    rankings = wj.simulate(12, entities, SURE, **design).rankings
    return constructed(rankings, SURE, 0, np.asarray(log_skill)[:, None])


def test_equal_entities_share_their_ranks_and_a_tier():
    board = arena(np.tile(np.log(CAMPS[0]), (40, 1))).leaderboard()
    assert board.index.tolist() == list(DRINKS)
    assert board["rank_low"].tolist() == [1, 1, 3, 3, 5]
    assert board["rank_high"].tolist() == [2, 2, 4, 4, 5]
    assert board["chance_first"].tolist() == [0.5, 0.5, 0, 0, 0]
    assert board["tier"].tolist() == [1, 1, 2, 2, 3] and board["settled"].all()
    elo = 400 * np.log10(CAMPS[0])
    for column in ("elo", "elo_low", "elo_high"):
        np.testing.assert_allclose(board[column], 1000 + elo - elo.mean(), atol=0.1)


def test_ranges_are_the_quantiles_of_the_draws():
    size = 30
    draws = np.linspace(3, 0, size) + np.random.default_rng(0).normal(0, 0.2, (1000, size))
    board = arena(draws, size).leaderboard().sort_index()
    ranks = (-draws).argsort().argsort() + 1
    low, high = np.quantile(ranks, [0.05, 0.95], axis=0, method="inverted_cdf")
    assert board["rank_low"].tolist() == low.tolist()
    assert board["rank_high"].tolist() == high.tolist()
    np.testing.assert_allclose(board["chance_first"], np.mean(ranks == 1, axis=0))
    elo = 1000 + 400 / np.log(10) * (draws - draws.mean(axis=1, keepdims=True))
    expected = np.vstack([elo.mean(axis=0), np.quantile(elo, [0.05, 0.95], axis=0)]).T
    np.testing.assert_allclose(board[["elo", "elo_low", "elo_high"]], expected, atol=4)
    for tier, members in board.groupby("tier"):
        later = board.index[board["tier"] > tier]
        ahead = draws[:, [members["score"].idxmax()]] > draws[:, later]
        assert (ahead.mean(axis=0) >= 0.9).all()
    assert 3 < board["tier"].max() < size / 2


def test_chains_that_swap_two_ranks_leave_those_unsettled():
    """Their scores differ by far less than the 5 points that would unsettle a camp."""
    one = np.array([3, 1.02, 1.01, 1, -2])
    board = arena(np.repeat([one, one[[0, 3, 2, 1, 4]]], 20, axis=0)).leaderboard()
    assert board.index[~board["settled"]].sort_values().tolist() == ["coffee", "milk"]


def test_each_camp_has_its_own_and_weights_move_the_overall_one():
    posterior = planted()
    overall, second = posterior.leaderboard(), posterior.leaderboard(2)
    assert "elo" not in overall and second.index[:3].tolist() == ["water", "milk", "juice"]
    mixed = (2 * posterior.leaderboard(1)["score"] + second["score"]) / 3
    np.testing.assert_allclose(overall["score"], mixed[overall.index], rtol=1e-5)
    weighted = posterior.leaderboard(weights=np.where(np.arange(24) % 3 == 2, 20, 1))
    assert (overall.index[0], weighted.index[0]) == ("tea", "water")
    with pytest.raises(ValueError, match=r"no camp 3. They are numbered 1 to 2"):
        posterior.leaderboard(3)


def test_rankers_count_unless_their_own_answers_name_them():
    """The draws take 15 of 24 rankers for random. Only the answers of the last 8 bear that out."""
    steep, rng = np.linspace(9, 0, 10), np.random.default_rng(0)
    rows = np.argsort(
        -steep * np.where(np.arange(24) < 16, 1, -1)[:, None] - rng.gumbel(size=(24, 10))
    )
    rankings, prior, group = wj.Rankings.from_orderings(rows), wj.WANDPrior(), np.zeros(24, int)
    some, every = (
        certain(rankings, prior, 0, [np.exp(steep)], w) for w in (np.arange(24) < 9, True)
    )
    assert some.findings().evidence.outsiders.names == list(range(17, 25))
    expected = (9 * every.leaderboard()["score"] + 7 * 0.5) / 16
    np.testing.assert_allclose(some.leaderboard()["score"], expected, atol=1e-6)
    pd.testing.assert_frame_equal(some.leaderboard(1), some.leaderboard())
    nobody = certain(planted().rankings, prior, group, CAMPS, False).leaderboard()
    assert nobody[["score", "rank_low", "rank_high", "tier"]].eq([0.5, 1, 5, 1]).all(axis=None)


def test_it_leads_the_page_of_pairs_and_all_its_forms_agree(tmp_path):
    posterior = arena(np.tile([3.0, 2, 2, 0, -1], (40, 1)), AWKWARD)
    board, text = posterior.leaderboard(), wj.write_report(posterior, tmp_path).read_text("utf-8")
    assert text.split("<figcaption>")[1].startswith("Overall. A lead of 100 in Elo")
    assert "<b>" not in text and "Camp 1" not in str(posterior)
    assert f"<b> ({board['elo'].iloc[0]:.0f}, rank 1); =1+1" in str(posterior)
    assert "<b> is clearly ahead of the rest." in str(posterior)
    rows = json.loads(json.dumps(as_json(posterior.findings(), 0)))["leaderboard"]
    pd.testing.assert_frame_equal(
        pd.DataFrame(rows).set_index("entity"), board, check_index_type=False
    )
    written = pd.read_csv(tmp_path / "leaderboard.csv", index_col=0)
    assert written.index[1] == "'=1+1"
    np.testing.assert_allclose(written.to_numpy(float), board.to_numpy(float), rtol=1e-5)
