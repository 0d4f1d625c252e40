"""The paper's data sets, each with the paper's prior.

They are other people's, so they are not shipped. They come from the folder in the environment
variable WAND_JAX_DATA, or else are downloaded once from the authors' repository and cached.
"""

import os
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pooch

from wand_jax.arguments import whole_number
from wand_jax.data.rankings import Rankings
from wand_jax.model.prior import PAPERS, WANDPrior
from wand_jax.reading.load import load
from wand_jax.reading.statement import Statement

__all__ = ["Dataset", "detergent", "nba", "roskam", "simulation"]

_BASE_URL = (
    "https://raw.githubusercontent.com/srjresearch/BayesianWAND/"
    "3189a75a40ebd6d12868c91111be01a668b4ab51/Data/"
)
_SHA256 = {
    "dataset_1.ssv": "9fe50cb0af53961fb6cf43d3ce63aec1edb90fc79878a3bb3625362acf3da7ff",
    "dataset_2.ssv": "a9324ff3228b8def713923c190acf14eee3c99ef16cbe516cca94141635e364f",
    "dataset_3.ssv": "33c1a22d2c726717b717b2307a1f5354a41c71a5ffce39e114364963391196a4",
    "detergent_data.ssv": "fa2de006190e3332806a6840c65e641de71532ca868496e9fa46902d140bdffd",
    "nba_data.ssv": "27d54cbe24b32f59c084a0fbd19626624bb34b70fa542140e878f2c61aacb5f2",
    "roskam_data.ssv": "75576575e818632ec63701551ee845464ba6a45017227434766da4f94eb0f72b",
}
_NBA_TEAMS = (
    "Heat Thunder Spurs Celtics Clippers Lakers Pacers 76ers Mavericks Bulls Knicks Grizzlies "
    "Nuggets Magic Hawks Jazz TrailBlazers Rockets Bucks Suns Nets Warriors Timberwolves Hornets "
    "Pistons Kings Wizards Raptors Cavaliers Bobcats"
)
_NBA_RANKERS = (  # interest, how many rankers, places filled, prior Pr(informative)
    ("professional", 6, 30, 0.9),
    ("avid fan", 6, 8, 0.7),
    ("fan", 6, 8, 0.5),
    ("infrequent watcher", 7, 8, 0.3),
    ("not interested", 9, 8, 0.1),
)


class Dataset(NamedTuple):
    """The arguments of an analysis: `wand_jax.fit(*datasets.roskam())`."""

    rankings: Rankings
    prior: WANDPrior


def roskam() -> Dataset:
    """39 psychologists rank 9 fields by relevance to their work. From Roskam (1968)."""
    fields = ("SOC", "EDU", "CLI", "MAT", "EXP", "CUL", "IND", "TST", "PHY")
    return Dataset(_read("roskam_data.ssv", fields), replace(PAPERS, p_informative=0.75))


def nba() -> Dataset:
    """6 news agencies rank all 30 teams, and 28 amateurs their top 8. From Deng et al. (2014).

    The attribute `interest` is each ranker's own account of how closely they follow the NBA.
    """
    interest, places, p = zip(
        *((name, places, p) for name, count, places, p in _NBA_RANKERS for _ in range(count)),
        strict=True,
    )
    rankings = _read(
        "nba_data.ssv", _NBA_TEAMS.split(), places, attributes=(("interest", interest),)
    )
    return Dataset(rankings, replace(PAPERS, alpha=(3, 3), p_informative=p))


def detergent() -> Dataset:
    """30 rankers each rank 4 of 10 detergents by softness. From Gacula (1993)."""
    return Dataset(_read("detergent_data.ssv", "ABCDEFGHIJ"), PAPERS)


def simulation(number: int, *, top: int | None = None) -> Dataset:
    """Simulated rankings of 20 entities, by Johnson, Henderson and Boys.

    Args:
        number: 1 has 40 rankers in one group; 2 adds 10 random rankers to those; 3 has groups
            of 24, 12 and 4.
        top: keep only this many places of each ranking, with the rest below.
    """
    if number not in (1, 2, 3):
        raise ValueError(f"The simulated data sets are 1, 2 and 3, not {number!r}.")
    top = None if top is None else whole_number("top", top)
    rankings = _read(f"dataset_{number}.ssv", range(1, 21), top)
    return Dataset(rankings, replace(PAPERS, alpha=(3, 3) if number == 3 else (1, 1)))


def _read(file: str, names: Iterable[Hashable], top: Any = None, **facts: Any) -> Rankings:
    arrays, numbered, _ = load(_locate(file), Statement(top=top))
    return Rankings(arrays, replace(numbered, entities=tuple(names), **facts))


def _locate(file: str) -> Path:
    url, folder = _BASE_URL + file, os.environ.get("WAND_JAX_DATA")
    if folder and (path := Path(folder, file)).is_file():
        if pooch.file_hash(str(path)) != _SHA256[file]:
            raise ValueError(f"{path} is not the authors' file: its checksum differs. Get {url}")
        return path
    cache = pooch.os_cache("wand_jax")
    try:
        download = pooch.HTTPDownloader(timeout=30)
        return Path(pooch.retrieve(url, _SHA256[file], file, cache, downloader=download))
    except OSError as error:
        place = f"{folder}, the folder in" if folder else "a folder, and name that folder in"
        raise OSError(
            f"Could not download {file} ({type(error).__name__}). Get it from {url}, put it in "
            f"{place} the environment variable WAND_JAX_DATA."
        ) from error
