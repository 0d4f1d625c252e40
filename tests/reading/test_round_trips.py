import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wand_jax import Rankings
from wand_jax.data.spreadsheet import escape_formula, unescape_formula

NAMES = ["Crème brûlée", "Cake, plain", 'The "one"', "Plan 9", "寿司", "Tea", "Pie - apple"]
AWKWARD = ["=1+1", "'=x", "-", "NA", "a", "A", " a", "1", 1, 2.5, "count", "x\ny", '"q"', "", "@b"]
AWKWARD += ["a  b", "e\u0301", "[1]", "a;b", "Total", "\t"]


@st.composite
def blocks(draw, names, ties):
    """Some of the names in order, as blocks of tied ones."""
    order = draw(st.permutations(names))[: draw(st.integers(1, len(names)))]
    result = []
    for name in order:
        if not (result and ties and draw(st.integers(0, 3)) == 0):
            result.append([])
        result[-1].append(name)
    return result


@st.composite
def data_sets(draw, ties):
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, unique=True))
    first = [[name] for name in draw(st.permutations(names))]
    return names, [first, *draw(st.lists(blocks(names, ties), min_size=1, max_size=12))]


def ranks_of(row, style):
    ranks = {}
    for number, block in enumerate(row, 1):
        low = len(ranks) + 1
        rank = {"low": low, "dense": number, "mid": low + (len(block) - 1) / 2}[style]
        ranks |= dict.fromkeys(block, rank)
    return ranks


def as_orderings(names, rows, style):
    yield ["id", *(f"Choice {place + 1}" for place in range(len(names)))]
    yield from ([i, *(name for (name,) in row)] for i, row in enumerate(rows, 1))


def as_ranks(names, rows, style):
    yield ["id", *names]
    yield from ([i, *map(ranks_of(row, style).get, names)] for i, row in enumerate(rows, 1))


def as_long(names, rows, style):
    yield ["ranker", "entity", "rank"]
    for i, row in enumerate(rows, 1):
        yield from ([i, *cell] for cell in sorted(ranks_of(row, style).items()))


def as_lists(names, rows, style):
    yield ["id", "ranking"]
    yield from ([i, " > ".join(map(" = ".join, row))] for i, row in enumerate(rows, 1))


def saved(rows, data):
    text = io.StringIO()
    csv.writer(text, delimiter=data.draw(st.sampled_from(",;\t"))).writerows(rows)
    return text.getvalue().encode(data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))


@pytest.mark.parametrize("layout", [as_orderings, as_ranks, as_long, as_lists])
@given(data=st.data())
def test_random_rankings_read_back_from_each_layout(read, layout, data):
    names, rows = data.draw(data_sets(ties=layout is not as_orderings))
    style = data.draw(st.sampled_from(["low", "dense", "mid"]))
    unranked = data.draw(st.sampled_from(["below", "unseen"]))
    rankings, repairs = read(saved(layout(names, rows, style), data), unranked=unranked)
    assert repairs == ""
    assert rankings == Rankings.from_orderings(rows, entities=rankings.entities, unranked=unranked)
    assert sorted(rankings.entities) == sorted(names)


@given(data=st.data())
def test_random_pairs_read_back(read, data):
    pair = st.permutations(NAMES).map(lambda names: names[:2])
    rows = data.draw(st.lists(st.tuples(st.sampled_from("xyz"), pair), min_size=1))
    rankers, pairs = zip(*rows, strict=True)
    text = saved([["ranker", "winner", "loser"], *([who, *two] for who, two in rows)], data)
    assert read(text).rankings == Rankings.from_orderings(pairs, rankers=rankers, unranked="unseen")


@st.composite
def any_rankings(draw):
    names = draw(st.lists(st.sampled_from(AWKWARD), min_size=2, max_size=6, unique=True))
    rows = draw(st.lists(blocks(names, ties=True), min_size=1, max_size=6))

    def per_row(values):
        return st.none() | st.lists(values, min_size=len(rows), max_size=len(rows))

    extras = draw(per_row(st.sets(st.sampled_from(names))))
    rankers = draw(per_row(st.sampled_from(AWKWARD)))
    return Rankings.from_orderings(
        rows,
        entities=names,
        unranked=draw(st.sampled_from(["below", "unseen"])),
        considered=extras and [more.union(*row) for more, row in zip(extras, rows, strict=True)],
        rankers=rankers,
        counts=None if rankers else draw(per_row(st.integers(1, 3))),
    )


@given(any_rankings())
def test_written_rankings_read_back_unchanged(read, tmp_path_factory, rankings):
    path = tmp_path_factory.getbasetemp() / "written"
    rankings.to_csv(path.with_suffix(".csv"))
    rankings.to_preflib(path.with_suffix(".toi"))
    for source in (rankings.to_frame(), path.with_suffix(".csv"), path.with_suffix(".toi")):
        assert read(source) == (rankings, "")


def test_written_text_is_never_a_formula_and_keeps_attributes(read, tmp_path):
    rankings = read("ranker,=note,p,rank1,rank2\n@x,+cmd,-0.5,=1+1,b\ny,,2,b,=1+1").rankings
    rankings.to_csv(tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))] == ["-0.5"]
    for source in (tmp_path / "out.csv", rankings.to_frame()):
        again = read(source).rankings
        assert again == rankings
        assert again.attributes == {"=note": ("+cmd", None), "p": (-0.5, 2)}


@given(st.text("'=+-@ \ta"))
def test_escaping_is_reversible(text):
    assert unescape_formula(escape_formula(text)) == text
    assert not escape_formula(text).lstrip().startswith(("=", "+", "-", "@"))


@pytest.mark.parametrize("suffix", ["soc", "soi", "toc", "toi"])
def test_preflib_has_the_type_that_its_suffix_names(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    Rankings.from_orderings([["a", "b"]]).to_preflib(path)
    assert f"# DATA TYPE: {suffix}\n" in path.read_text()
    if suffix != "toi":
        with pytest.raises(ValueError, match=r"Name it \.toi"):
            Rankings.from_orderings([[["a", "b"]], ["c"]], unranked="unseen").to_preflib(path)


def test_preflib_lists_each_order_once(read, tmp_path):
    Rankings.from_orderings([["a", "b"], ["b", "a"], ["a", "b"]]).to_preflib(tmp_path / "a.soc")
    text = (tmp_path / "a.soc").read_text()
    assert text.endswith("2: 1,2\n1: 2,1\n")
    assert "# DATA TYPE: soc\n" in text
    edited = read(text.replace("2: 1,2", "3: 1,2"), "a.soc")
    assert edited.orders == ["a>b"] * 3 + ["b>a"]
    assert "does not fit the rows" in edited.repairs
