"""What may be shared of the columns beside the rankings. All the people are invented."""

import datetime
import json
import warnings

import numpy as np
import pandas as pd
import pytest

from wand_jax import RepairWarning, read_rankings
from wand_jax.data.labels import printable
from wand_jax.data.privacy import POOLED, shareable
from wand_jax.data.stored import from_stored, to_stored

N = 40
RNG = np.random.default_rng(0)
FAMILY = [f"{a}{b}" for a in ("Ok", "Varg", "Lind", "Tam") for b in ("afor", "as", "ura", "en")]


def read(columns, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RepairWarning)
        return read_rankings(pd.DataFrame(columns), **options)


def survey(**columns):
    return read({"rank1": ["tea", "cola"] * 20, "rank2": ["cola", "tea"] * 20} | columns)


def repeated(*values):
    return [values[i % len(values)] for i in range(N)]


@pytest.mark.parametrize(
    "columns",
    [
        {"q7": [f"p{i}@example.org" for i in range(N)]},
        {"q7": repeated("a@example.org", "b@example.org")},
        {"q7": repeated("192.0.2.1", "192.0.2.2")},
        {"q7": repeated("+44 20 7946 0001", "(202) 555-0100")},
        {"q7": (2025550100 + 7 * np.arange(N)).tolist()},
        {"q7": repeated("AB1 2CD", "EF3 4GH")},
        {"q7": repeated(10027, 94103, 60614)},
        {"q7": repeated("Ann Okafor", "Bob Vargas", "Priya Linden")},
        {"q7": ["I am diabetic", "Call me", *[None] * (N - 2)]},
        {"q7": list(range(101, 101 + N))},
        {"x": RNG.normal(51, 0.1, N), "y": RNG.normal(0, 0.1, N)},
        {"Interviewer": repeated(*FAMILY[:3])},
        {"RecipientLastName": repeated(*FAMILY[:2])},
        {"LocationLatitude": repeated(51.5, 52.5)},
        {"date of birth": repeated("1980-02-01", "1975-11-30")},
        {"Any comments?": repeated("none", "no")},
    ],
    ids=lambda columns: str({name: values[0] for name, values in columns.items()}),
)
def test_personal_columns_are_left_out_but_stay_in_memory(columns):
    rankings = survey(**columns)
    shared = shareable(rankings)
    assert (shared.attributes, shared.left_out) == ({}, tuple(columns))
    assert (list(rankings.attributes), shared) == (list(columns), rankings)
    assert f"Left out:   {next(iter(columns))!r}" in rankings.describe()


@pytest.mark.parametrize(
    "columns",
    [
        {"age": list(range(20, 20 + N))},
        {"s_weight": RNG.gamma(2, size=N), "p": RNG.random(N)},
        {"q7": RNG.normal(size=N), "q8": RNG.normal(size=N)},
        {"q7": repeated(25000, 48000, 61500)},
        {"when": [f"2025-01-{1 + i % 28:02} 10:{i:02}:00" for i in range(N)]},
        {"when": [f"{1 + i % 12}/{1 + i % 28}/2025" for i in range(N)]},
        {"when": [20250101 + i % 28 for i in range(N)]},
        {"when": [datetime.date(2025, 1, 1) + datetime.timedelta(i) for i in range(N)]},
        {"region name": repeated("New England", "South Atlantic", "Pacific")},
        {"Do you own a phone": repeated("Yes", "No", None)},
    ],
    ids=lambda columns: str({name: values[0] for name, values in columns.items()}),
)
def test_measures_dates_and_categories_are_kept(columns):
    rankings = survey(**columns)
    assert shareable(rankings).attributes == rankings.attributes != {}


def test_rare_categories_are_pooled_once():
    shared = shareable(survey(job=["nurse"] * 20 + ["cook"] * 16 + ["mayor", "vet", "vet", None]))
    assert shared.attributes["job"][-5:] == ("cook", POOLED, POOLED, POOLED, None)
    assert shareable(shared).attributes == shared.attributes


def votes(header, names, **columns):
    pairs = {"winner": repeated("x", "y", "z"), "loser": repeated("y", "z", "x")}
    return {header: [names[i * len(names) // N] for i in range(N)]} | pairs | columns


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("judge", ["a@example.org", "b@example.org"]),
        ("Email Address", ["a@example.org", "b@example.org"]),
        ("ranker", FAMILY[:4]),
        ("name", ["Tamura Linden", "Vargas Oken"]),
        ("id", ["ann.okafor", "bob.vargas"]),
    ],
)
def test_rankers_are_named_after_people_only_if_asked(header, names):
    rankings = read(votes(header, names))
    assert list(rankings.rankers) == list(range(1, len(names) + 1))
    assert rankings.attributes == {header: tuple(names)}
    assert names[0] not in json.dumps(to_stored(shareable(rankings))[0])
    assert read(votes(header, names), ranker=header).rankers == tuple(names)


@pytest.mark.parametrize(
    "names", [("j12", "j13"), ("Claude", "Gemini Pro", "gpt4"), ("Jury A", "Jury B"), ("coin", "r")]
)
def test_codes_and_language_models_keep_their_names(names):
    assert read(votes("judge", names)).rankers == names


def test_what_is_stored_comes_back():
    day = [datetime.date(2025, 1, 1 + i % 3) for i in range(N)]
    why = [f"reason {i}" for i in range(N)]
    shared = shareable(read(votes("judge", ["j1", "j2"], day=day, why=why)))
    description, variables = to_stored(shared)
    arrays = {name: array for name, (_, array) in variables.items()}
    again = from_stored(json.loads(json.dumps(description)), arrays)
    assert again.tree_flatten()[1] == shared.tree_flatten()[1]
    assert (again.ranking_attributes, again.left_out) == ({"day": tuple(day)}, ("why",))


def test_names_cannot_command_the_terminal_or_turn_a_list_round():
    first, second = "\u05ea\u05d4", "\u05de\u05d9\u05e5"
    text = read({"id": ["r\x1b[2J"], first: [1], second: [2], "x\x1b[31m\u202e": [3]}).describe()
    assert not set(text) & set("\x1b\u202e")
    assert f"\u2068{first}\u2069 > \u2068{second}\u2069 > x\\x1b[31m" in text
    assert printable(printable(first)) == printable(first)
