"""What was shown, the columns beside it, and rankings as pairs. All the data are invented."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from wand_jax import Rankings
from wand_jax.data.stored import from_stored, to_stored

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


VOTES = """judge,day,model_a,model_b,winner,len_a,len_b,tone_a,tone_b
u,1,x,y,model_b,10,20,dry,warm
u,2,z,x,tie,30,,warm,dry"""
RACES = "race,track,boat,place,lane\n1,wet,x,2,4\n1,wet,y,1,5\n2,dry,z,1,6\n2,dry,x,2,7"


def cells(rankings, name):
    rows = rankings.entity_attributes[name].tolist()
    return [{e: v for e, v in zip(rankings.entities, r, strict=True) if pd.notna(v)} for r in rows]


def test_sides_and_the_columns_about_them_are_kept(read):
    rankings = read(VOTES).rankings
    assert (rankings.shown.tolist(), rankings.as_shown) == ([[0, 1], [2, 0]], None)
    assert rankings.ranking_attributes == {"day": (1, 2)}
    assert cells(rankings, "len") == [{"x": 10, "y": 20}, {"z": 30}]
    assert cells(rankings, "tone")[1] == {"z": "warm", "x": "dry"}


def test_a_long_tables_columns_are_about_the_ranking_or_the_entity(read):
    rankings = read(RACES, unranked="unseen").rankings
    assert (rankings.shown, rankings.attributes["track"]) == (None, ("wet", "dry"))
    assert cells(rankings, "lane") == [{"x": 4, "y": 5}, {"z": 6, "x": 7}]


def test_a_display_order_is_the_order_shown(read):
    text = "Q1_1,Q1_2,Q1_3,DO-Q-Q1\nRank - a,Rank - b,Rank - c,Order\n2,3,1,3|1|2\n1,2,3,2|1|3"
    assert read(text).rankings.as_shown.tolist() == [True, False]


def test_they_can_be_given_from_python(read):
    built = Rankings.from_orderings(
        [["y", "x"], [["z", "x"]]],
        entities=["x", "y", "z"],
        unranked="unseen",
        rankers=["u", "u"],
        attributes={"judge": ["u", "u"], "day": [1, 2]},
        shown=[["x", "y"], ["z", "x"]],
        entity_attributes={
            "len": [[10, 20, None], [None, None, 30]],
            "tone": [{"x": "dry", "y": "warm"}, {"z": "warm", "x": "dry"}],
        },
    )
    assert built.tree_flatten()[1] == read(VOTES).rankings.tree_flatten()[1]
    with pytest.raises(ValueError, match="Row 1 of shown"):
        Rankings.from_orderings([["x", "y"]], shown=[["x"]])


@pytest.mark.parametrize(
    "text", [VOTES, RACES, "a,b,c,own.a,own.b,own.c\n1,2,3,0,1,0\n3,1,2,1,1,0"]
)
def test_they_are_written_stored_and_read_back(read, tmp_path, text):
    rankings = read(text, unranked="unseen").rankings
    rankings.to_csv(tmp_path / "out.csv")
    description, variables = to_stored(rankings)
    stored = from_stored(description, {name: array for name, (_, array) in variables.items()})
    for again in (read(tmp_path / "out.csv").rankings, read(rankings.to_frame()).rankings, stored):
        assert (again, again.ranking_attributes) == (rankings, rankings.ranking_attributes)
        assert np.array_equal(again.shown, rankings.shown)
        assert list(again.entity_attributes) == list(rankings.entity_attributes) != []
        assert all(cells(again, n) == cells(rankings, n) for n in rankings.entity_attributes)
