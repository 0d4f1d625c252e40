"""The memory estimate beside measured peaks, on simulated data. It fails if one is too low.

python benchmarks/memory.py small rankers entities

A peak is what a fit, its checkpoint, saving and the report add to a process that holds the data.
To save hours, the chains make 16 draws, which are copied up to the most that a run holds at once.
"""

import argparse
import dataclasses
import resource
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil

import wand_jax as wj
from wand_jax.fitting import memory, schedule
from wand_jax.fitting.chains import Chains, num_threads

CASES = {
    "small": ("40 rankers of 10 entities", 10, {"num_rankers": 40}),
    "rankers": ("40,000 rankers of 10 entities", 10, {"num_rankers": 40_000}),
    "entities": (
        "200 top-10 lists of 3,000 entities",
        3000,
        {"num_rankers": 200, "num_ranked": 10},
    ),
    "million": ("1,000,000 rankers of 10 entities", 10, {"num_rankers": 10**6}),
}
NUM_CHAINS = 4


def rankings_of(name: str) -> wj.Rankings:
    _, entities, design = CASES[name]
    skill = np.random.default_rng(0).choice([81, 9, 1], (3, entities))
    prior = wj.WANDPrior(p_informative=0.9)
    return wj.simulate(entities=entities, prior=prior, skill=skill, **design).rankings


def fill(chains: Chains, *_: object) -> object:
    """In place of the fit's loop: a few real draws, and copies of them up to the full number."""
    chains.extend(16, np.inf, lambda _: None)
    for number, chain in enumerate(chains.progress.chains):
        draws, last = chain.draws, chain.draws[-1:]
        while len(draws) < schedule._THINNED_FROM:
            new = dataclasses.replace(
                chain.draws[len(draws) % 16 :][:1], has_sites=last.has_sites, sites=last.sites
            )
            draws += new.with_sites_of(chains._keeps_sites(chain, len(draws), 1))
        chains.progress = chains.progress.with_chain(number, chain._replace(draws=draws))
    return chains.progress, None


def measure(rankings: wj.Rankings) -> tuple[int, int]:
    """The estimate and the peak, in bytes."""
    before = psutil.Process().memory_info().rss
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        patch("wand_jax.fitting.fit.run_schedule", fill),
    ):
        checkpoint, prior = Path(folder, "checkpoint.npz"), wj.WANDPrior(p_informative=0.9)
        posterior = wj.fit(rankings, prior, checkpoint=checkpoint, progress_bar=False)
        posterior.save(Path(folder, "posterior.nc"))
        wj.write_report(posterior, folder)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    sizes = posterior.prior, num_threads(NUM_CHAINS), NUM_CHAINS * schedule._THINNED_FROM
    return memory.bytes_needed(rankings, *sizes), peak - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    names, too_low = parser.parse_args().cases, []
    print("| simulated | estimate, MB | peak, MB | ratio |\n|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_process:  # for its peak memory
        for name in names:
            rankings = fresh_process.submit(rankings_of, name).result()
            estimate, peak = fresh_process.submit(measure, rankings).result()
            figures = f"{estimate / 1e6:,.0f} | {peak / 1e6:,.0f} | {estimate / peak:.2f}"
            print(f"| {CASES[name][0]} | {figures} |", flush=True)
            too_low += [name] * (estimate < peak)
    if too_low:
        sys.exit(f"The estimate is too low for: {', '.join(too_low)}.")


if __name__ == "__main__":
    main()
