"""How often the findings say what is not so, on simulated data with the default prior.

python benchmarks/truthful.py noise naming habits links

Each fit has a few seconds, so some have not converged: the findings must hold for those too.
The test of links needs no fit.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

import wand_jax as wj
from wand_jax.findings.sentences import answers
from wand_jax.summaries.profiles import SIGNIFICANT, Attribute
from wand_jax.summaries.residuals import Residuals

NOISE = {  # rankers, entities, and the rest of the design
    "80 orders of 6": (80, 6, {}),
    "30 orders of 10": (30, 10, {}),
    "120 orders of 3": (120, 3, {}),
    "60 top-3 lists of 8": (60, 8, {"num_ranked": 3}),
    "20 judges of 10 pairs of 6": (20, 6, {"num_considered": 2, "rankings_per_ranker": 10}),
}
NAMING = {  # rankers, entities, groups, the range of the log skills, and the share at random
    "60 orders of 12, two sharp groups": (60, 12, 2, 6, 0.15),
    "60 orders of 12, two groups": (60, 12, 2, 5, 0.15),
    "60 orders of 12, one group": (60, 12, 1, 4, 0.15),
    "60 orders of 12, two vague groups": (60, 12, 2, 3, 0.15),
    "80 orders of 6, two groups, none random": (80, 6, 2, 3, 0),
}
LINKS = {  # rankers, rankings by each, entities, entities shown, and places filled
    "30 orders of 10": (30, 1, 10, 10, 10),
    "600 top-3 lists of 8": (600, 1, 8, 8, 3),
    "90 rankers, 7 orders of 4 from 7": (90, 7, 7, 4, 4),
    "600 anonymous pairs of 3": (600, 1, 3, 2, 2),
    "12 judges, 100 pairs of 40": (12, 100, 40, 2, 2),
}


def findings(rankings: wj.Rankings, seed: int, seconds: float) -> Any:
    with warnings.catch_warnings(action="ignore", category=wj.ConvergenceWarning):
        return wj.fit(rankings, seed=seed, max_seconds=seconds, progress_bar=False).findings()


def noise(each: int, seconds: float) -> None:
    print("| simulated noise | data sets | with structure | rankers named |\n|---|---|---|---|")
    prior = wj.WANDPrior(p_informative=1e-12)
    for name, (rankers, entities, design) in NOISE.items():
        found = [
            findings(wj.simulate(rankers, entities, prior, seed=s, **design).rankings, s, seconds)
            for s in range(each)
        ]
        structured, named = (
            sum(bool(f.camps) for f in found),
            sum(len(f.evidence.outsiders.names) for f in found),
        )
        print(f"| {name} | {each} | {structured} | {named} |", flush=True)


def is_far_off(rankings: wj.Rankings, skill: np.ndarray) -> np.ndarray:
    """Whether the odds are 10 to 1 on a random order, for somebody who knows the skills."""
    logs = wj.PlackettLuce(skill[None]).log_prob(rankings.ordering[:, None])
    return logsumexp(logs, axis=1, b=1 / len(skill)) + gammaln(skill.shape[1] + 1) < -np.log(10)


def naming(each: int, seconds: float) -> None:
    print("| simulated | log skills span | sincere named | random named | by the true skills |")
    print("|---|---|---|---|---|")
    for name, (rankers, entities, groups, span, share) in NAMING.items():
        named, sincere, known = [], [], []
        for seed in range(each):
            levels = np.tile(np.exp(np.linspace(span, 0, entities)), (groups, 1))
            skill = np.random.default_rng(seed).permuted(levels, axis=1)
            prior = wj.WANDPrior(p_informative=1 - share)
            truth = wj.simulate(rankers, entities, prior, seed=seed, skill=skill)
            names = findings(truth.rankings, seed, seconds).evidence.outsiders.names
            named += np.isin(truth.rankings.rankers, names).tolist()
            sincere += truth.informative.tolist()
            known += is_far_off(truth.rankings, skill)[~truth.informative].tolist()
        parts = [np.compress(whom, named) for whom in (sincere, np.logical_not(sincere))]
        parts.append(np.array(known))
        cells = (f"{p.sum()} of {len(p)} ({p.mean():.1%})" if len(p) else "" for p in parts)
        print(f"| {name} | {span} | {' | '.join(cells)} |", flush=True)


def habits(count: int, seconds: float) -> None:
    """Two groups and some random judges, with no spread, no edge for a side, and one theta."""
    prior, found = wj.WANDPrior(p_informative=0.9, ties="close", effects=["side"]), []
    design = {"num_considered": 2, "rankings_per_ranker": 30, "habit": [0, np.log(0.8)]}
    for seed in range(count):
        skill = np.exp(np.random.default_rng(seed).normal(size=(2, 8)))
        truth = wj.simulate(20, 8, prior, seed=seed, skill=skill, group_shares=[3, 1], **design)
        said = {line.topic for line in answers(findings(truth.rankings, seed, seconds))}
        found.append([topic in said for topic in ("effect", "odd_habits", "spread")])
    print("| simulated, with no habits | panels | claim an effect | name a habit | find a spread |")
    print("|---" * 5 + "|")
    print(f"| 20 judges of 30 pairs of 8 | {count} | {' | '.join(map(str, np.sum(found, 0)))} |")


def false_links(design: tuple[int, ...], seed: int) -> bool:
    """Whether any of six columns is said to matter, where each ranker has a taste of their own.

    New entities arrive as time goes on, so the date goes with what was shown, but not with taste.
    """
    (rankers, each, entities, shown, places), rng = design, np.random.default_rng(seed)
    ranker, size = np.arange(rankers).repeat(each), rankers * each
    log_skill = np.linspace(3, 0, entities) + rng.normal(0, 1, (rankers, entities))
    day = rng.integers(100, size=size)
    is_late = (day < 50)[:, None] & (np.arange(entities) % 3 == 2)
    seen = (rng.random((size, entities)) + is_late).argsort()[:, :shown]
    race = log_skill[ranker[:, None], seen] + rng.gumbel(size=seen.shape)
    orders = np.take_along_axis(seen, np.argsort(-race), axis=1)[:, :places]
    rankings = wj.Rankings.from_orderings(
        orders, entities=range(entities), considered=seen.tolist(), rankers=ranker
    )
    columns = [
        rng.lognormal(size=rankers),
        rng.integers(1, 6, rankers),
        rng.choice(list("ab"), rankers),
        rng.choice(list("abcdef"), rankers, p=[0.6, 0.2, 0.1, 0.05, 0.03, 0.02]),
        rng.choice(list("abc"), size),
        (pd.Timestamp("2025-01-01") + pd.to_timedelta(day, "D")).astype(str),
    ]
    tried = [a for values in columns if (a := Attribute("", values.tolist())).can_be_tested]
    residuals = Residuals(rankings)
    return min(each.test(residuals)[0] for each in tried) * len(tried) < SIGNIFICANT


def links(each: int) -> None:
    print("| simulated | data sets | with a false link |\n|---|---|---|")
    for name, design in LINKS.items():
        share = np.mean([false_links(design, seed) for seed in range(each)])
        print(f"| {name} | {each} | {share:.1%} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=["noise", "naming", "habits", "links"])
    parser.add_argument("--max-seconds", type=float, default=3)
    args = parser.parse_args()
    if "noise" in args.tables:
        noise(20, args.max_seconds)
    if "naming" in args.tables:
        naming(12, args.max_seconds)
    if "habits" in args.tables:
        habits(40, args.max_seconds)
    if "links" in args.tables:
        links(500)


if __name__ == "__main__":
    main()
