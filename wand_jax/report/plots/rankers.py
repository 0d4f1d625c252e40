"""Figures about the rankers."""

from collections.abc import Hashable, Iterable

import numpy as np
from jaxtyping import Int
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from wand_jax.budget import scattered
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style
from wand_jax.summaries.clustering import complete_linkage
from wand_jax.summaries.groups import Groups

_MOST_PAIRED = 300


def num_groups(posterior: Posterior, *, ax: Axes | None = None) -> Axes:
    """The posterior and prior probability of each number of groups."""
    table, ax = posterior.num_groups(), style.axes(ax)
    ax.bar(table.index, table["posterior"], color=style.GREY, label="posterior")
    ax.plot(table.index, table["prior"], ".--", color=style.INK, linewidth=1, label="prior")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    ax.set(xlabel="number of groups", ylabel="probability", xlim=(0.4, len(table) + 0.6))
    style.legend(ax)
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
        ax, row = style.axes(ax, style.height_for(len(table))), np.arange(len(table))
        ax.hlines(row, table["prior"], chance, color=style.PALE)
        style.mark_groups(ax, chance, row, _group_numbers(posterior, groups, table.index))
        ax.plot(table["prior"], row, "|", color=style.INK, label="prior")
        style.name_ticks(ax.yaxis, table.index.tolist())
        ax.set(xlabel=label, ylabel="ranker", xlim=(-0.03, 1.03), ylim=(len(table) - 0.4, -0.6))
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
    ax = style.axes(ax, style.height_for(size))
    style.draw_tree(ax, tree, group)
    order, dot = style.leaf_order(tree), 5 if size <= style.MOST_LABELS else 2
    style.mark_groups(ax, np.zeros(size), np.arange(size), group[order], ms=dot, clip_on=False)
    ax.set(xlabel="probability of being in different groups", ylabel=_whom(posterior, size))
    style.legend(ax, markerscale=5 / dot)
    return ax


def coclustering(
    posterior: Posterior, *, rankers: Iterable[Hashable] | None = None, ax: Axes | None = None
) -> Axes:
    """A heat map of the probability of sharing a group, for the rankers of `dendrogram`."""
    together = posterior.coclustering(_some(posterior, rankers))
    order = style.leaf_order(complete_linkage(together))
    together, ax = together.iloc[order, order], style.axes(ax, 5.4)
    image = ax.imshow(together, cmap="Greys", vmin=0, vmax=1, interpolation="none", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="probability of sharing a group", shrink=0.7)
    size = min(9, 270 / len(order))
    style.name_ticks(ax.yaxis, together.index.tolist(), fontsize=size)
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
