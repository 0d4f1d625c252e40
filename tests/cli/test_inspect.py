import argparse
import json
import subprocess
import sys
from pathlib import Path

import pytest

from wand_jax.cli import main, source

CASES = [
    (listing.parent / case["file"], case)
    for folder in ("samples", "more_samples", "unread")
    for listing in [Path(__file__).parents[1] / "reading" / folder / "expected.json"]
    for case in json.loads(listing.read_text(encoding="utf-8"))
]
BALLOTS = "Precinct,rank1,rank2,weight\nP1,tea,tea,2\nP1,undervote,coffee,1\nP2,juice,tea,1\n"


@pytest.fixture
def ballots(tmp_path):
    path = tmp_path / "ballots.csv"
    path.write_text(BALLOTS)
    return str(path)


def comparable(rankings):
    """A last tie is the same as entities left below."""
    return sorted(
        [sorted(block) for block in [*row["order"], row["unranked"]] if block]
        for row in rankings
        for _ in range(row.get("count", 1))
    )


@pytest.mark.parametrize(("path", "case"), CASES, ids=[path.name for path, _ in CASES])
def test_every_sample_is_read_or_refused_as_expected(path, case, capsys, monkeypatch):
    def inspect(*flags):
        status = main(["inspect", path.name, *flags, "--json"])
        summary = json.loads(capsys.readouterr().out)
        assert status == (2 if "error" in summary else 0)
        return summary

    monkeypatch.chdir(path.parent)
    summary = inspect(*case["args"])
    offered = [inspect(*case["args"], *each["flags"]) for each in summary.get("readings", [])]
    assert not any("error" in each for each in offered)
    if "refused_naming" in case or (case.get("may_refuse") and "error" in summary):
        for words in [case["file"], *case.get("refused_naming", [])]:
            assert (f"line {words}" if words.isdigit() else words) in summary["error"]
        return
    expected = comparable(case["rankings"])
    if "stated" in case:
        assert expected in [comparable(each["rankings"]) for each in offered] or not offered
        summary = inspect(*case["args"], *case["stated"])
    assert comparable(summary["rankings"]) == expected
    if "num_rankers" in case:
        assert len({row["ranker"] for row in summary["rankings"]}) == case["num_rankers"]
    for words in case.get("repairs_naming", []):
        assert words in " ".join(summary["repairs"])
    pinned = inspect(*summary["flags"])
    assert (pinned["rankings"], pinned["flags"]) == (summary["rankings"], summary["flags"])


def test_inspect_shows_layout_entities_types_rankings_and_repairs(ballots, capsys):
    assert main(["inspect", ballots, "--unranked", "below"]) == 0
    out = capsys.readouterr().out
    assert "Layout:     orderings" in out
    assert "3: 'tea', 'coffee', 'juice'" in out
    assert "4 top-M" in out
    assert "Ranker 4, best first: juice > tea; below these: coffee" in out
    assert "repeated candidate, kept in its first place: 2 (line 2)" in out


def test_json_is_all_of_standard_output(ballots, capsys):
    assert main(["inspect", ballots, "--unranked", "unseen", "--json"]) == 0
    out, err = capsys.readouterr()
    summary = json.loads(out)
    assert summary["entities"] == ["tea", "coffee", "juice"]
    assert summary["rankings"][0] == {"ranker": 1, "count": 2, "order": [["tea"]], "unranked": []}
    assert len(summary["repairs"]) == 2
    assert "Repairs:" in err


def test_the_short_form_goes_to_standard_error(ballots, capsys):
    parser = argparse.ArgumentParser()
    source.add_arguments(parser)
    rankings = source.read(parser.parse_args([ballots, "--unranked", "below"]))
    out, err = capsys.readouterr()
    assert (rankings.num_rankers, out) == (4, "")
    assert "as orderings" in err
    assert "skipped rank" in err


def test_top_takes_runs_of_rows(tmp_path, capsys):
    path = tmp_path / "rows.ssv"
    path.write_text("1 2 3\n3 2 1\n2 1 3\n")
    assert main(["inspect", str(path), "--top", "3,1x2", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["rankings"]
    assert [row["unranked"] for row in rows] == [[], [1, 2], [1, 3]]


@pytest.mark.parametrize("name", ["absent.csv", "."])
def test_a_file_that_cannot_be_opened_is_refused(tmp_path, capsys, name):
    assert main(["inspect", str(tmp_path / name)]) == 2
    assert f"Cannot read {tmp_path / name}" in capsys.readouterr().err


def test_inspect_loads_no_sampler(ballots):
    script = (
        "import sys; from wand_jax.cli import main;"
        f"assert main(['inspect', {ballots!r}, '--unranked', 'below']) == 0;"
        "assert not {'jax', 'numpyro', 'arviz'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
