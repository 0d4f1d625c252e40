import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from wand_jax import Rankings, RepairWarning, read_rankings
from wand_jax.data.limits import LIMITS

CLEAN = 'id,rank1,rank2,rank3\n1,Crème,"Cake, plain",Tea\n2,Tea,Crème,"Cake, plain"\n3,Tea,Crème,\n'
SEMICOLONS = CLEAN.replace(",", ";").replace('"Cake; plain"', "Cake, plain")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        SEMICOLONS,
        SEMICOLONS.replace(";", "\t"),
        "sep=;\n" + SEMICOLONS,
        "Desserts, 2026\n\n" + SEMICOLONS,
        "Survey,,,\nExported,today,,\n,,,\n" + CLEAN,
        CLEAN.replace("\n2", "\n\n,,,\n  \n2") + ",,,\n",
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace(",T", " ,  T").replace("3,", "3,\u00a0"),
        CLEAN.replace("2,Tea", "2,TEA").replace("Crème,\n", "cre\u0300me,\n"),
        CLEAN.replace(",\n", ",N/A\n"),
        CLEAN.replace(",\n", "\n"),
        "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_however_saved_the_result_is_the_clean_files(read, saved):
    assert read(saved, unranked="below").rankings == read(CLEAN, unranked="below").rankings


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Käse", "Smørrebrød", "Œuf à l’eau", "Açaí"]),
        ("cp1251", ["Борщ", "Пельмени", "Блины со сметаной", "Окрошка"]),
        ("cp1253", ["Μουσακάς", "Σουβλάκι", "Χωριάτικη σαλάτα", "Τζατζίκι"]),
        ("cp932", ["まぐろ", "サーモン", "いくらの軍艦巻き", "玉子焼き"]),
    ],
)
def test_a_code_page_is_guessed_aloud_or_given(read, encoding, names):
    data = f"id,{','.join(names)}\n1,1,2,3,4\n".encode(encoding)
    guessed, given = read(data), read(data, encoding=encoding)
    assert guessed.rankings.entities == given.rankings.entities == tuple(names)
    assert "--encoding" in guessed.repairs
    assert given.repairs == ""


@pytest.mark.parametrize("name", ["a\u22121", "±½", "é", "★→", "寿司"])
def test_what_is_valid_utf8_is_read_as_that(read, name):
    assert read(f"rank1,rank2\nx,{name}").orders == [f"x>{name}"]


@pytest.mark.parametrize("encoding", ["cp1250", "utf-16-be"])
def test_any_other_encoding_can_be_given(read, encoding):
    data = "id,Żurek,Śledź\n1,1,2\n".encode(encoding)
    assert read(data, encoding=encoding).rankings.entities == ("Żurek", "Śledź")


@pytest.mark.parametrize(("note", "line"), [("", 1505), ('"a, b"', 1505), ('"a\nb"', 1506)])
def test_long_files_keep_their_line_numbers(read, note, line):
    rows = [f"{i},{1 + i % 2},{2 - i % 2}" for i in range(1500)]
    text = "\n".join(['id,a,b,"long\nnote"', *rows, "", f"x,1,2,{note}", "y,2,1"])
    result = read(text)
    assert result.orders == ["a>b", "b>a"] * 751
    assert "Blank rows, skipped: 1 (line 1503)" in result.repairs
    for ending, message in (("!", "has '1!'"), (",,more", "has 'more' past"), (',"', "cannot be")):
        with pytest.raises(ValueError, match=f"line {line} {message}"):
            read(text + ending)


def test_repairs_are_warnings_at_the_callers_line():
    with pytest.warns(RepairWarning, match="'TEA' .read as 'tea'") as caught:
        rankings = read_rankings(io.StringIO("rank1,rank2\ntea,x\nx,TEA\ntea,x"))
    assert caught[0].filename == __file__
    assert "'TEA' (read as 'tea')" in rankings.describe()


