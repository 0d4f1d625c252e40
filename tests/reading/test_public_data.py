from collections import Counter

import numpy as np
import pytest

# Options, then the numbers of rankers, rankings and entities.
FILES = {
    "apa.csv": ({"unranked": "below"}, 15449, 15449, 5),
    "beaches.csv": ({}, 60, 1442, 15),
    "beans.csv": ({}, 842, 842, 10),
    "cities.soi": ({"unranked": "unseen"}, 392, 392, 36),
    "dataset_1.ssv": ({}, 40, 40, 20),
    "dataset_2.ssv": ({}, 50, 50, 20),
    "dataset_3.ssv": ({}, 40, 40, 20),
    "detergent_data.ssv": ({}, 30, 30, 10),
    "dublin_west.csv": ({"unranked": "below"}, 29988, 29988, 9),
    "education_courses.toi": ({"unranked": "below"}, 15, 15, 12),
    "game.csv": ({}, 91, 91, 6),
    "identity.csv": ({"question": "app"}, 1082, 1082, 4),
    "llmfao.csv": ({}, 124, 8931, 59),
    "maxdiff_issues.csv": ({}, 350, 4550, 13),
    "nascar.csv": ({"unranked": "unseen"}, 36, 36, 87),
    "nba.csv": ({"unranked": "below"}, 34, 34, 30),
    "nba_data.ssv": ({}, 34, 34, 30),
    "netflix.soc": ({}, 588, 588, 4),
    "pudding.csv": ({}, 745, 745, 6),
    "roskam.csv": ({}, 39, 39, 9),
    "roskam_data.ssv": ({}, 39, 39, 9),
    "skaters.toc": ({}, 9, 9, 30),
    "sushi.soc": ({}, 5000, 5000, 10),
    "topmodel.csv": ({}, 192, 2880, 6),
}


@pytest.mark.parametrize("name", FILES)
def test_public_files_are_read_and_written_back(read, public_data, tmp_path, name):
    options, *sizes = FILES[name]
    rankings, repairs = read(public_data / name, **options)
    assert [rankings.num_rankers, rankings.num_rankings, rankings.num_entities] == sizes
    assert bool(repairs) == (name == "education_courses.toi"), repairs
    assert read(public_data / name, statement=rankings.statement).rankings == rankings
    rankings.to_csv(tmp_path / "out.csv")
    rankings.to_preflib(tmp_path / "out.toi")
    assert read(tmp_path / "out.csv").rankings == read(tmp_path / "out.toi").rankings == rankings


@pytest.mark.parametrize(("name", "top"), [("roskam", None), ("nba", [30] * 6 + [8] * 28)])
def test_the_authors_files_agree_with_the_named_ones(read, public_data, name, top):
    numbered = read(public_data / f"{name}_data.ssv", top=top).rankings
    named = read(public_data / f"{name}.csv", unranked="below").rankings
    renumber = np.append(numbered.ordering[0][np.argsort(named.ordering[0])], -1)
    np.testing.assert_array_equal(renumber[named.ordering], numbered.ordering)
    np.testing.assert_array_equal(named.considered, numbered.considered)


def test_prior_probabilities_are_numbers(read, public_data):
    attributes = read(public_data / "nba.csv", unranked="below").rankings.attributes
    assert set(attributes["p_informative"]) == {0.1, 0.3, 0.5, 0.7, 0.9}


@pytest.mark.parametrize(
    ("name", "attribute", "first"),
    [("topmodel.csv", "age", 66), ("game.csv", "hours", 2), ("beans.csv", "maxTN", 19.43)],
)
def test_rankers_keep_their_attributes(read, public_data, name, attribute, first):
    rankings = read(public_data / name).rankings
    values = rankings.attributes[attribute]
    assert (len(values), values[0]) == (rankings.num_rankers, first)


@pytest.mark.parametrize(("name", "ties"), [("llmfao.csv", 3471), ("pudding.csv", 202)])
def test_tied_comparisons(read, public_data, name, ties):
    assert read(public_data / name).rankings.tied.sum() == ties


def test_a_million_and_a_half_counted_votes_are_read(read, public_data):
    rankings = read(public_data / "arena_counts.csv").rankings
    assert (rankings.num_rankings, rankings.num_entities) == (1_670_250, 129)


def test_the_pizza_survey_reports_its_assumption(read, public_data):
    result = read(public_data / "qualtrics_pizza_maxdiff.csv")
    assert (result.rankings.num_rankers, result.rankings.num_rankings) == (6, 36)
    assert result.orders[0] == "Margherita>Arugula=Marinara=Potato and truffle oil>Pepperoni"
    assert "--codes 1 2" in result.repairs
    turned = read(public_data / "qualtrics_pizza_maxdiff.csv", codes=(1, 2))
    assert turned.orders == [">".join(order.split(">")[::-1]) for order in result.orders]


def test_the_identity_survey_asks_which_question(read, public_data):
    with pytest.raises(ValueError, match=r"(?s)--question.*app_identity.*anc_identity"):
        read(public_data / "identity.csv")


def test_the_best_worst_module_of_qualtrics(read, public_data):
    result = read(public_data / "qualtrics_module_maxdiff.csv")
    ends = [(order.split(">")[0], order.split(">")[-1]) for order in result.orders]
    best, worst = (Counter(names) for names in zip(*ends, strict=True))
    assert result.rankings.num_entities == 6
    assert [(best[n], worst[n]) for n in ("Feature 1", "Feature 6")] == [(81, 27), (16, 73)]


def test_ice_hockey_by_goals_and_by_score(read, public_data):
    path = public_data / "icehockey.csv"
    games = read(path).rankings
    assert games == read(path, scores="high").rankings
    assert (games.num_rankings, games.num_entities, games.tied.sum()) == (1083, 58, 125)
    assert [games.entities[side] for side in games.shown[0]] == ["Ohio State", "Quinnipiac"]
    assert set(games.attributes["home_ice"]) == {0, 1}
    for columns in (["home_goals", "away_goals"], ["home_score"]):
        assert read(path, columns=["home", "away", *columns], scores="high").rankings == games


def test_benchmarks_rank_language_models(read, public_data):
    path = public_data / "llm_benchmarks.csv"
    rankings = read(path, scores="high", transpose=True, columns=range(3, 11)).rankings
    assert (rankings.num_rankers, rankings.num_entities) == (8, 148)
    assert (rankings.rankers[0], (~rankings.considered).sum()) == ("MMLU", 40)


@pytest.mark.parametrize(
    ("name", "column", "first"),
    [
        ("llm_judges.csv", "len", [1579, 1754]),
        ("llmfao_style.csv", "chars", [79, 1585]),
        ("game.csv", "own", [0, 1, 0, 0, 0, 1]),
    ],
)
def test_columns_about_each_entity_are_kept(read, public_data, name, column, first):
    rankings = read(public_data / name).rankings
    assert rankings.entity_attributes[column][0, rankings.shown[0]].tolist() == first
