"""Figures that say whether to trust the chains and the model."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from wand_jax.arguments import one_of
from wand_jax.budget import spaced
from wand_jax.checks.diagnostic import predictive_distributions
from wand_jax.draws.names import positions
from wand_jax.posterior import Posterior
from wand_jax.report.plots import style

_METHOD_MARKERS = {"full": "o", "truncated": "^", "approximate": "x"}


def trace(
    posterior: Posterior, quantity: str = "log_likelihood", *, ax: Axes | None = None
) -> Axes:
    """A quantity from `posterior.monitor`, a line per chain. They should overlap, with no drift."""
    monitor = posterior.monitor
    one_of("quantity", quantity, [name for name, array in monitor.items() if array.ndim == 2])
    ax, chains = style.axes(ax, 2.6), monitor[quantity].values
    for chain, shade in enumerate(np.linspace(0.75, 0, len(chains))):  # colours stand for groups
        ax.plot(chains[chain], color=str(shade), linewidth=0.5, label=f"chain {chain + 1}")
    ax.set(xlabel="draw", ylabel=quantity.replace("_", " "))
    if len(chains) <= 8:
        style.legend(ax, columns=4)
    return ax


def predictive(
    posterior: Posterior, ranker: Hashable, *, method: str = "auto", ax: Axes | None = None
) -> Axes:
    """The probabilities of the rankings that a ranker could have given, and of its first one."""
    analysis = posterior.findings().analysis
    kept, rng = positions(analysis.rankers, [ranker]), np.random.default_rng(0)
    found = next(predictive_distributions(analysis, kept, method, False, 1000, rng))
    logs = np.sort(found.log_listed)
    shown, ax = spaced(len(logs), 2000), style.axes(ax)
    below = np.searchsorted(logs, found.log_observed + 1e-9, "right") / len(logs)
    height = found.with_random(np.append(logs[shown], found.log_observed)) / np.log(10)
    ax.plot((shown + 1) / len(logs), height[:-1], color=style.GREY, marker="." * (len(logs) < 100))
    ax.plot(below, height[-1], "X", color=style.INK, markersize=9, label="the ranking given")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    kind = "possible" if found.method == "full" else "simulated"
    ax.set(xlabel=f"{kind} rankings, from least to most probable", ylabel="log10 probability")
    ax.set_title(f"Ranker {style.shortened([ranker])[0]}", loc="left", **style.as_text())
    ax.legend(loc="upper left", frameon=False, fontsize=9)
    return ax


def diagnostic(check: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A table from `Posterior.check`, or several joined by `pandas.concat`. Low is surprising."""
    style.require(check, ["row", "diagnostic", "method"], "Posterior.check")
    _, first, place = np.unique(check["row"], return_index=True, return_inverse=True)
    is_named = len(first) <= style.MOST_LABELS
    (ax, _), value = style.rows(ax, check.index[first]), check["diagnostic"].to_numpy()
    marks: dict[str, Any] = {"c": style.INK, "mfc": "none", "ms": 5 if is_named else 2}
    for method, marker in _METHOD_MARKERS.items():
        if (mine := (check["method"] == method).to_numpy()).any():
            ax.plot(value[mine], place[mine], marker, label=method, **marks)
    ax.grid(axis="y", color=style.PALE, linewidth=0.5)
    ax.set_xlim(-0.03, 1.03)
    ax.set(xlabel="share of rankings no more probable", ylabel="ranker" if is_named else "rankings")
    style.legend(ax)
    return ax


def frequencies(check: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A table from `Posterior.check_first_choices` or `check_pairs`: observed against predicted."""
    style.require(check, ["observed", "predicted", "lower", "upper"], "Posterior.check_pairs")
    if check.index.nlevels == 1:
        check = check.nlargest(40, "observed")
        ax, row = style.rows(ax, check.index)
        ax.hlines(row, check["lower"], check["upper"], style.PALE, lw=6, label="90% of replicates")
        ax.plot(check["observed"], row, "o", color=style.INK, markersize=4, label="observed")
        ax.set_xlabel("share of first choices")
    else:
        ax, predicted = style.axes(ax, 4.2), check["predicted"]
        ax.vlines(predicted, check["lower"], check["upper"], style.PALE, label="90% of replicates")
        ax.plot(predicted, check["observed"], ".", color=style.INK, label="a pair of entities")
        ax.axline((0.5, 0.5), slope=1, color=style.GREY, linewidth=0.8)
        ax.set(xlabel="predicted share with the first ahead", ylabel="observed share")
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.legend(ax)
    return ax
