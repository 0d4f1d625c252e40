"""A small simulated survey. Fits of these shapes share one compilation."""

import os
import subprocess
import sys
from pathlib import Path

import xarray as xr

import wand_jax as wj

PRIOR = wj.WANDPrior(skill_shape=1.0, gamma=(3, 3), p_informative=0.9, alpha=(1, 4), max_groups=10)
CAMPS = wj.simulate(24, 4, PRIOR, skill=[[27, 9, 3, 1], [1, 3, 9, 27]]).rankings
JUDGES = wj.Rankings.from_orderings(
    [[0, [1, 2], 3], [0, 1, 2, 3]] * 4 + [[3, [1, 2], 0], [3, 2, 1, 0]] * 2,
    rankers=[judge for judge in range(6) for _ in range(2)],
)


def fit(rankings=CAMPS, prior=PRIOR, **options):
    return wj.fit(rankings, prior, progress_bar=False, **options)


def assert_same_draws(one, other):
    xr.testing.assert_identical(one.draws, other.draws)
    xr.testing.assert_identical(one.monitor, other.monitor)
    assert (one.prior, one.time_at_cap) == (other.prior, other.time_at_cap)


def python(code, *arguments, **options):
    """Start a process that can import the tests."""
    paths = [str(Path(__file__).parents[2]), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, text=True, **options)
