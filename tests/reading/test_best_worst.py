"""Best-worst surveys and tricot trials. All the data are invented."""

import pytest

ITEMS = ["wifi", "seats", "signs", "lights", "bins"]
# The ranker, the task, the entities shown, and the positions of the best and the worst.
TASKS = [
    ("u", 1, [0, 1, 2, 3], 1, 3),
    ("u", 2, [4, 2, 1, 0], 0, 2),
    ("v", 1, [3, 4, 0, 2], 3, 0),
    ("v", 2, [1, 3, 4, 2], 2, 1),
]
EXPECTED = [
    "seats>signs=wifi>lights",
    "bins>signs=wifi>seats",
    "signs>bins=wifi>lights",
    "bins>seats=signs>lights",
]


def long(header, best, other, worst):
    lines = [
        f"{who},{task},{ITEMS[item]},{best if place == b else worst if place == w else other}"
        for who, task, shown, b, w in TASKS
        for place, item in enumerate(shown)
    ]
    return "\n".join([header, *lines])


def wide(header, marks=None, separator=","):
    lines = []
    for who, task, shown, best, worst in TASKS:
        names = [ITEMS[item] for item in shown]
        picks = marks or names
        lines.append(f"{who},{task},{separator.join(names)},{picks[best]},{picks[worst]}")
    return "\n".join([header, *lines])


def marks_of(task, best, other, worst, unseen=""):
    _, _, shown, b, w = task
    marks = dict.fromkeys(shown, other) | {shown[b]: best, shown[w]: worst}
    return [marks.get(item, unseen) for item in range(5)]


def grid(*marks):
    rows = [[task[0], str(task[1]), *marks_of(task, *marks)] for task in TASKS]
    return "\n".join(map(",".join, [["id", "task", *ITEMS], *rows]))


def qualtrics(order, best="2", worst="1", title="Which matters most and least?"):
    """`order` is the header of a task's display order, with {} for its id."""
    ids, texts, rows = ["ResponseId"], ["Response ID"], {"u": ["u"], "v": ["v"]}
    for name in ("Q1", "Q2"):
        ids += [f"{name}_{n}" for n in range(1, 6)]
        texts += [f"{title} - {item}" for item in ITEMS]
        orders = [order.format(name, n) for n in range(1, 6)][
            : 5 if "{1}" in order else bool(order)
        ]
        ids, texts = ids + orders, texts + ["Display Order"] * len(orders)
    for task in TASKS:
        who, _, shown, *_ = task
        rows[who] += marks_of(task, best, "", worst)
        if "{1}" in order:
            rows[who] += [str(shown.index(i) + 1) if i in shown else "" for i in range(5)]
        elif order:
            rows[who].append("|".join(ITEMS[i] if "_" in order else str(i + 1) for i in shown))
    imports = [f"{{'ImportId': '{name}'}}" for name in ids]
    return "\n".join(map(",".join, [ids, texts, imports, *rows.values()]))


@pytest.mark.parametrize(
    "text",
    [
        long("id,block,item,value", 1, 0, -1),
        long("respondent,task,option,choice", "best", "", "worst"),
        long("resp_id,set,feature,answer", "Most", "neither", "Least"),
        long("Participant,Question,Statement,bw", "B", "", "W"),
        long("who,when,what,score", "+1", "0", "-1"),
        long("user,screen,alternative,pick", "Most important", "NA", "Least important"),
        long("id,task,item,best,worst", "1,0", "0,0", "0,1"),
        long("id,task,item,is_most,is_least", "TRUE,FALSE", "FALSE,FALSE", "FALSE,TRUE"),
        wide("annotator,tuple,Item1,Item2,Item3,Item4,BestItem,WorstItem"),
        wide("id,set,option_a,option_b,option_c,option_d,most,least", "ABCD"),
        wide("judge,task,alt 1,alt 2,alt 3,alt 4,Best,Worst", "1234"),
        wide("judge,task,choice1,choice2,choice3,choice4,most_preferred,least_preferred"),
        wide("id,task,item1,item2,item3,item4,favourite,least favourite"),
        wide("id,task,A,B,C,D,best,worst"),
        wide("ID,TASK,ITEM1,ITEM2,ITEM3,ITEM4,BESTITEM,WORSTITEM"),
        long("id,set,item,value", 1, 0, "\u22121"),
        wide("id,task,north,east,south,west,best,worst"),
        wide("id,task,shown,best,worst", separator="|"),
        grid("1", "0", "-1"),
        grid("best", "shown", "worst"),
        qualtrics("DO-Q-{0}"),
        qualtrics("{0}_DO", title="Pick"),
        qualtrics("{0}_DO_{1}"),
        qualtrics("{0}_DO", "Most important", "Least important"),
    ],
    ids=lambda text: text[:50],
)
def test_best_then_the_others_shown_then_worst(read, text):
    result = read(text)
    assert (result.orders, result.rankings.rankers) == (EXPECTED, ("u", "v"))
    assert read(text, unranked="below").orders == EXPECTED


