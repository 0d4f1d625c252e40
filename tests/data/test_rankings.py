import pickle

import jax
import numpy as np
import pandas as pd
import pytest

from wand_jax import Rankings


def in_words(rankings):
    return [(row.order, row.unranked) for row in rankings.rows()]


@pytest.fixture
def mixed():
    return Rankings.from_orderings(
        [list("abcd"), list("ca"), list("db"), ["b"], ["a", {"d", "b"}, "c"]],
        considered=[None, ["c", "a"], None, list("abc"), None],
        unranked="below",
    )


def test_all_ranking_types_share_one_data_set(mixed):
    assert in_words(mixed) == [
        ([["a"], ["b"], ["c"], ["d"]], []),
        ([["c"], ["a"]], []),
        ([["d"], ["b"]], ["a", "c"]),
        ([["b"]], ["a", "c"]),
        ([["a"], ["b", "d"], ["c"]], []),
    ]
    assert mixed.considered.sum(axis=1).tolist() == [4, 2, 4, 3, 4]
    assert mixed.num_stages == 3 + 1 + 2 + 1 + 3
    assert mixed.has_ties and not mixed.is_complete


def test_is_a_pytree(mixed):
    assert jax.jit(lambda rankings: rankings)(mixed) == mixed
    np.testing.assert_array_equal(jax.jit(lambda r: r.considered)(mixed), mixed.considered)
    assert pickle.loads(pickle.dumps(mixed)) == mixed


def test_a_last_tie_needs_no_latent_order():
    rankings = Rankings.from_orderings([["a", ["b", "c"]]])
    assert (rankings.num_stages, rankings.has_ties) == (1, False)


def test_entity_axis():
    assert Rankings.from_orderings([["z", "a"]]).entities == ("z", "a")
    assert Rankings.from_orderings([["z", "a"]], entities=["a", "z"]).entities == ("a", "z")
    numbered = Rankings.from_orderings(np.array([[3, 1, 2], [2, 3, np.nan]]), unranked="unseen")
    assert numbered.entities == (1, 2, 3)
    assert in_words(numbered) == [([[3], [1], [2]], []), ([[2], [3]], [])]


def test_rankers_are_numbered_by_first_appearance():
    rankings = Rankings.from_orderings([["a", "b"]] * 3, rankers=["y", "x", "y"])
    assert rankings.rankers == ("y", "x")
    assert rankings.ranker.tolist() == [0, 1, 0]


def test_counts_repeat_rankers():
    counted = Rankings.from_orderings([["a", "b"], ["b", "a"]], counts=[2, 1])
    assert counted == Rankings.from_orderings([["a", "b"], ["a", "b"], ["b", "a"]])
    assert [(row.ranker, row.count) for row in counted.rows()] == [(1, 2), (3, 1)]
    named = Rankings.from_orderings([["a", "b"]] * 3, rankers=list("xyx"), counts=[2, 1, 2])
    assert named.rankers == ("x #1", "x #2", "y")
    assert named.ranker.tolist() == [0, 1, 2, 0, 1]


@pytest.mark.parametrize(
    "ranks",
    [
        [[2, 3, 1], [1.5, 1.5, None], [7, np.nan, 2]],
        [{"a": 2, "b": 3, "c": 1}, {"b": 1, "a": 1}, {"c": 1, "a": 2}],
        pd.DataFrame({"c": [1, None, 1], "a": [2, 1, 2], "b": [3, 1, None]}, dtype="Int64"),
    ],
)
def test_ranks_give_the_orderings_that_they_describe(ranks):
    options = {"entities": list("abc"), "unranked": "below"}
    expected = Rankings.from_orderings([list("cab"), [["a", "b"]], list("ca")], **options)
    assert Rankings.from_ranks(ranks, **options) == expected


@pytest.mark.parametrize(
    ("orderings", "options", "message"),
    [
        ([list("ab"), list("bab")], {}, "Row 2 lists 'b' twice"),
        ([["a", ["b", "a"]]], {}, "Row 1 lists 'a' twice"),
        ([list("ax")], {"entities": list("ab")}, "Row 1 has the unknown entity 'x'"),
        ([], {}, "no rankings"),
        ([list("ab"), []], {}, "Row 2 ranks nothing"),
        ([["a"]], {}, "at least two"),
        (["ab", "ba"], {}, "Row 1 must be a list, not 'ab'"),
        ([{"a", "b"}], {}, "has no order"),
        ([["a", None, "b"]], {}, "Row 1 has None"),
        ([list("ab"), ["b"]], {}, r"(?s)Row 2 ranks 'b' and leaves out 'a'.*below.*unseen"),
        ([list("ab")], {"unranked": "last"}, "not 'last'"),
        ([list("ab")], {"entities": list("aba")}, "'a' twice"),
        ([list("ab")], {"considered": [list("ac")]}, "Row 1 ranks 'b', which its considered"),
        ([list("ab")], {"considered": [None, None]}, "2 values for 1 rows"),
        ([list("ab")], {"rankers": list("xy")}, "2 values for 1 rows"),
        ([list("ab")], {"rankers": [None]}, "Row 1 has the ranker None"),
        ([list("ab")], {"counts": [1, 2]}, "2 values for 1 rows"),
        ([list("ab")], {"counts": [0]}, "Row 1 has the count 0"),
        ([list("ab")], {"counts": [1.5]}, "Row 1 has the count 1.5"),
        ([list("ab")], {"counts": [10**30]}, "past the limit"),
        ([list("ab")] * 2, {"rankers": ["x", "x"], "counts": [1, 2]}, "Row 2 has the count 2"),
    ],
)
def test_bad_orderings_are_refused(orderings, options, message):
    with pytest.raises(ValueError, match=message):
        Rankings.from_orderings(orderings, **options)


@pytest.mark.parametrize(
    ("ranks", "message"),
    [
        ([[1, 2], [-1, 1]], "Row 2 gives 0 the rank -1"),
        ([[1, 0, 2], [0, 1, 2]], "Row 1 has the rank 0, as every ranking has once"),
        ([[1, "x"]], "Row 1 gives 1 the rank 'x'"),
        ([[1, 2], [1]], "Row 2 has 1 ranks for 2 entities"),
        ([], "no rankings"),
    ],
)
def test_bad_ranks_are_refused(ranks, message):
    with pytest.raises(ValueError, match=message):
        Rankings.from_ranks(ranks)


@pytest.mark.parametrize(
    ("rows", "options", "design"),
    [
        (["ab", "bc"], {"unranked": "unseen"}, (True, True)),
        (["ab", "bc"], {"unranked": "unseen", "rankers": "uu"}, (True, False)),
        (["ab", "bc"], {"unranked": "below"}, (False, False)),
        (["a", "b", "c"], {"unranked": "below", "counts": [2, 1, 1]}, (False, True)),
    ],
)
def test_the_design_is_known(rows, options, design):
    options = {name: list(v) if name == "rankers" else v for name, v in options.items()}
    rankings = Rankings.from_orderings(list(map(list, rows)), **options)
    assert (rankings.is_paired, rankings.has_one_choice_each) == design
