"""Ballot files, JSON, statistical packages and Excel's errors. All the data are invented."""

import bz2
import gzip
import io
import json
import lzma
import sys

import openpyxl
import pandas as pd
import polars as pl
import pytest

from wand_jax.data.limits import LIMITS

TWO = ["b>a>c", "c>b>a"]
NAMES = '"a"\n"b"\n"c"\n"Title"\n'


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.blt", f"3 1\n1 2 1 3 0\n1 3 2 1 0\n0\n{NAMES}"),
        ("a.txt", f"# note\n3 1\n1 2 1 3 0 # first\n\n1 3 2 1 0\n0\n{NAMES}"),
        ("a.BLT", '3 1 1 2 1 3 0 1 3 2\n1 0 0 "a" "b" "c" "Title"'),
        ("a.blt", "3 1\n1 2 1 3\n1.0 3 2 1\n0\na\nb\nc\nTitle"),
        ("a.blt", f"3 1\n(x1) 1 2 1 3 0\n(x2) 1 3 2 1 0\n0\n{NAMES}"),
        ("a.blt", f"3 1\n[nick x y z] /* two\nlines */\n(one) y x z 0\n(two) z y x 0\n0\n{NAMES}"),
        ("a.blt", '3 1\n1 2 1 3 0\n1 3 2 1 0\n0\n"a" "Red"\n"b" "Blue"\n"c" ""\n"Title"'),
        ("a.abif", "1: b > a > c\n1:c>b>a # last"),
        ("a.txt", '{"version": "0.1"}\n=A:[a]\n=B:[b]\n1: B>A>[c]\n1 * "c">B>A'),
        ("a.abif", "[a]: A\n1: A/3, b/5, c/0\n1: c/9 > b/4 > A/4"),
        ("a.json", '[["b", "a", "c"], ["c", "b", "a"]]'),
        ("a.json", '["b > a > c", "c > b > a"]'),
        ("a.jsonl", '["b", "a", "c"]\n\n["c", "b", "a"]\n'),
        ("a.txt", '{"a": 2, "b": 1, "c": 3}\n{"c": 1, "b": 2, "a": 3}'),
        ("a.json", '{"u": ["b", "a", "c"], "v": ["c", "b", "a"]}'),
        ("a.json", '{"u": {"a": 2, "b": 1, "c": 3}, "v": {"a": 3, "b": 2, "c": 1}}'),
        ("a.json", '{"id": [7, 8], "a": [2, 3], "b": [1, 2], "c": [3, 1]}'),
        ("a.json", '{"title": "T", "rankings": [["b", "a", "c"], ["c", "b", "a"]]}'),
        ("a.json", '{"count": 2, "results": [{"g/rank": "b a c"}, {"g/rank": "c b a"}]}'),
        (
            "a.ndjson",
            '{"id": 1, "ranks": {"a": 2, "b": 1, "c": 3}}\n'
            '{"id": 2, "ranks": {"a": 3, "b": 2, "c": 1}}',
        ),
        (
            "a.json",
            json.dumps(
                [
                    {"user": who, "answers": [{"item": n, "rank": r} for r, n in enumerate(row, 1)]}
                    for who, row in (("u", "bac"), ("v", "cba"))
                ]
            ),
        ),
        *(
            ("a.json", pd.DataFrame({"a": [2, 3], "b": [1, 2], "c": [3, 1]}).to_json(orient=orient))
            for orient in ("columns", "records", "split", "index", "table")
        ),
        ("a.csv", '"start";"needs";"_uuid"\n"1";"b a c";"x"\n"2";"c b a";"y"'),
        ("a.csv", "_id;need/_1st_choice;need/_2nd_choice;need/_3rd_choice\n1;b;a;c\n2;c;b;a"),
    ],
)
def test_text_formats(read, name, text):
    assert read(text, name).orders == TWO


def test_blt_withdrawals_skips_ties_and_repeats(read):
    text = '4 1\n-4\n2 4 1 - 2 0\n3 1=2 3 0\n1 3 3 1 0\n5 0\n1 4=2 1 0\n0\n"a"\n"b"\n"c"\n"d"\n"T"'
    result = read(text, "a.blt", unranked="below")
    assert result.orders == ["a>b|c"] * 2 + ["a=b>c"] * 3 + ["c>a|b", "b>a|c"]
    for repair in ("withdrew, left out of every ballot: 'd'", "closed up: 2", "first place: 1"):
        assert repair in result.repairs
    assert "overvote: 4 (lines 4, 7)" in read(text, "a.blt", unranked="below", ballots=True).repairs
    zeros = f"3 1\n1 0 2 0 0\n1 3 0 1 0\n0\n{NAMES}"
    assert read(zeros, "a.blt", unranked="unseen").orders == ["b", "c>a"]


