"""What can be stated, and the readings that a refusal offers. All the data are invented."""

import argparse
from dataclasses import fields

import pytest

from wand_jax.cli import source
from wand_jax.reading.statement import Statement

GAMES = ["y>x", "y=z", "z>x"]
TWO = ["b>a>c", "c>b>a"]
TASKS = ["x>y=z", "w>x=y", "z>w=x", "y>w=z"]
HIGH, LOW = {"scores": "high"}, {"scores": "low"}


def games(header, *results):
    return "\n".join([header, *map("{},{}".format, ["x,y", "y,z", "z,x"], results)])


def options_of(flags):
    source.add_arguments(parser := argparse.ArgumentParser())
    args = parser.parse_args(["file", *flags])
    return Statement(
        **{field.name: getattr(args, field.name) for field in fields(Statement)}
    ).parts()


def choices(header, yes, no, row="{n},{name},{mark}"):
    rows = [
        row.format(
            n=n, who=n // 2, task=n % 2, name=name, mark=[no, yes][name == task[0]].format(task[0])
        )
        for n, task in enumerate(TASKS)
        for name in sorted(task[::2])
    ]
    return "\n".join([header, *rows])


STATED = [
    (games("home,away,home_goals,away_goals", "0,3", "2,2", "10,9"), HIGH, GAMES),
    (games("team1,team2,score1,score2", "1,2", "1,1", "2,1"), HIGH, GAMES),
    (games("HomeTeam,AwayTeam,FTHG,FTAG", "0,3", "2,2", "1,0"), HIGH, GAMES),
    (games("host,guest,for,against", "0,3", "2,2", "1,0"), HIGH, GAMES),
    (games("lane_a,lane_b,time_a,time_b", "1:02.5,59.9", "61,1:01", "58.1,58.2"), LOW, GAMES),
    (games("home,away,result", "0-3", "2:2 (1:0)", "4 – 3 OT"), HIGH, GAMES),
    (games("home,away,result", "0-1", "1-1", "1-0"), HIGH, GAMES),
    ("visitor,pts,home,pts\nx,0,y,3\ny,2,z,2\nz,1,x,0", HIGH, GAMES),
    (games("model_a,model_b,p_a", "0.2", "0.5", "0.93"), HIGH, GAMES),
    (games("model_a,model_b,prob_b_wins", "80%", "50%", "7%"), HIGH, GAMES),
    (games("home,away,margin", "-3", "0", "12"), HIGH, GAMES),
    (games("left,right,slider", "75", "50", "20"), {"codes": ("0", "100")}, GAMES),
    (games("left,right,preference", "5", "3", "1") + "\nx,y,4", {"codes": (1, 5)}, [*GAMES, "y>x"]),
    (games("left,right,winner", "right", "meh", "left"), {"tied": ["meh"]}, GAMES),
    (games("left,right,winner", "right", "error", "left"), {"missing": ["error"]}, GAMES[::2]),
    ("id,a,b,c\n1,7.5,9,-1\n2,0,0.5,1e3", HIGH, TWO),
    ('id,a,b,c\n1,$20,"$1,000.50",$3\n2,$1,$2,$3', HIGH, TWO),
    ("id,points_a,points_b,points_c\n1,2,3,1\n2,1,2,3", HIGH, None),
    ("a,b,c\n1,0,2\n2,1,0", LOW, TWO),
    ("race,runner,time\n1,a,10.2\n1,b,9.9\n1,c,11\n2,a,12\n2,b,11\n2,c,10.5", LOW, TWO),
    ("model,benchmark,score\na,p,.5\nb,p,.6\nc,p,.1\na,q,0\nb,q,.2\nc,q,.9", HIGH, TWO),
    ("wine1,wine2,wine3,score1,score2,score3\na,b,c,80,90,70\nc,a,b,9,1,5", HIGH, TWO),
    ("item,Ann,Bo\na,2,3\nb,1,2\nc,3,1", {"transpose": True}, TWO),
    ("place,Ann,Bo\n1,b,c\n2,a,b\n3,c,a", {"transpose": True}, TWO),
    ("model,p,q\na,0.5,0.1\nb,0.6,0.2\nc,0.1,0.9", HIGH | {"transpose": True}, TWO),
    (",x,y,z\nx,-,0,0\ny,1,-,½\nz,1,0.5,-", {"layout": "wins"}, ["y>x", "y=z", "z>x"]),
    (
        "team,w,y,z\nz,0,0,X\nw,X,2,1\ny,0,X,0",
        {"layout": "wins", "transpose": True},
        ["y>w"] * 2 + ["z>w"],
    ),
    (choices("trip,mode,took", "1", "0"), {"layout": "choices"}, TASKS),
    ("item1,item2,item3\nb,a,c\nc,b,a", {"layout": "orderings"}, TWO),
    ("a,b,c\n2,1,3\n3,2,1\npass,pass,pass", {"missing": ["pass"]}, TWO),
]


