"""Figures of the groups: their rankers, and their tiers."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Int, Real
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from scipy.cluster.hierarchy import leaves_list

from wand_jax.arguments import whole_number
from wand_jax.budget import scattered
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style
from wand_jax.summaries.clustering import Dendrogram, complete_linkage
from wand_jax.summaries.groups import MOST_LEADING, Groups

_MOST_PAIRED = 300

Points = Real[np.ndarray, " points"]


def num_groups(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """The posterior and prior probability of each number of groups."""
    table, ax = posterior.num_groups(), style.axes(ax)
    label = "posterior" if table["settled"].all() else "posterior, not settled"
    ax.bar(table.index, table["posterior"], color=style.GREY, label=label)
    ax.set_xlim(0.4, len(table) + 0.6)
    return _beside_prior(ax, table["prior"], columns=3)


def _beside_prior(ax: Axes, prior: pd.Series, columns: int) -> Axes:
    ax.plot(prior.index, prior, ".--", color=style.INK, linewidth=1, label="prior")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set(xlabel=f"number of {prior.index.name}", ylabel="probability", ylim=(0, None))
    style.legend(ax, columns)
    return ax


def informative(
    posterior: Posterior, *, groups: Groups | None = None, ax: Axes | None = None
) -> Axes:
    """Each ranker's Pr(informative) beside its prior; a histogram for more than 60 rankers."""
    table = posterior.informative()
    chance, label = table["posterior"].to_numpy(), "probability of being informative"
    if len(table) > style.MOST_LABELS:
        ax = style.axes(ax)
        ax.hist(chance, bins=25, range=(0, 1), color=style.GREY, label="posterior")
        ax.axvline(table["prior"].mean(), color=style.INK, linestyle="--", label="mean prior")
        ax.set(xlabel=label, ylabel="rankers")
    else:
        ax, row = style.rows(ax, table.index)
        ax.hlines(row, table["prior"], chance, color=style.PALE)
        _mark_groups(ax, chance, row, _group_numbers(posterior, groups, table.index))
        ax.plot(table["prior"], row, "|", color=style.INK, label="prior")
        ax.set(xlabel=label, ylabel="ranker", xlim=(-0.03, 1.03))
    style.legend(ax)
    return ax


