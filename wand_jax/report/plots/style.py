"""The colours, sizes and text handling that all figures share."""

import contextlib
from collections.abc import Hashable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Int
from matplotlib import font_manager, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wand_jax.data.labels import printable
from wand_jax.findings.words import LONG_NAME, without_shared_ends

INK, GREY, PALE = "#222222", "#8a8a8a", "#d9d9d9"
MOST_LABELS = 60
MARKERS = "os^Dv*PX<>ph"
_GROUP_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_WIDTH = 5.6
_WIDE_COVERAGE_FONTS = (
    "Noto Sans CJK JP",
    "Hiragino Sans",
    "Yu Gothic",
    "Microsoft YaHei",
    "Malgun Gothic",
    "Arial Unicode MS",
)
_uses_pyplot = ContextVar("uses_pyplot", default=True)


@contextlib.contextmanager
def off_screen() -> Iterator[None]:
    """New figures stay out of pyplot, which would need a backend and might open windows."""
    token = _uses_pyplot.set(False)
    try:
        yield
    finally:
        _uses_pyplot.reset(token)


def axes(ax: Axes | None, height: float = 3.2) -> Axes:
    if ax is None:
        make: Any = Figure
        if _uses_pyplot.get():
            from matplotlib.pyplot import figure as make
        ax = make(figsize=(_WIDTH, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def rows(
    ax: Axes | None, names: Any, height: float | None = None, fontsize: float = 9
) -> tuple[Axes, Int[np.ndarray, " rows"]]:
    """Axes with a row for each name, the first at the top. Too many to read go unnamed."""
    is_named = len(names) <= MOST_LABELS
    ax = axes(ax, height or (max(1.3 + 0.19 * len(names), 2.2) if is_named else 5.0))
    texts = shortened(list(names) if is_named else [])
    ax.set_yticks(range(len(texts)), texts, fontsize=fontsize, **as_text())
    ax.set_ylim(max(len(names), 1) - 0.5, -0.5)
    return ax, np.arange(len(names))


def require(table: pd.DataFrame, columns: list[str], source: str) -> None:
    if not isinstance(table, pd.DataFrame) or not set(columns) <= set(table.columns):
        raise ValueError(f"Give a table with the columns {columns}, as from {source}.")


def colour(group: int) -> str:
    """Groups past the palette share a dark grey, and 0, for no group, is a lighter one."""
    if group > len(_GROUP_COLOURS):
        return "#444444"
    return _GROUP_COLOURS[group - 1] if group else GREY


def legend(ax: Axes, columns: int = 3, **options: Any) -> None:
    """Above the axes, where it hides nothing."""
    options |= {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": columns, "fontsize": 9}
    for text in ax.legend(frameon=False, handletextpad=0.3, columnspacing=1, **options).get_texts():
        text.set(**as_text())


def as_text() -> dict[str, Any]:
    """Properties that keep a name from being read as a formula, and find glyphs for it."""
    fonts = [*rcParams["font.family"], *_fallback_fonts()]
    return {"parse_math": False, "usetex": False, "fontfamily": fonts}


def shortened(names: Sequence[Hashable]) -> list[str]:
    """Without the words that all share, and cut in the middle unless that is where they differ."""
    start, rests, end = without_shared_ends(names)
    texts = pd.Series(["…" * bool(start) + rest + "…" * bool(end) for rest in rests], dtype=object)
    half = LONG_NAME // 2
    cuts = texts.map(lambda t: t if len(t) <= LONG_NAME + 2 else f"{t[:half]}…{t[1 - half :]}")
    for _, alike in texts[cuts.duplicated(keep=False)].groupby(cuts):
        middles = without_shared_ends(alike.tolist())[1]
        cuts[alike.index] = [f"{alike.iloc[0][:half]}…{middle}…" for middle in middles]
    return list(map(printable, cuts))


def leaders(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first rows of each set, in their order. An entity with no set has nothing to show."""
    table = table[table["tier"].notna()]
    place = table.groupby(table.get("set", np.ones(len(table)))).cumcount().to_numpy()
    return table.iloc[np.sort(np.argsort(place, kind="stable")[:most])]


def label_sets(ax: Axes, shown: pd.DataFrame, total: int, measure: str) -> None:
    """Rule off each set of entities from the next, and say what the axes show."""
    sets = np.asarray(shown.get("set", [1]), int)
    if are_several := len(set(sets)) > 1:
        for number, first in zip(*np.unique(sets, return_index=True), strict=True):
            ax.axhline(first - 0.5, color=INK, linewidth=1)
            place = 0.01, first - 0.4, f"set {number}"
            ax.text(*place, transform=ax.get_yaxis_transform(), va="top", size=8, weight="bold")
    ax.set_xlabel(measure + ", within each set" * are_several)
    ax.set_ylabel(f"{len(shown)} of {total:,} entities" * (len(shown) < total))


def shade(ax: Axes, is_shaded: Any, colour: str = PALE, alpha: float = 0.4) -> None:
    """A band behind each run of those rows."""
    edges = np.flatnonzero(np.diff(np.asarray(is_shaded, int), prepend=0, append=0)) - 0.5
    for top, bottom in edges.reshape(-1, 2):
        ax.axhspan(top, bottom, color=colour, alpha=alpha, linewidth=0)


@cache
def _fallback_fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _WIDE_COVERAGE_FONTS if name in installed]
