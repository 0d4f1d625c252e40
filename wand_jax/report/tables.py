"""The report's tables, as CSV files and as a workbook."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from wand_jax.budget import scattered
from wand_jax.data.encode import plain
from wand_jax.data.labels import without_controls
from wand_jax.data.spreadsheet import escape_formula
from wand_jax.draws.sample import are_alike
from wand_jax.findings.findings import Findings
from wand_jax.findings.level import reason_of
from wand_jax.posterior import Posterior

_MOST_SCORES = 3_000_000
_MOST_ALIKE = 1000
"""Rankers who were sampled as one all have the same row."""
_MOST_CHECKED = 60
_MOST_IN_SHEET, _WIDEST_SHEET = 200_000, 16_000

Tables = dict[str, pd.DataFrame]


def tables(posterior: Posterior, found: Findings) -> Tables:
    """By the names of their files. What was not asked, or the run is too short for, has no rows."""
    groups, evidence, analysis = posterior.groups(), found.evidence, found.analysis
    informative = posterior.informative().set_axis(["informative", "prior_informative"], axis=1)
    # A column for each of dozens of groups would make most of the file zeros.
    leading = groups.membership()[list(groups.leading)]
    membership = leading.add_prefix("in_group_")
    membership["in_other_group"] = (1 - leading.sum(axis=1)).clip(lower=0).round(6)
    rankers = informative.assign(group=groups.assignment().array, **membership)
    rankers["fits_no_group"] = rankers.index.isin(evidence.outsiders.names)
    odd = evidence.habits.odd
    reasons = pd.Series([reason_of(found, row) for row in odd.itertuples()], odd["ranker"], object)
    rankers["odd_habit"] = reasons.groupby(level=0, sort=False).agg("; ".join)
    rankers["is_counted"] = found.counted > 0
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
    boards = {camp.number: found.leaderboard(camp.number) for camp in found.camps}
    reach = found.reach
    if reach is not None:
        members = pd.DataFrame(reach["entities"].tolist(), reach.index, dtype=object)
        reach = members.rename(columns=lambda n: f"entity_{n + 1}").join(reach.iloc[:, 1:])
    every = {
        "leaderboard": board,
        "shares": found.shares,
        "reach": reach,
        "versus": found.versus and found.versus.mean,
        "by": found.by,
        "camps": found.camps.sizes(),
        "camp_leaderboards": pd.concat(boards or {0: board[:0]}, names=["camp"]),
        "profiles": _profiles(found),
        "effects": evidence.habits.effects,
        "habits": posterior.habits().loc[rankers.index] if analysis.prior.terms else None,
        "rankers": rankers,
        "scores": posterior.scores(scored),
        "scores_sd": posterior.scores(scored, statistic="sd"),
        "num_groups": posterior.num_groups(),
        "groups": sizes,
        "skills": groups.skills(),
        "num_tiers": pd.concat(num_tiers, names=["group"]),
        "aggregate": pd.DataFrame({name: list(order) for name, order in orders.items()}, ranks),
        "check_rankings": _check(posterior),
        "check_first_choices": evidence.frequency_checks[0],
        "check_pairs": evidence.frequency_checks[1],
    }
    every = {name: board.iloc[:0, :0] if t is None else t for name, t in every.items()}
    return {name: t.head(0) if evidence.is_too_short else t for name, t in every.items()}


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """With a byte order mark, without which Excel misreads letters beyond ASCII."""
    header, table = _flat(table)
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = pd.Series(map(escape_formula, table[column]), dtype=object)
    header = [str(escape_formula(name)) for name in header]
    table.to_csv(path, index=False, header=header, float_format="%.6g", encoding="utf-8-sig")


def write_workbook(contents: Tables, path: Path) -> None:
    """A sheet for each table with rows. Text is marked as such, so that none is a formula."""
    book = Workbook(write_only=True)

    def cell(value: Any) -> Any:
        if pd.isna(value) is True:
            return None
        if isinstance(value := plain(value), int | float) and abs(value) < 1e15:  # Excel's digits
            return float(f"{value:.6g}") if isinstance(value, float) else value
        text = WriteOnlyCell(sheet, without_controls(str(value)))
        text.data_type = "s"
        return text

    for name, whole in contents.items():
        if len(whole):
            sheet, most = book.create_sheet(name), _MOST_IN_SHEET // whole.shape[1] + 1
            header, table = _flat(whole.iloc[:most, :_WIDEST_SHEET])
            sheet.freeze_panes, sheet.column_dimensions["A"].width = "B2", 30
            for row in header, *table.to_numpy(object):
                sheet.append(list(map(cell, row)))
            if len(whole) > most or whole.shape[1] > _WIDEST_SHEET:
                sheet.append([f"The rest is in {name}.csv."])
    book.save(path)


def _flat(table: pd.DataFrame) -> tuple[list[Any], pd.DataFrame]:
    """The header, and the index and columns under numbers, since users' names may clash."""
    header, levels = [*table.index.names, *table.columns], range(-table.index.nlevels, 0)
    table = table.set_axis(range(table.shape[1]), axis=1)
    return header, table.rename_axis(list(map(str, levels))).reset_index()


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
