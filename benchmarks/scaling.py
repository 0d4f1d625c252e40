"""The time and memory of one sweep as the data grow, on one core.

python benchmarks/scaling.py --plot docs/images/scaling.png
"""

import argparse
import itertools
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import numpy as np
from efficiency import use_one_core
from matplotlib.figure import Figure

import wand_jax as wj
from wand_jax.likelihood.layouts import lay_out
from wand_jax.model.prior import prior_for
from wand_jax.sampler.collapsed import Collapsed
from wand_jax.sampler.noise import with_noise
from wand_jax.sampler.start import draw_start
from wand_jax.sampler.steps import run_sweeps

PRIOR = wj.WANDPrior(1, gamma=(3, 3), p_informative=0.9, max_groups=16)
SERIES = {  # each size gives (rankers, entities, places)
    "rankers, each ranking 10 entities": {n: (n, 10, 10) for n in (10**3, 10**4, 10**5, 10**6)},
    "places filled of 1,000 entities, by 1,000 rankers": {m: (1000, 1000, m) for m in (3, 30, 300)},
    "entities, all ranked by 1,000 rankers": {k: (1000, k, k) for k in (5, 50, 500)},
}


def compiled(rankings: wj.Rankings, prior: wj.WANDPrior) -> tuple[Iterator[float], float]:
    """The milliseconds a sweep of one spell after another, and the megabytes that XLA holds."""
    key, num_entities = jax.random.key(0), rankings.num_entities
    data, prior = jax.device_put(lay_out(rankings)), prior_for(rankings, prior)
    design = (rankings.num_rankers, num_entities), rankings.ranker, None
    latents = with_noise(key, lambda noise: draw_start(noise.uniform, 2, prior, *design))
    run = jax.jit(partial(run_sweeps, Collapsed())).lower(key, data, prior, latents, 1).compile()
    count = max(5_000_000 // (rankings.num_stages + 100 * num_entities), 4)

    def spells() -> Iterator[float]:
        state = latents._replace(clock=0 * latents.clock)
        for key in map(jax.random.key, itertools.count()):
            started = time.process_time()
            state, _ = jax.block_until_ready(run(key, data, prior, state, count))
            yield 1e3 * (time.process_time() - started) / count

    memory = run.memory_analysis()
    return spells(), (memory.temp_size_in_bytes + memory.argument_size_in_bytes) / 1e6


def measure(rankings: wj.Rankings, prior: wj.WANDPrior) -> tuple[float, float]:
    """The best of four spells, and the megabytes."""
    spells, megabytes = compiled(rankings, prior)
    return min(itertools.islice(spells, 4)), megabytes


def simulated(num_rankers: int, num_entities: int, num_ranked: int) -> wj.Rankings:
    skill = np.random.default_rng(0).choice([1, 2, 4], (3, num_entities))
    return wj.simulate(
        num_rankers, num_entities, PRIOR, skill=skill, num_ranked=num_ranked
    ).rankings


def plot(results: dict[str, dict[int, tuple[float, float]]], path: Path) -> None:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    for ax, (name, points) in zip(figure.subplots(1, 3), results.items(), strict=True):
        sizes, (milliseconds, megabytes) = np.array(list(points)), np.array([*points.values()]).T
        ax.loglog(sizes, milliseconds, "o-", color="#0072B2", label="ms a sweep")
        ax.loglog(sizes, megabytes, "s-", color="#D55E00", label="MB")
        ax.loglog(sizes, milliseconds[0] * sizes / sizes[0], ":", color="grey", label="linear")
        ax.set_xlabel(name)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path, metavar="PNG")
    path, results = parser.parse_args().plot, {}
    use_one_core()
    print("| what grows | size | ms a sweep | growth | MB | growth |\n|---|---|---|---|---|---|")
    for name, shapes in SERIES.items():
        points = results[name] = {}
        for size, shape in shapes.items():
            ms, mb = points[size] = measure(simulated(*shape), PRIOR)
            before = points.get(size // 10, (np.nan, np.nan))
            cells = f"{size:,} | {ms:.2f} | {ms / before[0]:.1f} | {mb:.1f} | {mb / before[1]:.1f}"
            print(
                f"| {name if len(points) == 1 else ''} | {cells.replace('nan', '')} |", flush=True
            )
    if path:
        plot(results, path)


if __name__ == "__main__":
    main()