@pytest.mark.parametrize(("text", "options", "expected"), STATED, ids=[t[:40] for t, *_ in STATED])
def test_what_needs_a_statement_is_refused_with_flags_that_read_it(read, text, options, expected):
    expected = expected or [
        order.replace("a", "points_a").replace("b", "points_b").replace("c", "points_c")
        for order in TWO
    ]
    with pytest.raises(ValueError, match="--") as refusal:
        read(text)
    offered = [read(text, **options_of(each["flags"])).orders for each in refusal.value.readings]
    assert expected in offered
    assert all("The first ranking: " in each["says"] for each in refusal.value.readings)
    result = read(text, **options)
    assert result.orders == expected
    assert read(text, **options_of(result.rankings.statement.flags())).rankings == result.rankings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (choices("case,alt,choice", "yes", "no"), TASKS),
        (choices("obs,option,chosen", "x", ""), TASKS),
        (choices("id,alt,choice", "{}", "{}"), TASKS),
        (
            choices("person,set,product,selected", "TRUE", "FALSE", "{who},{task},{name},{mark}"),
            TASKS,
        ),
        (games("model_a,model_b,verdict", "[[B>>A]]", "[[A=B]]", "[[A>B]]"), GAMES),
        (games("A,B,verdict", "B is significantly better", "tie", "A slightly better"), GAMES),
        (games("new,old,verdict", "much worse", "about the same", "slightly better"), GAMES),
        ("sys_a,sys_b,rank_a,rank_b\nx,y,2,1\ny,z,1,1\nz,x,1,2", GAMES),
        ("race,student,place\n1,a,2\n1,b,1\n1,c,3\n2,a,3\n2,b,2\n2,c,1", TWO),
        ('id,answer\n1,"1) b, 2) a, 3) c"\n2,"3) a, 1) c, 2) b"', TWO),
        ("id,answer\n1,1 - b; 2 - a; 3 - c\n2,1 - c; 2 - b; 3 - a", TWO),
        ("1st,1st votes,2nd,2nd votes,3rd,3rd votes\nb,9,a,5,c,1\nc,7,b,6,a,2", TWO),
        ("Rank (1 = worst) [a],Rank (1 = worst) [b],Rank (1 = worst) [c]\n2,3,1\n1,2,3", TWO),
        ("who,x,y,z\nResponse ID,Rank - a,Rank - b,Rank - c\nR_1,2,1,3\nR_2,3,2,1", TWO),
        ("model_A,model_B,model_C,ranking\na,b,c,B > A > C\nb,c,a,B > A > C", TWO),
        ("id,ranking\n1,1.b;2.a;3.c\n2,1.c;2.b;3.a", TWO),
        ("id,ranking\n1,1. b 2. a 3. c\n2,1. c 2. b 3. a", TWO),
        ("a,b,c\n2,3 - most liked,1\n1,2,3 - most liked", TWO),
        ("Choice 1 (worst),Choice 2,Choice 3\nc,a,b\na,b,c", TWO),
        ("Precinct,Rank 1,Rank 2,Rank 3\n1,b,a,c\n1,REDACTED,,\n1,c,b,a\n1,a/b,c,", TWO),
        ("a,b,c,d\n2,1,3,-3\n3,2,1,-7", None),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_has_evidence_needs_no_statement(read, text, expected):
    assert read(text, unranked="unseen").orders == (expected or TWO)


