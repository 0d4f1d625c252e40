"""Rank-normalised R-hat and bulk ESS (Vehtari and others, 2021), with the numbers of ArviZ.

Loading ArviZ's own takes longer than sampling a small survey, and it takes one quantity at a time.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float

from wand_jax.budget import blocks

Chains: TypeAlias = Float[np.ndarray, "quantities chains draws"]
Figures: TypeAlias = Float[np.ndarray, " quantities"]


class Diagnostics(NamedTuple):
    r_hat: Figures
    ess: Figures


def diagnose(values: Chains) -> Diagnostics:
    """For at least 4 draws of quantities that vary."""
    parts = [_diagnose(values[part]) for part in blocks(len(values), values[0].size, 2**17)]
    return Diagnostics(*np.concatenate(parts, axis=1))


def _diagnose(values: Chains) -> Diagnostics:
    half = values.shape[2] // 2
    split = np.concatenate([values[..., :half], values[..., -half:]], axis=1, dtype=float)
    bulk = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    with np.errstate(all="ignore"):  # a quantity with two values can fold to a constant
        return Diagnostics(np.fmax(_r_hat(bulk), _r_hat(folded)), _ess(bulk))


def _normal_scores(values: Chains) -> Chains:
    """The normal quantiles of the ranks. Equal values share their mean rank."""
    from scipy.special import ndtri

    size = values[0].size
    by_twice_the_rank = ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))

    def scores(quantity: Float[np.ndarray, "chains draws"]) -> Float[np.ndarray, " all"]:
        _, kind, count = np.unique(quantity.ravel(), return_inverse=True, return_counts=True)
        return by_twice_the_rank[2 * count.cumsum() - count + 1][kind]

    return np.reshape([scores(quantity) for quantity in values], values.shape)


def _variances(values: Chains) -> tuple[Figures, Figures]:
    """Within a chain, and in all."""
    within, length = values.var(axis=2, ddof=1).mean(axis=1), values.shape[2]
    return within, within * (length - 1) / length + values.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(values: Chains) -> Figures:
    within, overall = _variances(values)
    return np.sqrt(overall / within)


def _ess(values: Chains) -> Figures:
    """By Geyer's rule: add pairs of autocorrelations while they are positive, and never rising."""
    size, length = values[0].size, values.shape[2]
    spectrum = np.abs(np.fft.rfft(values - values.mean(axis=2, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=1))[:, :length] / length
    within, overall = _variances(values)
    correlation = 1 - (within[:, None] - covariance) / overall[:, None]
    correlation[:, 0] = 1
    num_pairs, every = max((length - 1) // 2, 1), np.arange(len(values))
    pairs = correlation[:, : 2 * num_pairs].reshape(-1, num_pairs, 2).sum(axis=2)
    is_added = np.logical_and.accumulate(pairs > 0, axis=1) & (np.arange(num_pairs) < num_pairs - 1)
    stop = is_added.sum(axis=1)
    last = correlation[every, 2 * stop]
    last = np.where(pairs[every, stop] < 0, np.maximum(last, 0), last)
    time = 2 * np.sum(np.minimum.accumulate(pairs, axis=1), axis=1, where=is_added) - 1 + last
    return np.where(overall > 0, size / np.maximum(time, 1 / np.log10(size)), size)
