"""Whether the stop of `fit` is safe: its figures beside those of a run ten times as long.

python benchmarks/stopping.py [FILE ...]

Each figure's gap is in units of its Monte Carlo error, so a safe stop gives a root mean square near
1. Camps are a choice of centres, so the long run's draws are pooled around each short run's.
"""

import argparse
import math
import warnings
from unittest import mock

import numpy as np
import public
import xarray as xr
from arviz_stats.base import array_stats

import wand_jax as wj
from wand_jax.draws.convergence import Convergence
from wand_jax.fitting.goal import Goal
from wand_jax.fitting.progress import Progress
from wand_jax.sampler.sites import SHARED
from wand_jax.summaries.figures import figures
from wand_jax.summaries.pooling import Pooling

FILES = "star_wars.csv sports.csv carconf.csv game.csv icehockey.csv roskam"
SEEDS, TIMES_AS_LONG = 5, 10
NOT_YET = Convergence(False, 2.0, 0.0, "")


def reported(posterior: wj.Posterior, centres: np.ndarray) -> np.ndarray:
    """By figure, chain and draw."""
    scores = posterior.findings().evidence.scores
    found = figures(Pooling(scores, centres))
    step = posterior.monitor.sizes["draw"] // found.sizes["draw"]
    learned = posterior.monitor[[name for name in SHARED if name in posterior.monitor]]
    learned = learned.isel(draw=slice(0, step * found.sizes["draw"], step))
    table = xr.merge([found, learned]).to_stacked_array("figure", ["chain", "draw"])
    return table.transpose("figure", "chain", "draw").to_numpy()


def run(rankings: wj.Rankings, seed: int, least_sweeps: int = 0) -> tuple[wj.Posterior, int]:
    """Also gives the sweeps of a chain."""
    monitored = Goal.monitored

    def patiently(goal: Goal, progress: Progress) -> Convergence:
        made.append(progress.num_sweeps)
        return monitored(goal, progress) if made[-1] >= least_sweeps else NOT_YET

    made: list[int] = []
    with mock.patch.object(Goal, "monitored", patiently):
        return wj.fit(rankings, seed=seed, max_seconds=math.inf, progress_bar=False), made[-1]


def row(file: str) -> str:
    rankings = public.read(file)[0]
    short, sweeps = zip(*(run(rankings, seed) for seed in range(SEEDS)), strict=True)
    long, _ = run(rankings, SEEDS, TIMES_AS_LONG * np.median(sweeps))
    gaps = []
    for posterior in short:
        centres = posterior.findings().evidence.pooling(None).centres
        ours, theirs = (reported(each, centres) for each in (posterior, long))
        error = np.hypot(*(array_stats.mcse(each, method="mean") for each in (ours, theirs)))
        gap = ours.mean(axis=(1, 2)) - theirs.mean(axis=(1, 2))
        gaps += list(gap[error > 0] / error[error > 0])
    camps = " to ".join(map(str, sorted({len(each.camps()) for each in short})))
    cells = f"{len(gaps)} | {np.sqrt(np.mean(np.square(gaps))):.2f} | {np.abs(gaps).max():.1f}"
    return f"| `{file}` | {camps} | {len(long.camps())} | {cells} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", default=FILES.split(), metavar="FILE")
    warnings.simplefilter("ignore", wj.RepairWarning)
    print("| data | camps | in the long run | figures | root mean square gap | largest |")
    print("|---" * 6 + "|")
    for file in parser.parse_args().files:
        print(row(file), flush=True)


if __name__ == "__main__":
    main()