@pytest.mark.parametrize(
    "design",
    [
        "Version,Set,Item1,Item2,Item3\n1,1,p,q,r\n1,2,q,r,s\n2,1,s,p,r\n2,2,p,q,s",
        "task,position,item,version\n"
        + "\n".join(
            f"{n % 2 + 1},{place},{name},{n // 2 + 1}"
            for n, names in enumerate(["pqr", "qrs", "spr", "pqs"])
            for place, name in enumerate(names, 1)
        ),
    ],
)
@pytest.mark.parametrize("rows", ["u,2,p,s,s,q\nv,1,r,q,q,s", "u,2,2,1,3,2\nv,1,3,2,1,3"])
def test_a_design_says_what_each_task_showed(read, tmp_path, design, rows):
    (path := tmp_path / "design.csv").write_text(design)
    text = f"id,version,best1,worst1,best2,worst2\n{rows}"
    with pytest.raises(ValueError, match="--design FILE"):
        read(text)
    rankings = (result := read(text, design=path)).rankings
    assert (result.orders, rankings.rankers) == (["p>r>s", "s>p>q", "r>p>q", "q>r>s"], ("u", "v"))
    assert read(text, **options_of(rankings.statement.flags())).rankings == rankings
    with pytest.raises(ValueError, match="line 3 has the version '7'"):
        read(text.replace("v,1", "v,7"), design=path)


@pytest.mark.parametrize(
    "text",
    [
        "team1_player1,team1_player2,team2_player1,team2_player2,winner\na,b,c,d,1\nd,c,b,a,2",
        "match,team,player,place\n1,A,p,1\n1,A,q,1\n1,B,r,2\n1,B,s,2\n"
        "2,A,p,2\n2,A,r,2\n2,B,q,1\n2,B,s,1",
        "a1,a2,b1,b2,score_a,score_b" + "\np,q,r,s,3,1\nq,r,s,p,0,2" * 4,
        "home,away,winner\np & q,r & s,home\np & r,q & s,away\np & s,q & r,home",
        'winners,losers\n"p,q","r,s"\n"p,r","q,s"\n"p,s","q,r"',
    ],
)
def test_matches_between_teams_are_refused_with_that_cause(read, text):
    with pytest.raises(ValueError, match="teams of several players"):
        read(text, unranked="unseen")


def test_what_is_stated_is_obeyed(read):
    text = "id,count,left,right,winner\n1,5,x,y,right\n1,7,y,z,right"
    stated = Statement(layout="pairs", columns=["left", "right"], ranker="none", count="none")
    assert read(text, statement=stated).orders == ["x>y", "y>z"]
    assert read(text, statement=stated, count="count").rankings.num_rankers == 12
    assert read("a,b,c\n5,5,4\n4,3,5", layout="ranks", columns=["a", "c"]).orders == ["c>a", "a>c"]
    with pytest.raises(ValueError, match="as orderings, has no use for --scores"):
        read(text, layout="orderings", columns=["left", "right"], scores="high")


def test_a_comma_in_a_score_that_could_mark_thousands_is_refused(read):
    with pytest.raises(ValueError, match="'1,200', whose comma"):
        read("a;b\n1,200;950\n30;40", scores="high")
    assert read("a;b\n1,2;9\n3,5;0,5", scores="high").orders == ["b>a", "a>b"]