def test_which_code_is_best_is_reported_and_can_be_turned_round(read):
    assert "2 was taken for the best" in read(qualtrics("DO-Q-{0}")).repairs
    turned = read(qualtrics("DO-Q-{0}", "1", "2"), codes=(1, 2))
    assert (turned.orders, turned.repairs) == (EXPECTED, "")
    text = long("id,block,item,value", 1, 0, 2)
    with pytest.raises(ValueError, match="--codes BEST WORST"):
        read(text)
    assert read(text, codes=[1, 2]).orders == EXPECTED


def test_tasks_with_no_display_order_are_refused(read):
    with pytest.raises(ValueError, match="does not say which entities each showed"):
        read(qualtrics(""), unranked="unseen")


def test_a_ranking_of_the_top_two_is_not_best_worst(read):
    text = qualtrics("", "1", "2", "Rank the top two from most to least")
    assert read(text, question="Q1", unranked="unseen").orders == ["seats>lights", "signs>lights"]


@pytest.mark.parametrize(
    ("header", "marks"),
    [
        ("variety_a,variety_b,variety_c,best,worst", "ABC"),
        ("package_item_A,package_item_B,package_item_C,overall_pos,overall_neg", "ABC"),
        ("Option A,Option B,Option C,Best,Worst", ["Option A", "Option B", "Option C"]),
        ("item1,item2,item3,best,worst", "abc"),
    ],
)
def test_tricot(read, header, marks):
    a, b, c = marks
    result = read(f"{header},season\nx,y,z,{c},{a},wet\nw,x,z,{a},{b},dry")
    assert (result.orders, result.repairs) == (["z>y>x", "w>z>x"], "")
    assert result.rankings.attributes == {"season": ("wet", "dry")}


def test_each_trait_of_a_trial_is_a_question(read):
    text = (
        "item_A,item_B,item_C,yield_pos,yield_neg,taste_pos,taste_neg\nx,y,z,A,B,C,A\nw,x,z,B,C,A,B"
    )
    with pytest.raises(ValueError, match="2 ranking questions"):
        read(text)
    assert read(text, question="taste").orders == ["z>y>x", "w>z>x"]


@pytest.mark.parametrize("picks", [("x,z", "w,y"), ("1,3", "2,3")])
def test_several_tasks_in_a_row_are_one_rankers(read, picks):
    header = ",".join(f"t{n}_{c}" for n in (1, 2) for c in ("i1", "i2", "i3", "best", "worst"))
    result = read(f"{header}\nx,y,z,{picks[0]},x,w,y,{picks[1]}")
    assert (result.orders, result.rankings.num_rankers) == (["x>y>z", "w>x>y"], 1)


def test_a_missing_end_leaves_the_others_tied(read):
    result = read("a,b,c,best,worst\nx,y,z,A,\nx,y,z,Not observed,B\nx,y,z,,\nx,y,z,C,A")
    assert result.orders == ["x>y=z", "x=z>y", "z>y>x"]
    assert "only a best or only a worst, with the others tied: 2" in result.repairs
    assert "dropped: 1 (line 4)" in result.repairs
    assert read("item1,item2,item3,chosen\nx,y,z,y\nw,z,x,x").orders == ["y>x=z", "x>w=z"]
    assert read(long("id,set,item,chosen", 1, 0, 0)).orders[0] == "seats>lights=signs=wifi"


def test_a_ranking_question_beside_tasks_is_offered(read):
    text = "item1,item2,item3,best,worst,tea,cola,milk\nx,y,z,y,x,1,2,3\nw,z,x,x,z,3,1,2"
    with pytest.raises(ValueError, match="2 ranking questions"):
        read(text)
    assert read(text, question="tea").orders == ["tea>cola>milk", "cola>milk>tea"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (wide("id,t,a,b,c,d,best,worst") + "\nv,3,x,y,z,w,x,x", "line 6 marks 'x' as both"),
        (wide("id,t,a,b,c,d,best,worst") + "\nv,3,x,y,z,w,q,x", "line 6 has 'q' under 'best'"),
        (long("id,set,item,value", 1, 0, -1) + "\nv,2,wifi,1", "line 14 marks 'bins' and another"),
        (long("id,set,item,value", 1, 0, -1) + "\nv,2,wifi,7", "line 18 has '7' under 'value'"),
        (long("id,set,item,value", 1, 0, -1) + "\nv,2,bins,0", "line 18 lists 'bins' twice"),
        (qualtrics("DO-Q-{0}").replace("1|2|3|4", "1|5|3|4"), "line 4 marks 'seats'.*not shown"),
    ],
    ids=lambda text: text[:30],
)
def test_contradictions_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
