import pickle

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import wand_jax as wj
from wand_jax.model.prior import left_open, prior_for


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p_informative": 0}, "p_informative is 0. Give a probability above 0"),
        ({"p_informative": [0.5, 1.5]}, "1.5 for ranker 2"),
        ({"p_informative": [np.nan]}, "nan for ranker 1"),
        ({"p_informative": "high"}, "must be numeric"),
        ({"p_informative": [[0.5]]}, "has shape"),
        ({"skill_shape": 0}, "skill_shape must be one positive"),
        ({"alpha": (1, -2)}, "rate of alpha.*-2"),
        ({"alpha": np.inf}, "alpha must be one positive, finite"),
        ({"gamma": (1, 2, 3)}, r"\(shape, rate\) or one fixed"),
        ({"max_groups": 2.5}, "whole number"),
    ],
)
def test_bad_values_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        wj.WANDPrior(**options)


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ([list("abc")], {"p_informative": [0.5, 0.5]}, "2 values for 1 rankers"),
        ([list("abc"), ["a"]], {"reverse": True}, "complete rankings"),
        ([["a", ["b", "c"]]], {"reverse": True}, "without ties"),
        ([[["a", "b"], "c"]], {"reverse": True}, "without ties"),
    ],
)
def test_a_prior_must_suit_the_rankings(rows, options, message):
    with pytest.raises(ValueError, match=message):
        wj.fit(wj.Rankings.from_orderings(rows, unranked="below"), wj.WANDPrior(**options))


def test_is_a_pytree_that_takes_traced_values():
    prior = wj.WANDPrior(1, alpha=[2, 4], gamma=1.5, p_informative=[0.5, 0.25], max_groups=3)
    built = jax.jit(lambda x: wj.WANDPrior(1, (2, 16 * x), 6 * x, [0.5, x], max_groups=3))(0.25)
    assert built == prior == pickle.loads(pickle.dumps(prior))
    assert prior != wj.WANDPrior()


SURVEY = wj.Rankings.from_orderings([list("abc"), list("cab")])
JUDGED = wj.Rankings.from_orderings([list("ab"), list("ca")], rankers=[1, 1], unranked="unseen")
ANONYMOUS = wj.Rankings.from_orderings([list("ab"), list("ca")], unranked="unseen")
FIRST_CHOICES = wj.Rankings.from_orderings([["a"], ["b"], ["c"]], unranked="below")
LEARNED = {
    "skill_shape": (2, 2),
    "gamma": (3, 3),
    "p_informative": dist.Beta(4, 1),
    "max_groups": 16,
    "ties": "unordered",
    "personal": False,
    "effects": (),
}
ONE_GROUP = LEARNED | {"p_informative": 1, "max_groups": 1}


@pytest.mark.parametrize(
    ("rankings", "given", "whole"),
    [
        (SURVEY, {}, LEARNED | {"skill_shape": 1}),
        (SURVEY, {"max_groups": 1}, LEARNED),
        (JUDGED, {}, LEARNED),
        (JUDGED, {"skill_shape": 1, "p_informative": 0.5}, LEARNED),
        (ANONYMOUS, {}, ONE_GROUP | {"gamma": (1, 0.1)}),
        (ANONYMOUS, {"p_informative": 0.7, "gamma": 2}, ONE_GROUP),
        (ANONYMOUS, {"max_groups": 5}, ONE_GROUP),
        (ANONYMOUS, {"skill_shape": 1}, ONE_GROUP),
        (FIRST_CHOICES, {}, ONE_GROUP),
    ],
)
def test_the_design_fills_in_what_was_left_open_and_nothing_else(rankings, given, whole):
    prior, expected = wj.WANDPrior(**given), wj.WANDPrior(**whole | given)
    assert prior_for(rankings, prior) == expected == prior_for(rankings, expected)
    assert set(left_open(prior)) == whole.keys() - given.keys()
    traced = jax.eval_shape(prior_for, rankings, prior)
    assert jax.tree.structure(traced) == jax.tree.structure(expected)
