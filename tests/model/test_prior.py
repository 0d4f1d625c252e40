import pickle

import jax
import numpy as np
import pytest

import wand_jax as wj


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
    prior = wj.WANDPrior(alpha=[2, 4], gamma=1.5, p_informative=[0.5, 0.25], max_groups=3)
    built = jax.jit(lambda x: wj.WANDPrior(1, (2, 16 * x), 6 * x, [0.5, x], max_groups=3))(0.25)
    assert built == prior == pickle.loads(pickle.dumps(prior))
    assert prior != wj.WANDPrior()
