"""Whatever `inspect` accepts can be fitted, saved, loaded and reported, whatever its names."""

import csv
import datetime
import json
import tempfile
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, Phase, assume, example, given, settings
from hypothesis import strategies as st

import wand_jax as wj
from tests.fitting.camps import CAMPS, fit
from wand_jax.cli import main
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.draws.run import Run, draws_dataset

EDGES = [
    sign * 2**power + step for power in (31, 53, 63, 64) for sign in (1, -1) for step in (-1, 0)
]
WORDS = ["nan", "NA", "None", "true", "inf", "1e400", "007", "1.0", "2024-02-29", "draw", "group"]
WHOLE = st.integers() | st.sampled_from(EDGES) | st.integers(2**63, 10**40)
TEXT = st.text(st.characters(codec="utf-8"), min_size=1, max_size=12) | st.sampled_from(WORDS)
CELLS = [WHOLE, st.floats(allow_nan=False), TEXT]
OBJECTS = [*CELLS, st.dates(), st.datetimes(), st.booleans() | WHOLE, st.tuples(WHOLE, TEXT)]
PHASES = [Phase.explicit, Phase.generate]  # shrinking would take many minutes
SMALL, HUGE = [1, 2, 3, 4], [2**63, 2**64, 10**30, -(2**63) - 1]


def four_names(kinds):
    """Of one kind, or of a mixture."""
    kind = st.sampled_from([*kinds, st.one_of(kinds)])
    return kind.flatmap(lambda names: st.lists(names, min_size=4, max_size=4, unique=True))


def few(number):
    return settings(max_examples=number, suppress_health_check=list(HealthCheck), phases=PHASES)


@cache
def fitted():
    return fit(wj.Rankings.from_orderings(CAMPS.ordering[:4]))


def check_the_commands(rankers, entities, capsys):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "survey.csv").open("w", encoding="utf-8", newline="") as file:
            rows = ([r, *(entities[e] for e in row)] for r, row in zip(rankers, CAMPS.ordering))  # noqa: B905
            csv.writer(file).writerows([["respondent", "1st", "2nd", "3rd", "4th"], *rows])
        capsys.readouterr()
        assume(main(["inspect", str(folder / "survey.csv"), "--json"]) == 0)
        read = json.loads(capsys.readouterr().out)
        flags = ["--json", "--out", str(folder / "out")]
        assert main(["fit", str(folder / "survey.csv"), *flags]) == 0, capsys.readouterr().err
        result = json.loads(capsys.readouterr().out)
        assert result["rankers"] == list(dict.fromkeys(row["ranker"] for row in read["rankings"]))
        assert set(result["aggregate"]["order"]) == set(read["entities"])
        loaded = wj.Posterior.load(folder / "out" / "posterior.nc")
        assert loaded.informative().index.tolist() == result["rankers"]
        assert list(loaded.rankings.entities) == read["entities"]
        assert (folder / "out" / "report.html").is_file()


@pytest.mark.slow
@few(5)
@given(four_names(CELLS), four_names(CELLS))
@example(HUGE, list("abcd"))
@example([2**63 + step for step in range(4)], HUGE)
def test_files_reach_a_report(capsys, rankers, entities):
    check_the_commands(rankers, entities, capsys)


@pytest.mark.slow
@few(30)
@given(four_names(OBJECTS), four_names(OBJECTS))
@example(HUGE, SMALL)
@example([(1, "a"), (1, "b"), (2, "a"), (2, "b")], [datetime.date(1, 1, day) for day in SMALL])
def test_names_of_every_kind_come_back_from_the_tables_and_the_saved_file(rankers, entities):
    from wand_jax.report.tables import tables

    ranks = CAMPS.ordering[:4].argsort(axis=1) + 1
    try:
        rankings = wj.Rankings.from_ranks(ranks, entities=entities, rankers=rankers)
    except ValueError:
        assume(False)
    plain = fitted()
    draws = draws_dataset({name: a.values[:, :16] for name, a in plain.draws.items()}, rankings)
    monitor = monitor_dataset(
        {name: a.values[:, :16] for name, a in plain.monitor.items()}, rankings
    )
    with tempfile.TemporaryDirectory() as folder:
        wj.Posterior(Run(rankings, plain.prior, draws, monitor, 0.0)).save(Path(folder, "saved.nc"))
        loaded = wj.Posterior.load(Path(folder, "saved.nc"))
    assert loaded.rankings == rankings
    with patch("wand_jax.checks.chance._LEAST_GAIN", -1e9):  # so that everything is said
        found, text = tables(loaded, loaded.findings(2)), str(loaded)
    assert found["scores"].columns.tolist() == list(rankings.entities)
    assert found["rankers"].index.tolist() == list(rankings.rankers)
    assert set(found["aggregate"]["overall"]) == set(rankings.entities)
    assert text.count("\n") >= 4
