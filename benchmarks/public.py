"""The public data sets, from the folder in WAND_JAX_DATA, as any release can build them."""

import os
from pathlib import Path

import pandas as pd

import wand_jax as wj


def path(name: str) -> Path:
    return Path(os.environ["WAND_JAX_DATA"], name)


def ballots(name: str) -> wj.Rankings:
    return wj.read_rankings(path(name), unranked="below")


def maxdiff() -> wj.Rankings:
    """Each task as the best, the two others tied, and the worst."""
    table = pd.read_csv(path("maxdiff_issues.csv"))
    table = table.sort_values(["id", "block", "value"], ascending=[True, True, False])
    tasks = table["issue"].to_numpy().reshape(-1, 4).tolist()
    orderings = [[best, others, worst] for best, *others, worst in tasks]
    return wj.Rankings.from_orderings(orderings, rankers=table["id"][::4], unranked="unseen")


def llmfao_without_ties() -> wj.Rankings:
    table = pd.read_csv(path("llmfao.csv")).query("winner != 'tie'")
    sides = zip(table["left"], table["right"], table["winner"], strict=True)
    pairs = [[left, right] if won == "left" else [right, left] for left, right, won in sides]
    return wj.Rankings.from_orderings(pairs, rankers=table["worker"], unranked="unseen")


def read(name: str) -> tuple[wj.Rankings, wj.WANDPrior | None]:
    """One of `wj.datasets` with its prior, or a file with none."""
    if name in ("roskam", "nba"):
        return getattr(wj.datasets, name)()
    unranked = "unseen" if name in ("nascar.csv", "cities.soi") else "below"
    try:
        return wj.read_rankings(path(name)), None
    except ValueError:
        return wj.read_rankings(path(name), unranked=unranked), None
