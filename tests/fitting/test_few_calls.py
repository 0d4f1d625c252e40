"""A sweep that is compiled as a few kernels is the sweep that the exactness tests check."""

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import wand_jax as wj
from tests.fitting.camps import CAMPS, PRIOR
from tests.likelihood.forced import force
from wand_jax.fitting.chains import Chains

TIED = wj.Rankings.from_orderings([[[0, 1], 2, 3], [3, [1, 2]], [2, 0]] * 4, unranked="below")
PAIRS = wj.Rankings.from_orderings([[0, 1], [[1, 2]], [2, 0]] * 4, unranked="unseen")
WIDE = wj.simulate(12, 30, num_ranked=8).rankings
LEARNED = wj.WANDPrior(p_informative=dist.Beta(1, 1), max_groups=8)
long = pytest.mark.long


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rankings", "prior", "layout"),
    [
        pytest.param(CAMPS, PRIOR, "dense tables", id="strict"),
        pytest.param(TIED, LEARNED, "lists", id="tied", marks=long),
        pytest.param(PAIRS, wj.WANDPrior(ties="close"), "bundled tables", id="close", marks=long),
        pytest.param(WIDE, wj.WANDPrior(gamma=30.0), "dense tables", id="many tiers", marks=long),
    ],
)
def test_it_makes_the_same_draws(monkeypatch, rankings, prior, layout):
    force(monkeypatch, layout)

    def draws(in_few_calls):
        chains = Chains(rankings, prior)
        chains._plan = chains._plan._replace(
            in_few_calls=in_few_calls and chains._plan.in_few_calls
        )
        chains.start(0, 2, {}, sweeps=5)
        chains.extend(10, np.inf, lambda _: None)  # so few that rounding cannot part them
        return chains.progress.after_warm_up(lambda draw: (draw.sites, draw.monitor))

    jax.tree.map(
        lambda ours, plain: np.testing.assert_allclose(1.0 * ours, plain, rtol=1e-3, atol=1e-3),
        draws(True),
        draws(False),
    )
