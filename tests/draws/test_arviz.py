import os
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import wand_jax as wj
from tests.constructed import CAMPS, constructed, planted
from wand_jax.draws import storage
from wand_jax.draws.arviz_compat import import_arviz
from wand_jax.draws.export import label_free_groups, numbered, to_arviz
from wand_jax.draws.names import label_index

SAVED = Path(__file__).with_name("simulated_v2.nc")


@pytest.fixture(scope="module")
def run():
    """Real draws, with sites for the first half of the monitor's, one constant, and bands."""
    run = storage.load(SAVED)[0]
    bands = ("chain", "draw", "band"), np.random.default_rng(0).normal(size=(4, 20, 32))
    constant = xr.ones_like(run.monitor["together"])
    return run._replace(monitor=run.monitor.assign(band_log_likelihood=bands, together=constant))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("way", ["file", "to_arviz"])
def test_arviz_summarises_and_plots_the_label_free_quantities_at_once(way, run, tmp_path):
    arviz, posterior = import_arviz(), wj.Posterior(run)
    posterior.save(tmp_path / "posterior.nc")
    if way == "file":
        data = arviz.from_netcdf(tmp_path / "posterior.nc")
        assert data["sample_stats"]["band_log_likelihood"].shape == (4, 20, 32)
    else:
        data = to_arviz(run, numbered(run.draws), None)
    assert set(data["posterior"].data_vars) <= set(run.monitor) - {"band_log_likelihood"}
    np.testing.assert_array_equal(data["draws"]["log_skill"], run.draws["log_skill"])
    rows = list(arviz.summary(data).index)
    assert {"num_groups", "mean_log_share[tea]", "p_informative"} <= set(rows) and len(rows) <= 11
    try:
        arviz.plot_trace(data)
        arviz.plot_forest(data)
    finally:
        plt.close("all")


@pytest.mark.parametrize("num_monitored", [10, 20])
def test_the_exported_quantities_are_those_of_the_exported_draws(num_monitored, run):
    run = run._replace(monitor=run.monitor.isel(draw=slice(num_monitored)))
    draws = numbered(run.draws).isel(draw=slice(None, None, 3))
    posterior = to_arviz(run, draws, None)["posterior"]
    for name in ("mean_log_share", "num_informative", "alpha"):
        np.testing.assert_allclose(posterior[name], run.monitor[name][:, :10:3], rtol=1e-5)
    np.testing.assert_array_equal(posterior["informative"], draws["informative"])
    assert posterior["draw"].values.tolist() == [0, 3, 6, 9]


@pytest.mark.parametrize(
    ("names", "shown"),
    [
        ([3, 1, 2, 4], [3, 1, 2, 4]),
        (["1", "緑 茶", "\x1b[1m\0", "\udc80"], ["1", "緑 茶", r"\x1b[1m\x00", r"\udc80"]),
        ([1, "1", (1, 2), "b"], ["1", '"1"', "(1, 2)", "b"]),
    ],
)
def test_any_names_become_distinct_coordinates(names, shown, run):
    monitor = run.monitor.assign_coords(entity=label_index(names))
    assert label_free_groups(monitor)["posterior"]["entity"].values.tolist() == shown


@pytest.mark.filterwarnings("ignore")
def test_loo_does_not_depend_on_slot_labels():
    rankings, prior = planted().rankings, planted().prior
    log_skill = np.log(CAMPS) + np.random.default_rng(0).normal(0, 0.5, (2000, *CAMPS.shape))
    switching = constructed(rankings, prior, [0, 0, 1] * 8, log_skill)
    stuck = constructed(rankings, prior, [0, 0, 1] * 8, log_skill)
    stuck.draws["group"].values[:] = np.array([[0, 0, 1] * 8, [1, 1, 0] * 8])[:, None]
    by_chain = log_skill.reshape(2, -1, *CAMPS.shape)
    stuck.draws["log_skill"].values[:] = [by_chain[0], by_chain[1][:, ::-1]]

    one, other = (import_arviz().loo(p.to_arviz(), pointwise=True) for p in (switching, stuck))
    np.testing.assert_allclose(one.pareto_k, other.pareto_k, atol=1e-6)
    np.testing.assert_array_equal(stuck.to_arviz().posterior["group"], stuck.draws["group"])


CODE = """
import sys, wand_jax as wj
posterior = wj.Posterior.load(sys.argv[1])
assert posterior.convergence.min_ess and posterior.to_arviz(log_likelihood=False).posterior
"""


@pytest.mark.slow
def test_no_cache_folder_need_be_writable(tmp_path):
    (tmp_path / "file").touch()  # no folder can be made below a file, even by root
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "file" / "below"))
    result = subprocess.run(
        [sys.executable, "-c", CODE, SAVED], env=os.environ | blocked, capture_output=True
    )
    assert result.returncode == 0, result.stderr
