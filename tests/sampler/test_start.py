import jax
import numpy as np
import pytest

import wand_jax as wj
from wand_jax.model.prior import PAPERS
from wand_jax.sampler.start import draw_start

NUM_RANKERS = 100


def start(number, ranker, seed=0):
    rng, shape = np.random.default_rng(seed), (NUM_RANKERS, 5)
    return draw_start(
        lambda *size: rng.random(size), number, PAPERS, shape, ranker, None, np.ones(0)
    )


@pytest.mark.parametrize("each", [1, 3])
def test_every_fourth_chain_starts_from_one_group(each):
    latents = start(4, np.repeat(range(NUM_RANKERS), each))
    assert not latents.group.any() and latents.informative.all()


@pytest.mark.parametrize("number", [1, 2, 3])
def test_those_who_gave_the_most_found_groups_of_their_own(number):
    num_given = np.where(np.arange(NUM_RANKERS) % 25 == 7, 1000, 2)
    latents = start(number, np.repeat(range(NUM_RANKERS), num_given))
    assert latents.informative[num_given > 2].all()
    assert sorted(latents.group[latents.informative]) == list(range(8))


def test_with_one_ranking_each_even_chains_share_the_rankers_out():
    founded, shared = (start(number, np.arange(NUM_RANKERS)) for number in (1, 2))
    assert sorted(founded.group[founded.informative]) == sorted(set(founded.group))
    assert shared.informative.all() and np.ptp(np.bincount(shared.group)) <= 1


def test_the_kernel_starts_a_batch_of_chains_in_all_four_ways():
    rankings = wj.simulate(NUM_RANKERS, 5).rankings
    z = wj.WANDKernel().init(jax.random.split(jax.random.key(0), 4), 0, None, (rankings,), {}).z
    assert z["group"].any(axis=1).tolist() == [False, True, True, True]
    assert z["informative"].all(axis=1).tolist() == [True, False, True, False]
