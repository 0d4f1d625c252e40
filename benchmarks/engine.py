"""`fit` beside the kernel under `MCMC`, and beside the `fit` of another checkout.

python benchmarks/engine.py rates nba sushi llmfao --beside CHECKOUT
python benchmarks/engine.py threads nba sushi llmfao

`rates` counts effective draws and sweeps per CPU second on all cores, with judging and without
compiling. The ESS is the median of the bulk ESS over the label-free quantities, since the least is
mostly noise in runs this short. Each rival has a process, and they take turns. `threads` times the
kernel's chains one a thread, as `fit` runs them, and vmapped in twos.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
import public
from arviz_stats.base import array_stats
from numpyro.infer import MCMC

import wand_jax as wj

ROOT = Path(__file__).resolve().parents[1]
TURNS = 3
CASES = {  # the description, the rankings, p_informative, the slots, and the seconds of a turn
    "nba": ("NBA", lambda: wj.datasets.nba().rankings, None, 16, 3),
    "sushi": ("`sushi.soc`", partial(public.ballots, "sushi.soc"), 0.75, 64, 25),
    "llmfao": ("`llmfao.csv` without its ties", public.llmfao_without_ties, 0.5, 16, 10),
}


def arguments_of(name: str) -> tuple[wj.Rankings, wj.WANDPrior]:
    _, rankings, p, slots, _ = CASES[name]
    return (
        wj.datasets.nba()
        if p is None
        else (rankings(), wj.WANDPrior(1, p_informative=p, max_groups=slots))
    )


def median_ess(quantities: Any) -> float:
    columns = np.dstack(
        [quantities[name] for name in ("log_likelihood", "together", "mean_log_share")]
    )
    return float(np.median(array_stats.ess(np.moveaxis(columns, 2, 0).astype(float))))


def by_fit(name: str) -> Callable[[int], Any]:
    (rankings, prior), seconds = arguments_of(name), CASES[name][4]
    options = {"max_groups": prior.max_groups, "min_ess": 10**6, "progress_bar": False}
    # A fork would start the draws afresh, in some runs and not in others.
    for module in list(sys.modules.values()) if wj.fit else ():
        if module.__name__.startswith("wand_jax") and hasattr(module, "find_fork"):
            module.find_fork = lambda *given: None
    wj.fit(rankings, prior, max_seconds=1e-3, **options)

    def run(seed: int) -> tuple[Any, int]:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "run.npz")
            fitted = wj.fit(
                rankings, prior, seed=seed, max_seconds=seconds, checkpoint=file, **options
            )
            with np.load(file) as saved:
                draws = sum(len(saved[f"{chain}/draws/at_cap"]) for chain in range(4))
                return fitted.monitor, draws * json.loads(saved["header"].tobytes())["sweeps"]

    return run


def by_mcmc(name: str, draws: int) -> Callable[[int], Any]:
    """A quarter is warm-up, as in `fit`."""
    arguments = arguments_of(name)

    def run(key: jax.Array) -> Any:
        sizes = {"num_warmup": draws // 3, "num_samples": draws, "num_chains": 4}
        mcmc = MCMC(wj.WANDKernel(), chain_method="vectorized", progress_bar=False, **sizes)
        mcmc.run(key, *arguments)
        return mcmc.get_samples(group_by_chain=True)

    compiled = jax.jit(run).lower(jax.random.key(0)).compile()
    sweeps = 4 * (draws // 3 + draws) * wj.WANDKernel().sweeps
    return lambda seed: (jax.device_get(compiled(jax.random.key(seed))), sweeps)


def serve(name: str, draws: int) -> None:
    """Answers each seed with the effective draws and sweeps per CPU second of one more run."""
    warnings.simplefilter("ignore")
    run = by_mcmc(name, draws) if draws else by_fit(name)
    print(flush=True)
    for seed in map(int, sys.stdin):
        started = time.process_time()
        (quantities, sweeps), seconds = run(seed), time.process_time() - started
        print(median_ess(quantities) / seconds, sweeps / seconds, flush=True)


def rates(name: str, beside: Path | None) -> np.ndarray:
    """By measure and rival."""

    def turn(process: subprocess.Popen[str], seed: int) -> list[float]:
        print(seed, file=process.stdin, flush=True)
        return list(map(float, process.stdout.readline().split()))

    draws = {"nba": 1200, "sushi": 450, "llmfao": 900}[name]
    with contextlib.ExitStack() as stack:
        processes = []
        for checkout, count in [(ROOT, 0), (ROOT, draws), *([(beside, 0)] if beside else [])]:
            command = [sys.executable, __file__, "rates", name, "--serve", str(count)]
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            settings = os.environ | {"PYTHONPATH": str(checkout)}
            processes.append(stack.enter_context(subprocess.Popen(command, env=settings, **pipes)))
        for process in processes:
            process.stdout.readline()  # it has compiled
        turns = [[turn(process, seed) for process in processes] for seed in range(TURNS)]
    return np.mean(turns, axis=0).T


def threads(name: str) -> list[float]:
    """Microseconds a sweep: two chains on two threads and vmapped, then four in the same ways."""
    from wand_jax.likelihood.xla import options_for_one_core

    arguments, sweeps = arguments_of(name), {"nba": 4000, "sushi": 256, "llmfao": 1024}[name]
    kernel = wj.WANDKernel(sweeps=sweeps)
    step = jax.jit(
        lambda s: kernel.sample(s, arguments, {}), compiler_options=options_for_one_core()
    )
    pair = step(kernel.init(jax.random.split(jax.random.key(0)), 0, None, arguments, {}))
    singles = [jax.tree.map(lambda part, n=n: part[n], pair) for n in range(2)]

    def timed(states: list[Any], num_chains: int) -> float:
        with ThreadPoolExecutor(2) as pool:
            started = time.perf_counter()
            list(pool.map(lambda state: jax.block_until_ready(step(state)), states))
            return 1e6 * (time.perf_counter() - started) / sweeps / num_chains

    ways = [(singles, 2), ([pair], 2), (singles * 2, 4), ([pair] * 2, 4)]
    return np.median([[timed(*way) for way in ways] for _ in range(1 + TURNS)][1:], axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["rates", "threads"])
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--serve", type=int, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve is not None:
        return serve(args.cases[0], args.serve)
    columns = ["per CPU second", "`fit`", "`MCMC`", "`MCMC` over `fit`"]
    columns += ["the other's `fit`", "`fit` over that"] * bool(args.beside)
    if args.table == "threads":
        columns = [
            "2 chains, one a thread",
            "vmapped",
            "ratio",
            "4 chains",
            "vmapped in twos",
            "ratio",
        ]
    print(f"| data | {' | '.join(columns)} |\n{'|---' * (1 + len(columns))}|")
    for name in args.cases:
        if args.table == "threads":
            cells = [
                f"{a:.0f} | {b:.0f} | {b / a:.2f}" for a, b in np.reshape(threads(name), (2, 2))
            ]
            print(f"| {CASES[name][0]} | {' | '.join(cells)} |", flush=True)
            continue
        table = rates(name, args.beside and args.beside.resolve())
        for what, (fit, mcmc, *others) in zip(("effective draws", "sweeps"), table, strict=True):
            cells = [what, f"{fit:,.1f} | {mcmc:,.1f} | {mcmc / fit:.2f}"]
            cells += [f"{other:,.1f} | {fit / other:.2f}" for other in others]
            print(f"| {CASES[name][0]} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