def dendrogram(
    posterior: Posterior,
    *,
    rankers: Iterable[Hashable] | None = None,
    groups: Groups | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The complete-linkage tree of the rankers; by default, of at most 300 picked at random."""
    tree = posterior.dendrogram(_some(posterior, rankers))
    group, size = _group_numbers(posterior, groups, tree.labels), len(tree.labels)
    ax = _draw_tree(ax, tree, group)
    order, dot = _leaf_order(tree), 5 if size <= style.MOST_LABELS else 2
    _mark_groups(ax, np.zeros(size), np.arange(size), group[order], ms=dot, clip_on=False)
    ax.set(xlabel="probability of being in different groups", ylabel=_whom(posterior, size))
    style.legend(ax, markerscale=5 / dot)
    return ax


def coclustering(
    posterior: Posterior, *, rankers: Iterable[Hashable] | None = None, ax: Axes | None = None
) -> Axes:
    """A heat map of the probability of sharing a group, for the rankers of `dendrogram`."""
    together = posterior.coclustering(_some(posterior, rankers))
    order = _leaf_order(complete_linkage(together))
    together = together.iloc[order, order]
    ax, _ = style.rows(ax, together.index, 5.4, fontsize=min(9, 270 / len(order)))
    image = ax.imshow(together, cmap="Greys", vmin=0, vmax=1, interpolation="none", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="probability of sharing a group", shrink=0.7)
    ax.tick_params(length=0)
    ax.set(xticks=[], xlabel="the same rankers", ylabel=_whom(posterior, len(order)))
    return ax


def _some(posterior: Posterior, rankers: Iterable[Hashable] | None) -> Iterable[Hashable]:
    if rankers is not None:
        return rankers
    names = posterior.rankings.rankers
    return [names[index] for index in scattered(np.arange(len(names)), _MOST_PAIRED)]


def _whom(posterior: Posterior, shown: int) -> str:
    total = posterior.rankings.num_rankers
    return "ranker" if shown == total else f"{shown:,} of the {total:,} rankers"


def _group_numbers(
    posterior: Posterior, groups: Groups | None, names: Iterable[Hashable]
) -> Int[np.ndarray, " names"]:
    groups = posterior.groups() if groups is None else groups
    return groups.assignment().reindex(names).to_numpy(int, na_value=0)


def skills(groups: Groups, group: int = 1, *, top: int = 40, ax: Axes | None = None) -> Axes:
    """The `top` entities' shares of a group's skill, with 90% intervals and a band per tier."""
    whole = groups.skills(group)
    table = whole.sort_values([name for name in ("set", "tier") if name in whole], kind="stable")
    table = style.leaders(table, whole_number("top", top))
    ax, row = style.rows(ax, table.index)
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
    style.label_sets(ax, table, len(whole), "share of skill (log scale)")
    _title(ax, group)
    return ax


def tier_dendrogram(groups: Groups, group: int = 1, *, ax: Axes | None = None) -> Axes:
    """The complete-linkage tree of a group's entities."""
    tree = groups.dendrogram(group)
    ax = _draw_tree(ax, tree, np.full(len(tree.labels), group))
    ax.set(xlabel="probability of being in different tiers")
    _title(ax, group)
    return ax


def num_tiers(groups: Groups, *, ax: Axes | None = None) -> Axes:
    """The probability of each number of tiers in the leading groups, beside the prior."""
    ax, tables = style.axes(ax), {group: groups.num_tiers(group) for group in groups.leading}
    for (group, table), marker in zip(tables.items(), style.MARKERS, strict=False):
        colour, label = style.colour(group), _group_label(group)
        ax.plot(table.index, table["posterior"], marker=marker, ms=4, color=colour, label=label)
    return _beside_prior(ax, max(tables.values(), key=len)["prior"], columns=4)


def _title(ax: Axes, group: int) -> None:
    ax.set_title(f"Group {group}", loc="left", color=style.colour(group), weight="bold")


def _group_label(group: int) -> str:
    if group > MOST_LEADING:
        return "smaller groups"
    return f"group {group}" if group else "not placed"


def _mark_groups(ax: Axes, x: Points, y: Points, group: Points, **options: Any) -> None:
    """Points in their group's colour, and crosses for no group."""
    group = np.minimum(group, MOST_LEADING + 1)
    for number in sorted(np.unique(group).tolist(), key=lambda number: number or np.inf):
        mine, marker, colour = group == number, "o" if number else "x", style.colour(number)
        ax.plot(x[mine], y[mine], marker, color=colour, label=_group_label(number), **options)


def _leaf_order(tree: Dendrogram) -> Int[np.ndarray, " leaves"]:
    return leaves_list(tree.linkage) if len(tree.linkage) else np.zeros(1, int)


def _draw_tree(ax: Axes | None, tree: Dendrogram, group: Int[np.ndarray, " leaves"]) -> Axes:
    """Leaves down the left side. A branch has a group's colour while all its leaves do."""
    order, size = _leaf_order(tree), len(tree.labels)
    x, y = np.append(np.zeros(size), tree.linkage[:, 2]), np.argsort(order).tolist()
    owner, lines, colours = group.tolist(), [], []
    for parent, children in enumerate(tree.linkage[:, :2].astype(int), start=size):
        y.append((y[children[0]] + y[children[1]]) / 2)
        owner.append(owner[children[0]] * (owner[children[0]] == owner[children[1]]))
        for child in children:
            lines.append([(x[child], y[child]), (x[parent], y[child]), (x[parent], y[parent])])
            colours.append(style.colour(owner[child]))
    ax, _ = style.rows(ax, tree.labels[order])
    width = 1.3 if size <= style.MOST_LABELS else 0.6
    ax.add_collection(LineCollection(lines, colors=colours, linewidths=width))
    ax.tick_params(axis="y", length=0, pad=6)
    ax.spines["left"].set_visible(False)
    ax.set_xlim(0, 1.02)
    return ax
