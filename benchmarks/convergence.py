"""How long `fit` takes on public data that mix slowly, with compiling, on all cores.

python benchmarks/convergence.py llmfao:0 llmfao:1 apa

A number after the colon is the seed. Each run has a time limit of its own.
"""

import itertools
import math
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from unittest import mock

import numpyro.distributions as dist
import public
from seeded import parser_of_runs

import wand_jax as wj

CASES = {  # the description, the rankings, p_informative (None: learned), and the seconds allowed
    "llmfao": ("`llmfao.csv` without its ties", public.llmfao_without_ties, 0.5, 300),
    "sushi": ("`sushi.soc`, p 0.75", partial(public.ballots, "sushi.soc"), 0.75, 300),
    "apa": ("`apa.csv`", partial(public.ballots, "apa.csv"), 0.5, 300),
    "dublin": (
        "`dublin_west.csv`, p learned",
        partial(public.ballots, "dublin_west.csv"),
        None,
        1200,
    ),
}
WITHOUT = {  # what turns each move off
    "jumps": ("wand_jax.fitting.schedule.find_fork", lambda *given: None),
    "momentum": ("wand_jax.sampler.steps._FEW_RANKERS", math.inf),
}


def measure(name: str, seed: int, max_seconds: float | None, without: str | None) -> str:
    description, read, p, allowed = CASES[name]
    description += f", no {without}" if without else ""
    rankings, prior = read(), wj.WANDPrior(1, p_informative=p or dist.Beta(1, 1))
    started = time.monotonic()
    with (
        warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning),
        mock.patch(*WITHOUT[without]) if without else nullcontext(),
    ):
        fitted = wj.fit(rankings, prior, seed=seed, max_seconds=max_seconds or allowed)
    seconds, (converged, r_hat, ess, slowest) = time.monotonic() - started, fitted.convergence
    levels, groups = (fitted.monitor[key].mean("draw") for key in ("log_likelihood", "num_groups"))
    return (
        f"| {description} | {seed} | {seconds:.0f} | {'yes' if converged else 'no'} | "
        f"{r_hat:.3f} | {ess:.0f} | `{slowest.partition('[')[0]}` | "
        f"{levels.min():,.0f} to {levels.max():,.0f} | {groups.mean():.1f} |"
    )


def main() -> None:
    parser = parser_of_runs(__doc__, CASES)
    parser.add_argument("--max-seconds", type=float, help="in place of each run's own limit")
    parser.add_argument("--without", choices=WITHOUT, help="make each run again without a move")
    args = parser.parse_args()
    columns = "data, seed, seconds, converged, R-hat, ESS, slowest, chains' log likelihood, groups"
    print(f"| {columns.replace(', ', ' | ')} |\n{'|---' * (columns.count(',') + 1)}|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_process:  # so that each compiles
        for run, without in itertools.product(args.runs, dict.fromkeys([None, args.without])):
            job = fresh_process.submit(measure, *run, args.max_seconds, without)
            print(job.result(), flush=True)


if __name__ == "__main__":
    main()
