import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import wand_jax as wj
from tests.constructed import CAMPS, KINDS, certain, planted
from tests.summaries.many_groups import CAMP, CENTRES, ENTITIES, many_groups
from wand_jax.summaries.logs import scores_of


@pytest.fixture(scope="module")
def posterior():
    return many_groups()


def plain_scores(log_skill):
    wins = expit(log_skill[:, :, None] - log_skill[:, None, :])
    return (wins.sum(axis=2) - 0.5) / (log_skill.shape[1] - 1)


@pytest.mark.parametrize(("size", "tolerance"), [(2, 1e-12), (256, 1e-12), (700, 1 / 256)])
def test_a_score_is_the_chance_of_beating_another_entity(size, tolerance):
    log_skill = np.random.default_rng(0).normal(0, 3, (2, size)).round()
    np.testing.assert_allclose(scores_of(log_skill), plain_scores(log_skill), atol=tolerance)


def test_many_groups_are_pooled_into_the_planted_camps(posterior):
    camps = posterior.camps()
    assert not camps.are_groups and camps.explained > 0.95
    np.testing.assert_allclose(camps.sizes()[["share", "low", "high"]].T, [[0.5, 0.3, 0.2]] * 3)
    assert ["".join(camp.order) for camp in camps] == ["abcdef", "fedcba", "cdbfae"]
    gaps = np.array([1, -0.6, -0.4]) @ plain_scores(CENTRES)
    keenest = tuple(ENTITIES[entity] for entity in np.argsort(-gaps))
    assert (camps[0].more, camps[0].less) == (keenest[:2], keenest[::-1][:2])
    assert all(camp.settled and camp.probability == 1 for camp in camps)
    np.testing.assert_array_equal(camps.membership(), np.eye(3)[CAMP])
    scores = camps.scores()["score"].unstack()[list(ENTITIES)]
    np.testing.assert_allclose(scores, plain_scores(CENTRES), atol=0.01)


def test_the_number_of_camps_can_be_chosen(posterior):
    assert [len(posterior.camps(count)) for count in (1, 2, 5)] == [1, 2, 5]
    assert posterior.camps(2).sizes()["share"].sum() == pytest.approx(1)
    assert len(planted().camps(4)) == 2  # there are only two views to pool
    for count in (0, 13, 2.5):
        with pytest.raises(ValueError, match="count must be"):
            posterior.camps(count)


@pytest.mark.parametrize("kind", KINDS)
def test_groups_that_are_few_and_clear_are_the_camps(kind):
    camps = planted(kind).camps()
    assert camps.are_groups
    assert [camp.share for camp in camps] == pytest.approx([2 / 3, 1 / 3])
    assert camps[1].order[:3] == ("water", "milk", "juice")


def test_chains_that_are_stuck_apart_settle_only_the_camp_that_they_share():
    camps = many_groups(np.where(np.arange(len(CAMP)) >= 195, 2, CAMP)).camps(3)
    assert [camp.settled for camp in camps] == [True, False, False]
    assert camps[0].share == pytest.approx(0.5)


def test_a_camp_that_one_chain_lacks_is_shown_and_unsettled():
    camps = many_groups(np.minimum(CAMP, 1)).camps()
    assert [(camp.probability, camp.settled) for camp in camps] == [
        (1, True),
        (1, False),
        (0.5, False),
    ]


def test_each_ranker_has_the_scores_of_the_group_that_they_follow():
    informative = np.ones((40, 24), bool)
    informative[::2, 0] = informative[:, 1] = False
    made = planted()
    posterior = certain(made.rankings, made.prior, (np.arange(24) % 3 == 2) * 1, CAMPS, informative)
    first, second = plain_scores(np.log(CAMPS))
    expected = [(first + 0.5) / 2, np.full(5, 0.5), second, first]
    assert posterior.scores().shape == (24, 5)
    np.testing.assert_allclose(posterior.scores([1, 2, 3, 4]), expected, atol=1e-6)
    spread = posterior.scores([1, 3], statistic="sd")
    np.testing.assert_allclose(spread, [np.abs(first - 0.5) / 2, np.zeros(5)], atol=1e-3)


def test_weights_act_as_repeating_a_ranker(posterior):
    weights = np.array([1, 2, 4])[CAMP]
    shares = np.array([150, 180, 240]) / 570
    by_name = pd.Series(weights, posterior.rankings.rankers)[::-1]
    for given in (weights, by_name, by_name.to_dict()):
        np.testing.assert_allclose(posterior.camps(weights=given).sizes()["share"], shares)
    overall = posterior.camps(1, weights=weights).scores().loc[1, "score"][list(ENTITIES)]
    np.testing.assert_allclose(overall, shares @ plain_scores(CENTRES), atol=0.01)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([-1] + [1] * 299, "ranker 1 is -1"),
        ([1, np.nan] + [1] * 298, "ranker 2 is missing"),
        ([1, 1, np.inf] + [1] * 297, "ranker 3 is inf"),
        (["heavy"] * 300, "ranker 1 is 'heavy'"),
        ([0] * 300, "all 0"),
        ([1, 2], "each of the 300 rankers"),
        ({1: 1.0}, "must name every ranker"),
        ("mass", "no column 'mass'"),
    ],
)
def test_bad_weights_are_refused(weights, words, posterior):
    with pytest.raises(ValueError, match=words):
        posterior.camps(weights=weights)


def test_the_public_classes_are_what_is_returned(posterior):
    assert isinstance(posterior.camps(), wj.Camps) and isinstance(posterior.camps()[0], wj.Camp)
    assert isinstance(posterior.profile(CAMP), wj.Profile)
