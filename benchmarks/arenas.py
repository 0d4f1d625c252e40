"""Leaderboards of simulated arenas, against the truth and against other packages.

python benchmarks/arenas.py coverage
python benchmarks/arenas.py peers    # needs: pip install evalica choix crowd-kit

Log skills are Normal(0, 0.7), so no two entries are truly equal, and theta is 1.8. wand_jax runs
with ties="close". In a rigged arena a fifth of the judges answer at random, and a
tenth always vote for one entry from the lower half, and are otherwise sincere.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

import wand_jax as wj

THETA, SPREAD = 1.8, 0.7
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
    winner = np.select([lead > np.log(THETA), lead < -np.log(THETA)], ["left", "right"], "tie")
    votes = pd.DataFrame({"worker": worker, "left": left, "right": right, "winner": winner})
    return Arena(log_skill, votes, pushed)


def as_rankings(votes: pd.DataFrame) -> wj.Rankings:
    rows = [
        {"left": [left, right], "right": [right, left], "tie": [[left, right]]}[winner]
        for _, left, right, winner in votes.itertuples(index=False)
    ]
    return wj.Rankings.from_orderings(rows, rankers=votes["worker"], unranked="unseen")


def fitted(votes: pd.DataFrame, seconds: float) -> wj.Posterior:
    prior = wj.WANDPrior(ties="close")
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        return wj.fit(as_rankings(votes), prior, max_seconds=seconds, progress_bar=False)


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


def by_evalica(votes: pd.DataFrame) -> pd.Series:
    """A tie is half a win for each."""
    from evalica import Winner, bradley_terry

    winners = votes["winner"].map({"left": Winner.X, "right": Winner.Y, "tie": Winner.Draw})
    return bradley_terry(votes["left"], votes["right"], winners.tolist()).scores


def by_choix(votes: pd.DataFrame) -> pd.Series:
    """The same, by giving each win twice."""
    import choix

    wins = []
    for _, left, right, winner in votes.itertuples(index=False):
        wins += [(right, left) if winner == "right" else (left, right)]
        wins += [(left, right) if winner == "left" else (right, left)]
    return pd.Series(choix.ilsr_pairwise(int(np.max(wins)) + 1, wins))


def by_crowd_kit(votes: pd.DataFrame) -> pd.Series:
    """It takes no ties."""
    from crowdkit.aggregation import NoisyBradleyTerry

    votes = votes[votes["winner"] != "tie"]
    label = votes["left"].where(votes["winner"] == "left", votes["right"])
    return NoisyBradleyTerry().fit_predict(votes.assign(label=label))


PEERS: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
    "Bradley-Terry, evalica": by_evalica,
    "Bradley-Terry, choix": by_choix,
    "noisy Bradley-Terry, crowd-kit": by_crowd_kit,
}


def errors(scores: pd.Series, arena: Arena) -> tuple[float, float]:
    """The share of pairs in the wrong order, and the places that the pushed entry gained."""
    both = np.stack([scores.sort_index().to_numpy(), arena.log_skill])
    found, true = np.sign(both[:, :, None] - both[:, None])
    size = len(true)
    return np.abs(found - true).sum() / (2 * size * (size - 1)), (found - true)[
        arena.pushed
    ].sum() / 2


def peers(count: int, seconds: float) -> None:
    columns = "pairs in the wrong order | less wand_jax's | places the pushed entry gains"
    print(f"| simulated | scores from | {columns} |\n{'|---' * 5}|")
    for design in DESIGNS:
        results: dict[str, list[tuple[float, ...]]] = {}
        for arena, posterior in arenas(design, count, True, seconds):
            for name, camp in (("wand_jax, overall", None), ("wand_jax, largest camp", 1)):
                found = errors(posterior.leaderboard(camp)["score"], arena)
                results.setdefault(name, []).append(found)
            for name, method in PEERS.items():
                found = errors(method(arena.votes), arena)
                results.setdefault(name, []).append(found)
        own = np.array(results["wand_jax, overall"])[:, 0]
        for name, rows in results.items():
            wrong, gained = np.array(rows).T
            print(
                f"| {described(design)} | {name} | {wrong.mean():.1%} | "
                f"{with_error(wrong - own, '+') if (wrong != own).any() else ''} | "
                f"{gained.mean():.1f} |",
                flush=True,
            )


def with_error(shares: list[float] | np.ndarray, sign: str = "") -> str:
    error = np.std(shares, ddof=1) / np.sqrt(len(shares))
    return f"{np.mean(shares):{sign}.1%} ± {100 * error:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["coverage", "peers"])
    parser.add_argument("--arenas", type=int, default=20, help="of each design")
    parser.add_argument("--max-seconds", type=float, default=5)
    args = parser.parse_args()
    {"coverage": coverage, "peers": peers}[args.table](args.arenas, args.max_seconds)


if __name__ == "__main__":
    main()
