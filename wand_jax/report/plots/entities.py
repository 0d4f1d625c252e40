"""Figures about the entities within groups."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from wand_jax.arguments import whole_number
from wand_jax.report.plots import style
from wand_jax.summaries.groups import Groups


def skills(groups: Groups, group: int = 1, *, top: int = 40, ax: Axes | None = None) -> Axes:
    """The `top` entities' shares of a group's skill, with 90% intervals and a band per tier."""
    whole = groups.skills(group)
    table = whole.sort_values([name for name in ("set", "tier") if name in whole], kind="stable")
    table = style.leaders(table, whole_number("top", top))
    ax, row = style.axes(ax, style.height_for(len(table))), np.arange(len(table))
    colour, tier = style.colour(group), table["tier"].to_numpy(int)
    style.shade(ax, tier % 2 == 1, colour, 0.1)
    for rows in np.split(row, np.flatnonzero(np.diff(tier)) + 1):
        place, text = (1.01, rows.mean()), f"tier {tier[rows[0]]}"
        ax.text(*place, text, transform=ax.get_yaxis_transform(), va="center", size=8)
    ax.hlines(row, table["lower"].clip(lower=table["share"].min() / 100), table["upper"], colour)
    ax.plot(table["share"], row, "o", color=colour)
    ax.set_xscale("log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    steps = (1, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2 else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=steps, numticks=6))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    style.entity_rows(ax, table, len(whole), "share of skill (log scale)")
    _title(ax, group)
    return ax


def tier_dendrogram(groups: Groups, group: int = 1, *, ax: Axes | None = None) -> Axes:
    """The complete-linkage tree of a group's entities."""
    tree = groups.dendrogram(group)
    ax = style.axes(ax, style.height_for(len(tree.labels)))
    style.draw_tree(ax, tree, np.full(len(tree.labels), group))
    ax.set(xlabel="probability of being in different tiers")
    _title(ax, group)
    return ax


def num_tiers(groups: Groups, *, ax: Axes | None = None) -> Axes:
    """The probability of each number of tiers in the leading groups, beside the prior."""
    ax, tables = style.axes(ax), {group: groups.num_tiers(group) for group in groups.leading}
    for (group, table), marker in zip(tables.items(), style.MARKERS, strict=False):
        colour, label = style.colour(group), style.group_label(group)
        ax.plot(table.index, table["posterior"], marker=marker, ms=4, color=colour, label=label)
    prior = max(tables.values(), key=len)["prior"]
    ax.plot(prior.index, prior, ".--", color=style.INK, linewidth=1, label="prior")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.set(xlabel="number of tiers", ylabel="probability", ylim=(0, None))
    style.legend(ax, columns=4)
    return ax


def _title(ax: Axes, group: int) -> None:
    ax.set_title(f"Group {group}", loc="left", color=style.colour(group), weight="bold")