def test_ties_in_abif_and_json(read):
    for name, text in (
        ("a.abif", "1: a > b = c > d"),
        ("a.abif", "1: d/0, c/2, b/2, a/10"),
        ("a.json", '[["a", ["b", "c"], "d"]]'),
        ("a.jsonl", '{"ranking": ["a", ["b", "c"], "d"]}'),
    ):
        assert read(text, name).orders == ["a>b=c>d"]


def test_comparisons_in_json_lines(read):
    rows = [("x", "y", "model_b"), ("y", "z", "tie"), ("z", "x", "model_a")]
    chat = [{"role": "user", "content": "hi, you"}]
    records = [dict(model_a=a, model_b=b, winner=w, judge="u", chat=chat) for a, b, w in rows]
    result = read("\n".join(map(json.dumps, records)), "a.jsonl")
    assert (result.orders, result.rankings.rankers) == (["y>x", "y=z", "z>x"], ("u",))


def test_words_and_ticked_boxes_are_not_spaced_lists(read):
    text = "owns,note,a,b,c\ntv car,very good,2,1,3\ncar tv bike,good day,3,2,1"
    assert read(text).orders == TWO


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.blt", "hello", "does not start with the numbers"),
        ("a.blt", f"3 1\n1 2 4 0\n0\n{NAMES}", "line 2 has '4', not a candidate"),
        ("a.blt", f"3 1\n1.5 2 1 0\n0\n{NAMES}", "line 2 has the count '1.5'"),
        ("a.blt", f"3 1\n2 2 1 0 0\n1 3 0\n0\n{NAMES}", "line 2 has a 0 that ends the ballots"),
        ("a.blt", "3 1\n2 2 1 0\n", "lacks the 0"),
        ("a.blt", '3 1\n2 2 1 0\n0\n"a"', "names 1 of its 3"),
        ("a.blt", f"999999 1\n0\n{NAMES}", "entities are past the limit"),
        ("a.abif", "1: a > b\n2: a >> b", "line 2 has '2: a >> b'"),
        ("a.abif", "1: a > b\nnonsense", "line 2 has 'nonsense'"),
        ("a.abif", "1: a/1 > b/2", "line 1 has ratings that rise"),
        ("a.abif", "99999999999: a > b", "past the limit"),
        ("a.abif", "# nothing", "no ballots"),
        ("a.jsonl", '{"a": 1, "b": 2}\n{"a": 2, "b" 1}', "line 2 is not JSON"),
        ("a.jsonl", '{"a": 1, "b": 2}\n\n{"a": "x", "b": 1}\n{"a": 1, "b": 2}', "line 3 has 'x'"),
        ("a.json", '[{"a": 1, "b": 2, "a": 3}]', "the key 'a' twice"),
        ("a.json", "[" * 100_000, "100,000 levels of nesting are past the limit"),
        ("a.json", "[]", "is empty"),
        ("a.json", "{}", "is empty"),
        ("a.csv.gz", gzip.compress(b"a,b\n1,2"), "is compressed"),
        ("a.dta", b"<stata_dta>cut", "not a readable Stata"),
        ("a.parquet", b"PAR1cut", "not a readable Parquet"),
        ("a.bin", gzip.compress(b"RDX3\nX\n"), r"R data file.*load.*write\.csv"),
        ("a.bin", bz2.compress(b"RDX2\nX\n"), r"R data file.*load.*write\.csv"),
        ("a.rds", lzma.compress(b"X\n\0\0\0\3"), r"R data file.*readRDS.*write\.csv"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_are_refused(read, name, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, name)


@pytest.fixture(params=["sav", "dta"])
def labelled(request, tmp_path):
    """Saves a frame as SPSS or Stata does."""

    def save(columns, labels=None, values=None):
        frame, path = pd.DataFrame(columns), tmp_path / f"a.{request.param}"
        if request.param == "dta":
            frame.to_stata(path, write_index=False, variable_labels=labels, value_labels=values)
        else:
            write = pytest.importorskip("pyreadstat").write_sav
            write(frame, path, column_labels=labels, variable_value_labels=values)
        return path

    return save


RANKS = {"q1_1": [2, 3], "q1_2": [1, 2], "q1_3": [3, 1]}


@pytest.mark.parametrize("label", ["{}", "Rank these - {}", "Rank these: {}", "Rank these [{}]"])
@pytest.mark.parametrize(
    "glosses", [{}, {1: "Most liked", 3: "Least liked"}, {1: "Best", 2: "Middle", 3: "Worst"}]
)
def test_variable_labels_name_entities(read, labelled, label, glosses):
    labels = dict(zip(RANKS, map(label.format, "abc"), strict=True))
    values = dict.fromkeys(RANKS if glosses else (), glosses) | {"sex": {1: "man", 2: "woman"}}
    result = read(labelled(RANKS | {"sex": [2, 1]}, labels, values))
    assert (result.orders, result.rankings.attributes) == (TWO, {"sex": ("woman", "man")})


def test_value_labels_name_entities(read, labelled):
    places = {"rank1": [2, 3], "rank2": [1, 2], "rank3": [3, 1]}
    assert (
        read(labelled(places, values={name: dict(enumerate("abc", 1)) for name in places})).orders
        == TWO
    )


def test_spss_missing_codes_are_no_rank(read, tmp_path):
    frame = pd.DataFrame({"a": [2, 1, 7], "b": [1, 8, 2], "c": [3, 8, 1]})
    ranges = {name: [{"lo": 7, "hi": 8}] for name in "abc"}
    pytest.importorskip("pyreadstat").write_sav(frame, tmp_path / "a.sav", missing_ranges=ranges)
    result = read(tmp_path / "a.sav", unranked="unseen")
    assert result.orders == ["b>a>c", "a", "c>b"]
    assert "missing codes '7', '8'" in result.repairs
    with pytest.raises(ValueError, match="not a readable SPSS"):
        read((tmp_path / "a.sav").read_bytes()[:200], "a.sav")


@pytest.mark.parametrize(
    "columns",
    [
        {"a": [2, 3], "b": [1, 2], "c": [3, 1]},
        {"id": [1, 2], "ranking": [list("bac"), list("cba")]},
        {"ranks": [dict(a=2, b=1, c=3), dict(a=3, b=2, c=1)]},
    ],
)
def test_parquet(read, columns, monkeypatch):
    pl.DataFrame(columns).write_parquet(file := io.BytesIO())
    assert read(file.getvalue(), "a.parquet").orders == TWO
    monkeypatch.setitem(LIMITS, "rows", 1)
    with pytest.raises(ValueError, match="2 rows are past the limit"):
        read(file.getvalue(), "a.parquet")


@pytest.mark.parametrize(
    ("module", "data", "extra"), [("pyreadstat", b"$FL2", "spss"), ("polars", b"PAR1", "parquet")]
)
def test_an_absent_reader_names_its_install_command(read, monkeypatch, module, data, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"wand-jax\[{extra}\].*pip install {module}"):
        read(data)


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_an_excel_error_in_a_ranking_names_its_cell(read, error):
    ranks = [[None, "a", "b", "c"], [None, 2, 1, 3], [None, 1, 2, error]]
    places = [["id", "rank1", "rank2", "rank3"], [1, *"bac"], [2, "a", "b", error]]
    for rows in (ranks, places):
        with pytest.raises(ValueError, match=rf"row 3 has the Excel error '{error}'.*cell D3"):
            read(workbook(*rows), "a.xlsx", unranked="below")
        assert read(workbook(*rows), "a.xlsx", unranked="unseen", missing=error).orders[1] == "a>b"
    elsewhere = read(workbook(["age", *"abc"], [error, 2, 1, 3], [40, 3, 2, 1]), "a.xlsx")
    assert (elsewhere.orders, elsewhere.rankings.attributes) == (TWO, {"age": (None, 40)})


def test_an_excel_error_saved_as_text_is_not_an_entity(read):
    with pytest.raises(ValueError, match="line 3 has the Excel error '#REF!' under 'rank2'"):
        read("rank1,rank2\na,b\nb,#REF!", unranked="below")
