import numpy as np
import pytest
import xarray as xr

from wand_jax.draws.arviz_compat import import_arviz
from wand_jax.draws.convergence import assess

NOISE = np.random.default_rng(0).normal(size=(4, 1000))
CHAIN = np.arange(4)[:, None]


def judged(quantity):
    """Beside one that has mixed perfectly."""
    dims = "chain", "draw"
    quantity = np.broadcast_to(quantity, NOISE.shape)
    return assess(xr.Dataset({"mixed": (dims, NOISE[::-1]), "x": (dims, quantity)}))


@pytest.mark.parametrize("values", [NOISE.cumsum(axis=1), NOISE * 3**CHAIN, (NOISE + CHAIN) // 2])
def test_the_numbers_are_those_that_a_user_gets_from_arviz(values):
    arviz, found = import_arviz(), judged(values)
    ess = arviz.ess(values, method="bulk"), arviz.ess(values, method="tail", prob=(0.05, 0.95))
    assert found == (False, pytest.approx(arviz.rhat(values)), pytest.approx(min(ess)), "x")


def test_chains_that_linger_in_a_tail_have_not_converged():
    values = NOISE.copy()
    for half in values.reshape(8, 500):  # the lowest twentieth comes in one spell
        lowest = np.argsort(half)[:25]
        half[:] = np.insert(np.delete(half, lowest), 200, half[lowest])
    arviz = import_arviz()
    assert arviz.rhat(values) < 1.01 and arviz.ess(values, method="bulk") > 400
    assert not judged(values).converged
    assert judged(values).min_ess < 400


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [3, NOISE > 0, np.median(NOISE) < NOISE, NOISE > 2.5, NOISE < 2.5, NOISE.max() == NOISE],
)
def test_constant_discrete_and_nearly_constant_quantities_can_converge(values):
    assert judged(values).converged


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [CHAIN, CHAIN // 2, CHAIN == 3, 0.1 + 1e-9 * CHAIN])
def test_chains_that_rest_on_different_values_have_not_converged(values):
    found = judged(values)
    assert (found.converged, found.max_r_hat, found.slowest) == (False, np.inf, "x")


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("where", [True, NOISE.max() == NOISE])
def test_what_is_not_finite_has_not_converged(bad, where):
    found = judged(np.where(where, bad, NOISE))
    assert (found.converged, found.slowest) == (False, "x")
    assert not found.is_enough(0)


def test_one_chain_is_judged_by_its_halves():
    steady = NOISE.reshape(1, -1)
    drifting = steady + np.linspace(0, 2, steady.size)
    verdicts = [assess(xr.Dataset({"x": (("chain", "draw"), x)})) for x in (steady, drifting)]
    assert [verdict.converged for verdict in verdicts] == [True, False]


def test_a_quick_look_finds_the_one_slow_quantity_among_many():
    values = np.random.default_rng(0).normal(size=(4, 401, 50))
    values[..., 17] += np.linspace(0, 1, 401)
    monitor = xr.Dataset({"x": (("chain", "draw", "entity"), values)})
    assert assess(monitor, most=3) == assess(monitor)
    assert assess(monitor).slowest == "x[17]"
