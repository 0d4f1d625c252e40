"""Pairs with a verdict, and counts by pair. All the data are invented."""

import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

PAIRS = [("pho", "laksa"), ("gumbo", "pho"), ("laksa", "gumbo"), ("pho", "gumbo")] * 2
OUTCOMES = [0, 1, 2, 1, 1, 0, 0, 2]
EXPECTED = [
    [f"{a}>{b}", f"{b}>{a}", "=".join(sorted([a, b]))][outcome]
    for (a, b), outcome in zip(PAIRS, OUTCOMES, strict=True)
]


def compared(header, first, second, tie, row="{a},{b},{verdict}"):
    lines = [
        row.format(a=a, b=b, n=n, verdict=[first, second, tie][outcome].format(a=a, b=b))
        for n, ((a, b), outcome) in enumerate(zip(PAIRS, OUTCOMES, strict=True))
    ]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "spelling",
    [
        ("left,right,winner", "left", "right", "tie"),
        ("Left,Right,Winner", "LEFT", "Right ", "Draw"),
        ("left,right,choice", "L", "R", "="),
        ("left,right,response", "A", "B", "about the same"),
        ("left,right,x", "left", "right", "neither"),
        ("model_a,model_b,winner", "model_a", "model_b", "tie (bothbad)"),
        ("model_a,model_b,type", "leftvote", "rightvote", "tievote"),
        ("modelA,modelB,verdict", "Model A is better", "B much better", "Both are bad"),
        ("model_1,model_2,preference", "model_a", "model_b", "no preference"),
        ("A,B,winner", "A", "B", "Equal"),
        ("A,B,result", "A>B", "B>A", "A=B"),
        ("item1,item2,chosen", "1", "2", "0"),
        ("option 1,option 2,answer", "Option 1", "Option 2", "Can't decide"),
        ("choice1,choice2,winner", "{a}", "{b}", "tie"),
        ("first,second,outcome", "first", "second", "tied"),
        ("response_0,response_1,label", "0", "1", "0.5"),
        ("home,away,result", "H", "A", "D"),
        ("HomeTeam,AwayTeam,FTR", "H", "A", "D"),
        ("stim1,stim2,resp", "1", "2", "dead heat"),
        ("home_team,away_team,winner", "{a}", "{b}", "Draw"),
        ("white,black,result", "1-0", "0-1", "1/2-1/2"),
        ("player1,player2,score", "1", "0", "0.5"),
        ("team,opponent,result", "W", "L", "D"),
        ("team_a,team_b,a_wins", "TRUE", "FALSE", "tie"),
        ("left,right,right_won", "0", "1", "0.5"),
        ("left,right,loser", "{b}", "{a}", "tie"),
        ("this,that,preferred", "{a}", "{b}", "same"),
        ("links,rechts,Gewinner", "links", "rechts", "unentschieden"),
        ("INPUT:left,INPUT:right,OUTPUT:label", "left", "right", "same"),
    ],
    ids=lambda spelling: spelling[0],
)
def test_two_sides_and_a_verdict(read, spelling):
    assert read(compared(*spelling)).orders == EXPECTED


def test_flags_that_agree_change_nothing_and_others_are_refused(read):
    text = compared("left,right,winner", "left", "right", "tie")
    for options in (
        {"unranked": "below"},
        {"layout": "pairs"},
        {"columns": ["left", "right", "winner"]},
        {"layout": "pairs", "columns": [1, 2, 3]},
    ):
        assert read(text, **options).orders == EXPECTED
    assert read(pd.read_csv(io.StringIO(text))).orders == EXPECTED
    with pytest.raises(ValueError, match="--layout pairs --shown left right --best winner"):
        read(text, layout="orderings", unranked="unseen")


def test_the_order_of_the_columns_does_not_matter(read):
    assert (
        read(compared("winner,right,left", "left", "right", "tie", "{verdict},{b},{a}")).orders
        == EXPECTED
    )


