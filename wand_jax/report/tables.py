"""The report's tables, and their CSV files."""

from pathlib import Path

import numpy as np
import pandas as pd

from wand_jax.budget import scattered
from wand_jax.data.spreadsheet import escape_formula
from wand_jax.draws.sample import are_alike
from wand_jax.findings.findings import Findings
from wand_jax.posterior import Posterior

_MOST_SCORES = 3_000_000
_MOST_ALIKE = 1000
"""Rankers who were sampled as one all have the same row."""
_MOST_CHECKED = 60


def tables(posterior: Posterior, found: Findings) -> dict[str, pd.DataFrame]:
    """By the names of their files. Those of a run that is too short for findings have no rows."""
    groups, evidence, analysis = posterior.groups(), found.evidence, found.analysis
    informative = posterior.informative().set_axis(["informative", "prior_informative"], axis=1)
    # A column for each of dozens of groups would make most of the file zeros.
    leading = groups.membership()[list(groups.leading)]
    membership = leading.add_prefix("in_group_")
    membership["in_other_group"] = (1 - leading.sum(axis=1)).clip(lower=0).round(6)
    rankers = informative.assign(group=groups.assignment().array, **membership)
    rankers["fits_no_group"] = evidence.is_named
    for camp, column in found.camps.membership().items():
        rankers[f"in_camp_{camp}"] = column.to_numpy()
    if are_alike(analysis.sample.group):
        rankers = rankers.head(_MOST_ALIKE)
    scored = rankers.index[: max(_MOST_SCORES // posterior.rankings.num_entities, 1)]
    orders = {"overall": found.overall.order, "aggregate": found.aggregate().order}
    orders |= {f"group_{group}": groups.aggregate(group).order for group in groups.leading}
    sizes, board = groups.sizes(), found.leaderboard()
    ranks = board[["set", "rank"]].dropna().astype(int)
    ranks = pd.MultiIndex.from_frame(ranks) if len(analysis.sets) > 1 else pd.Index(ranks["rank"])
    num_tiers = {group: groups.num_tiers(group) for group in sizes.index}
    boards = {camp.number: camp.standings.leaderboard for camp in found.camps}
    every = {
        "num_groups": posterior.num_groups(),
        "groups": sizes,
        "rankers": rankers,
        "skills": groups.skills(),
        "num_tiers": pd.concat(num_tiers, names=["group"]),
        "aggregate": pd.DataFrame({name: list(order) for name, order in orders.items()}, ranks),
        "check_rankings": _check(posterior),
        "check_first_choices": evidence.frequency_checks[0],
        "check_pairs": evidence.frequency_checks[1],
        "camps": found.camps.sizes(),
        "leaderboard": board,
        "camp_leaderboards": pd.concat(boards or {0: board[:0]}, names=["camp"]),
        "scores": posterior.scores(scored),
        "scores_sd": posterior.scores(scored, statistic="sd"),
        "profiles": _profiles(found),
    }
    return {
        name: table.head(0) if evidence.is_too_short else table for name, table in every.items()
    }


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """With a byte order mark, without which Excel misreads letters beyond ASCII."""
    header = [str(escape_formula(name)) for name in (*table.index.names, *table.columns)]
    table = table.set_axis(range(table.shape[1]), axis=1).reset_index()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = pd.Series(map(escape_formula, table[column]), dtype=object)
    table.to_csv(path, index=False, header=header, float_format="%.6g", encoding="utf-8-sig")


def _profiles(found: Findings) -> pd.DataFrame:
    rows = [
        (profile.attribute, value, profile.differs, profile.p_value, *figures)
        for profile in found.profiles
        for value, *figures in profile.table.itertuples()
    ]
    camps = [f"camp_{camp.number}" for camp in found.camps]
    columns = ["attribute", "value", "differs", "p_value", *camps, "all"]
    return pd.DataFrame(rows, columns=columns).set_index("attribute")


def _check(posterior: Posterior) -> pd.DataFrame:
    """The leave-one-out check of as many rankers as take a few seconds."""
    rankings = posterior.rankings
    rows_each = rankings.num_rankings / rankings.num_rankers
    most = max(int(_MOST_CHECKED / np.sqrt(rows_each)), 1)
    names = [rankings.rankers[i] for i in scattered(np.arange(rankings.num_rankers), most)]
    return posterior.check(leave_one_out=True, rankers=names, max_draws=400)