def test_attributes_keep_their_kind(read):
    text = "zip;p;age;note;rank1;rank2\n01234;0,9;31;NA;a;b\n99501;0.5;N/A;ok;b;a"
    assert read(text).rankings.attributes == {
        "zip": ("01234", "99501"),
        "p": (0.9, 0.5),
        "age": (31, None),
        "note": ("NA", "ok"),
    }


def test_a_row_of_totals_is_not_a_ranker(read):
    result = read("id,a,b\n1,1,2\n2,2,1\nTotal,3,3")
    assert result.orders == ["a>b", "b>a"]
    assert "totals" in result.repairs


def test_a_workbook_is_searched_for_its_rankings(read):
    rows = [["Title"], [], [None, "when", "a", "b"], [None, datetime.date(2026, 3, 1), 2, "1"]]
    result = read(workbook(Notes=[["About"], ["A survey"]], Empty=[], Data=rows), "book.xlsx")
    assert result.orders == ["b>a"]
    assert result.rankings.attributes == {"when": ("2026-03-01",)}
    two = workbook(May=rows, June=[["a", "b"], [1, 2], [2, "x"], [1, 2]])
    with pytest.raises(ValueError, match=r"--sheet.*'May', 'June'"):
        read(two, "book.xlsx")
    with pytest.raises(ValueError, match="sheet 'June', row 3 has 'x'"):
        read(two, "book.xlsx", sheet="june")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (workbook(Data=[["a"]])[:300], "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or locked Excel"),
        (bytes(range(256)) * 4, "not a text file|unknown encoding"),
        (workbook(Data=[["a", "b"], {"XFD": 1}, *[[]] * 20_000, [1]]), "cells are past the limit"),
    ],
    ids=["cut short", "xls", "binary", "vast"],
)
def test_unreadable_files_are_refused(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data, "book.xlsx")


def test_limits_refuse_before_reading(read, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2000)
    monkeypatch.setitem(LIMITS, "unpacked_bytes", 1000)
    with pytest.raises(ValueError, match="2,000 unpacked bytes are past the limit"):
        read(file.getvalue(), "book.xlsx")
    with pytest.raises(ValueError, match="rankings are past the limit"):
        read("count,rank1,rank2\n15000000,a,b\n15000000,b,a")
    with pytest.raises(ValueError, match="entities are past the limit"):
        read("# NUMBER ALTERNATIVES: 999999999\n1: 1,2", "big.soi")
    monkeypatch.setitem(LIMITS, "lines", 2)
    with pytest.raises(ValueError, match="lines are past the limit"):
        read(CLEAN)


PREFLIB = "# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 3\n" + "".join(
    f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate(["a: x", "b", "c"], 1)
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("new.toi", PREFLIB + "2: 2,{1,3}\n1: 3\n"),
        ("spaced.txt", PREFLIB + "\n2 : 2, { 1, 3 }\n1: 3, {} \n"),
        ("old.TOI", "3\n1,a: x \n2,b \n3,c \n3,3,2\n2,2,{1,3}\n1,3\n"),
    ],
)
def test_preflib_headers_old_and_new(read, name, text):
    result = read(text, name, unranked="unseen")
    assert (result.orders, result.repairs) == (["b>a: x=c", "b>a: x=c", "c"], "")
    with pytest.raises(ValueError, match="--unranked"):
        read(text, name)


def test_ballot_rules_apply_to_every_file_of_orderings(read):
    result = read(PREFLIB + "2: 2,{1,3}\n1: 3,3,2\n", "a.toi", ballots=True, unranked="unseen")
    assert result.orders == ["b", "b", "c>b"]
    assert "overvote: 2 (line 6)" in result.repairs
    assert read("1 2 3\n3 3 1", "a.ssv", ballots=True).orders == ["1>2>3", "3>1"]


def test_a_flag_with_no_use_is_named_as_it_is_typed(read):
    with pytest.raises(ValueError, match=r"no use for --keep-pairs \(keep_pairs=\)"):
        read(PREFLIB + "3: 1,2,3", "a.soc", keep_pairs=True)


