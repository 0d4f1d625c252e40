"""Print the figures of Johnson, Henderson and Boys beside ours.

python benchmarks/published.py [ANALYSIS ...] [--seed N]

A number agrees if it is within its tolerance: five Monte Carlo standard errors, from batches of
the draws, plus half a unit of the last published digit.
"""

import argparse
import dataclasses
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import wand_jax as wj
from wand_jax import datasets
from wand_jax.draws.run import Run
from wand_jax.findings.words import tiers_in_words
from wand_jax.summaries.aggregate import random_ranker

NUM_BATCHES = 24
STANDARD_ERRORS = 5

ROSKAM_SKILLS = (
    "EXP 3.13 MAT 2.68 TST .76 PHY .70 IND .63 EDU .27 SOC .22 CLI .20 CUL .07",
    "SOC 1.95 EDU 1.75 CLI 1.49 MAT 1.32 CUL .94 IND .90 EXP .87 TST .87 PHY .10",
)
ROSKAM_TIERS = (
    "{EXP, MAT} > {TST, PHY, IND} > {EDU, SOC, CLI} > {CUL}",
    "{SOC, EDU, CLI, MAT} > {CUL, IND, EXP, TST} > {PHY}",
)
NBA_SKILLS = ("Heat 5.63 Thunder 5.22 Bulls 1.48", "Heat 3.18 Lakers 3.03 Celtics 2.23")

Figures = Iterator[tuple[str, str, Any]]
"""What it is, the published value, and ours."""


class Analysis(NamedTuple):
    data: Callable[[], datasets.Dataset]
    numbers: Callable[[wj.Posterior], Figures]
    """Targets, each with a Monte Carlo error."""
    others: Callable[[wj.Posterior], Figures] = lambda posterior: iter(())
    """Lists, and numbers that are no targets."""


def chances(what: str, table: pd.Series, published: str, first: int = 1) -> Figures:
    for count, value in enumerate(published.split(), start=first):
        yield f"{what} = {count}", value, table.get(count, 0.0)


def group_counts(published: str, first: int = 1) -> Callable[[wj.Posterior], Figures]:
    return lambda p: chances("Pr groups", p.num_groups()["posterior"], published, first)


def in_paper_order(groups: wj.Groups, favourite: str) -> list[int]:
    """The paper's first group is the one that likes this entity more."""
    return sorted((1, 2), key=lambda group: -groups.skills(group)["share"][favourite])


def mean_skills(groups: wj.Groups, favourite: str, published: Iterable[str]) -> Figures:
    matched = zip(in_paper_order(groups, favourite), published, strict=True)
    for number, (group, line) in enumerate(matched, start=1):
        skill, words = groups.skills(group)["skill"], line.split()
        for entity, value in zip(words[::2], words[1::2], strict=True):
            yield f"group {number} skill of {entity}", value, skill[entity]


def names(members: Iterable[Hashable]) -> str:
    return " ".join(map(str, members))


def roskam_numbers(posterior: wj.Posterior) -> Figures:
    yield from group_counts(".00 .43 .33 .16 .06 .02")(posterior)
    heights = posterior.dendrogram().linkage[:, 2]
    yield "rankers 22 and 24 apart", ".01", 1 - posterior.coclustering([22, 24]).loc[22, 24]
    yield "last join of the dendrogram", ".97", heights[-1]
    yield from mean_skills(posterior.groups(2), "EXP", ROSKAM_SKILLS)
    mixture = random_ranker(posterior.findings().analysis)
    for number, published in enumerate(("3.47e-4", "3.31e-5")):
        order = list(map(posterior.rankings.entities.index, ROSKAM_SKILLS[number].split()[::2]))
        followed = math.exp(mixture.log_informative(np.array([order]))[0])
        ours = followed + mixture.random / math.factorial(9)
        yield f"Pr of group {number + 1}'s order", published, ours


def roskam_others(posterior: wj.Posterior) -> Figures:
    prior = posterior.num_groups()["prior"].head(7).map("{:.3f}".format)
    yield "prior on 1 to 7 groups", ".20 .18 .16 .13 .10 .08 .05", names(prior)
    informative, groups = posterior.informative()["posterior"], posterior.groups(2)
    doubted = informative.index[informative < 0.75]
    yield "Pr(informative) < 0.75", "1 5 8 10 13 14 15 31", names(doubted)
    tree = posterior.dendrogram()
    yield "first to join", "22 24", names(tree.labels[tree.linkage[0, :2].astype(int)])
    for number, group in enumerate(in_paper_order(groups, "EXP")):
        what, published = f"group {number + 1}", ROSKAM_TIERS[number]
        same_count = groups.tiers(group, count=published.count("{"))
        yield f"{what} tiers, as many", published, tiers_in_words(same_count)
        yield f"{what} tiers, by default", published, tiers_in_words(groups.tiers(group))
        mode = names(ROSKAM_SKILLS[number].split()[::2])
        yield f"{what} modal ranking", mode, names(groups.aggregate(group).order)
        mean = informative[groups.membership().idxmax(axis=1) == group].mean()
        yield f"{what} mean Pr(informative), unconfirmed", (".68", ".56")[number], f"{mean:.2f}"
    lowest = posterior.check()["diagnostic"].nsmallest(3)
    ours = ", ".join(f"{ranker} at {value:.2f}" for ranker, value in lowest.items())
    yield "lowest diagnostic, unconfirmed", "5 at .65", ours
    yield "one ranking is fair", "False", posterior.aggregate().fair


