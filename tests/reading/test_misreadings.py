"""Tables whose likeliest reading is wrong. All the data are invented."""

import numpy as np
import pytest

from wand_jax import Rankings

ROWS = ["2,1,3,4", "4,3,2,1", "1,2,4,3", "1,4,3,2", "3,1,2,4", "2,4,1,3"]
SIX = ["b>a>c>d", "d>c>b>a", "a>b>d>c", "a>d>c>b", "b>c>a>d", "c>a>d>b"]


def beside(header, template, values, rows=ROWS):
    return "\n".join([header, *(template.format(*pair) for pair in zip(rows, values, strict=True))])


@pytest.mark.parametrize("values", ["010010", "122121", "111111", "000000", "000001"])
@pytest.mark.parametrize(
    ("header", "template"), [("a,b,c,d,pet", "{0},{1}"), ("pet,a,b,c,d", "{1},{0}")]
)
def test_a_flag_beside_the_ranks_is_an_attribute(read, values, header, template):
    result = read(beside(header, template, values))
    assert result.orders == SIX
    assert result.rankings.attributes == {"pet": tuple(map(int, values))}
    assert "kept as attributes: 'pet'" in result.repairs


def test_flags_beside_ties_and_short_rankings(read):
    rows = ["1,2,,", "1,1,3,4", ",1,2,3", "3,,1,2", "2,2,1,", ",,,1"]
    flags = ["0,1", "1,2", "0,2", "1,1", "0,1", "0,2"]
    result = read(beside("a,b,c,d,pet,car", "{},{}", flags, rows), unranked="unseen")
    assert result.orders == ["a>b", "a=b>c>d", "b>c>d", "c>d>a", "c>a=b", "d"]


def test_a_favourite_that_is_always_first_or_second_is_an_entity(read):
    rows = ["1,2,3,4", "2,1,4,3", "1,3,2,4", "2,4,1,3", "1,4,3,2", "2,3,4,1"]
    assert read(beside("a,b,c,d,pet", "{},{}", "010110", rows)).rankings.entities == tuple("abcd")


def as_long(header, spare=lambda who, item: ""):
    ranks = [row.split(",") for row in ROWS]
    lines = [f"{w + 1},{i + 1},{ranks[w][i]}{spare(w, i)}" for w in range(6) for i in range(4)]
    return "\n".join([header, *lines])


NUMBERED = [order.translate(str.maketrans("abcd", "1234")) for order in SIX]


@pytest.mark.parametrize(
    "header", ["consumer,sample,ranked_as", "judge,wine,final rank", "id,item,rank"]
)
def test_long_data_with_numeric_ids(read, header):
    assert read(as_long(header)).orders == NUMBERED
    assert read(as_long(header), columns=header.split(",")).orders == NUMBERED


def test_long_data_under_unknown_headers_is_not_read_across(read):
    with pytest.raises(ValueError, match="--layout long --columns wie wat hoe"):
        read(as_long("wie,wat,hoe"))
    assert read(as_long("wie,wat,hoe"), columns=["wie", "wat", "hoe"]).orders == NUMBERED


@pytest.mark.parametrize("name", ["number", "weight"])
@pytest.mark.parametrize(
    "spare", [lambda who, item: f",{7 * item + 20}", lambda who, item: f",{who + 60}"]
)
def test_a_spare_column_in_long_data_is_not_a_count(read, name, spare):
    assert read(as_long(f"heat,boat,place,{name}", spare)).orders == NUMBERED


def test_row_numbers_are_not_counts(read):
    assert read(beside("number,a,b,c,d", "{1},{0}", range(1, 7))).orders == SIX


def test_a_ranking_with_ties_is_a_second_question(read):
    tied = ["1,1,3", "1,2,2", "2,1,2", "3,1,1", "1,2,3", "2,2,1"]
    text = beside("Q [a],Q [b],Q [c],Q [d],P [x],P [y],P [z]", "{},{}", tied)
    with pytest.raises(ValueError, match="2 ranking questions"):
        read(text)
    assert read(text, question="Q").orders == SIX


def test_ratings_are_not_a_second_question(read):
    rated = ["1,2,3", "1,1,1", "2,1,2", "3,2,3", "2,2,2", "1,1,2"]
    assert read(beside("a,b,c,d,Rate [x],Rate [y],Rate [z]", "{},{}", rated)).orders == SIX


@pytest.mark.parametrize(
    "text",
    [
        "winner,loser\nx,y\ntie,tie\ny,z",
        "winner,loser\nx,y\ndraw,z\ny,z",
        "id,block,item,value\n1,1,,0\n1,1,,-1\n1,1,,1\n1,2,,0\n1,2,,1\n1,2,,-1\n2,3,,1",
        "item1,item2,y\nx,y,0\ny,z,1\nz,x,1",
        "left,right,slider\nx,y,20\ny,z,75\nz,x,41",
        "left,right,preference\nx,y,1\nx,z,5\ny,z,4\ny,x,2\nz,x,1\nz,y,5",
        "item1,item2,item3,p,q\nx,y,z,y,z\nv,z,x,x,v",
        "team1,team2,goals1,goals2\nx,y,0,3\ny,z,4,4\nz,x,7,1",
        "home,away,home_score,away_score\nx,y,0,3\ny,z,4,4\nz,x,7,1",
        "Q1,Q2,Q3\nAgree,Neutral,Disagree\nNeutral,Agree,Disagree\nDisagree,Agree,Neutral",
    ],
)
def test_absurd_readings_are_refused(read, text):
    for options in ({}, {"unranked": "unseen"}):
        with pytest.raises(ValueError, match=r"for certain|several ways|does not tell whether"):
            read(text, **options)


