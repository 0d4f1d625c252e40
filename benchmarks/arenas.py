"""Leaderboards of simulated arenas, against the truth and against other packages.

python benchmarks/arenas.py coverage
python benchmarks/arenas.py peers --python PYTHON    # one that can run peers.py

Log skills are Normal(0, 0.7), so no two entries are truly equal, and theta is 1.8. Sides are at
random. In a rigged arena a fifth of the judges answer at random, a fifth give the left an edge of
2.5, and a tenth always vote for one entry from the lower half. wand_jax runs with no options.
"""

import argparse
import json
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import wand_jax as wj

THETA, SPREAD, EDGE = 1.8, 0.7, 2.5
DESIGNS = ((12, 30, 40), (30, 50, 160))  # entries, judges, and pairs for each judge


class Arena(NamedTuple):
    log_skill: np.ndarray
    votes: pd.DataFrame
    """`worker`, `left`, `right`, and a `winner` that is "left", "right" or "tie"."""
    pushed: int


def simulated(design: tuple[int, int, int], seed: int, is_rigged: bool) -> Arena:
    (entries, judges, each), rng = design, np.random.default_rng(seed)
    log_skill, worker = rng.normal(0, SPREAD, entries), np.repeat(np.arange(judges), each)
    left, right = rng.random((len(worker), entries)).argsort()[:, :2].T
    pushed = int(rng.choice(np.argsort(log_skill)[: entries // 2]))
    is_random, is_pusher = is_rigged & (worker % 5 == 0), is_rigged & (worker % 10 == 1)
    lead = ~is_random * (log_skill[left] - log_skill[right]) + rng.logistic(size=len(worker))
    lead += 100 * is_pusher * (1 * (left == pushed) - (right == pushed))
    lead += EDGE * (is_rigged & (worker % 5 == 2))
    winner = np.select([lead > np.log(THETA), lead < -np.log(THETA)], ["left", "right"], "tie")
    votes = pd.DataFrame({"worker": worker, "left": left, "right": right, "winner": winner})
    return Arena(log_skill, votes, pushed)


def as_rankings(votes: pd.DataFrame) -> wj.Rankings:
    rows = [
        {"left": [left, right], "right": [right, left], "tie": [[left, right]]}[winner]
        for _, left, right, winner in votes.itertuples(index=False)
    ]
    shown = votes[["left", "right"]].to_numpy()
    return wj.Rankings.from_orderings(rows, rankers=votes["worker"], unranked="unseen", shown=shown)


def fitted(votes: pd.DataFrame, seconds: float) -> wj.Posterior:
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        return wj.fit(as_rankings(votes), max_seconds=seconds, progress_bar=False)


def arenas(
    design: tuple[int, int, int], count: int, is_rigged: bool, seconds: float
) -> Iterator[tuple[Arena, wj.Posterior]]:
    for seed in range(count):
        arena = simulated(design, seed, is_rigged)
        yield arena, fitted(arena.votes, seconds)


def described(design: tuple[int, int, int]) -> str:
    return "{} entries, {} judges of {} pairs".format(*design)


def coverage(count: int, seconds: float) -> None:
    print("| simulated | arenas | 90% rank ranges cover | mean ranks in a range | settled |")
    print("|---" * 5 + "|")
    for design in DESIGNS:
        covered, boards = [], []
        for arena, posterior in arenas(design, count, False, seconds):
            boards.append(board := posterior.leaderboard().sort_index())
            rank = (-arena.log_skill).argsort().argsort() + 1
            covered.append(np.mean((board["rank_low"] <= rank) & (rank <= board["rank_high"])))
        rows = pd.concat(boards)
        print(
            f"| {described(design)} | {count} | {with_error(covered)} | "
            f"{np.mean(rows['rank_high'] - rows['rank_low'] + 1):.1f} | "
            f"{rows['settled'].mean():.0%} |",
            flush=True,
        )


def errors(scores: list[float], arena: Arena) -> tuple[float, float]:
    """The share of pairs in the wrong order, and the places that the pushed entry gained."""
    both = np.stack([scores, arena.log_skill])
    found, true = np.sign(both[:, :, None] - both[:, None])
    size = len(true)
    return np.abs(found - true).sum() / (2 * size * (size - 1)), (found - true)[
        arena.pushed
    ].sum() / 2


def peers(count: int, seconds: float, python: str) -> None:
    columns = "pairs in the wrong order | less wand_jax's | places the pushed entry gains"
    print(f"| simulated | scores from | {columns} |\n{'|---' * 5}|")
    for design in DESIGNS:
        truths, scores = [], {"wand_jax": []}
        for arena, posterior in arenas(design, count, True, seconds):
            truths.append(arena)
            scores["wand_jax"].append(posterior.leaderboard()["score"].sort_index().tolist())
        votes = pd.concat([arena.votes.assign(arena=n) for n, arena in enumerate(truths)])
        command = [python, str(Path(__file__).with_name("peers.py"))]
        scores |= json.loads(subprocess.check_output(command, input=votes.to_csv(), text=True))
        results = {name: np.array(list(map(errors, own, truths))).T for name, own in scores.items()}
        for name, (wrong, gained) in results.items():
            is_ours, more = name == "wand_jax", wrong - results["wand_jax"][0]
            print(
                f"| {described(design) * is_ours} | {name} | {wrong.mean():.1%} | "
                f"{'' if is_ours else with_error(more, '+')} | {gained.mean():.1f} |",
                flush=True,
            )


def with_error(shares: list[float] | np.ndarray, sign: str = "") -> str:
    error = np.std(shares, ddof=1) / np.sqrt(len(shares))
    return f"{np.mean(shares):{sign}.1%} ± {100 * error:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["coverage", "peers"])
    parser.add_argument("--arenas", type=int, help="of each design: 10 for coverage, 20 for peers")
    parser.add_argument("--max-seconds", type=float, default=5)
    parser.add_argument("--python", default=sys.executable, help="that has the other packages")
    args = parser.parse_args()
    if args.table == "coverage":
        coverage(args.arenas or 10, args.max_seconds)
    else:
        peers(args.arenas or 20, args.max_seconds, args.python)


if __name__ == "__main__":
    main()
