import pytest

TWO = ["b>a>c", "c>b>a"]
RANK_ROWS = ["2,1,3", "3,2,1", "1,2,3", "1,3,2", "3,1,2", "2,3,1"]
SIX = ["b>a>c", "c>b>a", "a>b>c", "a>c>b", "b>c>a", "c>a>b"]


def table(header, template, *columns):
    return "\n".join([header, *(template.format(*row) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize(
    "text",
    [
        "rank1,rank2,rank3\nb,a,c\nc,b,a",
        "id,1st choice,2nd choice,3rd choice\n1,b,a,c\n2,c,b,a",
        "Third,Second,First\nc,a,b\na,b,c",
        "Erste Wahl,Zweite Wahl,Dritte Wahl\nb,a,c\nc,b,a",
        "Choice 1 (best),Choice 2,Choice 3 (worst)\nb,a,c\nc,b,a",
        "1,2,3\nb,a,c\nc,b,a",
        "name,1st,2nd,3rd\nx,b,a,c\ny,c,b,a",
        "b,a,c\nc,b,a",
        "r1,b,a,c\nr2,c,b,a",
        "1,b,a,c\n2,c,b,a",
        "a,b,c\n2,1,3\n3,2,1",
        ",a,b,c\n0,2,1,3\n1,3,2,1",
        "a,b,c\n1,2,1,3\n2,3,2,1",
        "id,age,a,b,c\n1,34,2,1,3\n2,51,3,2,1",
        "rank_a,rank_b,rank_c,years\n2,1,3,4\n3,2,1,2",
        "a_rank,b_rank,c_rank\n2,1,3\n3,2,1",
        "Rank them - a,Rank them - b,Rank them - c\n2,1,3\n3,2,1",
        "a,b,c\n2nd choice,1st choice,3rd choice\nThird,Second,First",
        "a,b,c\n2,1 - best,3 (worst)\nRank 3,#2,1.",
        "a;b;c\n2,0;1,0;3,0\n3.0;2.0;1.0",
        "a,b,c\n20,10,30\n30,20,1",
        "a,b,c\n2,1,7\n5,3,1",
        "ranker,item,rank\nx,a,2\nx,b,1\ny,c,1\nx,c,3\ny,a,3\ny,b,2",
        "Position,Dessert,Judge\n2,a,1\n1,b,1\n3,c,1\n3,a,2\n2,b,2\n1,c,2",
        "who,what,rank\nx,a,2\nx,b,1\nx,c,3\ny,a,3\ny,b,2\ny,c,1",
        "what,who,rank\na,x,2\nb,x,1\nc,x,3\na,y,3\nb,y,2\nc,y,1",
        "id,ranking\n1,b > a > c\n2,c > b > a",
        'id,answer\n1,"b, a, c"\n2,"c, b, a"',
        "id,answer\n1,b;a;c;\n2,c;b;a;",
        "id,answer\n1,b|a|c\n2,c|b|a",
        'id,answer\n1,"1. b\n2. a\n3. c"\n2,"1. c\n2. b\n3. a"',
        "id,answer\n1,\"['b', 'a', 'c']\"\n2,\"['c', 'b', 'a']\"",
        "b>a>c\nc>b>a",
        "a b c\n2 1 3\n3 2 1",
        "id,rank1,rank2,rank3\n1,b,a,c\nid,rank1,rank2,rank3\n2,c,b,a",
        "a,b,c\n2,1 Most preferred,3 Least preferred\n3位,2位,1位",
        "ranking\nb;a;c\nc;b;a",
    ],
)
def test_layouts_are_found_without_flags(read, text):
    assert read(text).orders == TWO


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("gold,silver,bronze\nb,a,c\nc,b,a", {"layout": "orderings"}),
        ("worst,mid,best\nc,a,b\na,b,c", {"columns": ["best", "mid", "worst"]}),
        ("x,a,b,c\n1,2,1,3\n1,3,2,1", {"columns": ["A,b,4"]}),
        ("a,b,c\n20,10,30\n30,20,10", {"layout": "ranks"}),
        ("x,a,2\nx,b,1\nx,c,3\ny,a,3\ny,b,2\ny,c,1", {"layout": "long"}),
        (
            "wat,nr,wie\na,2,x\nb,1,x\nc,3,x\na,3,y\nb,2,y\nc,1,y",
            {"layout": "long", "columns": ["wie", "wat", "nr"]},
        ),
    ],
)
def test_flags_settle_what_headers_do_not(read, text, options):
    assert read(text, **options).orders == TWO


@pytest.mark.parametrize("header", ["", "V1,V2,V3\n", "rank1,rank2,rank3\n", "0,1,2\n"])
def test_bare_numbers_show_both_readings(read, header):
    with pytest.raises(ValueError, match=r"(?s)line \d.*--layout orderings.*--layout ranks"):
        read(header + "2,3,1\n1,2,3\n3,1,2\n")
    assert read(header + "2,3,1\n1,2,3\n3,1,2\n", layout="orderings").orders[0] == "2>3>1"


def test_a_first_row_in_order_is_not_a_header(read):
    assert read("1,2,3\n2,3,1\n3,2,1\n1,3,2", layout="ranks").orders[:2] == ["1>2>3", "3>1>2"]
    with pytest.raises(ValueError, match=r"(?s)ranking: 2 > 3 > 1.*ranking: 3 > 1 > 2"):
        read("2,3,1\n1,2,3")


def test_a_row_that_reads_both_ways_alike_is_not_the_only_example(read):
    with pytest.raises(ValueError, match=r"(?s)Ranking 2: 2 > 3 > 1.*Ranking 2: 3 > 1 > 2"):
        read("2,1,3\n2,3,1")


def test_numbers_under_places_are_entities(read):
    assert read("choice1,choice2,choice3\n2,3,1\n1,2,3").orders == ["2>3>1", "1>2>3"]
    assert read("rank1,rank2\n17,5\n5,17").rankings.entities == (5, 17)
    assert read("plan 1,plan 2,plan 3\n2,3,1\n1,2,3").orders[0] == "plan 3>plan 1>plan 2"
    assert read("plan 1,plan 2,none\n2,3,1\n1,2,3").orders[0] == "none>plan 1>plan 2"


def test_zero_pads_orderings_unless_it_is_an_entity(read):
    padded = read("2,1,3\n3,0,0", layout="orderings", unranked="below")
    assert padded.orders == ["2>1>3", "3|1|2"]
    assert "padded with 0" in padded.repairs
    assert read("2,1,0\n0,2,1", layout="orderings").orders == ["2>1>0", "0>2>1"]


@pytest.mark.parametrize("row", ["1,2,2,4", "1,2,2,3", "1,2.5,2.5,4", "1,3,3,4"])
def test_every_style_of_tie_is_read_with_no_repair(read, row):
    result = read(f"a,b,c,d\n{row}\n")
    assert (result.orders, result.repairs) == (["a>b=c>d"], "")


@pytest.mark.parametrize("cell", ["a > b = c > d", '"a,{b,c},d"', "\"['a', ['b', 'c'], 'd']\""])
def test_ties_in_a_list(read, cell):
    assert read(f"id,ranking\n1,{cell}\n").orders == ["a>b=c>d"]


@pytest.mark.parametrize("cell", ["b=c", "b; C", '"{b,c}"'])
def test_ties_in_a_place(read, cell):
    result = read(f"rank1,rank2,rank3,rank4\na,{cell},,d\nd,c,b,a")
    assert result.orders == ["a>b=c>d", "d>c>b>a"]
    assert "read as tied: 1 (line 2)" in result.repairs


def test_two_questions_under_plain_headers_are_not_one(read):
    text = table("a,b,c,x,y,z", "{},{}", RANK_ROWS, RANK_ROWS[::-1])
    with pytest.raises(ValueError, match=r"(?s)1\. a \.\.\. c.*2\. x \.\.\. z"):
        read(text)
    assert read(text, question=1).orders == SIX


def test_a_column_for_each_ranker_is_refused(read):
    with pytest.raises(ValueError, match="transpose"):
        read("item,x,y,z\na,1,2,1\nb,2,1,4\nc,4,3,2\nd,3,4,3")


def test_gaps_close_up_and_are_reported(read):
    assert "gaps in their ranks, closed up: 1 (line 3)" in read("a,b,c\n1,2,3\n1,5,2").repairs
    result = read("rank1,rank2,rank3\na,b,c\nc,,a", unranked="unseen")
    assert result.orders[1] == "c>a"
    assert "empty place, closed up: 1 (line 3)" in result.repairs


def test_other_numbers_are_attributes_not_entities(read):
    text = table(
        "Teilnehmerin,children,a,b,c,liking,years",
        "{},{},{},{},{}",
        [4, 9, 2, 7, 5, 1],
        [1, 2, 1, 2, 2, 1],
        RANK_ROWS,
        [3, 3, 1, 2, 3, 2],
        [34, 51, 19, 22, 64, 40],
    )
    result = read(text)
    assert result.orders == SIX
    assert result.rankings.attributes["years"] == (34, 51, 19, 22, 64, 40)
    assert "'children', 'liking'" in result.repairs


def test_an_entity_may_have_the_name_of_an_attribute(read):
    result = read(table("id,Price,Weight,Time", "{},{}", range(6), RANK_ROWS))
    assert result.rankings.entities == ("Price", "Weight", "Time")


@pytest.mark.parametrize(
    "names",
    [
        ["First aid", "Second hand", "Third sector"],
        ["2019", "2020", "2021"],
        ["Cost - low", "Cost - fixed", "Speed"],
    ],
)
def test_names_may_look_like_ranks_or_headers(read, names):
    a, b, c = names
    for text in (
        f"id,rank1,rank2,rank3\n1,{b},{a},{c}\n2,{c},{b},{a}",
        f"id,{a},{b},{c}\n1,2,1,3\n2,3,2,1",
        f"Order [{a}],Order [{b}],Order [{c}]\n2,1,3\n3,2,1",
    ):
        assert read(text).orders == [f"{b}>{a}>{c}", f"{c}>{b}>{a}"]


def test_an_entity_that_nobody_ranked_stays(read):
    result = read("id,a,b,c,d,comments\n1,1,,2,,\n2,,,1,,\n", unranked="below")
    assert result.orders == ["a>c|b|d", "c|a|b|d"]
    assert list(result.rankings.attributes) == ["id", "comments"]


def test_ratings_are_not_taken_for_ranks(read):
    with pytest.raises(ValueError, match="may be ratings"):
        read("a,b,c\n5,5,4\n4,3,4\n5,2,2\n3,3,3\n4,5,5\n2,4,5")


def test_zero_is_no_rank_unless_it_may_be_the_first(read):
    result = read("a,b,c\n1,0,0\n2,1,3", unranked="below")
    assert result.orders == ["a|b|c", "b>a>c"]
    assert "rank 0" in result.repairs
    with pytest.raises(ValueError, match="line 2 has the rank 0"):
        read("a,b,c\n1,0,2\n2,1,0")


def test_counts_repeat_rows(read):
    result = read("count,a,b,c\n2,2,1,3\n0,1,2,3\n1,3,2,1")
    assert result.orders == [TWO[0], *TWO]
    assert "count 0, dropped: 1 (line 3)" in result.repairs
    assert read("people,rank1,rank2\n3,a,b", count="people").rankings.num_rankers == 3


def test_a_weight_among_other_facts_is_not_a_count(read):
    result = read("age,weight,rank1,rank2\n30,70,a,b\n41,82,b,a")
    assert result.rankings.attributes["weight"] == (70, 82)
    assert "--count" in result.repairs


def test_rows_of_one_ranker_stay_together(read):
    result = read("ranker,day,rank1,rank2\nx,1,a,b\ny,1,b,a\nx,2,b,a")
    assert list(result.rankings.ranker) == [0, 1, 0]
    assert (result.rankings.ranking_attributes, result.repairs) == ({"day": (1, 1, 2)}, "")
    long = read("judge,round,item,rank\nx,1,a,1\nx,1,b,2\nx,2,a,2\nx,2,b,1")
    assert (long.orders, long.rankings.rankers, long.repairs) == (["a>b", "b>a"], ("x",), "")


def test_pairs_leave_the_rest_unseen(read):
    result = read("loser,annotator,winner\nb,x,a\na,X ,c\na,y,b")
    assert (result.orders, result.rankings.rankers) == (["a>b", "c>a", "b>a"], ("x", "y"))
    assert read("left,right\na,b\nc,a", layout="pairs").orders == ["a>b", "c>a"]


def test_long_data_may_hold_several_questions(read):
    text = "id,question,item,rank\n1,taste,a,1\n1,taste,b,2\n1,price,a,2\n1,price,b,1"
    with pytest.raises(ValueError, match=r"'taste', 'price'.*--question"):
        read(text)
    assert read(text, question="price").orders == ["b>a"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1,2,3\n\n1,2x,3\n3,2,1", "line 4 has '2x' under 'b'"),
        ("a,b,c\n1,2,3r\n", "line 2 has '3r' under 'c'"),
        ("a,b,c\n1,$2,3\n1,$3,2\n3,$2,1", r"line 2 has '\$2'"),
        ('note,rank1,rank2\n"two\nlines",a,b\nx,b,B', "line 4 lists 'b' twice"),
        ("id,ranking\n1,a>b>c\n2,a>b>a", "line 3 lists 'a' twice"),
        ("ranker,item,rank\nx,a,1\nx,b,2\nx,a,3", "line 4 lists 'a' twice"),
        ("ranker,item,rank\nx,a,1\nx,,2", "line 3 has '' where an entity"),
        ("ranker,item,rank\nx,a,1\n,b,2", "line 3 has '' for 'ranker'"),
        ("ranker,item,rank,count\nx,a,1,3\nx,b,2,4", "line 3 has the count 4"),
        ("rank1,rank2\na,b\nb,b", "line 3 lists 'b' twice.*--ballots"),
        ("winner,loser\na,b\nc,", "line 3 compares 'c' with ''"),
        ("winner,loser\na,b\nc,c", "line 3 lists 'c' twice"),
        ("count,rank1,rank2\n1,a,b\n1.5,b,a", "line 3 has the count '1.5'"),
        ("count,rank1,rank2\n1.000,a,b", "line 2 has the count '1.000'"),
        ("count,rank1,rank2\n2,b,a\nmany,a,b", "line 3 has the count 'many'"),
        ("count,rank1,rank2\n1e30,a,b", "line 2: .* past the limit"),
        ("rank1,rank2\na,b\nCake, chocolate,a", "line 3 has 'a' past the header"),
        ('rank1,rank2\na,b\n"b,a\na,b', "line 3 cannot be split"),
        ("a,b,a\n1,2,3", "2 columns for the entity 'a'"),
        ("rank1,rank2,rank3\na,b,c\nb,,", "line 3 ranks 'b' and leaves out 'a', 'c'"),
        ("rank1,rank2\novervote,overvote", "no row ranks anything"),
        ("rank1,rank2\n", "header but no rankings"),
        ("rank1,rank2\na,\na,", "only the entity 'a'"),
        ("\n \n", "is empty"),
        ("", "is empty"),
        ("city,comment\nOslo,fine\nRome,good", "found no rankings"),
    ],
)
def test_errors_name_the_file_line_and_value(read, text, message):
    with pytest.raises(ValueError, match=rf"data\.csv.*{message}"):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "wide"}, "layout must be"),
        ({"unranked": "last"}, "unranked must be"),
        ({"columns": ["a", "z"]}, "no single column 'z'"),
        ({"columns": ["a", "a"]}, "each column once"),
        ({"question": "taste"}, "no ranking questions that match 'taste'"),
        ({"sheet": "one"}, "no use for --sheet"),
        ({"top": 0}, "whole numbers from 1"),
        ({"top": [1, 2, 3]}, "3 numbers, but .* has 2 rows"),
        ({"encoding": "klingon"}, "not a text file in klingon"),
        ({"layout": "long"}, "found no rankings|twice"),
    ],
)
def test_bad_options_are_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("a,b,c,d\n2,1,3,4\n3,2,1,4", **options)
