import base64
import csv
from html.parser import HTMLParser
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import wand_jax as wj
from tests.constructed import AWKWARD, CAMPS, KINDS, certain, planted
from tests.not_a_number import non_numbers
from wand_jax.report import tables
from wand_jax.report.folder import REPORT_FILES


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    rows = [AWKWARD] * 3 + [AWKWARD[::-1]] * 2
    rankings = wj.Rankings.from_orderings(rows, rankers=["<script>", "@x", "$y_^$", "山田", -5])
    posterior = certain(rankings, wj.WANDPrior(), [0, 0, 0, 1, 1], CAMPS)
    posterior.title = "</title><i>"
    asked = dict(by=["=a", "=a", "<i>", "<i>", "\x1b"], shares=AWKWARD[:3], reach=2, reach_top=1)
    return wj.write_report(posterior, tmp_path_factory.mktemp("a") / "b" / "c", **asked).parent


def test_the_page_opens_with_the_answer_and_keeps_notation_and_flags_from_the_client(folder):
    text = Page(folder / "report.html").text.split("</title><i>")[-1]
    parts = ["has the highest score", "Overall.", "on offer", "reaches the most", "Camps"]
    places = [text.index(part) for part in [*parts, "Subgroups", "Rankers\n", "For the analyst"]]
    assert places == sorted(places)
    assert not any(sign in text[: places[-1]] for sign in ("R-hat", " --", ">?", "{", "prior"))


def test_the_workbook_has_the_tables_and_its_text_stays_text(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert set(book.sheetnames) == {name for name, table in tables.items() if len(table)}
    assert {"shares", "reach", "versus", "by"} <= set(book.sheetnames)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert {"=1+1", "=a", "@x", -5, "緑茶", r"\x1b"} <= {cell.value for cell in cells}
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    scores = [row[3].value for row in book["leaderboard"]]
    assert scores == ["score", *(pytest.approx(x, 1e-5) for x in tables["leaderboard"]["score"])]


def test_the_page_is_self_contained_and_names_stay_text(folder):
    page = Page(folder / "report.html")
    assert not page.tags & {"b", "i", "script", "link"}
    assert "Camp 1: keener on <b> and =1+1" in page.text
    assert all(link.startswith("data:image/svg+xml;base64,") for link in page.links)
    figures = [ElementTree.fromstring(base64.b64decode(link.split(",")[1])) for link in page.links]
    words = {text for figure in figures for text in figure.itertext()}
    assert {*AWKWARD[:4], "<script>", "$y_^$", "山田"} <= words


def test_no_cell_is_a_formula(folder):
    cells = set()
    for name in REPORT_FILES[2:]:
        with (folder / name).open(encoding="utf-8-sig", newline="") as file:
            cells.update(cell for row in csv.reader(file) for cell in row)
    assert {"'=1+1", "'@x", "-5", "緑茶", AWKWARD[4]} <= cells
    assert not {cell for cell in cells if cell.startswith(("=", "@", "+"))}


def test_the_files_hold_the_results(folder):
    assert pd.read_csv(folder / "rankers.csv")["group"].tolist() == [1, 1, 1, 2, 2]
    skills = pd.read_csv(folder / "skills.csv", index_col=["group", "entity"])
    assert skills.loc[(2, "緑茶"), "skill"] == pytest.approx(30)


def test_earlier_results_are_kept(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(FileExistsError, match="overwrite=True"):
        wj.write_report(planted(), folder)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("kind", KINDS[1:])
def test_every_kind_of_data_has_its_tables(kind):
    posterior = planted(kind, num_rankers=12)
    found = tables.tables(posterior, posterior.findings())
    assert tuple(f"{name}.csv" for name in found) == REPORT_FILES[2:]
    assert found["aggregate"]["group_2"].tolist()[:3] == ["water", "milk", "juice"]
    assert len(found["check_rankings"]) == posterior.rankings.num_rankings


@pytest.mark.parametrize("p_informative", [1e-6, 1])
def test_one_ranker_of_two_entities_has_a_report(p_informative, tmp_path):
    rankings, prior = (
        wj.Rankings.from_orderings([[1, 2]]),
        wj.WANDPrior(p_informative=p_informative),
    )
    posterior = certain(rankings, prior, 0, [[2.0, 1.0]], p_informative == 1)
    page = wj.write_report(posterior, tmp_path)
    text = Page(page).text
    assert "No structure" in text  # one answer of two cannot be told from chance
    assert not non_numbers(page.read_text("utf-8"))


@pytest.mark.parametrize("text", ["nan%", "(NaN)", "<td>-inf</td>", "0% to nan%", "&lt;NA&gt;"])
def test_the_search_for_non_numbers_can_fail(text):
    figure = base64.b64encode(text.encode()).decode()
    assert non_numbers(text) and non_numbers(f'<img src="data:image/svg+xml;base64,{figure}">')
    assert not non_numbers("an informative banana")
