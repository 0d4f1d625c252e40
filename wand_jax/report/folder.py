"""The folder of results."""

import os
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wand_jax.data.account import abridged
from wand_jax.files import replacing, spare_inputs

if TYPE_CHECKING:
    from wand_jax.posterior import Posterior

SAVED, PAGE = "posterior.nc", "report.html"
_TABLES = (
    "num_groups groups rankers skills num_tiers aggregate check_rankings check_first_choices "
    "check_pairs camps leaderboard camp_leaderboards scores scores_sd profiles"
)
REPORT_FILES = (PAGE, *(f"{name}.csv" for name in _TABLES.split()))


def write_report(
    posterior: "Posterior",
    folder: str | PathLike[str],
    *,
    overwrite: bool = False,
    camps: int | None = None,
    weights: Any = None,
) -> Path:
    """Write one self-contained `report.html` and CSV tables, and return the page's path.

    Args:
        posterior: the analysis.
        folder: made if it does not exist.
        overwrite: whether to replace earlier results. Other files are never touched, nor is
            one that the rankings came from.
        camps: how many, as for `Posterior.camps`.
        weights: survey weights, as for `Posterior.camps`.
    """
    from wand_jax.report import tables  # the command asks for the files' names before it samples
    from wand_jax.report.page import page

    folder = Path(folder)
    spare_inputs(posterior.rankings.sources, *(folder / name for name in REPORT_FILES))
    check_room(folder, REPORT_FILES, overwrite, "overwrite=True")
    found = posterior.findings(camps, weights)
    contents = tables.tables(posterior, found)
    text = page(posterior, found, contents)
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in contents.items():
        with replacing(folder / f"{name}.csv") as temporary:
            tables.write_csv(table, temporary)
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