@pytest.mark.parametrize("who", ["worker", "judge", "WorkerId", "annotator_id", "labeler", "user"])
def test_the_judge_is_the_ranker_and_keeps_its_attributes(read, who):
    rows = compared("left,right,winner", "left", "right", "tie", "{a},{b},{verdict},{n}").split(
        "\n"
    )
    extras = [f",id,{who},age", *[",x,31"] * 4, *[",y,45"] * 4]
    rankings, repairs = read("\n".join(map(str.__add__, rows, extras)))
    assert (rankings.rankers, repairs) == (("x", "y"), "")
    assert rankings.attributes == {who: ("x", "y"), "age": (31, 45)}


def test_an_id_is_the_ranker_unless_it_numbers_the_pairs(read):
    text = "id,left,right,winner\n1,x,y,left\n1,{},right\n2,y,z,left\n2,y,z,tie"
    assert read(text.format("x,y")).rankings.num_rankers == 4
    assert read(text.format("x,z")).rankings.num_rankers == 2


@pytest.mark.parametrize("words", [("1", "0", "tie"), ("0", "1", "2"), ("uno", "due", "tie")])
def test_codes_that_could_mean_either_side_are_asked_for(read, words):
    text = compared("left,right,label", *words)
    with pytest.raises(ValueError, match=r"line 2 .*--codes FIRST SECOND") as refusal:
        read(text, unranked="unseen")
    assert "--unranked" not in str(refusal.value)
    assert read(text, codes=words[:2]).orders == EXPECTED


@pytest.mark.parametrize("verdict", ["lefty", "banana", "gumbo"])
def test_a_slip_is_not_a_tie(read, verdict):
    text = compared("left,right,winner", "left", "right", "tie") + f"\npho,laksa,{verdict}"
    with pytest.raises(ValueError, match=f"line 10 has '{verdict}' under 'winner'"):
        read(text)
    assert read(text, missing=verdict).orders == EXPECTED


def test_a_winner_spelt_another_way_is_not_a_tie(read):
    with pytest.raises(ValueError, match="line 4 has 'soup' under 'winner'"):
        read("left,right,winner\nx,y,x\nx,y,y\npho,x,soup\ny,pho,soup\npho,y,y")


def test_comparisons_that_say_nothing_are_reported(read):
    text = compared("left,right,winner", "left", "right", "tie")
    result = read(text + "\npho,laksa,\npho,laksa,skip\npho,pho,left")
    assert result.orders == EXPECTED
    assert "with itself, which say nothing: 1 (line 12)" in result.repairs
    assert "dropped: 3 (lines 10, 11, 12)" in result.repairs


def test_two_verdicts_are_two_questions_unless_they_agree(read):
    text = "left,right,taste_winner,look_winner\nx,y,left,{}\ny,z,right,{}"
    assert read(text.format("x", "z")).orders == ["x>y", "z>y"]
    with pytest.raises(ValueError, match="2 ranking questions"):
        read(text.format("right", "left"))
    assert read(text.format("right", "left"), question="look").orders == ["y>x", "y>z"]


def test_numbered_entities(read):
    assert read("i,j,winner\n3,7,7\n7,9,7\n9,3,3").orders == ["7>3", "7>9", "3>9"]
    assert read("left,right,winner\n3,7,left\n7,9,right").orders == ["3>7", "9>7"]
    with pytest.raises(ValueError, match="may be the entity of that name, or the column"):
        read("A,B,winner\nA,B,A\nB,A,A\nB,A,B")


def test_a_flag_for_ties_beside_winner_and_loser(read):
    assert read("winner,loser,tie\na,b,0\nb,c,1").orders == ["a>b", "b=c"]


COUNTED = ["x>y"] * 2 + ["y>x", "x=y", "z>y", "z>y", "z>y", "y=z", "y=z"]


