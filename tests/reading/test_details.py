"""The order shown, and rankings written out as pairs. All the data are invented."""

from itertools import combinations

import pytest

SURVEY = "id,age,a,b,c\nu,30,1,2,3\nv,41,2,1,3\nw,52,1,2,\nx,63,1,2,3"


def test_rankers_who_kept_the_order_shown_are_known_and_can_be_dropped(read):
    assert read(SURVEY, unranked="below").rankings.as_shown.tolist() == [True, False, False, True]
    result = read(SURVEY, unranked="below", drop_as_shown=True)
    assert (result.rankings.rankers, result.rankings.attributes["age"]) == (("v", "w"), (41, 52))
    assert "order shown, dropped as asked: 2 (lines 2, 5)" in result.repairs


def test_orderings_tell_no_order_shown(read):
    text = "rank1,rank2,rank3\na,b,c\nb,a,c"
    assert read(text).rankings.as_shown is None
    with pytest.raises(ValueError, match="no use for --drop-as-shown"):
        read(text, drop_as_shown=True)


def as_pairs(**orders):
    rows = [f"{who},{a},{b}" for who, order in orders.items() for a, b in combinations(order, 2)]
    return "\n".join(["ranker,winner,loser", *rows])


def test_all_the_pairs_of_one_order_are_that_ranking(read):
    text = as_pairs(u="dabc", v="ebadc")
    result = read(text)
    assert (result.orders, result.rankings.rankers) == (["d>a>b>c", "e>b>a>d>c"], ("u", "v"))
    assert "all the pairs of one order" in result.rankings.describe()
    assert len(read(text, keep_pairs=True).orders) == 16


@pytest.mark.parametrize(
    "text",
    [
        as_pairs(u="abcd", v="abc"),
        as_pairs(u="abcd", v="abcd").replace("v,a,d", "v,d,a"),
        as_pairs(u="abcd", v="abcd").replace("v,a,d", "v,a,b"),
    ],
    ids=["three", "a cycle", "a repeat"],
)
def test_other_pairs_stay_pairs(read, text):
    assert len(read(text).orders) == text.count("\n")
