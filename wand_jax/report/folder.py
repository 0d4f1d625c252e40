"""The folder of results."""

import os
from collections.abc import Hashable, Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wand_jax.data.account import abridged
from wand_jax.files import replacing, spare_inputs

if TYPE_CHECKING:
    from wand_jax.findings.findings import Findings
    from wand_jax.posterior import Posterior

SAVED, PAGE, WORKBOOK = "posterior.nc", "report.html", "tables.xlsx"
_TABLES = (
    "leaderboard shares reach versus by camps camp_leaderboards profiles effects habits rankers "
    "scores scores_sd num_groups groups skills num_tiers aggregate check_rankings "
    "check_first_choices check_pairs"
)
REPORT_FILES = (PAGE, WORKBOOK, *(f"{name}.csv" for name in _TABLES.split()))


def write_report(
    posterior: "Posterior",
    folder: str | PathLike[str],
    *,
    overwrite: bool = False,
    camps: int | None = None,
    weights: Any = None,
    by: Any = None,
    shares: Iterable[Hashable] | None = None,
    reach: int | None = None,
    reach_top: int = 3,
) -> Path:
    """Write a self-contained `report.html`, `tables.xlsx` and CSV files. Return the page's path.

    Args:
        posterior: the analysis.
        folder: made if it does not exist.
        overwrite: whether to replace earlier results. Other files are never touched, nor is
            one that the rankings came from.
        camps: how many, as for `Posterior.camps`.
        weights: survey weights, as for `Posterior.camps`.
        by: as for `Posterior.leaderboard`.
        shares: the entities of `Posterior.shares`.
        reach: the `size` of `Posterior.reach`.
        reach_top: its `top`.
    """
    asked = {"by": by, "shares": shares, "reach": reach, "reach_top": reach_top}
    found = posterior.findings(camps, weights, **asked)
    return write_findings(posterior, found, Path(folder), overwrite)


def write_findings(
    posterior: "Posterior", found: "Findings", folder: Path, overwrite: bool
) -> Path:
    from wand_jax.report import tables  # the command asks for the files' names before it samples
    from wand_jax.report.page import page

    spare_inputs(posterior.rankings.sources, *(folder / name for name in REPORT_FILES))
    check_room(folder, REPORT_FILES, overwrite, "overwrite=True")
    contents = tables.tables(posterior, found)
    text = page(posterior, found, contents)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in contents.items():
        with replacing(folder / f"{name}.csv") as temporary:
            tables.write_csv(table, temporary)
    with replacing(folder / WORKBOOK) as temporary:
        tables.write_workbook(contents, temporary)
    with replacing(folder / PAGE) as temporary:
        temporary.write_text(text, encoding="utf-8")
    return folder / PAGE


def check_room(folder: Path, names: Iterable[str], overwrite: bool, option: str) -> None:
    """Refuse a folder that cannot be written, or that holds earlier results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is a file, so the results cannot go in {folder}.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"You may not write in {nearest}. Choose another folder.")
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise FileExistsError(
            f"{folder} already has {abridged(taken, 2)}. Choose another folder, or use {option}."
        )
