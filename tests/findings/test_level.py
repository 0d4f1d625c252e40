"""What is said of effects and habits, given constructed draws."""

import json

import numpy as np
import pandas as pd
import pytest

import wand_jax as wj
from tests.constructed import certain, fault
from wand_jax.findings.as_json import as_json

NOISE = np.random.default_rng(0).normal(0, 0.05, (400, 1))
SKILL = np.array([0.4, 0, -0.4])


def votes(sides, length=0.0):
    """Each judge has 200. The weakest entry is mostly shown first, and is the longest."""
    rng, judge = np.random.default_rng(0), np.arange(len(sides)).repeat(200)
    shown = (rng.random((len(judge), 3)) - [0, 0.2, 0.6]).argsort()[:, :2]
    size = np.exp(shown + rng.normal(0, 0.5, shown.shape))
    strength = SKILL[shown] + length * np.log(size) + np.outer(np.array(sides)[judge], [1, 0])
    first, second = np.array(["kite", "lark", "wren"])[shown.T]
    won = np.where((strength + rng.gumbel(size=shown.shape)).argmax(axis=1), second, first)
    columns = dict(model_a=first, model_b=second, winner=won, len_a=size[:, 0], len_b=size[:, 1])
    return wj.read_rankings(pd.DataFrame(columns | {"judge": [f"j{i}" for i in judge]}))


def fitted(rankings, effects, personal=False, **sites):
    prior = wj.WANDPrior(p_informative=1, effects=effects, personal=personal)
    skill = np.exp([[SKILL[["kite", "lark", "wren"].index(e)] for e in rankings.entities]])
    return certain(rankings, prior, 0, skill, num_draws=400, **sites)


def judges(sides=(0, 0, 0, 0, 9)):
    sites = dict(
        effect_mean=1 + 20 * NOISE,
        habit=(np.array(sides) + NOISE)[..., None],
        habit_sd=np.ones((400, 1)),
        spread=np.full(400, 0.01),
        departure=np.zeros((400, len(sides), 3)),
    )
    return fitted(votes(sides), ["side"], True, **sites)


def test_an_effect_is_given_in_elo_with_the_ranks_that_it_changed():
    text = str(fitted(votes([1.44] * 5), ["side"], effect_mean=1.44 + NOISE))
    assert "Being shown first is worth 250 Elo (23" in text and "it wins 81% of the time" in text
    assert "kite would rank 3 and not 1" in text and "wren would rank 1 and not 3" in text
    assert "Not allowed for, though it may sway the answers: len. --effect" in text


def test_a_logarithm_is_given_by_the_doubling():
    text = str(fitted(votes([0] * 5, 1), ["log(len)"], effect_mean=1 + NOISE))
    assert f"Doubling len is worth {400 * np.log10(2):.0f} Elo" in text
    assert "Not allowed for" not in text


def test_an_effect_is_not_claimed_without_the_evidence():
    text = str(fitted(votes([0] * 5), ["side"], effect_mean=0.09 + NOISE))
    assert "An effect of being shown first is not certain" in text and "is worth" not in text


def test_an_extreme_habit_is_named_with_its_reason(tmp_path):
    posterior = judges()
    assert "j4 picked the first shown in 200 of 200. The scores leave out j4" in str(posterior)
    assert "not certain on average" in str(posterior) and "clear for j4 (156" in str(posterior)
    said = json.loads(json.dumps(as_json(posterior.findings(), 0), allow_nan=False))
    assert [(odd["ranker"], odd["habit"]) for odd in said["odd_habits"]] == [("j4", "side")]
    assert said["effects"]["side"]["by_ranker"] == pytest.approx([0, 0, 0, 0, 9], abs=0.01)
    assert said["effects"]["side"]["by_ranker"] == posterior.habits()["side"].tolist()
    wj.write_report(posterior, tmp_path)
    rankers = pd.read_csv(tmp_path / "rankers.csv", index_col=0)
    assert rankers["odd_habit"].dropna().to_dict() == {"j4": "picked the first shown in 200 of 200"}
    assert rankers["is_counted"].tolist() == [True] * 4 + [False]
    assert "habit" not in str(judges([0] * 5))


def test_each_judge_can_have_a_leaderboard_but_one_ranker_proves_no_difference():
    said = as_json(judges().findings(by="judge"), 0)
    assert list(said["by"]) == ["j0", "j1", "j2", "j3"]
    assert "too small to tell" in next(s["text"] for s in said["findings"] if s["topic"] == "by")


def test_a_side_that_cannot_be_told_from_an_entity_is_said():
    posterior = certain(fault("anonymous_elo"), wj.WANDPrior(p_informative=1), 0, [np.arange(1, 7)])
    assert "base is always shown first" in str(posterior)


def test_the_defaults_of_the_ranker_level_are_said():
    run = judges().run._replace(chosen=("personal", "effects", "ties"))
    said = "each ranker has skills and habits of their own; side is allowed for."
    assert f"Defaults chosen for these data: {said}" in str(wj.Posterior(run))
