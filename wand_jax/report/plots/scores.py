"""Figures of scores: the leaderboard's, the camps' and the rankers'."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wand_jax.arguments import whole_number
from wand_jax.budget import scattered
from wand_jax.findings.words import span
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style
from wand_jax.summaries.camps import Camp, Camps
from wand_jax.summaries.logs import NO_VIEW

_MOST_MAPPED = 1200
_SCORE = "chance of being ranked above another"


def leaderboard(table: pd.DataFrame, *, top: int = 25, ax: Axes | None = None) -> Axes:
    """The `top` rows of `Posterior.leaderboard`, with a band for each tier.

    With `by`, the subgroups' scores stand side by side, and real differences are ringed.
    """
    style.require(table, ["score", "tier", "rank_low"], "Posterior.leaderboard")
    if table.index.nlevels > 1:
        parts = {value: rows.droplevel(0) for value, rows in table.groupby(level=0, sort=False)}
        boards = dict(zip(style.shortened(list(parts)), parts.values(), strict=True))
        overall = table[["set", "score"]].astype(float).groupby(level=1, sort=False).mean()
        overall = overall.sort_values(["set", "score"], ascending=[True, False])
        return _side_by_side(boards, overall, top, ax)
    shown = style.leaders(table, min(whole_number("top", top), style.MOST_LABELS))
    ax, row = style.rows(ax, shown.index)
    columns = ["elo", "elo_low", "elo_high"] if "elo" in table else ["score", "low", "high"]
    value, low, high = shown[columns].to_numpy().T
    style.shade(ax, shown["tier"] % 2 == 1)
    ax.hlines(row, low, high, style.INK, linewidth=1)
    fill = np.where(shown["settled"], style.INK, "white")
    ax.scatter(value, row, 20, fill, edgecolors=style.INK, zorder=3)

    ranks = ax.secondary_yaxis("right")
    ranks.set_yticks(row, list(map(span, shown["rank_low"], shown["rank_high"])), fontsize=8)
    ranks.set_ylabel("plausible ranks", fontsize=9)
    ranks.tick_params(length=0)
    ranks.spines["right"].set_visible(False)
    if "elo" not in table:
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label_sets(ax, shown, len(table), "Elo" if "elo" in table else _SCORE)
    return ax


def camps(camps: Camps, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """Each camp's scores, with 90% intervals, for the `top` entities that some camp likes most."""
    if not isinstance(camps, Camps) or not len(camps):
        raise ValueError("Give the result of Posterior.camps(), with at least one camp.")
    boards = {_label(camp): camp.standings.leaderboard for camp in camps}
    return _side_by_side(boards, camps.overall.leaderboard, top, ax)


def _side_by_side(
    boards: dict[str, pd.DataFrame], overall: pd.DataFrame, top: int, ax: Axes | None
) -> Axes:
    best = pd.Series(np.fmax.reduce([b["score"].reindex(overall.index) for b in boards.values()]))
    shown = overall.iloc[np.sort(best.dropna().nlargest(whole_number("top", top)).index)]
    ax, middle = style.rows(ax, shown.index, 1.3 + len(shown) * (0.16 + 0.04 * len(boards)))
    style.shade(ax, middle % 2 == 0)
    ax.axvline(NO_VIEW, color=style.GREY, linewidth=0.6)
    for number, (label, board) in enumerate(boards.items(), 1):
        table = board.reindex(shown.index)
        row = middle + 0.7 * ((number - 0.5) / len(boards) - 0.5)
        ax.hlines(row, table["low"], table["high"], style.colour(number), linewidth=1)
        ax.plot(table["score"], row, **_marks(number, label), markersize=4.5)
        if "differs" in table:
            ringed = table["score"].where(table["differs"])
            ax.scatter(ringed, row, 90, "none", edgecolors=style.INK)
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label_sets(ax, shown, len(overall), _SCORE)
    if len(boards) > 1:
        style.legend(ax, columns=2 if len(boards) == 4 else 3)
    return ax


def ranker_map(posterior: Posterior, *, camps: Camps | None = None, ax: Axes | None = None) -> Axes:
    """The rankers on the two principal axes of their scores, coloured by their likeliest camp."""
    found = posterior.findings()
    camps, analysis = found.camps if camps is None else camps, found.analysis
    if not isinstance(camps, Camps) or camps.analysis is not analysis:
        raise ValueError("camps must come from this posterior's camps().")
    kept, ax = scattered(np.arange(len(analysis.rankers)), _MOST_MAPPED), style.axes(ax, 4.8)
    scores, size = found.evidence.scores.of_rankers(kept)[0], 5 if len(kept) < 200 else 3
    _, lengths, axes = np.linalg.svd(scores - scores.mean(axis=0), full_matrices=False)
    axes = axes[lengths > 1e-5 * np.sqrt(scores.size)][:2]
    axes *= np.sign(axes.max(axis=1) + axes.min(axis=1) + 1e-9)[:, None]
    x, y = np.pad(axes @ scores.T, ((0, 2), (0, 0)))[:2]
    number = np.pad(camps.membership().to_numpy()[kept], ((0, 0), (1, 0))).argmax(axis=1)
    number[found.evidence.is_named[kept]] = 0
    for camp in camps:
        mine, marks = number == camp.number, _marks(camp.number, _label(camp))
        ax.plot(x[mine], y[mine], **marks, markersize=size, alpha=0.7, mew=0)
    if (rest := number == 0).any():
        ax.plot(x[rest], y[rest], "x", color=style.GREY, markersize=size, label="in no camp")
    names = style.shortened(analysis.rankings.entities)
    for axis, loading in zip((ax.xaxis, ax.yaxis), axes, strict=False):
        label = f"← {names[loading.argmin()]}  |  {names[loading.argmax()]} →"
        axis.set_label_text(label, fontsize=9, **style.as_text())
    ax.set(xticks=[], yticks=[], xlabel=ax.get_xlabel() or "all rankers have the same scores")
    if len(kept) < len(analysis.rankers):
        note = f"{len(kept):,} of {len(analysis.rankers):,} rankers"
        ax.text(1, 0.01, note, transform=ax.transAxes, ha="right", size=8, color=style.GREY)
    style.legend(ax, markerscale=5 / size)
    return ax


def _label(camp: Camp) -> str:
    return f"camp {camp.number} ({camp.share:.0%})"


def _marks(number: int, label: str) -> dict[str, Any]:
    marker = style.MARKERS[(number - 1) % len(style.MARKERS)]
    return {"linestyle": "none", "marker": marker, "color": style.colour(number), "label": label}
