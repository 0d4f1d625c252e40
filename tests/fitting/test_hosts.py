import socket

import pytest

import wand_jax as wj
from tests.fitting.camps import CAMPS, assert_same_draws, fit, python
from tests.manual import ROOT, blocks

AFTER_THE_MANUAL = """
import pytest
from wand_jax.fitting.hosts import own_chains

host, rankings = int(host), posterior.rankings
assert list(own_chains(4)) == [host, host + 2]
posterior.save(f"{host}.nc")
with pytest.raises(ValueError, match="different work"):
    wj.fit(rankings, seed=host)
with pytest.warns(match="not converged"):  # one host's time ends the run for both
    wj.fit(rankings, max_seconds=1e-6 if host else 600, checkpoint="short.npz")
jax.experimental.multihost_utils.sync_global_devices("saved")
assert wj.fit(rankings, checkpoint="short.npz").draws.identical(posterior.draws)
"""


@pytest.mark.slow
def test_two_processes_give_the_posterior_of_one(tmp_path, monkeypatch):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    monkeypatch.setenv("JAX_COORDINATOR_BIND_ADDRESS", address)
    CAMPS.to_csv(tmp_path / "survey.csv")
    (script,) = blocks(ROOT / "docs" / "long_runs.md")["python on-each-host"]
    hosts = [python(script + AFTER_THE_MANUAL, address, 2, n, cwd=tmp_path) for n in range(2)]
    try:
        assert [host.wait(timeout=900) for host in hosts] == [0, 0]
    finally:
        for host in hosts:
            host.kill()
    alone = fit(wj.read_rankings(tmp_path / "survey.csv"), None)
    for name in ("posterior.nc", "1.nc"):
        assert_same_draws(wj.Posterior.load(tmp_path / name), alone)
