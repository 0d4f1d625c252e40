"""The code in the README, the manual and the docstrings runs as written."""

import doctest
import importlib
import re
import shlex
import subprocess

import pytest

import wand_jax as wj
from tests.manual import PAGES, ROOT, blocks
from tests.public_data import require_data_for
from wand_jax.cli import main

MODULES = [p for p in sorted(ROOT.glob("wand_jax/**/*.py")) if ">>> " in p.read_text("utf-8")]


def pages_with(kind, long=()):
    pages = [
        pytest.param(page, id=page.stem, marks=[pytest.mark.long] * (page.stem in long))
        for page in PAGES
        if kind in blocks(page)
    ]
    return pytest.mark.parametrize("page", pages)


def test_every_kind_of_block_is_run():
    kinds = {kind for page in PAGES for kind in blocks(page)}
    # test_hosts.py runs the last.
    assert kinds == {"python", "console", "python on-each-host"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / path).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / path).read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-").lower() for h in headings]


@pytest.mark.slow
@pages_with("python", long=["findings", "leaderboards", "long_runs", "numpyro", "results"])
def test_the_python_runs(page, tmp_path, monkeypatch):
    require_data_for("".join(blocks(page)["python"]))
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page)["python"]:
        exec(compile(block, str(page), "exec"), namespace)
    assert "wj" in namespace


def write_simulated_files(tmp_path):
    drinks = ["tea", "coffee", "juice", "water"]
    survey = wj.simulate(24, drinks, skill=[27, 9, 3, 1], num_ranked=2).rankings
    lines = [f"{drinks[first]},{drinks[second]}" for first, second in survey.ordering]
    (tmp_path / "survey.csv").write_text("\n".join(["1st choice,2nd choice", *lines]))
    ballots = [f"1 {first + 1} {second + 1} 0" for first, second in survey.ordering]
    names = [f'"{name}"' for name in (*drinks, "Drinks")]
    (tmp_path / "ballots.blt").write_text("\n".join(["4 1", *ballots, "0", *names]))

    def answers(size):
        design = dict(skill=[27, 9, 3, 1], num_considered=size, rankings_per_ranker=8)
        rows = wj.simulate(12, drinks, wj.WANDPrior(p_informative=1), **design).rankings.rows()
        return [(row.ranker, *(name for (name,) in row.order)) for row in rows]

    lines = [f"{judge},{won},{lost}" for judge, won, lost in answers(2)]
    (tmp_path / "arena.csv").write_text("\n".join(["judge,winner,loser", *lines]))
    lines = [f"{who},{','.join(sorted(row))},{row[0]},{row[-1]}" for who, *row in answers(3)]
    (tmp_path / "maxdiff.csv").write_text("\n".join(["id,item1,item2,item3,best,worst", *lines]))


@pytest.mark.slow
@pages_with("console", long=["README"])
def test_the_commands_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_simulated_files(tmp_path)
    for line in "".join(blocks(page)["console"]).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "make":  # `.ci/run` runs these targets for real
            subprocess.run(["make", "--dry-run", *arguments], cwd=ROOT, check=True)
        else:
            assert (program, main(arguments)) == ("wand-jax", 0)


@pytest.mark.slow
@pytest.mark.parametrize("path", MODULES, ids=lambda path: path.stem)
def test_docstring_examples(path, compiles_quickly):
    module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
