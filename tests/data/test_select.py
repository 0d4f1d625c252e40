import io

import pytest

import wand_jax as wj
from tests.constructed import fault
from wand_jax.cli import main


@pytest.fixture(scope="module")
def mixed():
    return wj.Rankings.from_orderings(
        [["a", "b", "c"], ["c", ["a", "b"]], ["b"], ["c"]],
        considered=[None, None, ["b", "a"], None],
        unranked="below",
        rankers=["r1", "r1", "r2", "r3"],
        attributes={"day": [1, 2, 1, 3.5], "a=b": ["North", "North", "south", None]},
        shown=[["a", "b", "c"], ["c", "b", "a"], ["a", "b"], ["b", "c", "a"]],
        entity_attributes={"price": [{"a": 2}, {"a": 3}, {"a": 4}, {"a": 5}]},
    )


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        (["day=1"], [0, 2]),
        (["DAY= 1.0"], [0, 2]),
        (["day=2 to 4"], [1, 3]),
        (["day=1", "day=2"], [0, 1, 2]),
        ([{"day": [1, 2]}, "a=b=north"], [0, 1]),
        (["a=b="], [3]),
        (["ranker=r2"], [2]),
    ],
)
def test_a_part_keeps_all_that_is_known_of_its_rankings(mixed, conditions, rows):
    part, whole = mixed.where(*conditions), list(mixed.rows())
    assert list(part.rows()) == [whole[row] for row in rows] and part.entities == mixed.entities
    assert part.entity_attributes["price"][:, 0].tolist() == [2 + row for row in rows]
    assert (part.shown == mixed.shown[rows]).all()


@pytest.mark.parametrize(
    ("conditions", "words"),
    [
        (["week=1"], "no column 'week'.*'day'"),
        (["day=9"], "No ranking has '9'.*'3.5'"),
        (["day"], "COLUMN=VALUE"),
        (["day=2", "ranker=r2"], "at once"),
        ([], "Give a column"),
    ],
)
def test_a_condition_that_cannot_hold_is_refused(mixed, conditions, words):
    with pytest.raises(ValueError, match=words):
        mixed.where(*conditions)


def test_the_reader_and_the_command_take_the_same_part(tmp_path, capsys):
    april, whole = "2025-04-01 to 2025-04-30", fault("drift")
    part = fault("drift", where={"date": april})
    assert part == whole.where(date=april) and part.num_rankings == 150
    assert wj.read_rankings(whole.sources[0], part.statement) == part
    assert main(["inspect", str(whole.sources[0]), "--where", f"date={april}"]) == 0
    assert "150 of 600" in capsys.readouterr().out


def test_none_stands_for_an_empty_cell_in_the_reader_too():
    text = "region,rank1,rank2\nnorth,a,b\n,b,a"
    part = wj.read_rankings(io.StringIO(text), where={"region": None})
    assert part == wj.read_rankings(io.StringIO(text)).where(region=None)
    assert part.rankers == (2,)


def test_counted_rows_keep_their_counts():
    text = io.StringIO("rank1,rank2,count,ward\ntea,milk,3,x\nmilk,tea,2,y\nmilk,tea,4,x\n")
    assert wj.read_rankings(text, where="ward=x").ordering[:, 0].tolist() == [0] * 3 + [1] * 4
