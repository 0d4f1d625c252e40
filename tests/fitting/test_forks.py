"""Learning from the draws where two solutions fork."""

import numpy as np
import pytest

import wand_jax as wj
from wand_jax.fitting.forks import find_fork, with_fork
from wand_jax.fitting.progress import Chain, Draws, Progress
from wand_jax.sampler.state import Latents
from wand_jax.sampler.updates.fitted import Fit

RANKINGS = wj.Rankings.from_orderings([[0, 1]] * 7, rankers=[0, 1, 1, 1, 2, 2, 3])
TOGETHER, APART = [0, 0, 0, 1], [0, 0, 2, 1]


def run(*chains, sweeps=100, forks=None):
    """Each chain is a list of groupings."""
    latents = Latents(*[None] * 7, forks=forks)

    def draws(groups):
        sites = {"group": np.array(groups), "informative": np.tile([0, 1, 1, 1], (len(groups), 1))}
        return Draws(np.zeros(len(groups)), np.ones(len(groups), bool), {}, sites)

    return Progress(4, sweeps, tuple(Chain(None, latents, draws(chain)) for chain in chains))


def test_a_long_stay_apart_shows_a_fork_and_its_three_groups():
    seen = find_fork(run([TOGETHER] * 100, [APART] * 40 + [TOGETHER] * 60), RANKINGS)
    assert seen.pair.tolist() == [1, 2]
    assert seen.size.tolist() == [2, 1, 3]
    assert seen.weight.tolist() == [[0, 1, 0, 0], [0, 0, 1, 0], [0, 1, 1, 0]]


@pytest.mark.parametrize(
    "progress",
    [
        pytest.param(run([TOGETHER] * 100, [TOGETHER] * 100), id="one solution"),
        pytest.param(run(*[([TOGETHER] * 5 + [APART] * 5) * 10] * 2), id="quick passages"),
        pytest.param(run([TOGETHER] * 100, [APART] * 100, sweeps=1), id="a short run"),
    ],
)
def test_no_fork_is_seen_in(progress):
    assert find_fork(progress, RANKINGS) is None


def test_each_pair_is_taken_once():
    forks, pairs, fits = None, [], Fit(*np.zeros((3, 3, 2)))
    while seen := find_fork(run([TOGETHER] * 100, [APART] * 100, forks=forks), RANKINGS):
        forks = with_fork(forks, seen, fits)
        pairs.append(seen.pair.tolist())
    assert pairs == [[1, 2], [2, 0]]
    assert np.unique(forks.pair, axis=0).tolist() == pairs
