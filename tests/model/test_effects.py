"""Which effects, ties and spread a design gets by default, and what is refused."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wand_jax as wj
from wand_jax.model.effects import covariate_of, default_effects, usable_columns
from wand_jax.model.prior import habit_scales, prior_for

FAULTS = Path(__file__).parents[1] / "faults"
SHOWN = [["ant", "bee"], ["bee", "ant"], ["ant", "cow"], ["cow", "bee"]] * 2
VOTES = [["ant", "bee"], ["ant", "bee"], [["ant", "cow"]], ["bee", "cow"]] * 2


def votes(orderings=VOTES, **beside):
    return wj.Rankings.from_orderings(orderings, unranked="unseen", **({"shown": SHOWN} | beside))


def lengths(*values):
    return {"len": [dict(zip(row, values, strict=True)) for row in SHOWN]}


def chosen(rankings, **given):
    prior = prior_for(rankings, wj.WANDPrior(**given))
    return prior.personal, prior.terms


@pytest.mark.parametrize(
    ("rankings", "expected"),
    [
        (votes(), (False, ("side", "tie"))),
        (votes(shown=None), (False, ("tie",))),
        (votes(SHOWN), (False, ())),  # the winner was always written first
        (votes(shown=[sorted(row) for row in SHOWN]), (False, ("tie",))),
        (votes(rankers=[1, 2] * 4), (True, ("side", "tie"))),
        (votes(rankers=[1, 2, 3, 4] * 2), (False, ("side", "tie"))),
        (votes(rankers=["ANT", "elk"] * 4), (True, ("side", "self", "tie"))),
        (votes(rankers=["cow", "elk", "elk", "elk"] * 2), (True, ("side", "tie"))),
        (wj.simulate(6, 4, rankings_per_ranker=2).rankings, (True, ())),
        (wj.simulate(6, 4).rankings, (False, ())),
    ],
)
def test_the_design_chooses_the_level(rankings, expected):
    assert chosen(rankings) == expected
    assert chosen(rankings, personal=False, effects=[], ties="unordered") == (False, ())


def test_an_entity_that_is_always_first_has_no_side():
    assert chosen(wj.read_rankings(FAULTS / "anonymous_elo.csv")) == (False, ())


def test_a_named_column_joins_the_defaults_unless_it_is_a_side_itself():
    rankings = votes(entity_attributes=lengths(5, 2), attributes={"home": [1, 1, 0, 1] * 2})
    assert default_effects(rankings, ["log(len)"]) == ("side", "log(len)")
    assert default_effects(rankings, ["Home"]) == ("Home",)
    assert usable_columns(rankings) == ("len", "home")
    home = covariate_of(rankings, "home").at(np.arange(3)[None])
    assert home[:4].tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 0], [0, 0, 1]]


def test_a_score_is_not_offered_as_an_effect():
    goals = [{"ant": 3, "bee": 1}, {"ant": 1, "bee": 0}, {"ant": 2, "cow": 2}, {"bee": 1, "cow": 0}]
    assert usable_columns(votes(entity_attributes={"goals": goals * 2})) == ()


def test_the_prior_does_not_depend_on_a_columns_units():
    prior = wj.WANDPrior(effects=["len"], ties="unordered")
    metres, centimetres = (votes(entity_attributes=lengths(5 * k, 2 * k)) for k in (1, 100))
    assert habit_scales(metres, prior) == pytest.approx(1.5 / 3)
    assert habit_scales(centimetres, prior) == pytest.approx(1.5 / 300)


@pytest.mark.parametrize(
    ("rankings", "given", "message"),
    [
        (votes(entity_attributes=lengths(5, 2)), {"effects": ["size"]}, "no column.*have: 'len'"),
        (votes(entity_attributes=lengths(5, 0)), {"effects": ["log(len)"]}, "positive.*1 has 0"),
        (votes(entity_attributes=lengths(5, None)), {"effects": ["len"]}, "ranking 1 has none"),
        (votes(entity_attributes=lengths("a", "b")), {"effects": ["len"]}, "has 'a'"),
        (votes(entity_attributes=lengths(5, 5)), {"effects": ["len"]}, "never differs"),
        (votes(shown=None), {"effects": ["side"]}, "do not say which"),
        (votes(), {"effects": ["self"]}, "entity of its name"),
        (votes(), {"effects": "side"}, "list of names"),
        (votes(), {"effects": ["tie"]}, "not an effect"),
        (votes(), {"personal": "no"}, "True or False"),
        (votes(), {"offset": np.zeros(8)}, r"\(8, 3\)"),
        (votes(), {"offset": pd.DataFrame(np.full((8, 3), np.nan))}, "finite"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rankings, given, message):
    with pytest.raises(ValueError, match=message):
        chosen(rankings, **given)


def test_simulated_rankers_have_the_planted_habits():
    prior = wj.WANDPrior(p_informative=1, ties="close", effects=["side"])
    habit, design = [[2.0, -9.0], [0.0, np.log(2)]], {"num_considered": 2, "skill": [1, 1, 1]}
    rankings = wj.simulate(2, 3, prior, rankings_per_ranker=4000, habit=habit, **design).rankings
    is_first = rankings.ordering[:, 0] == rankings.shown[:, 0]
    assert is_first[:4000].mean() == pytest.approx(1 / (1 + np.exp(-2)), abs=0.025)
    assert rankings.tied[4000:, 1].mean() == pytest.approx((3 - 1) / (3 + 1), abs=0.04)
