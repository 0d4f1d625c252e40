"""Whether `fit` finds the groups that were planted in large simulated data.

python benchmarks/planted.py million entities:1

A number after the colon is the seed of the fit. Each run has a time limit of its own.
"""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import linear_sum_assignment
from seeded import parser_of_runs

import wand_jax as wj

PRIOR = wj.WANDPrior(1, p_informative=0.9)
SHARES = 0.5, 0.3, 0.2
CASES = {  # the description, the skills that each group has in its own order, design, and seconds
    "million": (
        "1,000,000 rankers of 10 entities",
        np.repeat([81, 27, 9, 3, 1], 2),
        {"num_rankers": 10**6},
        180,
    ),
    "entities": (
        "2,000 top-10 lists of 1,000 entities",
        np.repeat([100, 10, 1], [20, 80, 900]),
        {"num_rankers": 2000, "num_ranked": 10},
        600,
    ),
    "pairs": (
        "100,000 pairs of 30 entities by 2,000 rankers",
        np.repeat([81, 27, 9, 3, 1], 6),
        {"num_rankers": 2000, "num_considered": 2, "rankings_per_ranker": 50},
        180,
    ),
}


def measure(name: str, seed: int, max_seconds: float | None) -> str:
    description, levels, design, allowed = CASES[name]
    skill = np.random.default_rng(0).permuted(np.tile(levels, (len(SHARES), 1)), axis=1)
    truth = wj.simulate(
        entities=len(levels), prior=PRIOR, skill=skill, group_shares=SHARES, **design
    )
    started = time.monotonic()
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        posterior = wj.fit(
            truth.rankings, PRIOR, seed=seed, max_seconds=max_seconds or allowed, progress_bar=False
        )
    groups = posterior.groups()
    found, members = groups.assignment().fillna(0).to_numpy(int), groups.sizes()["members"]
    seconds = time.monotonic() - started

    agreement = np.zeros((len(SHARES), max(len(groups), len(SHARES)) + 1))
    np.add.at(agreement, (truth.group[truth.informative], found[truth.informative]), 1)
    matched = agreement[:, 1:][linear_sum_assignment(agreement[:, 1:], maximize=True)].sum()
    shares = " ".join(f"{share:.3f}" for share in (members / members.sum())[:4])
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    convergence = posterior.convergence
    return (
        f"| {description} | {seed} | {seconds:.0f} | {megabytes:.0f} | "
        f"{convergence.max_r_hat:.3f} | {convergence.min_ess:.0f} | {shares} | "
        f"{matched / agreement.sum():.1%} |"
    )


def main() -> None:
    parser = parser_of_runs(__doc__, CASES)
    parser.add_argument("--max-seconds", type=float, help="in place of each run's own limit")
    args = parser.parse_args()
    print("| simulated | seed | seconds | MB | R-hat | ESS | largest groups | placed rightly |")
    print("|---|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_process:  # for its peak memory
        for run in args.runs:
            print(fresh_process.submit(measure, *run, args.max_seconds).result(), flush=True)


if __name__ == "__main__":
    main()