def test_entities_may_be_called_left_right_and_tie(read):
    text = "rank1,rank2,rank3\nleft,right,tie\ntie,left,right\nright,left,tie"
    assert read(text).orders == ["left>right>tie", "tie>left>right", "right>left>tie"]


@pytest.mark.parametrize(
    "code", ["-1", "-4", "-9", "99", "999", "DNF", "dns", "No opinion", "Don't know", "\\N", "~"]
)
def test_codes_for_no_rank_are_reported(read, code):
    for text in (
        f"a,b,c\n2,1,3\n1,{code},{code}\n{code},2,1",
        f"rank1,rank2,rank3\nb,a,c\na,{code},{code}\nc,b,{code}",
        f"judge,item,rank\nu,a,2\nu,b,1\nu,c,3\nv,a,1\nv,b,{code}\nw,c,1\nw,b,2\nw,a,{code}",
    ):
        result = read(text, unranked="unseen")
        assert result.orders == ["b>a>c", "a", "c>b"]
        assert code in result.repairs.replace("\\\\", "\\")


def test_99_is_a_rank_among_many_entities(read):
    names = [f"{a}{b}" for a in "abcdefghij" for b in "klmnopqrst"]
    rows = [names, range(1, 101), range(100, 0, -1)]
    result = read("\n".join(",".join(map(str, row)) for row in rows))
    assert (result.rankings.is_complete, result.repairs) == (True, "")


@pytest.mark.parametrize("code", ["8", "-2", "pass"])
def test_any_other_code_can_be_given_and_spares_the_attributes(read, code):
    text = f"age,a,b,c\n8,2,1,3\n30,1,{code},{code}\n41,{code},2,1"
    result = read(text, unranked="unseen", missing=[code])
    assert result.orders == ["b>a>c", "a", "c>b"]
    assert result.rankings.attributes == {"age": (8, 30, 41)}
    assert f"'{code}', read as no answer: 2 (lines 3, 4)" in result.repairs


def test_codes_in_lists(read):
    result = read("id,ranking\n1,a>b>?\n2,b>?>?\n3,No opinion", missing="?", unranked="unseen")
    assert result.orders == ["a>b", "b"]
    assert "'No opinion', read as no answer: 1 (line 4)" in result.repairs


def test_an_unknown_code_is_pointed_out(read):
    assert "give --missing 9" in read("a,b,c,d\n1,2,9,9\n2,1,3,4\n4,3,2,1\n1,3,2,4").repairs
    with pytest.raises(ValueError, match=r"line 2 has 'pass' under 'c'.*--missing"):
        read("a,b,c\n1,2,pass\n2,1,pass\n3,2,1\n1,2,pass")


def test_from_ranks_takes_zero_for_no_rank(read):
    ranks = np.array([[1, 0, 0], [2, 1, 3], [0, 2, 1]])
    built = Rankings.from_ranks(ranks, unranked="unseen")
    assert built == read(ranks, layout="ranks", unranked="unseen").rankings
    assert built.ordering.tolist() == [[0, -1, -1], [1, 0, 2], [2, 1, -1]]


@pytest.mark.parametrize("options", [{}, {"layout": "orderings"}, {"unranked": "below"}])
@pytest.mark.parametrize("header", ["rank1", "First choice", "vote", "Our poll\nrank1"])
def test_a_single_choice_poll(read, header, options):
    assert read(f"{header}\na\na\nb\nc", **options).orders == ["a|b|c"] * 2 + ["b|a|c", "c|a|b"]


def test_a_single_choice_with_no_header(read):
    assert read("a\na\nb", layout="orderings").orders == ["a|b", "a|b", "b|a"]
    assert "'c' was taken for a header" in read("c\na\na\nb", layout="orderings").repairs


def test_a_single_choice_with_ids_counts_or_commas(read):
    assert read("id,rank1\n1,Old Mill\n2,Oak").orders == ["Old Mill|Oak", "Oak|Old Mill"]
    assert read('count,rank1\n2,"Pie, hot"\n1,Tea').orders == ["Pie, hot|Tea"] * 2 + [
        "Tea|Pie, hot"
    ]
    assert read("fruit\nfig\nfig\nlime", layout="orderings").orders == ["fig|lime"] * 2 + [
        "lime|fig"
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "rank1,rank2,rank3,rank4\n1.10,1.1,007,2.0\n2.0,007,1.1,1.10"),
        ("a.csv", "id,1.10,1.1,007,2.0\nu,1,2,3,4\nv,4,3,2,1"),
        ("a.csv", "ranking\n1.10>1.1>007>2.0\n2.0>007>1.1>1.10"),
        ("a.json", '[{"ranking": [1.10, 1.1, "007", 2.0]}, {"ranking": [2.0, "007", 1.1, 1.10]}]'),
        ("a.soc", "4\n1,1.10\n2,1.1\n3,007\n4,2.0\n2,2,2\n1,1,2,3,4\n1,4,3,2,1"),
        ("a.blt", '4 1\n1 1 2 3 4 0\n1 4 3 2 1 0\n0\n"1.10"\n"1.1"\n"007"\n"2.0"\n"T"'),
    ],
)
def test_names_are_kept_as_written(read, name, text):
    result = read(text, name)
    assert result.rankings.entities == ("1.10", "1.1", "007", "2.0")
    assert result.orders == ["1.10>1.1>007>2.0", "2.0>007>1.1>1.10"]


@pytest.mark.parametrize("ids", [("2.0", "1.10"), ("007", "7"), ("9" * 20, "9" * 19 + "8")])
def test_ids_are_kept_as_written(read, ids):
    assert read(f"id,a,b\n{ids[0]},1,2\n{ids[1]},2,1").rankings.rankers == ids