@pytest.mark.parametrize(
    "text",
    [
        "item1,item2,wins1,wins2,ties\nx,y,2,1,1\ny,z,0,3,2",
        "player1,player2,win1,win2,draws\nx,y,2,1,1\ny,z,,3,2",
        "a,b,a_wins,ties,b_wins\nx,y,2,1,1\ny,z,0,2,3",
        "left,right,n_right,n_left,n_tie\nx,y,1,2,1\ny,z,3,0,2",
        "home.team,away.team,home.wins,away.wins,draw\nx,y,2,1,1\ny,z,0,3,2",
        "item_i,item_j,n_ij,n_ji,ties\nx,y,2,1,1\ny,z,0,3,2",
        "A,B,A>B,B>A,A=B\nx,y,2,1,1\ny,z,0,3,2",
        "winner,loser,wins,ties\nx,y,2,0\ny,x,1,1\nz,y,3,2",
        "team,opponent,wins,losses,draws\nx,y,2,1,1\ny,z,0,3,2",
        "i,j,r_ij,w_ij,w_ji,t_ij\nx,y,4,2,1,1\ny,z,5,0,3,2",
        "A,B,A preferred,B preferred,No preference\nx,y,2,1,1\ny,z,0,3,2",
        "id,model_a,model_b,wins_a,ties,total\n1,x,y,2,1,4\n2,y,z,0,2,5",
        "model_a,model_b,wins_a,wins_b,ties,ties_both_bad\nx,y,2,1,1,0\ny,z,0,3,1,1",
        "left,right,winner,count\nx,y,left,2\nx,y,right,1\nx,y,tie,1\ny,z,right,3\ny,z,tie,2",
    ],
)
def test_counts_by_pair(read, text):
    result = read(text)
    assert (result.orders, result.repairs, result.rankings.num_rankers) == (COUNTED, "", 9)
    assert ("added up: 'ties', 'ties_both_bad'" in result.rankings.describe()) == ("bad" in text)


def test_counts_under_any_headers_can_be_named(read):
    text = "p,q,u,v,w\nx,y,2,1,1\ny,z,0,3,2"
    assert read(text, layout="pairs", columns=list("pquvw")).orders == COUNTED


def test_a_judges_counts_are_that_judges_answers(read):
    text = (
        "judge,model_a,model_b,winner_model_a,winner_model_b,winner_tie\nu,x,y,2,1,1\nv,y,z,0,3,2"
    )
    result = read(text)
    assert (result.orders, result.rankings.ranker.tolist()) == (COUNTED, [0] * 4 + [1] * 5)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("y,z,1.5,1,9", "line 3 has the count '1.5'"),
        ("y,z,-2,1,9", "line 3 has the count '-2'"),
        ("y,z,5,5,9", "line 3 has more wins and ties than its 'total'"),
        ("y,,1,1,2", "line 3 compares 'y' with ''"),
        ("y,z,15000000,15000000,30000000", "past the limit"),
    ],
)
def test_bad_counts_are_refused(read, row, message):
    with pytest.raises(ValueError, match=message):
        read(f"a,b,wins_a,wins_b,total\nx,y,1,1,2\n{row}")


@given(st.data())
def test_random_comparisons_read_back(read, data):
    pair = st.permutations(["Tea", "Plan 9", "寿司", "1.10", "007"]).map(lambda names: names[:2])
    rows = data.draw(st.lists(st.tuples(pair, st.integers(0, 2)), min_size=1, max_size=12))
    by_name = data.draw(st.booleans())
    words = [[*(two if by_name else ("left", "right")), "tie"][side] for two, side in rows]
    lines = [f"{a},{b},{word}" for ((a, b), _), word in zip(rows, words, strict=True)]
    assert read("\n".join(["left,right,winner", *lines])).orders == [
        [f"{a}>{b}", f"{b}>{a}", "=".join(sorted([a, b]))][side] for (a, b), side in rows
    ]


def test_a_missing_count_is_reported(read):
    result = read("a,b,wins_a,wins_b\nx,y,2,NA\ny,z,1,\nx,z,0,1")
    assert result.orders == ["x>y", "x>y", "y>z", "z>x"]
    assert "Missing counts under 'wins_b', read as 0: 1 (line 2)" in result.repairs


@pytest.mark.parametrize(("header", "first"), [("home_score", "x"), ("away_score", "y")])
def test_one_sides_points_are_a_verdict_unless_the_other_has_marks_too(read, header, first):
    rows = [("x", "y", 1), ("y", "z", 0.5), ("z", "x", 0)]
    games = pd.DataFrame(rows, columns=["home", "away", header])
    assert read(games).orders[0][0] == first and "the points of" in read(games).repairs
    marks = games.set_axis(["home", "away", "home_score"], axis=1).assign(away_score=[1, 0, 0])
    with pytest.raises(ValueError, match="home_score away_score --scores high"):
        read(marks)
