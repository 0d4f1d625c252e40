"""Whether `fit` finds a small camp in simulated panels of judges, and converges.

python benchmarks/panels.py [--panels 30]

Log skills fall evenly from 6 to 0, and the camp swaps two entities. A panel counts if, by Laplace's
approximation without tiers, its two groups are at least 10 nats more probable than one.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

import wand_jax as wj

LEAST_NATS, MOST_NATS = 10, 120


class Panel(NamedTuple):
    orders: np.ndarray
    """By judge, ranking and place."""
    camp: int
    """The first so many judges."""
    nats: float

    def rankings(self) -> wj.Rankings:
        judges, each, entities = self.orders.shape
        rows = self.orders.reshape(-1, entities)
        return wj.Rankings.from_orderings(rows, rankers=np.repeat(range(judges), each))


def log_evidence(orders: np.ndarray) -> float:
    """Of one group with Gamma(1, 1) skills."""
    size = orders.shape[-1]
    place = np.argsort(orders.reshape(-1, size))
    in_pool = (place[:, None, :] >= np.arange(size)[None, :, None]).reshape(-1, size)

    def chances(log_skill: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals = in_pool @ np.exp(log_skill)
        return in_pool * np.exp(log_skill) / totals[:, None], totals

    def loss(log_skill: np.ndarray) -> tuple[float, np.ndarray]:
        (chance, totals), skill, wins = chances(log_skill), np.exp(log_skill), len(place) + 1
        value = np.log(totals).sum() + skill.sum() - wins * log_skill.sum()
        return value, chance.sum(axis=0) + skill - wins

    best = optimize.minimize(loss, np.linspace(1, -5, size), jac=True, method="L-BFGS-B")
    chance = chances(best.x)[0]
    curvature = np.diag(chance.sum(axis=0) + np.exp(best.x)) - chance.T @ chance
    return -best.fun - np.linalg.slogdet(curvature / (2 * np.pi))[1] / 2


def panels() -> Iterator[Panel]:
    rng = np.random.default_rng(0)
    while True:
        judges, entities, each, camp = rng.integers([8, 10, 10, 1], [31, 26, 41, 4]).tolist()
        log_skill = np.tile(np.linspace(6, 0, entities), (judges, 1))
        pair = rng.choice(entities, 2, replace=False)
        log_skill[:camp, pair] = log_skill[:camp, pair[::-1]]
        orders = np.argsort(-log_skill[:, None] - rng.gumbel(size=(judges, each, entities)))
        nats = log_evidence(orders[:camp]) + log_evidence(orders[camp:]) - log_evidence(orders)
        nats += special.betaln(camp, judges - camp) + np.log(0.25)  # about the mean of alpha
        if LEAST_NATS <= nats <= MOST_NATS:  # a camp that is further off is easy
            yield Panel(orders, camp, nats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=30)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--max-seconds", type=float, default=120)
    args = parser.parse_args()
    design = "seed | judges, rankings, entities | camp | nats"
    print(f"| {design} | seconds | converged | Pr(apart) | spread |")
    print("|---" * 8 + "|")
    for seed, panel in itertools.islice(enumerate(panels()), args.first, args.panels):
        started = time.monotonic()
        with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
            fitted = wj.fit(
                panel.rankings(), seed=seed, max_seconds=args.max_seconds, progress_bar=False
            )
        seconds = time.monotonic() - started
        apart = 1 - fitted.coclustering().to_numpy()[: panel.camp, panel.camp :].mean()
        print(
            f"| {seed} | {', '.join(map(str, panel.orders.shape))} | {panel.camp} | "
            f"{panel.nats:.0f} | {seconds:.0f} | {fitted.converged} | {apart:.3f} | "
            f"{fitted.monitor['spread'].mean():.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
