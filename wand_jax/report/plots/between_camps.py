"""Figures that compare the camps."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wand_jax.arguments import whole_number
from wand_jax.budget import scattered
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style
from wand_jax.summaries.camps import Camp, Camps
from wand_jax.summaries.views import NO_VIEW

_MOST_MAPPED = 1200


def camps(camps: Camps, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """Each camp's scores, with 90% intervals, for the `top` entities that some camp likes most."""
    if not isinstance(camps, Camps) or not len(camps):
        raise ValueError("Give the result of Posterior.camps(), with at least one camp.")
    entities, means = camps._analysis.entities, np.array([c._standings.mean for c in camps])
    shown = np.argsort(-means.max(axis=0), kind="stable")[: whole_number("top", top)]
    shown = shown[np.argsort(-(camps.sizes()["share"].to_numpy() @ means)[shown], kind="stable")]
    ax = style.axes(ax, 1.3 + len(shown) * (0.16 + 0.04 * len(camps)))
    for band in range(0, len(shown), 2):
        ax.axhspan(band - 0.5, band + 0.5, color=style.PALE, alpha=0.3, linewidth=0)
    ax.axvline(NO_VIEW, color=style.GREY, linewidth=0.6)
    for camp in camps:
        table = camp._standings.table().iloc[np.argsort(camp._standings.places)[shown]]
        row = np.arange(len(shown)) + 0.7 * ((camp.number - 0.5) / len(camps) - 0.5)
        ax.hlines(row, table["low"], table["high"], style.colour(camp.number), linewidth=1)
        ax.plot(table["score"], row, **_marks(camps, camp), markersize=4.5)
    style.name_ticks(ax.yaxis, entities[shown].tolist())
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(xlabel="chance of being ranked above another", ylim=(len(shown) - 0.5, -0.5))
    ax.set(ylabel=f"{len(shown)} of {len(entities):,} entities" * (len(shown) < len(entities)))
    if len(camps) > 1:
        style.legend(ax, columns=2 if len(camps) == 4 else 3)
    return ax


def ranker_map(posterior: Posterior, *, camps: Camps | None = None, ax: Axes | None = None) -> Axes:
    """The rankers on the two main axes of their scores, coloured by their likeliest camp."""
    camps = posterior.camps() if camps is None else camps
    if not isinstance(camps, Camps) or camps._analysis is not posterior._analysis:
        raise ValueError("camps must come from this posterior's camps().")
    chart, analysis, ax = posterior._inquiry.score_map, posterior._analysis, style.axes(ax, 4.8)
    kept = scattered(np.arange(len(chart.rankers)), _MOST_MAPPED)
    x, y = np.pad(chart.position[kept], ((0, 0), (0, 2))).T[:2]
    rankers, size = chart.rankers[kept], 5 if len(kept) < 200 else 3
    is_named = posterior._inquiry.is_named[rankers]
    number = np.pad(camps._membership[rankers], ((0, 0), (1, 0))).argmax(axis=1) * ~is_named
    for camp in camps:
        mine = number == camp.number
        ax.plot(x[mine], y[mine], **_marks(camps, camp), markersize=size, alpha=0.7, mew=0)
    if (rest := number == 0).any():
        ax.plot(x[rest], y[rest], "x", color=style.GREY, markersize=size, label="fits no group")
    for axis, loading in zip((ax.xaxis, ax.yaxis), chart.axes, strict=False):
        low, high = map(style.shortened, analysis.entities[[loading.argmin(), loading.argmax()]])
        axis.set_label_text(f"← {low}  |  {high} →", fontsize=9, **style.as_text())
    ax.set(xticks=[], yticks=[], xlabel=ax.get_xlabel() or "all rankers have the same scores")
    if len(kept) < len(analysis.rankers):
        note = f"{len(kept):,} of {len(analysis.rankers):,} rankers"
        ax.text(1, 0.01, note, transform=ax.transAxes, ha="right", size=8, color=style.GREY)
    style.legend(ax, markerscale=5 / size)
    return ax


def _marks(camps: Camps, camp: Camp) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": style.MARKERS[camp.number - 1],
        "color": style.colour(camp.number),
        "label": f"{camps._noun} {camp.number} ({camp.share:.0%})",
    }
