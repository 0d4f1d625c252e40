"""What is said, and what is not, of posteriors whose truth is known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wand_jax as wj
from tests.constructed import certain, constructed, planted, probability
from tests.fitting.camps import fit
from tests.report.test_folder import Page
from tests.summaries.many_groups import CAMP, many_groups, with_columns
from wand_jax.checks.chance import Surprises
from wand_jax.cli import main
from wand_jax.findings.as_json import as_json

STEEP = np.exp(np.linspace(5, 0, 10))


def said(posterior):
    return as_json(posterior.findings(), None)


def one_group(rankings, skill, informative=True, p=0.5):
    return certain(rankings, wj.WANDPrior(p_informative=p), 0, [skill], informative)


def sincere(num_rankers, skill, **design):
    prior = wj.WANDPrior(p_informative=1)
    return wj.simulate(num_rankers, len(skill), prior, skill=skill, **design).rankings


@pytest.mark.slow
def test_random_orders_have_no_structure():
    orders = np.random.default_rng(0).random((24, 4)).argsort()
    posterior = fit(wj.Rankings.from_orderings(orders))
    found = said(posterior)
    assert not (found["structure"] or found["camps"] or found["named_random"])
    assert not found["aggregate"]["fair"]
    assert "No structure" in str(posterior) and "Overall" not in str(posterior)


def test_only_a_ranker_whose_own_answers_are_far_off_is_named():
    rows = [*sincere(30, STEEP).ordering.tolist(), list(range(10))[::-1], list(range(10))]
    posterior = one_group(wj.Rankings.from_orderings(rows), STEEP, np.arange(32) < 30)
    assert said(posterior)["named_random"] == [31]
    assert "1 ranker fits no group: 31." in str(posterior)
    assert "random" not in str(posterior)


@pytest.mark.parametrize(("p", "named"), [(0.9, [31]), (1, [])])
def test_one_ranking_in_a_group_of_its_own_may_be_random(p, named):
    rows = [*sincere(30, STEEP).ordering.tolist(), list(range(10))[::-1]]
    rankings, group = wj.Rankings.from_orderings(rows), np.arange(31) // 30
    posterior = certain(rankings, wj.WANDPrior(p_informative=p), group, [STEEP, STEEP[::-1]])
    assert said(posterior)["named_random"] == named


@pytest.mark.parametrize(("is_learned", "named"), [(True, [41]), (False, [])])
def test_odds_of_ten_name_a_ranker_among_vague_groups_if_the_share_is_learned(is_learned, named):
    skill, odd = np.exp(np.linspace(2, 0, 6)), [4, 5, 3, 2, 0, 1]
    assert 10 < 1 / 720 / probability(odd, skill) < 40
    rankings = wj.Rankings.from_orderings([*sincere(40, skill).ordering.tolist(), odd])
    learned = {"p_informative": np.full(40, 0.9)} if is_learned else {}
    prior = wj.WANDPrior(p_informative=0.9)
    posterior = certain(rankings, prior, 0, [skill], np.arange(41) < 40, **learned)
    assert said(posterior)["named_random"] == named


def test_a_group_with_one_tier_counts_as_random():
    rows = sincere(30, STEEP).ordering.tolist() + [list(range(10))[::-1]] * 3
    prior, group = wj.WANDPrior(p_informative=0.9), (np.arange(33) >= 30) * 1
    posterior = certain(wj.Rankings.from_orderings(rows), prior, group, [STEEP, np.ones(10)])
    assert said(posterior)["named_random"] == [31, 32, 33]
    assert len(posterior.camps()) == 1


def test_one_choice_each_names_nobody_and_shows_no_groups():
    poll = wj.Rankings.from_orderings(
        [[e] for e in "abcd"], counts=[60, 25, 10, 5], unranked="below"
    )
    posterior = one_group(poll, [1000.0, 3, 2, 1], np.arange(100) < 45)
    found, text = said(posterior), str(posterior)
    assert found["structure"] and not found["named_random"] and len(found["camps"]) == 1
    assert "Groups cannot be identified" in text and "too little to tell" in text
    assert not found["aggregate"]["fair"] and "cannot show whether" in text


@pytest.mark.parametrize(("p", "is_refuted"), [(0.5, True), (0.95, False), (1, False)])
def test_a_refuted_share_of_informative_rankers_is_said_at_the_top(p, is_refuted):
    posterior = one_group(sincere(60, STEEP), STEEP, p=p)
    assert said(posterior)["prior_conflict"] is is_refuted
    assert ("--p-informative learn" in str(posterior).splitlines()[1]) is is_refuted


def test_failed_checks_are_said_at_the_top_of_the_text_and_the_page(tmp_path):
    wrong = STEEP[[3, 1, 2, 0, 7, 5, 6, 4, 8, 9]]
    posterior = one_group(sincere(60, STEEP), wrong, p=0.99)
    line = str(posterior).splitlines()[1]
    assert line.startswith("POOR FIT") and said(posterior)["poor_fit"]
    page = Page(wj.write_report(posterior, tmp_path)).text
    assert page.index(line) < page.index("has the highest score")
    assert "checks passed" not in page


@pytest.mark.parametrize(
    ("low", "is_poor"), [([], False), ([0.02, 0.04], False), ([0.04] * 5, True), ([0, 0], True)]
)
def test_checks_fail_when_chance_cannot_explain_the_surprises(low, is_poor):
    p_values = pd.Series([*low, *np.linspace(0.1, 1, 21 - len(low))])
    assert Surprises.among(p_values).are_too_many is is_poor


def test_chains_that_have_hardly_begun_do_not_blame_the_model():
    prior, wrong = wj.WANDPrior(p_informative=0.5), [STEEP[::-1]]
    found = said(certain(sincere(60, STEEP), prior, 0, wrong, num_draws=4))
    assert not (found["poor_fit"] or found["prior_conflict"])
    assert not any(each["settled"] for each in found["findings"] if each["topic"] != "data")


def test_an_uncertain_gap_is_marked():
    log_skill = np.tile(np.log([[30.0, 6, 6, 1], [1, 1, 1, 1]]), (40, 1, 1))
    log_skill[:24, 0, 1] += 0.5
    rankings = sincere(40, [30, 6, 6, 1])
    text = str(constructed(rankings, wj.WANDPrior(p_informative=0.99), 0, log_skill))
    assert "{0} > {1} >? {2} > {3}" in text and ">? marks a gap that is uncertain" in text
    assert ">?" not in str(one_group(rankings, [30, 6, 6, 1], p=0.99))


def test_one_ranking_is_not_fair_to_camps_that_put_an_entity_first_and_last():
    skills = np.exp([[3, 2, 1.5, 1, 0.5, 0], [-1, 2, 1.5, 1, 0.5, 0]])
    truth = wj.simulate(200, 6, wj.WANDPrior(p_informative=1), skill=skills)
    posterior = certain(truth.rankings, wj.WANDPrior(p_informative=0.99), truth.group, skills)
    assert not posterior.aggregate().fair


@pytest.mark.parametrize("num_judges", [5, 40])
def test_one_ranking_is_not_fair_to_judges_who_all_differ(num_judges):
    rng = np.random.default_rng(0)
    log_skill = rng.permuted(np.tile(np.linspace(6, 0, 40), (num_judges, 1)), axis=1)
    rows = np.argsort(-log_skill.repeat(3, axis=0) - rng.gumbel(size=(3 * num_judges, 40)))
    rankings = wj.Rankings.from_orderings(rows, rankers=np.repeat(range(num_judges), 3))
    prior = wj.WANDPrior(p_informative=0.9)
    found = said(certain(rankings, prior, np.arange(num_judges), np.exp(log_skill)))
    assert found["structure"] and not found["aggregate"]["fair"]


def test_many_groups_are_told_as_camps_on_one_screen():
    lines = str(many_groups()).splitlines()
    assert (
        "Camp 1 (50%; 50% to 50%): a > b > c > d > e > f. Keener on a and b. Cooler on f and e."
        in lines
    )
    assert len(lines) <= 12 and not any("smaller group" in line for line in lines)


def test_stuck_chains_still_say_what_they_agree_on():
    posterior = many_groups(np.where(np.arange(len(CAMP)) >= 195, 2, CAMP))
    lines = [line for line in str(posterior).splitlines() if line.startswith("Camp ")]
    assert [line.endswith("[unsettled]") for line in lines] == [False, True, True]
    assert [camp["settled"] for camp in said(posterior)["camps"]] == [True, False, False]


def test_the_text_json_tables_and_page_agree_and_users_text_stays_text(tmp_path, capsys):
    columns = {"=<b>$x_^$": np.where(CAMP == 1, "=<i>", "@no"), "mass": np.array([1, 2, 4.5])[CAMP]}
    with_columns(**columns).save(tmp_path / "posterior.nc")
    assert main(["report", str(tmp_path), "--json", "--weight", "mass", "--camps", "3"]) == 0
    out, text = capsys.readouterr()
    found, page = json.loads(out), Page(tmp_path / "report.html")
    shares = [camp["share"] for camp in found["camps"]]
    assert shares == pytest.approx([0.25, 0.3, 0.45])
    assert pd.read_csv(tmp_path / "camps.csv")["share"].tolist() == pytest.approx(shares)
    assert [(p["attribute"], p["differs"]) for p in found["profiles"]] == [("=<b>$x_^$", True)]
    for finding in found["findings"]:
        assert finding["text"] in text
        assert finding["text"] in page.text or finding["topic"] in ("overall", "camp")
    assert "do not enter the likelihood" in text and not page.tags & {"b", "i"}
    cells = pd.read_csv(tmp_path / "profiles.csv")[["attribute", "value"]].to_numpy().ravel()
    assert set(cells) == {"'=<b>$x_^$", "'=<i>", "'@no"}


def test_the_command_answers_questions_from_a_saved_posterior(tmp_path, capsys):
    posterior = with_columns(side=np.where(CAMP == 1, "left", "right"))
    posterior.save(tmp_path / "posterior.nc")
    asked = ["--by", "SIDE", "--shares", "f", "A", "--reach", "2", "--reach-top", "1"]
    assert main(["report", str(tmp_path), "--json", *asked]) == 0
    out, text = capsys.readouterr()
    found, best = json.loads(out), posterior.reach(2, top=1).iloc[0]
    assert found["shares"] == posterior.shares(["f", "a"]).reset_index().to_dict("records")
    assert found["reach"][0] == best.to_dict() | {"entities": list(best["entities"])}
    assert [rows[0]["entity"] for rows in found["by"].values()] == ["a", "f"]
    assert found["versus"]["mean"][0][:2] == [None, pytest.approx(posterior.versus().iloc[0, 1])]
    assert sum(row["share"] for row in found["leaderboard"]) == pytest.approx(100)
    assert f"most rankers is a and f: {best['share']:.0%}" in text
    assert "Scores in “left” against “right” are higher for f" in text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--weight", "w"], "ranker 2 is -1"),
        (["--camps", "0"], "--camps must"),
        (["--by", "age"], "no column 'age'"),
        (["--shares", "tea", "cola"], "no entity 'cola'"),
        (["--reach", "1"], "--reach-top"),
    ],
)
def test_bad_flags_are_refused_before_the_fit(flags, words, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("wand_jax.cli.sampling.fit", None)
    (tmp_path / "a.csv").write_text("rank1,rank2,rank3,w\ntea,milk,juice,0.5\nmilk,tea,juice,-1\n")
    assert main(["fit", str(tmp_path / "a.csv"), *flags]) == 2
    assert words in capsys.readouterr().err


@pytest.mark.slow
def test_the_page_does_not_grow_with_the_rankers(tmp_path):
    def length(num_rankers):
        page = wj.write_report(planted(num_rankers=num_rankers), tmp_path / str(num_rankers))
        return len(Page(page).text)

    assert length(3000) < 1.05 * length(300)


def test_a_posterior_of_format_1_has_all_the_findings(tmp_path):
    posterior = wj.Posterior.load(Path(__file__).parents[1] / "draws" / "simulated_v1.nc")
    scores = pd.read_csv(wj.write_report(posterior, tmp_path).with_name("scores.csv"), index_col=0)
    np.testing.assert_allclose(scores, posterior.scores(), rtol=1e-5)
    np.testing.assert_allclose(scores.mean(axis=1), 0.5, rtol=1e-5)
    assert {"camps", "profiles", "named_random", "structure"} <= said(posterior).keys()
