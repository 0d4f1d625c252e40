import contextlib
import dataclasses
import json
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import wand_jax as wj
import wand_jax.fitting.fit
from tests.fitting.camps import CAMPS, PRIOR, assert_same_draws, fit, python
from wand_jax.cli import main
from wand_jax.files import claimed
from wand_jax.fitting import batches, chains, checkpoint
from wand_jax.fitting.chains import Chains

VERSION_1 = Path(__file__).with_name("simulated_checkpoint_v1.npz")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.npz"


def fit_briefly(*given, **options):
    with pytest.warns(wj.ConvergenceWarning):
        return fit(*given, **{"max_seconds": 1e-6} | options)


def test_a_run_that_ran_out_of_time_resumes_and_a_finished_one_is_extended(path):
    fit_briefly(checkpoint=path)
    finished = fit(checkpoint=path)
    assert_same_draws(finished, fit())
    assert_same_draws(fit(checkpoint=path, max_seconds=1e-6), finished)

    min_ess = int(1.5 * finished.convergence.min_ess)
    with pytest.warns(wj.ConvergenceWarning, match=f"have not reached ESS {min_ess}"):
        fit(checkpoint=path, min_ess=min_ess, max_seconds=1e-6)
    extended = fit(checkpoint=path, min_ess=min_ess)
    assert extended.convergence.min_ess >= min_ess
    assert_same_draws(extended, fit(min_ess=min_ess))


def test_only_sampling_counts_against_the_time(monkeypatch):
    """The clock stands still, but for an hour of compiling before each batch."""
    now, lowered = [0.0], batches.lowered

    def slowly(*given):
        now[0] += 3600
        return lowered(*given)

    monkeypatch.setattr(
        chains, "time", Mock(monotonic=lambda: now[0], perf_counter=time.perf_counter)
    )
    monkeypatch.setattr(batches, "lowered", slowly)
    assert fit(max_seconds=1).converged and now[0] > 3600


def test_a_second_run_into_one_checkpoint_is_refused(path):
    with claimed(path), pytest.raises((ValueError, OSError), match="Another run"):
        fit(checkpoint=path)
    assert not path.exists()


@pytest.mark.slow
def test_resuming_crosses_a_raised_cap_thinning_and_ties(path, monkeypatch):
    rankings = wj.Rankings.from_orderings([[[0, 1], 2, 3], [3, [2, 1], 0]], counts=[6, 6])
    prior = dataclasses.replace(PRIOR, max_groups=2)
    monkeypatch.setattr("wand_jax.draws.convergence.MIN_ESS", 1500)
    monkeypatch.setattr("wand_jax.fitting.chains.site_spacing", lambda *sizes: 2)
    unbroken = fit(rankings, prior)
    assert unbroken.prior.max_groups > 2

    extend, spacings = Chains.extend, []

    def extend_and_stop(self, num_draws, seconds, tick):
        extend(self, min(num_draws, self.progress.num_draws + 70), seconds, tick)
        spacings.append(self.progress.sweeps)
        raise KeyboardInterrupt

    monkeypatch.setattr(Chains, "extend", extend_and_stop)
    resumed = None
    while resumed is None:
        with contextlib.suppress(KeyboardInterrupt):
            resumed = fit(rankings, prior, checkpoint=path)
    assert spacings[-1] > spacings[0]
    assert_same_draws(resumed, unbroken)


COMMAND = """
import signal, sys
from wand_jax.cli import main
from wand_jax.fitting import checkpoint
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
checkpoint._LEAST_SECONDS_APART = 0.2
checkpoint._MOST_TIME_SAVING = 1  # or one slow write would let the run end before the next
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.slow
def test_a_killed_command_resumes_to_the_same_draws(tmp_path):
    CAMPS.to_csv(tmp_path / "survey.csv")
    flags = ["--p-informative", "0.9", "--alpha", "1", "4", "--min-ess", "1500"]
    command = ["fit", str(tmp_path / "survey.csv"), *flags, "--out", str(tmp_path / "out")]
    saved, made = tmp_path / "out" / "checkpoint.npz", 0

    def num_draws():
        return len(np.load(saved)["0/draws/at_cap"]) if saved.exists() else 0

    for how, status in ((signal.SIGKILL, -signal.SIGKILL), (signal.SIGINT, 130)):
        with python(COMMAND, *command, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and num_draws() < made + 20:
                time.sleep(0.02)
            process.send_signal(how)
        assert process.returncode == status
        made = num_draws()

    assert main(command) == 0
    unbroken = fit(prior=dataclasses.replace(PRIOR, max_groups=16), min_ess=1500)
    assert_same_draws(wj.Posterior.load(tmp_path / "out" / "posterior.nc"), unbroken)
    assert not list(saved.parent.glob(".*"))

    command += ["--seed", "1", "--max-seconds", "0.001"]
    assert main([*command, "--overwrite", "--checkpoint", str(saved)]) == 2
    assert main([*command, "--overwrite"]) == 0
    assert num_draws() == 1


def test_a_full_disk_keeps_the_last_checkpoint_and_the_run(path):
    fit_briefly(checkpoint=path)
    before, limits = path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        with pytest.warns(RuntimeWarning, match="run.npz was not written.*The run goes on"):
            finished = fit(checkpoint=path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]
    assert_same_draws(fit(checkpoint=path), finished)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(rankings=wj.simulate(24, 4).rankings), "other rankings"),
        (dict(prior=dataclasses.replace(PRIOR, alpha=(1, 5))), "another prior"),
        (dict(seed=1), "another seed"),
        (dict(num_chains=2), "another number of chains"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_kept(path, change, message):
    fit_briefly(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        fit(checkpoint=path, **change)
    assert path.read_bytes() == before


@pytest.mark.parametrize("spoil", [lambda b: b[: len(b) // 2], lambda b: b"", lambda b: b"a,b\n"])
def test_a_damaged_or_foreign_file_is_refused(path, spoil):
    path.write_bytes(spoil(VERSION_1.read_bytes()))
    with pytest.raises(ValueError, match="not a checkpoint, or is damaged"):
        fit(checkpoint=path)


def test_a_newer_format_and_a_missing_folder_are_refused(path):
    header = json.dumps({"format": checkpoint.FORMAT, "format_version": 99})
    np.savez(path, header=np.frombuffer(header.encode(), np.uint8))
    with pytest.raises(ValueError, match="format version 99"):
        fit(checkpoint=path)
    with pytest.raises(ValueError, match="no folder"):
        fit(checkpoint=path.parent / "missing" / "run.npz")


def test_format_version_1_opens_whole_and_resumes(path):
    shutil.copy(VERSION_1, path)
    rankings = wj.Rankings.from_orderings([[0, 1, 2, 3], [3, 2, 1, 0]], counts=[14, 10])
    with np.load(VERSION_1) as saved, pytest.warns(UserWarning, match="were the paper's"):
        opened = fit_briefly(rankings, checkpoint=path)
        for name, values in opened.draws.items():
            np.testing.assert_array_equal(values[3], saved[f"3/sites/{name}"][2:8])
    with pytest.warns(UserWarning, match="were the paper's"):  # though it is now of version 4
        assert fit(rankings, checkpoint=path).converged
