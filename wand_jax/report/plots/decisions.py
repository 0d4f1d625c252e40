"""Figures of the answers to a client's questions, and of the rankers' habits."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wand_jax.arguments import one_of, whole_number
from wand_jax.budget import spaced
from wand_jax.decisions.choices import ELO_A_NAT
from wand_jax.findings.level import cause_of
from wand_jax.model.close_ties import tie_chance_of_equals
from wand_jax.model.effects import TIE
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style

_MOST_NAMED = 40


def shares(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A table from `Posterior.shares` or `Posterior.reach`, with its 90% intervals."""
    style.require(table, ["share", "low", "high"], "Posterior.shares")
    table, is_reach = table[: style.MOST_LABELS], "entities" in table
    ax, row = style.rows(ax, table.index)
    ax.barh(row, table["share"], color=style.PALE)
    ax.hlines(row, table["low"], table["high"], style.INK)
    if is_reach:
        names = [" + ".join(style.shortened(members)) for members in table["entities"]]
        ax.set_yticks(row, names, **style.as_text())
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("rankers reached" if is_reach else "first choices")
    return ax


def versus(table: pd.DataFrame, *, top: int = 13, ax: Axes | None = None) -> Axes:
    """The first `top` rows and columns of `Posterior.versus`, as a heat map."""
    if not isinstance(table, pd.DataFrame) or not table.index.equals(table.columns):
        raise ValueError("Give the result of Posterior.versus().")
    size = min(whole_number("top", top), len(table), style.MOST_LABELS)
    cells, ax = table.to_numpy()[:size, :size], style.axes(ax, 1 + 0.3 * size)
    ax.pcolormesh(*[np.arange(size)] * 2, cells, cmap="RdBu", vmin=-0.35, vmax=1.35)
    for row, column in np.argwhere(~np.isnan(cells)):
        ax.text(column, row, f"{100 * cells[row, column]:.0f}", ha="center", va="center", size=9)
    names = enumerate(style.shortened(table.index[:size].tolist()), 1)
    ax.set_yticks(range(size), [f"{n}. {name}" for n, name in names], size=9, **style.as_text())
    ax.set_xticks(range(size), [str(n + 1) for n in range(size)], size=9)
    ax.set(xlabel="against the entity of this number", ylim=(size - 0.5, -0.5))
    return ax


def habits(posterior: Posterior, habit: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each ranker's size of one habit, by default the first. Extreme ones are red."""
    found, terms = posterior.findings(), posterior.prior.terms
    if not terms:
        raise ValueError("This model has no effects and no close ties, so there are no habits.")
    one_of("habit", habit := terms[0] if habit is None else habit, terms)
    table = pd.DataFrame({s: posterior.habits(s)[habit] for s in ("mean", "low", "high")})
    table = table.sort_values("mean", ascending=False)
    table = table.iloc[spaced(len(table), 500)]
    if habit == TIE:
        table, label = 100 * tie_chance_of_equals(1 + np.exp(table)), "ties between equals (%)"
    else:
        cause, step = cause_of(found, habit)
        unit, scale = ("Elo", ELO_A_NAT) if found.analysis.are_pairs else ("log odds", 1)
        table, label = table * step * scale, f"{cause}, in {unit}"
    odd, is_named = found.evidence.habits.odd, len(table) <= _MOST_NAMED
    is_odd = table.index.isin(odd.loc[odd["habit"] == habit, "ranker"])
    colour: Any = np.where(is_odd, style.colour(2), style.INK if is_named else style.GREY)
    ax, row = style.rows(ax, table.index, None if is_named else 3.6)
    ax.axvline(0, color=style.GREY, linewidth=0.6)
    ax.hlines(row, table["low"], table["high"], colour, linewidth=1 if is_named else 0.5)
    ax.scatter(table["mean"], row, 20 if is_named else 5, colour, zorder=3)
    ax.set_xlabel(label, **style.as_text())
    if not is_named:
        ax.set(ylabel="rankers", yticks=[], ylim=(len(table), -1))
    return ax
