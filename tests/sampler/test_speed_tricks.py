"""Each hand-written shortcut against the library that it stands in for."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import special, stats

import wand_jax as wj
from wand_jax.likelihood.categorical import (
    Rotation,
    categorical,
    categorical_by_row,
    largest_by_row,
)
from wand_jax.likelihood.layouts import lay_out
from wand_jax.likelihood.xla import computed_once, only_if
from wand_jax.sampler import special as ours
from wand_jax.sampler.noise import log_gamma, with_noise
from wand_jax.sampler.prior_draws import draw_slots
from wand_jax.sampler.threefry import threefry, uniforms
from wand_jax.sampler.updates import tiers
from wand_jax.sampler.updates.anchors import draw_anchors
from wand_jax.sampler.updates.times import Tally, draw_tally

pytestmark = pytest.mark.usefixtures("compiles_quickly")

KEY = jax.random.key(0)
DRAWS = 100_000


@pytest.mark.parametrize("shape", [0.01, 0.5, 1.0, 7.0, 1e5])
def test_gamma_draws_follow_scipy(shape):
    shapes = jnp.full(DRAWS, shape, float)
    tried, is_valid = jax.jit(lambda s: with_noise(KEY, lambda n: n.try_log_gamma(s)))(shapes)
    assert is_valid.mean() > 0.9
    for draws in (np.asarray(tried)[is_valid], jax.jit(log_gamma)(KEY, shapes)):
        assert stats.kstest(np.asarray(draws, float), stats.loggamma(shape).cdf).pvalue > 1e-4


@pytest.mark.parametrize("shape", [0.01, 0.5, 1.0, 7.0, 1e5])
def test_reflected_gamma_draws_keep_their_law(shape):
    law, shapes = stats.loggamma(shape), jnp.full(DRAWS, shape, float)
    reflect = jax.jit(lambda old, n: with_noise(KEY, lambda o: o.reflect_log_gamma(shapes, old), n))
    first = draws = jnp.array(law.rvs(DRAWS, random_state=0))
    for number in range(9):
        draws = reflect(draws, number)
    assert stats.kstest(np.asarray(draws, float), law.cdf).pvalue > 1e-4
    assert shape < 7 or stats.pearsonr(first, reflect(first, 0)).statistic < -0.7


def test_no_uniform_is_handed_out_twice(float64):
    def draw(noise):
        in_branch = jax.lax.cond(True, lambda: noise.uniform(6), lambda: jnp.zeros(6))
        return jnp.concatenate([noise.uniform(4), in_branch, noise.uniform(2, 3).ravel()])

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


def test_threefry_is_jaxs():
    key, counter = jnp.array([123456789, 4000000000], jnp.uint32), jnp.arange(50, dtype=jnp.uint32)
    expected = threefry_2x32(key, jnp.append(counter, jnp.full_like(counter, 7)))
    np.testing.assert_array_equal(jnp.concatenate(threefry(key, counter, jnp.uint32(7))), expected)


@pytest.mark.parametrize("is_double", [False, True])
def test_uniforms_are_uniform_and_streams_differ(is_double):
    with jax.enable_x64(is_double):
        first, second = (np.asarray(uniforms(KEY, stream, DRAWS + 1)) for stream in (-1, 1))
    assert first.dtype == (np.float64 if is_double else np.float32)
    assert stats.kstest(first, stats.uniform.cdf).pvalue > 1e-4
    assert stats.pearsonr(first, second).pvalue > 1e-4


def test_only_if_is_cond():
    update = jax.vmap(lambda is_due, x: only_if(is_due, jnp.negative, x))
    assert update(jnp.array([True, False]), jnp.array([1.0, 2.0])).tolist() == [-1, 2]


def test_computed_once_changes_no_value_or_gradient():
    def total(hint, x):
        return jnp.sum(hint(jnp.exp(x)) ** 2)

    x = jnp.arange(3.0)
    hinted, plain = (
        jax.jit(jax.value_and_grad(total, 1), static_argnums=0)(hint, x)
        for hint in (computed_once, lambda same: same)
    )
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-6), hinted, plain)


def test_a_draw_by_column_and_line_follows_its_row():
    rng = np.random.default_rng(0)
    table, weight = rng.uniform(0.1, 1, (2, 19)), rng.uniform(0.1, 1, 19)  # 19 make three lines
    given = jnp.array(table), jnp.array(weight), jnp.ones(DRAWS, int), jnp.array(rng.random(DRAWS))
    picks, is_possible = jax.jit(categorical_by_row)(*given)
    expected = table[1] * weight / (table[1] @ weight)
    assert stats.chisquare(np.bincount(picks), DRAWS * expected).pvalue > 1e-4
    assert is_possible.all()


def test_a_rotation_keeps_the_law_and_the_opposite_turn_is_its_reverse():
    rng = np.random.default_rng(0)
    table, weight = rng.uniform(0.1, 1, (1, 19)), rng.uniform(0.1, 1, 19)
    chance = table[0] * weight / (table[0] @ weight)

    def passages(turn):
        old, (first, second) = rng.choice(19, DRAWS, p=chance), jnp.array(rng.random((2, DRAWS)))
        rotation = Rotation(jnp.array(old), jnp.full(DRAWS, turn), first)
        new = categorical_by_row(table, weight, jnp.zeros(DRAWS, int), second, rotation)[0]
        assert stats.chisquare(np.bincount(new), DRAWS * chance).pvalue > 1e-4
        return np.bincount(19 * old + np.asarray(new), minlength=19**2).reshape(19, 19)

    forth, back = passages(0.3), passages(0.7).T
    is_made = forth + back > 0
    assert stats.chi2_contingency([forth[is_made], back[is_made]]).pvalue > 1e-4
    assert not forth.trace()


@pytest.mark.parametrize("width", [1, 8, 19, 96])
def test_maxima_in_lanes_follow_numpy(width):
    table = -np.random.default_rng(0).exponential(size=(7, width)).astype(np.float32)
    np.testing.assert_array_equal(largest_by_row(jnp.array(table)), table.max(axis=1))


def test_the_weight_of_a_huge_group_is_not_rounded_low():
    size = 8_000_000
    anchors = jax.jit(lambda group: with_noise(KEY, lambda n: draw_anchors(n, group, 2)))(
        jnp.zeros(size, int)
    )
    assert abs(anchors.weight[0] - size) < 5 * size**0.5


@pytest.mark.parametrize("gamma", [0.3, 30.0], ids=["labels to spare", "labels run out"])
def test_a_scan_with_few_labels_is_the_scan_with_all(monkeypatch, gamma):
    prior, rng = wj.WANDPrior(1.0, gamma=gamma), np.random.default_rng(0)
    slots = draw_slots(KEY, wj.WANDPrior(1.0, gamma=0.3), 3, 40)._replace(gamma=jnp.full(3, gamma))
    slots = slots._replace(
        tier=jnp.array([np.unique(t, return_inverse=True)[1] for t in slots.tier])
    )
    tally = Tally(jnp.array(rng.poisson(1, (3, 40)), float), jnp.zeros((3, 40)))

    def scan():
        return jax.jit(
            lambda: with_noise(KEY, lambda n: tiers.scan_entities(n, prior, slots, tally))
        )()

    monkeypatch.setattr(tiers, "labels_tried", lambda size: size)
    with_all = scan()
    assert (with_all.label.max() >= 8) == (gamma > 1)
    monkeypatch.setattr(tiers, "labels_tried", lambda size: 8)
    with_few = scan()
    np.testing.assert_array_equal(with_few.label, with_all.label)
    np.testing.assert_array_equal(with_few.size, with_all.size)
    used = with_all.size > 0
    np.testing.assert_allclose(with_few.log_skill[used], with_all.log_skill[used], rtol=1e-6)


@pytest.mark.parametrize("copies", [3, 5000], ids=["a time per stage", "a sum per pool"])
def test_exposures_are_sums_of_exponential_times(copies):
    likelihood = jax.device_put(lay_out(wj.Rankings.from_orderings([["a", "b"]], counts=[copies])))
    log_skill = jnp.log(jnp.full((2, 2), 2))
    choices = likelihood.choices(None, log_skill, jnp.zeros(copies, int))
    given = likelihood, choices, choices.log_totals(log_skill)
    tally = jax.jit(jax.vmap(lambda key: with_noise(key, lambda n: draw_tally(n, *given))))(
        jax.random.split(KEY, 20_000)
    )
    exposure = np.exp(np.asarray(tally.log_exposure, float))
    assert stats.kstest(exposure[:, 0, 0], stats.gamma(copies, scale=1 / 4).cdf).pvalue > 1e-4
    assert (exposure[:, 1] == 0).all()


def test_the_gamma_function_holds_in_float32():
    x = np.geomspace(0.01, 1e7, 200)
    expected = special.gammaln(x) - x * np.log(x) + x
    np.testing.assert_allclose(ours.stirling_remainder(jnp.array(x)), expected, atol=3e-5)
    found = ours.log_gamma_function(jnp.array(x)), ours.log_beta(jnp.array(x), jnp.array(x[::-1]))
    expected = special.gammaln(x), special.betaln(x, x[::-1])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)
