"""Invented files that once got a wrong result, each with its right one."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import logit

import wand_jax as wj
from tests.constructed import CAMPS, certain, constructed, fault, opposed, planted
from tests.report.test_folder import Page
from wand_jax.findings.as_json import as_json
from wand_jax.findings.sentences import lines
from wand_jax.model.prior import left_open, prior_for
from wand_jax.report.plots.style import shortened

ELO_A_NAT = 400 / np.log(10)
RECORDS = {"m85": 0.85, "m70": 0.7, "m55": 0.55, "m35": 0.35, "m15": 0.15}


def test_elo_is_that_of_the_votes_however_the_draws_split_the_rankers():
    """A fifth answer at random in each draw, and the others so sharply as to give the records."""
    rankings = fault("anonymous_elo")
    sharp = {name: logit((share - 0.1) / 0.8) for name, share in RECORDS.items()} | {"base": 0}
    skill = np.exp([[sharp[name] for name in rankings.entities]])
    posterior = certain(
        rankings, wj.WANDPrior(p_informative=0.8), 0, skill, np.arange(1000) % 5 > 0
    )
    elo = posterior.leaderboard()["elo"]
    expected = ELO_A_NAT * logit(list(RECORDS.values()))
    np.testing.assert_allclose(elo[list(RECORDS)] - elo["base"], expected, atol=0.2)


def test_the_way_from_skills_to_elo_does_not_squeeze_a_ladder():
    steps = np.random.default_rng(0).normal(logit(0.8), 0.25, (1000, 1, 12))
    log_skill = -steps.cumsum(axis=2)
    board = constructed(fault("ladder"), wj.WANDPrior(p_informative=1), 0, log_skill).leaderboard()
    span = ELO_A_NAT * steps[:, 0, 1:].sum(axis=1).mean()
    assert np.ptp(board["elo"]) == pytest.approx(span, abs=0.1)
    # The first rung is five and a half uncertain steps from the middle.
    width = 2 * 1.645 * ELO_A_NAT * 0.25 * np.sqrt(5.5)
    assert (board["elo_high"] - board["elo_low"]).iloc[0] == pytest.approx(width, rel=0.2)


@pytest.mark.parametrize(
    ("name", "base", "leads"),
    [
        pytest.param(
            "anonymous_elo",
            "base",
            {name: ELO_A_NAT * logit(share) for name, share in RECORDS.items()},
            marks=pytest.mark.slow,
        ),
        pytest.param("ladder", "rung12", {"rung1": 2649}, marks=pytest.mark.long),
        pytest.param("two_votes", "rook", {"kite": 325}, marks=pytest.mark.long),
    ],
)
@pytest.mark.filterwarnings("ignore::wand_jax.ConvergenceWarning")  # two votes say little of groups
def test_the_default_fit_gives_the_leads_of_the_votes(name, base, leads):
    posterior = wj.fit(fault(name), min_ess=2000, max_seconds=30, progress_bar=False)
    elo = posterior.leaderboard()["elo"]
    assert (elo[list(leads)] - elo[base]).to_dict() == pytest.approx(leads, rel=0.05, abs=15)


def left_as_shown(count):
    """60 people prefer later columns, and `count` more touch nothing."""
    rng, skill = np.random.default_rng(0), np.exp([np.linspace(0, 3, 6), np.linspace(20, 0, 6)])
    ranks = (-rng.gumbel(np.log(skill[0]), size=(60, 6))).argsort().argsort() + 1
    frame = pd.DataFrame([*ranks, *[range(1, 7)] * count], columns=list("ABCDEF"))
    group = (np.arange(60 + count) >= 60) * 1
    return certain(wj.read_rankings(frame), wj.WANDPrior(p_informative=1), group, skill)


def test_a_small_sharp_camp_has_the_aggregate_but_not_the_overall_order(tmp_path):
    posterior = left_as_shown(12)
    assert "".join(posterior.aggregate().order) == "ABCDEF"
    assert "Overall: F > E > D > C > B > A." in str(posterior)
    wj.write_report(posterior, tmp_path)
    orders = pd.read_csv(tmp_path / "aggregate.csv").map(str).sum()
    assert (orders["overall"], orders["aggregate"]) == ("FEDCBA", "ABCDEF")


def test_a_camp_says_how_many_gave_the_order_shown():
    posterior = left_as_shown(12)
    assert [camp["as_shown"] for camp in as_json(posterior.findings(), 0)["camps"]] == [0, 12]
    assert "12 rankers in camp 2 gave exactly the order shown" in str(posterior)
    assert "--drop-as-shown" in str(posterior)
    assert "12 rankers gave exactly" in "".join(lines(posterior.findings(1)))
    assert not any(camp.as_shown for camp in left_as_shown(3).camps())


@pytest.mark.parametrize("ratio", [1, 2, 4])
def test_a_sincere_liking_for_the_order_shown_is_not_blamed(ratio):
    log_skill = -np.log(ratio) * np.arange(5.0) - 1e-3 * np.arange(5)
    ranks = (-np.random.default_rng(0).gumbel(log_skill, size=(600, 5))).argsort().argsort() + 1
    rankings = wj.read_rankings(pd.DataFrame(ranks, columns=list("ABCDE")))
    assert rankings.as_shown.any()
    posterior = certain(rankings, wj.WANDPrior(p_informative=1), 0, [np.exp(log_skill)])
    assert "order shown" not in str(posterior)


def test_a_camp_with_no_weight_says_so(tmp_path):
    made = opposed(fault("zero_weights"))
    group, skill = np.tile(np.arange(40) % 2, (40, 1)), np.exp(np.linspace([4, 0], [0, 4], 6).T)
    group[0, 0] = 1  # a ranker with weight strays into the other camp in one draw
    posterior = certain(made.rankings, made.prior, group, skill)
    found = posterior.findings(None, "wzero")
    assert found.camps.sizes()[["share", "low", "high"]].sort_values("share").values.tolist() == [
        [0, 0, 0],
        [1, 1, 1],
    ]
    page = wj.write_report(posterior, tmp_path, weights="wzero").read_text("utf-8")
    assert "Its rankers have no weight." in page
    assert "(0%: its rankers have no weight): {F} > {E}" in "".join(lines(found))


def test_a_share_lies_in_its_interval_though_one_draw_is_far_off():
    made, group = planted(), np.tile(np.arange(24) % 3 // 2, (40, 1))
    group[0, :12] = 1
    for camp in certain(made.rankings, made.prior, group, CAMPS).camps():
        assert camp.low <= camp.share <= camp.high and camp.low < camp.high


def test_a_camp_has_one_share_wherever_it_is_given(tmp_path):
    made = planted()
    posterior = certain(made.rankings, made.prior, np.arange(24) % 3 // 2, CAMPS, np.arange(24) > 1)
    page = Page(wj.write_report(posterior, tmp_path)).text
    assert as_json(posterior.findings(), 0)["camps"][0]["share"] == pytest.approx(14 / 22)
    assert pd.read_csv(tmp_path / "camps.csv")["share"][0] == pytest.approx(14 / 22, abs=1e-6)
    assert "Camp 1 (64%; " in str(posterior) and "64% (64% to 64%) of the rankers" in page
    assert not re.search(r"[Gg]roup \d \(", str(posterior) + page)


def test_the_result_says_what_the_defaults_chose():
    rankings, prior = fault("anonymous_elo"), wj.WANDPrior(skill_shape=1)
    made = certain(rankings, prior_for(rankings, prior), 0, [np.arange(1.0, 7)])
    posterior = wj.Posterior(made.run._replace(chosen=left_open(prior), cap_is_meant=True))
    assert "chosen for these data: there is one group; every ranker is informative." in str(
        posterior
    )
    said = as_json(posterior.findings(), 0)
    assert (said["prior"]["max_groups"], said["prior"]["p_informative"]) == (1, 1)
    assert "skill_shape" not in said["chosen"] and "Defaults" not in str(made)


@pytest.mark.parametrize("num_draws", [2, 14])
def test_a_run_that_is_too_short_gives_no_findings(num_draws, tmp_path):
    posterior = planted(num_draws=num_draws)
    first, second = str(posterior).splitlines()
    assert "too short" in first and second.startswith("Data:")
    said = json.loads(json.dumps(as_json(posterior.findings(), 0)))
    assert said.keys() == as_json(planted().findings(), 0).keys()
    assert said["camps"] == said["leaderboard"] == [] and said["aggregate"] is None
    assert "tea" not in Page(wj.write_report(posterior, tmp_path)).text
    assert all(pd.read_csv(path).empty for path in tmp_path.glob("*.csv"))


def test_escape_codes_never_reach_the_terminal():
    text = str(opposed(fault("control_characters")))
    assert r"esc\x1b[31mRED" in text and not set(text) & {"\x1b", "\x07"}


def test_words_that_all_names_share_are_said_once():
    posterior = opposed(fault("long_names"))
    text = str(posterior)
    assert text.count("The council should") == 1
    assert "{double} > {raise} > {freeze} > {trim} > {halve} > {end}" in text
    labels = wj.plots.skills(posterior.groups(), ax=Figure().add_subplot()).get_yticklabels()
    assert {"…double…", "…end…"} < {label.get_text() for label in labels}


def test_long_names_that_differ_only_in_the_middle_stay_apart():
    form = "The council should {} spending on public transport"
    labels = shortened([*map(form.format, ("raise", "trim")), "None of these"])
    assert "raise" in labels[0] and "trim" in labels[1] and max(map(len, labels)) <= 30


def test_right_to_left_names_keep_their_places():
    posterior = opposed(fault("right_to_left"))
    label = wj.plots.ranker_map(posterior, ax=Figure().add_subplot()).get_xlabel()
    for text in str(posterior), label:
        outside = re.sub("\u2068[^\u2069]*\u2069", "", text)
        assert outside != text and not re.search("[\u05d0-\u05ea]", outside)