def nba_numbers(posterior: wj.Posterior) -> Figures:
    yield from group_counts(".00 .80 .17")(posterior)
    groups = posterior.groups(2)
    published = ("8.88", "1.55"), ("4.58", "1.29")
    for number, group in enumerate(in_paper_order(groups, "Thunder")):
        chance = groups.num_tiers(group)["posterior"]
        mean = chance @ chance.index.to_numpy()
        sd = math.sqrt(chance @ (chance.index.to_numpy() - mean) ** 2)
        yield f"group {number + 1} tiers, mean", published[number][0], mean
        yield f"group {number + 1} tiers, sd", published[number][1], sd
    yield from mean_skills(groups, "Thunder", NBA_SKILLS)


def nba_others(posterior: wj.Posterior) -> Figures:
    groups = posterior.groups(2)
    assignment, order = groups.assignment().dropna().drop(16), in_paper_order(groups, "Thunder")
    published = names([*range(1, 11), 12, 15]), names([11, 14, *range(17, 27), 28, 32])
    for number, group in enumerate(order):
        members = assignment.index[assignment == group]
        yield f"group {number + 1} members, but for 16", published[number], names(members)
    yield "ranker 16 in group 1", "about half", f"{groups.membership().loc[16, order[0]]:.2f}"
    yield "one ranking is fair", "True", posterior.aggregate().fair


def detergent_numbers(posterior: wj.Posterior) -> Figures:
    yield from group_counts(".44 .26 .14 .08 .04")(posterior)
    tiers = posterior.groups(1).num_tiers(1)["posterior"]
    yield from chances("Pr tiers", tiers, ".01 .16 .29 .28 .16 .07 .02")


def detergent_others(posterior: wj.Posterior) -> Figures:
    groups, published = posterior.groups(1), "{B, C} > {A, G, E, I, J} > {F, H, D}"
    yield "tiers, as many", published, tiers_in_words(groups.tiers(1, count=3))
    yield "tiers, by default", published, tiers_in_words(groups.tiers(1))


def random_rankers(posterior: wj.Posterior) -> Figures:
    highest = posterior.informative()["posterior"].loc[41:].max()
    yield "highest Pr(informative) of 41 to 50", "well under .1", f"{highest:.3f}"


def trusting(dataset: datasets.Dataset) -> datasets.Dataset:
    return dataset._replace(prior=dataclasses.replace(dataset.prior, p_informative=0.9))


ANALYSES = {
    "roskam": Analysis(datasets.roskam, roskam_numbers, roskam_others),
    "nba": Analysis(datasets.nba, nba_numbers, nba_others),
    "detergent": Analysis(datasets.detergent, detergent_numbers, detergent_others),
    "simulation-1-top-5": Analysis(lambda: datasets.simulation(1, top=5), group_counts(".87")),
    "simulation-1-top-10": Analysis(lambda: datasets.simulation(1, top=10), group_counts(".98")),
    "simulation-1": Analysis(lambda: datasets.simulation(1), group_counts("1.00")),
    "simulation-2": Analysis(lambda: datasets.simulation(2), group_counts(".89"), random_rankers),
    "simulation-2-top-5": Analysis(
        lambda: trusting(datasets.simulation(2, top=5)), group_counts(".06 .29 .29 .19")
    ),
    "simulation-3": Analysis(lambda: datasets.simulation(3), group_counts(".68 .25 .06 .01", 2)),
}


def fit(name: str, seed: int = 0) -> wj.Posterior:
    num_chains = 4 if name.startswith("simulation") else 8
    return wj.fit(*ANALYSES[name].data(), seed=seed, num_chains=num_chains, progress_bar=False)


def batches(posterior: wj.Posterior) -> Iterator[wj.Posterior]:
    each = NUM_BATCHES // posterior.draws.sizes["chain"]
    for chain in range(posterior.draws.sizes["chain"]):
        for batch in range(each):
            draws, monitor = (
                data.isel(
                    chain=[chain],
                    draw=np.array_split(np.arange(data.sizes["draw"]), each)[batch],
                )
                for data in (posterior.draws, posterior.monitor)
            )
            yield wj.Posterior(Run(posterior.rankings, posterior.prior, draws, monitor, 0.0))


def compare(name: str, posterior: wj.Posterior) -> pd.DataFrame:
    numbers = ANALYSES[name].numbers
    table = pd.DataFrame(numbers(posterior), columns=["figure", "published", "ours"])
    by_batch = np.array([[ours for *_, ours in numbers(batch)] for batch in batches(posterior)])
    table["error"] = by_batch.std(axis=0, ddof=1) / math.sqrt(len(by_batch))
    rounding = [10.0 ** int(Decimal(text).as_tuple().exponent) / 2 for text in table["published"]]
    table["tolerance"] = STANDARD_ERRORS * table["error"] + rounding
    table["agrees"] = (table["ours"] - table["published"].astype(float)).abs() <= table["tolerance"]
    return table.set_index("figure")


def main() -> None:
    parser = argparse.ArgumentParser(description="Print the published figures beside ours.")
    parser.add_argument("analyses", nargs="*", metavar="ANALYSIS", help=", ".join(ANALYSES))
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if unknown := set(args.analyses).difference(ANALYSES):
        parser.error(f"no analysis {names(unknown)}; choose from {', '.join(ANALYSES)}")
    for name in args.analyses or ANALYSES:
        posterior = fit(name, args.seed)
        print(f"\n{name}: {str(posterior).splitlines()[0]}")
        print(compare(name, posterior).to_string(float_format="{:.3g}".format))
        for what, published, ours in ANALYSES[name].others(posterior):
            print(f"{what}\n  published: {published}\n  ours:      {ours}", flush=True)


if __name__ == "__main__":
    main()
