"""Whether `fit` finds a small camp in simulated panels of judges, and converges.

python benchmarks/panels.py [--panels 30]

Log skills fall evenly from 6 to 0, and the camp swaps two entities. A panel counts if, by Laplace's
approximation without tiers, its two groups are at least 10 nats more probable than one in the
paper's model. A spread can explain a camp too, so the table also gives the nats with one.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

import wand_jax as wj

LEAST_NATS, MOST_NATS = 10, 120
NO_SPREAD, SPREADS = [1e-4], np.arange(0.01, 0.6, 0.02)  # over which its prior is nearly flat


class Panel(NamedTuple):
    orders: np.ndarray
    """By judge, ranking and place."""
    camp: int
    """The first so many judges."""

    def nats(self, spreads: Iterable[float]) -> float:
        """The log odds of two groups against one."""
        sides = self.orders[: self.camp], self.orders[self.camp :]
        one = [log_evidence(self.orders, spread) for spread in spreads]
        two = [sum(log_evidence(side, spread) for side in sides) for spread in spreads]
        prior = special.betaln(*map(len, sides)) + np.log(0.25)  # about the mean of alpha
        return special.logsumexp(two) - special.logsumexp(one) + prior

    def rankings(self) -> wj.Rankings:
        judges, each, entities = self.orders.shape
        rows = self.orders.reshape(-1, entities)
        return wj.Rankings.from_orderings(rows, rankers=np.repeat(range(judges), each))


def log_evidence(orders: np.ndarray, spread: float) -> float:
    """Of one group with Gamma(1, 1) skills. Newton's steps eliminate each judge's departures."""
    judges, each, size = orders.shape
    in_pool = (np.argsort(orders)[:, :, None] >= np.arange(size)[:, None]).reshape(judges, -1, size)
    log_skill = special.log_softmax(np.linspace(6, 0, size)) + np.log(size)
    departure, unit = np.zeros((judges, size)), np.eye(size)
    for _ in range(12):
        weight, skill = in_pool * np.exp(log_skill + departure)[:, None], np.exp(log_skill)
        chance = weight / (totals := weight.sum(axis=2, keepdims=True))
        slope = each - chance.sum(axis=1)
        curvature = chance.sum(axis=1)[..., None] * unit - chance.mT @ chance
        variance = np.linalg.inv(curvature + unit / spread**2)
        shared = np.diag(skill) + (curvature - curvature @ variance @ curvature).sum(axis=0)
        alone = np.einsum("jab,jb->ja", variance, slope - departure / spread**2)
        rest = (slope - np.einsum("jab,jb->ja", curvature, alone)).sum(axis=0) + 1 - skill
        step = np.linalg.solve(shared, rest)
        own = alone - variance @ curvature @ step
        length = 1 / max(np.abs(step + own).max(), 1)
        log_skill, departure = log_skill + length * step, departure + length * own
    at_mode = each * (log_skill + departure).sum() - np.log(totals).sum()
    at_mode += (log_skill - skill).sum() - np.sum((departure / spread) ** 2) / 2
    volume = np.linalg.slogdet(variance / spread**2)[1].sum()
    return at_mode + (volume - np.linalg.slogdet(shared / (2 * np.pi))[1]) / 2


def panels() -> Iterator[Panel]:
    rng = np.random.default_rng(0)
    while True:
        judges, entities, each, camp = rng.integers([8, 10, 10, 1], [31, 26, 41, 4]).tolist()
        log_skill = np.tile(np.linspace(6, 0, entities), (judges, 1))
        pair = rng.choice(entities, 2, replace=False)
        log_skill[:camp, pair] = log_skill[:camp, pair[::-1]]
        orders = np.argsort(-log_skill[:, None] - rng.gumbel(size=(judges, each, entities)))
        panel = Panel(orders, camp)
        if LEAST_NATS <= panel.nats(NO_SPREAD) <= MOST_NATS:  # a camp that is further off is easy
            yield panel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=int, default=30)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--max-seconds", type=float, default=120)
    args = parser.parse_args()
    design = "seed | judges, rankings, entities | camp | nats | with a spread"
    print(f"| {design} | seconds | converged | Pr(apart) | spread |")
    print("|---" * 9 + "|")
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
            f"{panel.nats(NO_SPREAD):.0f} | {panel.nats(SPREADS):.0f} | "
            f"{seconds:.0f} | {fitted.converged} | {apart:.3f} | "
            f"{fitted.monitor['spread'].mean():.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
