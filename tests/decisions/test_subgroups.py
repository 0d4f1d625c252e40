import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import wand_jax as wj
from tests.constructed import certain, fault, planted
from tests.summaries.many_groups import CAMP, many_groups
from wand_jax.decisions.subgroups import levels_of

SURE = wj.WANDPrior(p_informative=1)
APART = np.array([[1.0, 0.5, 0, -0.5, -1], [-1, 0.5, 0, -0.5, 1]])


def test_full_orders_give_each_values_mean_ranks():
    posterior = many_groups()
    board = posterior.leaderboard(by=pd.Series(CAMP == 1, name="old"))
    rank = pd.DataFrame(posterior.rankings.ordering.argsort(), columns=posterior.rankings.entities)
    counted = posterior.findings().counted > 0
    scores = 1 - rank[counted].groupby((CAMP == 1)[counted]).mean() / 5
    np.testing.assert_allclose(
        board["score"].unstack().sort_index()[scores.columns], scores, atol=1e-6
    )
    old = board.xs(True)
    assert board.index.names == ["old", "entity"] and old["rank"].tolist() == [1, 2, 3, 4, 5, 6]
    assert old.loc["a", "difference"] == pytest.approx(scores["a"].diff().iloc[1], abs=1e-6)
    assert old.loc[["a", "f"], "differs"].all()


@pytest.mark.parametrize("kind", ["first choice", "pairs", "best-worst"])
def test_a_subgroup_is_not_shrunk_to_the_whole(kind):
    """The draws hold one group, and so know nothing of the two halves."""
    rng, half = np.random.default_rng(0), np.arange(6000) % 2
    seen = rng.random((6000, 5)).argsort()[:, : {"pairs": 2, "best-worst": 4}.get(kind, 5)]
    race = APART[half[:, None], seen] + rng.gumbel(size=seen.shape)
    rows = np.take_along_axis(seen, np.argsort(-race), axis=1).tolist()
    rows = [{"first choice": r[:1], "pairs": r}.get(kind, [r[0], r[1:3], r[-1]]) for r in rows]
    rankings = wj.Rankings.from_orderings(rows, entities=range(5), considered=seen.tolist())
    board = (
        certain(rankings, SURE, 0, [np.exp(APART.mean(axis=0))]).leaderboard(by=half).sort_index()
    )
    truth = (expit(APART[:, :, None] - APART[:, None]).sum(axis=2) - 0.5).ravel() / 4
    assert (np.abs(board["score"] - truth) < 1.3 * (board["high"] - board["low"])).all()  # 4 errors
    assert (board["high"] - board["low"]).max() < 0.08
    assert board["differs"].tolist() == [True, False, False, False, True] * 2


def test_dates_show_kites_fall():
    rankings = fault("drift")
    posterior = certain(rankings, SURE, 0, [[2.0, 1, 1]])
    board = posterior.leaderboard(by="date")
    kite, votes = board.xs("kite", level=1), pd.read_csv(rankings.sources[0])
    votes = votes[(votes["winner"] == "kite") | (votes["loser"] == "kite")]
    record = (votes["winner"] == "kite").groupby(votes["date"].str[:7]).mean()
    np.testing.assert_allclose(logit(kite["score"]), logit(record), atol=0.2)
    assert kite.index[-1] == "2025-04-01 to 2025-04-28"
    assert kite["differs"].iloc[-1] and kite["rank"].tolist() == [1, 1, 1, 3]


def test_an_entity_that_a_subgroup_never_saw_has_no_score_there():
    rows, day = [[*"ab"], [*"ba"], [*"ab"], [*"ca"], [*"bc"], [*"ab"]] * 10, [*"xxxyyy"] * 10
    rankings = wj.Rankings.from_orderings(rows, unranked="unseen")
    board = certain(rankings, SURE, 0, [[1.0, 1, 9]]).leaderboard(by=day)
    assert board.loc["x", "rank"].tolist() == [1, 2, pd.NA]
    assert board.loc[[("x", "c"), ("y", "c")], "difference"].isna().all()


def test_a_made_up_column_seldom_differs(tries=30):
    found, rng = planted("top", num_rankers=90).findings(), np.random.default_rng(0)
    count = sum(found.subgroups(rng.integers(3, size=90))["differs"].any() for _ in range(tries))
    assert count <= 0.05 * tries + 3 * np.sqrt(0.05 * tries)


@pytest.mark.parametrize(
    ("values", "codes", "names"),
    [
        (["b", None, "a", "a"], [1, -1, 0, 0], ["a", "b"]),
        ([3, 1, 2, 1], [2, 0, 1, 0], [1, 2, 3]),
        ([*range(8)], [0, 0, 1, 1, 2, 2, 3, 3], ["0 to 1", "2 to 3", "4 to 5", "6 to 7"]),
        ([0] * 24 + [*range(1, 9)], [0] * 24 + [1] * 8, ["0", "1 to 8"]),
    ],
)
def test_numbers_are_cut_into_ranges(values, codes, names):
    found = levels_of(values)
    assert (found[0].tolist(), found[1]) == (codes, names)
