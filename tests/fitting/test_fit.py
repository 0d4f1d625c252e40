import gc

import jax
import numpy as np
import pytest
import xarray as xr
from jax.extend.backend import get_backend

import wand_jax as wj
from tests.fitting.camps import CAMPS, PRIOR, fit, python
from wand_jax.draws.convergence import assess
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.fitting import batches, chains, memory


def test_one_seed_gives_one_converged_result_on_any_number_of_cores(monkeypatch, capsys):
    first = wj.fit(CAMPS, PRIOR, seed=3)
    assert "sweeps" in capsys.readouterr().err
    assert first.converged and first.seed == 3
    assert first.convergence.max_r_hat <= 1.01 and first.convergence.min_ess >= 400

    monkeypatch.setattr(chains, "_usable_cores", lambda: 1)
    xr.testing.assert_identical(fit(seed=3).draws, first.draws)
    assert not fit(seed=4, num_chains=1).draws["alpha"].isin(first.draws["alpha"]).all()

    with pytest.warns(wj.ConvergenceWarning, match="have not converged"):
        hurried = fit(max_seconds=1e-3)
    assert not hurried.converged
    assert "not converged" in str(hurried).lower()


@pytest.mark.slow
def test_a_long_ladder_is_not_squeezed():
    """Each of 12 beats the next 80 to 20."""
    pairs = [pair for rung in range(11) for pair in ([rung, rung + 1], [rung + 1, rung])]
    posterior = fit(
        wj.Rankings.from_orderings(pairs, counts=[80, 20] * 11, unranked="unseen"), None
    )
    log_skill, truth = posterior.draws["log_skill"].values[:, :, 0], 11 * np.log(4)
    low, middle, high = np.quantile(log_skill[..., 0] - log_skill[..., -1], [0.05, 0.5, 0.95])
    assert posterior.converged and low < truth < high and middle == pytest.approx(truth, rel=0.05)


def test_the_cap_is_raised_when_the_chains_reach_it():
    posterior = fit(prior=wj.WANDPrior(1, p_informative=0.9, alpha=(1, 4), max_groups=2))
    assert posterior.prior.max_groups in (10, 24)  # ten groups are rare, but a run can meet them
    assert posterior.time_at_cap <= 0.001
    assert (posterior.monitor["num_groups"] > 2).mean() > 0.05


@pytest.mark.slow
def test_chains_started_from_an_estimate_reach_the_same_posterior():
    start = wj.estimate(CAMPS, num_groups=2, skill_shape=1.0)
    plain, started = fit().monitor["together"], fit(start=start).monitor["together"]
    assert abs(plain.mean() - started.mean()) < 5 * plain.std() * np.sqrt(2 / 400)
    with pytest.raises(ValueError, match="other rankings"):
        fit(wj.simulate(5, 4).rankings, start=start)


ON_THE_SECOND_DEVICE = """
import jax
jax.config.update("jax_num_cpu_devices", 2)
from tests.fitting.camps import fit
from wand_jax.fitting import batches
program, used = batches._program, set()
def watched(*shapes):
    def call(*given):
        result = program(*shapes)(*given)
        used.update(result[0].group.devices())
        return result
    call.lower = program(*shapes).lower
    return call
batches._program = watched
with jax.default_device(jax.devices("cpu")[1]):
    fit(max_seconds=1e-6)
assert used == {jax.devices("cpu")[1]}, used
"""


@pytest.mark.slow
def test_the_chains_run_on_the_default_device():
    assert python(ON_THE_SECOND_DEVICE).wait() == 0


@pytest.mark.slow
def test_float64_reaches_the_threads():
    with jax.enable_x64(), pytest.warns(wj.ConvergenceWarning):
        assert fit(max_seconds=1e-6).draws["log_skill"].dtype == np.float64


def test_fits_of_many_shapes_do_not_pile_up_compiled_code(monkeypatch):
    def programs_after(sizes):
        for data in map(np.ones, sizes):
            batches._program(data, None)(data)
        gc.collect()
        return len(get_backend().live_executables())

    monkeypatch.setattr(batches, "_batch", lambda data: data + 1)
    held = programs_after(range(1, 11))
    assert programs_after(range(11, 31)) <= held


def test_a_run_too_large_for_memory_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(memory, "_free_bytes", lambda: 8e9)
    rankings = wj.Rankings.from_orderings([[0, 1]], counts=[1_000_000])
    with pytest.raises(MemoryError, match=r"1,000,000 rankers .* GB of memory, and 8.0 GB"):
        fit(rankings, wj.WANDPrior(max_groups=100_000))


def test_the_tables_of_entity_by_entity_count_towards_the_memory(monkeypatch):
    monkeypatch.setattr(memory, "_free_bytes", lambda: 8 * 50_000**2)  # one such table
    rankings = wj.Rankings.from_orderings([[0, 1]], entities=range(50_000), unranked="unseen")
    with pytest.raises(MemoryError, match="50,000 entities"):
        fit(rankings)


@pytest.mark.parametrize(
    "options",
    [{"seed": -1}, {"seed": 2**70}, {"num_chains": 0}, {"max_seconds": 0}, {"min_ess": 10}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        fit(**options)


def test_convergence_is_judged_on_the_worst_quantity():
    mixed = np.random.default_rng(0).normal(size=(4, 1000))
    good = {"alpha": mixed, "num_groups": np.ones((4, 1000)), "num_informative": mixed > 0}
    assert assess(monitor_dataset(good, CAMPS)).converged

    apart = np.stack([mixed, mixed + np.arange(4)[:, None], mixed, mixed], axis=-1)
    verdict = assess(monitor_dataset(good | {"mean_log_share": apart}, CAMPS))
    assert (verdict.converged, verdict.slowest) == (False, "mean_log_share[1]")

    stuck = np.arange(4)[:, None] * np.ones(1000)
    assert not assess(monitor_dataset(good | {"num_groups": stuck}, CAMPS)).converged


@pytest.mark.slow
def test_on_large_data_only_some_draws_keep_their_sites(monkeypatch):
    whole = fit()
    monkeypatch.setattr(chains, "site_spacing", lambda *sizes: 4)
    spaced = fit()
    xr.testing.assert_identical(spaced.monitor, whole.monitor)
    first = (3 - whole.monitor.sizes["draw"] // 3) % 4  # the warm-up is a third of what is kept
    xr.testing.assert_identical(spaced.draws, whole.draws.isel(draw=slice(first, None, 4)))


def test_a_nan_is_an_error():
    with pytest.raises(FloatingPointError, match="log_likelihood that is not finite"):
        monitor_dataset({"log_likelihood": np.array([[0.0, np.nan]])}, CAMPS)
