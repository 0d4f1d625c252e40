from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wand_jax as wj
from benchmarks.truthful import LINKS, false_links
from tests.constructed import certain, fault, opposed
from tests.summaries.many_groups import CAMP, many_groups, with_columns


def as_one_group(rankings):
    """The test of an attribute needs nothing from the draws."""
    skill = [np.linspace(2, 1, rankings.num_entities)]
    return certain(rankings, wj.WANDPrior(p_informative=1), 0, skill)


def test_profiles_find_numbers_and_categories_and_skip_ids_and_free_text():
    rng = np.random.default_rng(2)
    age = (30 + 10 * CAMP + rng.normal(0, 5, 300)).round(1)
    posterior = with_columns(
        age=np.where(np.arange(300) % 10, age, np.nan),
        region=np.where(rng.random(300) < 0.2 + 0.6 * (CAMP == 1), "north", "south"),
        height=rng.normal(170, 10, 300).round(1),
        comment=[f"remark {number}" for number in range(300)],
        serial=np.arange(1000, 1300),
        wave="spring",
    )
    found = {profile.attribute: profile.differs for profile in posterior.findings().profiles}
    assert found == {"age": True, "region": True, "height": False}
    means = [age[(camp == CAMP) & (np.arange(300) % 10 > 0)].mean() for camp in range(3)]
    np.testing.assert_allclose(posterior.profile("age").table.loc["mean", [1, 2, 3]], means)
    alone = posterior.profile(posterior.rankings.attributes["region"])
    assert posterior.profile("region").p_value == pytest.approx(3 * alone.p_value, rel=1e-9, abs=0)
    with pytest.raises(ValueError, match="left out"):
        posterior.profile("comment")


def test_a_weighted_profile_is_the_weighted_mean():
    posterior = many_groups()
    values, weights = np.random.default_rng(3).random((2, 300))
    table = posterior.profile(values, weights=weights).table
    assert table.loc["mean", "all"] == pytest.approx(np.average(values, weights=weights))
    assert table.loc["mean", 1] == pytest.approx(np.average(values[:150], weights=weights[:150]))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"])
def test_a_leader_that_collapses_is_linked_to_the_date(spelling):
    votes = pd.read_csv(Path(__file__).parents[1] / "faults" / "drift.csv")
    votes["date"] = pd.to_datetime(votes["date"]).dt.strftime(spelling)
    profile = as_one_group(wj.read_rankings(votes)).profile("date")
    assert profile.p_value < 1e-9 and (profile.entity, profile.keener) == ("kite", False)
    assert profile.value.endswith(f" to {pd.Timestamp('2025-04-28'):{spelling}}")


@pytest.mark.parametrize("num_judges", [1, 3, 100])
def test_a_column_that_varies_by_answer_is_tested_too(num_judges):
    votes = pd.read_csv(Path(__file__).parents[1] / "faults" / "drift.csv")
    rankings = wj.read_rankings(votes.assign(judge=np.arange(600) % num_judges), ranker="judge")
    text = str(as_one_group(rankings))
    assert "Preferences differ by date (" in text and "cooler on kite" in text


def test_no_link_is_said_only_of_what_was_tested():
    rng = np.random.default_rng(0)
    posterior = with_columns(shoe=rng.integers(36, 46, 300), rare=(np.arange(300) < 3) * 1.5)
    assert "No link was found between preferences and shoe." in str(posterior)
    with pytest.raises(ValueError, match="common enough to test"):
        posterior.profile("rare")


def test_price_matters_less_to_those_who_pay_more_for_rice(public_data):
    profile = as_one_group(wj.read_rankings(public_data / "maxdiff_rice.csv")).profile("hp")
    assert profile.differs and (profile.value, profile.entity, profile.keener) == (
        "3",
        "price",
        False,
    )


def test_age_is_found_beside_six_made_up_columns(public_data):
    votes, rng = pd.read_csv(public_data / "topmodel.csv"), np.random.default_rng(0)
    made_up = [f"extra_{letter}" for letter in "abcdef"]
    for name in made_up:
        votes[name] = rng.integers(1, 6, 193)[votes["ranker"]]
    found = {
        p.attribute: p.differs for p in as_one_group(wj.read_rankings(votes)).findings().profiles
    }
    assert len(found) == 11 and found["age"] and not any(found[name] for name in made_up)


@pytest.mark.long
@pytest.mark.parametrize("design", LINKS.values(), ids=LINKS)
def test_false_links_are_rare(design, tries=200):
    count = sum(false_links(design, seed) for seed in range(tries))
    assert count <= 0.05 * tries + 3 * np.sqrt(0.05 * tries)


def test_a_shuffled_attribute_seldom_differs(tries=200):
    found, rng = many_groups().findings(), np.random.default_rng(4)
    values = rng.choice(list("xyz"), 300, p=[0.8, 0.17, 0.03])
    count = sum(found.profile(rng.permutation(values)).differs for _ in range(tries))
    assert count <= 0.05 * tries + 3 * np.sqrt(0.05 * tries)


def test_only_categories_and_measures_are_shown(tmp_path):
    """The posterior holds every column, as one from an earlier release does."""
    posterior = opposed(fault("personal_columns"))
    assert "RecipientEmail" in posterior.rankings.attributes
    wj.write_report(posterior, tmp_path)
    text = "".join(path.read_text("utf-8") for path in tmp_path.glob("*[!x]"))
    assert not any(secret in text for secret in ("SECRET", "example.org", "Surname", "192.0.2."))
    assert "RecipientEmail" in str(posterior).split("Columns left out")[1]
