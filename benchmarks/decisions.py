"""Shares, reach, head to head and subgroups: against the truth, direct counts and the clock.

python benchmarks/decisions.py coverage [--surveys 102] [--max-seconds 1]
python benchmarks/decisions.py counts | seconds
"""

import argparse
import itertools
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import public

import wand_jax as wj

SIZE, OFFER = 8, [0, 3, 6]
DESIGNS = {  # rankers, rankings by each, entities shown, and places filled
    "200 full orders of 8": (200, 1, 8, 8),
    "200 top-2 lists of 8": (200, 1, 8, 2),
    "120 rankers, 6 best-worst tasks of 4": (120, 6, 4, 4),
}


def fit(rankings: wj.Rankings, seconds: float, seed: int = 0) -> wj.Posterior:
    with warnings.catch_warnings(action="ignore"):
        return wj.fit(rankings, seed=seed, max_seconds=seconds, progress_bar=False)


def people(count: int, seed: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Who is young, and their log skills: two camps, a lean of the young, and personal tastes."""
    world = np.random.default_rng(seed)
    camps, lean = world.normal(0, 1, (2, SIZE)), world.normal(0, 0.4, SIZE)
    is_young = rng.random(count) < 0.4
    camp = (rng.random(count) < np.where(is_young, 0.6, 0.3)).astype(int)
    return is_young, camps[camp] + is_young[:, None] * lean + rng.normal(0, 0.6, (count, SIZE))


def survey(design: tuple[int, ...], seed: int, rng: np.random.Generator) -> wj.Rankings:
    count, each, shown, places = design
    is_young, log_skill = people(count, seed, rng)
    ranker = np.arange(count).repeat(each)
    seen = rng.random((len(ranker), SIZE)).argsort()[:, :shown]
    race = log_skill[ranker[:, None], seen] + rng.gumbel(size=seen.shape)
    rows = np.take_along_axis(seen, np.argsort(-race), axis=1)[:, :places].tolist()
    rows = [[best, rest, worst] for best, *rest, worst in rows] if each > 1 else rows
    columns = {"young": is_young[ranker], "made_up": rng.choice(list("abc"), count)[ranker]}
    return wj.Rankings.from_orderings(
        rows, entities=range(SIZE), considered=seen.tolist(), rankers=ranker, attributes=columns
    )


def covered(design: tuple[int, ...], seed: int, seconds: float) -> dict[str, float]:
    """The truth is from the full orders of 200,000 more people."""
    rng = np.random.default_rng([seed, 1])
    posterior = fit(survey(design, seed, rng), seconds, seed)
    is_young, log_skill = people(200_000, seed, rng)
    rank = (-log_skill - rng.gumbel(size=log_skill.shape)).argsort().argsort()
    shares, reach = posterior.shares(OFFER).loc[OFFER], posterior.reach(2)
    young = posterior.leaderboard(by="young").xs(True).sort_index()
    upper = np.triu_indices(SIZE, 1)
    versus = [posterior.versus(range(SIZE), statistic=s).to_numpy()[upper] for s in ("low", "high")]
    lead = (rank[~is_young].mean(axis=0) - rank[is_young].mean(axis=0)) / (SIZE - 1)
    checks: dict[str, Any] = {
        "shares": (np.bincount(rank[:, OFFER].argmin(axis=1)) / len(rank), shares.low, shares.high),
        "reach": (
            [np.mean(rank[:, list(members)].min(axis=1) < 3) for members in reach["entities"]],
            reach.low,
            reach.high,
        ),
        "head to head": ((rank[:, upper[0]] < rank[:, upper[1]]).mean(axis=0), *versus),
        "subgroup differences": (lead, young.difference_low, young.difference_high),
    }
    found = {name: np.mean((low <= x) & (x <= high)) for name, (x, low, high) in checks.items()}
    return found | {
        "found": young["difference"] @ lead,
        "true": lead @ lead,
        "a made-up column differs": posterior.leaderboard(by="made_up")["differs"].any(),
    }


def coverage(count: int, seconds: float) -> None:
    rows = {}
    for number, (name, design) in enumerate(DESIGNS.items()):
        seeds = range(number, count, len(DESIGNS))
        rows[f"{len(seeds)} surveys of {name}"] = [covered(design, s, seconds) for s in seeds]
    rows[f"all {count}"] = list(itertools.chain(*rows.values()))
    table = pd.DataFrame({name: pd.DataFrame(each).mean() for name, each in rows.items()}).T
    table["size of differences found"] = table.pop("found") / table.pop("true")
    show(table.map("{:.0%}".format), "simulated")


def counts(seconds: float) -> None:
    """The largest gap, in points, over all entities, the ten best pairs, and all pairs."""
    rows = {}
    for name in "sushi.soc", "sports.csv":
        rankings = wj.read_rankings(public.path(name))
        posterior, names = fit(rankings, seconds), list(rankings.entities)
        rank = pd.DataFrame(rankings.ordering.argsort(), columns=names)
        first, reach = rank.idxmin(axis=1).value_counts(normalize=True), posterior.reach(2)
        reached = [np.mean(rank[list(members)].min(axis=1) < 3) for members in reach["entities"]]
        ahead = np.mean(rank.to_numpy()[:, :, None] < rank.to_numpy()[:, None], axis=0)
        gaps = {
            "shares": posterior.shares()["share"] - first,
            "reach": reach["share"] - reached,
            "head to head": posterior.versus(names) - ahead,
        }
        rows[f"`{name}`"] = {n: f"{100 * np.nanmax(np.abs(g)):.1f}" for n, g in gaps.items()}
    show(pd.DataFrame(rows).T, "points from the direct count")


def timing(seconds: float) -> None:
    """Each answer from a posterior that was just loaded."""
    skill, rng = np.exp(np.random.default_rng(0).normal(0, 1, (3, 30))), np.random.default_rng(1)
    data = {
        "`sushi.soc`: 5,000 orders of 10": wj.read_rankings(public.path("sushi.soc")),
        "simulated: 5,000 top-5 lists of 30": wj.simulate(
            5000, 30, wj.WANDPrior(p_informative=1), skill=skill, num_ranked=5
        ).rankings,
    }
    answers = {
        "shares": lambda p: p.shares(p.rankings.entities[:3]),
        "reach of 5": lambda p: p.reach(5),
        "head to head": lambda p: p.versus(),
        "three subgroups": lambda p: p.leaderboard(by=rng.choice(list("abc"), 5000)),
    }
    rows: dict[str, dict[str, str]] = {name: {} for name in data}
    with tempfile.TemporaryDirectory() as folder:
        for name, rankings in data.items():
            fit(rankings, seconds).save(path := Path(folder, "saved.nc"), overwrite=True)
            for answer, ask in answers.items():
                posterior, start = wj.Posterior.load(path), time.process_time()
                search = ask(posterior).get("search", pd.Series([""])).iloc[0]
                rows[name][answer] = f"{time.process_time() - start:.1f} {search}".strip()
    show(pd.DataFrame(rows).T, "CPU seconds")


def show(table: pd.DataFrame, corner: str) -> None:
    for row in [corner, *table], ["---"] * (table.shape[1] + 1), *table.itertuples():
        print(f"| {' | '.join(row)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["coverage", "counts", "seconds"])
    parser.add_argument("--surveys", type=int, default=102)
    parser.add_argument("--max-seconds", type=float, help="for each fit: 1 for coverage, else 15")
    args = parser.parse_args()
    if args.table == "coverage":
        coverage(args.surveys, args.max_seconds or 1)
    else:
        (counts if args.table == "counts" else timing)(args.max_seconds or 15)


if __name__ == "__main__":
    main()
