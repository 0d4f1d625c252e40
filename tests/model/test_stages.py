"""The samplers' matrix products against the plain formulas."""

import jax
import numpy as np
import pytest
from scipy import special

import wand_jax as wj
from wand_jax.model.likelihood import log_random, own_log_likelihood, slot_likelihood
from wand_jax.model.stages import fixed_stages, wins_and_log_exposure

RANKINGS = wj.simulate(
    12, 9, num_ranked=[1, 2, 5, 9] * 3, num_considered=[4, 2, 9, 9] * 3, rankings_per_ranker=2
).rankings
spreads = pytest.mark.parametrize("spread", [1.0, 300.0])  # 300 nats is far past float32


@spreads
def test_likelihoods(spread):
    log_skill = np.random.default_rng(0).normal(0, spread, (3, 9)).astype(np.float32)
    log_skill[2] = 0
    found = jax.jit(lambda likelihood, s: likelihood(s))(
        slot_likelihood(RANKINGS, False), log_skill
    )
    plain = jax.jit(own_log_likelihood, static_argnums=1)
    for slot in range(3):
        expected = plain(RANKINGS, False, log_skill, np.full(12, slot))
        np.testing.assert_allclose(found[:, slot], expected, rtol=1e-5, atol=1e-5 * spread)
    np.testing.assert_allclose(log_random(RANKINGS), found[:, 2], rtol=1e-5)
    np.testing.assert_allclose(fixed_stages(RANKINGS).log_random, found[:, 2], rtol=1e-5)


@spreads
def test_wins_and_exposure(spread):
    stages, rng = jax.device_get(fixed_stages(RANKINGS)), np.random.default_rng(0)
    assert len(stages.pools) < len(stages.pool) == RANKINGS.num_stages
    log_time, owner = rng.normal(0, spread, len(stages.pool)), rng.integers(0, 3, len(stages.pool))
    wins, log_exposure = jax.jit(wins_and_log_exposure, static_argnums=3)(
        stages, log_time, owner, 2
    )
    for slot in range(2):
        mine = owner == slot
        np.testing.assert_array_equal(wins[slot], np.bincount(stages.chosen[mine], minlength=9))
        expected = special.logsumexp(
            log_time[mine, None], b=stages.pools[stages.pool[mine]], axis=0
        )
        np.testing.assert_allclose(log_exposure[slot], expected, atol=1e-5 * spread)
