"""The time and memory of one sweep as the data grow, on one core.

python benchmarks/scaling.py
"""

import argparse
import dataclasses
import itertools
import time
from collections.abc import Iterator
from functools import partial

import jax
import numpy as np
from efficiency import use_one_core

import wand_jax as wj
from wand_jax.likelihood.layouts import lay_out
from wand_jax.model.prior import prior_for
from wand_jax.sampler.collapsed import Collapsed
from wand_jax.sampler.start import draw_starts
from wand_jax.sampler.steps import run_sweeps

PRIOR = wj.WANDPrior(1, gamma=(3, 3), p_informative=0.9, max_groups=16)
SERIES = {  # each size gives (rankers, entities, places, rankings by each ranker)
    "rankers, each ranking 10 entities": {n: (n, 10, 10) for n in (10**3, 10**4, 10**5, 10**6)},
    "places filled of 1,000 entities, by 1,000 rankers": {m: (1000, 1000, m) for m in (3, 30, 300)},
    "entities, all ranked by 1,000 rankers": {k: (1000, k, k) for k in (5, 50, 500)},
    "judges, each with 20 pairs of 10 entities": {n: (n, 10, 2, 20) for n in (100, 1000, 10**4)},
}


def compiled(rankings: wj.Rankings, prior: wj.WANDPrior) -> tuple[Iterator[float], float]:
    """The milliseconds a sweep of one spell after another, and the megabytes that XLA holds."""
    key, num_entities = jax.random.key(0), rankings.num_entities
    prior = prior_for(rankings, prior)
    data, latents = jax.device_put((lay_out(rankings, prior), draw_starts(key, rankings, prior)))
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


def simulated(num_rankers: int, num_entities: int, num_ranked: int, each: int = 1) -> wj.Rankings:
    """Those who give several rankings have a spread, and habits of side and tie."""
    skill = np.random.default_rng(0).choice([1, 2, 4], (3, num_entities))
    if each > 1:
        prior = dataclasses.replace(PRIOR, personal=True, ties="close", effects=["side"])
        design = {"num_considered": num_ranked, "rankings_per_ranker": each, "spread": 1.0}
        return wj.simulate(num_rankers, num_entities, prior, skill=skill, **design).rankings
    return wj.simulate(
        num_rankers, num_entities, PRIOR, skill=skill, num_ranked=num_ranked
    ).rankings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", metavar="WORD", help="the series that starts so")
    args = parser.parse_args()
    use_one_core()
    print("| what grows | size | ms a sweep | growth | MB | growth |\n|---|---|---|---|---|---|")
    for name, shapes in SERIES.items():
        points: dict[int, tuple[float, float]] = {}
        for size, shape in shapes.items() if name.startswith(args.only) else ():
            ms, mb = points[size] = measure(simulated(*shape), PRIOR)
            before = points.get(size // 10, (np.nan, np.nan))
            cells = f"{size:,} | {ms:.2f} | {ms / before[0]:.1f} | {mb:.1f} | {mb / before[1]:.1f}"
            print(
                f"| {name if len(points) == 1 else ''} | {cells.replace('nan', '')} |", flush=True
            )


if __name__ == "__main__":
    main()
