import socket

import pytest

import wand_jax as wj
from tests.fitting.camps import assert_same_draws, fit, python

HOST = """
import sys
import jax
import pytest

address, number, folder = sys.argv[1:]
jax.distributed.initialize(
    address, 2, int(number), coordinator_bind_address=address, cluster_detection_method="deactivate"
)
from tests.fitting.camps import fit
from wand_jax.fitting.hosts import own_chains

assert list(own_chains(4)) == [int(number), int(number) + 2]
with pytest.raises(ValueError, match="different work"):
    fit(seed=int(number))
with pytest.warns(match="not converged"):  # one host's time ends the run for both
    fit(checkpoint=f"{folder}/run.npz", max_seconds=1e-6 if number == "1" else 600)
jax.experimental.multihost_utils.sync_global_devices("saved")
fit(checkpoint=f"{folder}/run.npz").save(f"{folder}/{number}.nc")
"""


@pytest.mark.slow
def test_two_processes_give_the_posterior_of_one(tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{free.getsockname()[1]}"
    hosts = [python(HOST, address, number, tmp_path) for number in range(2)]
    try:
        assert [host.wait(timeout=900) for host in hosts] == [0, 0]
    finally:
        for host in hosts:
            host.kill()
    alone = fit()
    for number in range(2):
        assert_same_draws(wj.Posterior.load(tmp_path / f"{number}.nc"), alone)
