"""The log loss on a random fifth of the votes of `llmfao.csv`, each a win, a loss or a tie.

python benchmarks/llmfao.py --seeds 0 1 2

The seed picks the fifth. The rest are fitted with no options.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import public
from scipy.special import expit

import wand_jax as wj


def loss(lead: np.ndarray, theta: np.ndarray, votes: pd.DataFrame) -> np.ndarray:
    """Of each vote, given draws of the left entry's lead in log strength."""
    left, right = (expit(sign * lead - np.log(theta)).mean(axis=0) for sign in (1, -1))
    outcomes = [votes["winner"] == "left", votes["winner"] == "right"]
    return -np.log(np.select(outcomes, [left, right], 1 - left - right))


def row(votes: pd.DataFrame, seed: int, seconds: float) -> str:
    is_held = np.random.default_rng(seed).random(len(votes)) < 0.2
    train, test = wj.read_rankings(votes[~is_held]), votes[is_held]
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        posterior = wj.fit(train, seed=seed, max_seconds=seconds, progress_bar=False)
    worker = [train.rankers.index(name) for name in test["worker"]]
    left, right = ([train.entities.index(name) for name in test[n]] for n in ("left", "right"))
    sample = posterior.findings().analysis.sample
    own = (sample.own_log_skill(draw) for draw in range(len(sample)))
    lead = np.array([logs[worker, left] - logs[worker, right] for logs in own])
    side, tie = np.moveaxis(sample.habits()[:, worker], 2, 0)
    ours = loss(lead + side, 1 + np.exp(tie), test)

    point = wj.estimate(train, ties="close")
    logs = np.log(point.skill.to_numpy())
    theirs = loss(logs[:, left] - logs[:, right], point.tie_parameter, test)
    return (
        f"| {seed} | {ours.mean():.3f} ± {ours.std() / len(ours) ** 0.5:.3f} | "
        f"{posterior.convergence.max_r_hat:.2f} | {theirs.mean():.3f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--max-seconds", type=float, default=60)
    args = parser.parse_args()
    votes = pd.read_csv(public.path("llmfao.csv"))[["worker", "left", "right", "winner"]]
    print("| seed | wand_jax | its R-hat | one Rao-Kupper model |\n|---|---|---|---|")
    for seed in args.seeds:
        print(row(votes, seed, args.max_seconds), flush=True)


if __name__ == "__main__":
    main()