def test_preflib_rows_outrank_the_header(read):
    result = read(PREFLIB + "5: 1,2,3\n", "a.soc")
    assert result.rankings.num_rankers == 5
    assert "header gives 3 voters, but the rows have 5" in result.repairs


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1: 1,4", "ranks alternative 4"),
        ("1: 1,{2,3", r"has '1: 1,\{2,3'"),
        ("1: 1 2", "has '1: 1 2'"),
        ("1: 2,2", "lists 'b' twice"),
    ],
)
def test_preflib_errors(read, row, message):
    with pytest.raises(ValueError, match=f"a.toi, line 6 {message}"):
        read(PREFLIB + row, "a.toi", unranked="below")


def test_ssv_zeros_are_unseen_and_top_gives_m(read):
    text = "1 2 3 4\n4 2 1 0\n"
    assert read(text, "a.ssv").orders == ["1>2>3>4", "4>2>1"]
    assert read(text, "a.ssv", top=2).orders == ["1>2|3|4", "4>2|1"]
    assert read(text, "a.ssv", top=[4, 1]).orders == ["1>2>3>4", "4|1|2"]
    for bad, message in [("1 x 2", "has 'x'"), ("1 0 2", "has 0 before 2"), ("1 2 2", "lists 2")]:
        with pytest.raises(ValueError, match=f"line 2 {message}"):
            read(f"1 2 3\n{bad}", "a.ssv", top=1)


RANKS = {"a": [2, 3], "b": [1, 2], "c": [3, 1]}


@pytest.mark.parametrize(
    "source",
    [
        RANKS,
        pd.DataFrame(RANKS),
        pd.DataFrame(RANKS, index=["x", "y"], dtype=float),
        pd.DataFrame(RANKS, dtype="Int64"),
        pd.DataFrame(RANKS).to_dict("records"),
        pd.DataFrame({"order": [["b", "a", "c"], ["c", "b", "a"]]}),
        pd.DataFrame(
            {"rank1": ["b", "c"], "rank2": ["a", "b"], "rank3": ["c", "a"]}, dtype="category"
        ),
        pl.DataFrame(RANKS),
        pl.DataFrame(RANKS).lazy(),
        pl.DataFrame({"order": [["b", "a", "c"], ["c", "b", "a"]]}),
        np.array([["b", "a", "c"], ["c", "b", "a"]]),
        [["b", "a", "c"], ("c", "b", "a")],
        [["a", "b", "c"], [2, 1, 3], [3, 2, 1]],
        pd.DataFrame({("q", name): ranks for name, ranks in RANKS.items()}),
        pd.DataFrame(RANKS, index=pd.MultiIndex.from_tuples([("x", 1), ("y", 2)])),
        ["b > a > c", "c > b > a"],
    ],
    ids=lambda source: type(source).__name__,
)
def test_python_sources(read, source):
    assert read(source).orders == ["b>a>c", "c>b>a"]


def test_arrays_and_lists_agree_with_the_constructors(read):
    matrix = np.array([[2, 1, np.nan], [1, 3, 2]])
    with pytest.raises(ValueError, match=r"The array, row 1 .* several ways"):
        read(matrix)
    for layout, build in (("ranks", Rankings.from_ranks), ("orderings", Rankings.from_orderings)):
        expected = build(matrix, unranked="below")
        assert read(matrix, layout=layout, unranked="below").rankings == expected
    for rows in ([["tea", "coffee"], ["juice"]], [["a", {"b", "c"}], ["c"]], [[1, [2, 3]], [3]]):
        expected = Rankings.from_orderings(rows, unranked="below")
        assert read(rows, unranked="below").rankings == expected


def test_a_frames_index_names_its_rankers(read):
    assert read(pd.DataFrame(RANKS, index=["x", "y"])).rankings.rankers == ("x", "y")


@pytest.mark.parametrize("source", [None, 3, [], np.zeros((2, 2, 2)), [{"a", "b"}], pd.DataFrame()])
def test_other_objects_are_refused(source):
    with pytest.raises(ValueError, match=r"Cannot read|empty|axes|no order"):
        read_rankings(source)
