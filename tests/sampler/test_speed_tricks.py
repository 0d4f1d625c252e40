"""Each hand-written shortcut against the library that it stands in for."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from wand_jax.sampler.noise import log_gamma, with_noise
from wand_jax.sampler.scanning import categorical, fold, tight_scan
from wand_jax.sampler.updates.tiers import _stirling_remainder

KEY = jax.random.key(0)
DRAWS = 100_000


@pytest.mark.parametrize("shape", [0.01, 0.5, 1.0, 7.0, 1e5])
def test_gamma_draws_follow_scipy(shape):
    shapes = jnp.full(DRAWS, shape, float)
    tried, is_valid = jax.jit(lambda s: with_noise(KEY, lambda n: n.try_log_gamma(s)))(shapes)
    assert is_valid.mean() > 0.9
    for draws in (np.asarray(tried)[is_valid], jax.jit(log_gamma)(KEY, shapes)):
        assert stats.kstest(np.asarray(draws, float), stats.loggamma(shape).cdf).pvalue > 1e-4


def test_no_uniform_is_handed_out_twice(float64):
    def draw(noise):
        looped = noise.repeat(
            3, lambda n, seen: jnp.roll(seen, 2).at[:2].set(n.uniform(2)), jnp.zeros(6)
        )
        return jnp.concatenate([noise.uniform(4), looped, noise.uniform(2, 3).ravel()])

    numbers = np.asarray(with_noise(KEY, draw))
    assert len(set(numbers)) == 16
    assert ((numbers > 0) & (numbers < 1)).all()


@pytest.mark.parametrize("size", [1, 5, 70])
def test_categorical_inverts_the_cumulative_sum(size):
    rng = np.random.default_rng(0)
    weight = rng.integers(0, 3, (size, 200)) + (np.arange(size) == 0)[:, None]
    uniform = (rng.integers(0, 256, 200) + 0.5) / 256  # exact in float32
    expected = [
        np.searchsorted(w.cumsum(), u * w.sum()) for w, u in zip(weight.T, uniform, strict=True)
    ]
    np.testing.assert_array_equal(
        categorical(jnp.array(weight, float), jnp.array(uniform)), expected
    )


def test_tight_scan_is_scan():
    def step(total, row):
        return total + row, fold(jnp.maximum, total * row)

    rows = jax.random.normal(KEY, (3, 20, 40))
    tight, plain = (
        jax.jit(jax.vmap(lambda rows, scan=scan: scan(step, jnp.zeros(40), rows)))(rows)
        for scan in (tight_scan, jax.lax.scan)
    )
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-6), tight, plain)


def test_stirling_remainder_holds_in_float32():
    x = np.geomspace(0.01, 1e7, 200)
    expected = special.gammaln(x) - x * np.log(x) + x
    np.testing.assert_allclose(_stirling_remainder(jnp.array(x)), expected, atol=3e-5)
