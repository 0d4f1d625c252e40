"""How sure a figure is: its interval, its rank, whether the chains agree, and its p-value."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Real

INTERVAL = 0.05, 0.95
LEAST_DRAWS = 8
"""With fewer in a chain, nothing shows whether the chains agree."""
LEAST_ODDS = 10
"""For a ranker to be named."""
_SPREADS_APART = 0.75


def interval(
    draws: Real[np.ndarray, "draws *rest"], mean: Any, levels: tuple[float, float] = INTERVAL
) -> Float[np.ndarray, "2 *rest"]:
    """Quantiles, widened to hold the mean, which a few far draws can pull outside them."""
    low, high = np.quantile(draws, levels, axis=0)
    return np.array([np.minimum(low, mean), np.maximum(high, mean)], float)


def rank_chances(draws: Float[np.ndarray, "draws entities"]) -> Float[np.ndarray, "entities ranks"]:
    """The highest value has the first rank, and equal ones share theirs evenly."""
    first, last = (pd.DataFrame(-draws).rank(1, way).to_numpy(int) for way in ("min", "max"))
    entity, each = np.arange(draws.shape[1]), 1 / (last - first + 1)
    steps = np.zeros((len(entity), len(entity) + 1))
    np.add.at(steps, (entity, first - 1), each)
    np.add.at(steps, (entity, last), -each)
    return (steps.cumsum(axis=1)[:, :-1] / len(draws)).round(12).clip(0, 1)


def agreement(
    values: Real[np.ndarray, "chains draws *rest"], tolerance: Any
) -> Bool[np.ndarray, "*rest"]:
    """Whether the chains' means lie within the tolerance, or well within the posterior's spread.

    NaN marks a draw that lacks the quantity. A chain that always lacks it agrees with no other.
    """
    if len(values) < 2 or values.shape[1] < LEAST_DRAWS:
        return np.zeros(values.shape[2:], bool)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        means, spread = np.nanmean(values, axis=1), np.nanstd(values, axis=1).mean(axis=0)
    return np.asarray(np.ptp(means, axis=0) <= np.maximum(tolerance, _SPREADS_APART * spread))


def cauchy_combination(p_values: Any) -> float:
    """One p-value for several tests, however much they overlap (Liu and Xie, 2020)."""
    angles = np.pi * np.clip(p_values, 1e-300, 0.9)  # one value near 1 would drown all others
    return float(np.arctan2(1, np.mean(1 / np.tan(angles))) / np.pi) if len(angles) else 1.0
