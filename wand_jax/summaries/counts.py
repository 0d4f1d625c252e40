"""Prior and posterior distributions of the number of groups or tiers."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import gammaincinv, loggamma

from wand_jax.model.prior import is_learned

_PRIOR_SHOWN = 0.99
_quadrature = functools.cache(np.polynomial.legendre.leggauss)  # each of dozens of groups asks


def count_table(
    counts: Int[np.ndarray, " draws"],
    concentration: Any,
    size: int,
    name: str,
    most: int | None = None,
) -> pd.DataFrame:
    """Rows from 1 to the largest count drawn, or further to cover 99% of the prior.

    With `most`, the prior is that given at most so many.
    """
    prior = prior_of_count(concentration, size)
    if most is not None:
        prior = np.maximum(prior[:most], np.finfo(float).tiny)
        prior /= prior.sum()
    last = max(int(counts.max()), int(np.searchsorted(prior.cumsum(), _PRIOR_SHOWN)) + 1)
    posterior = np.bincount(counts, minlength=last + 1)[1:] / len(counts)
    columns = {"posterior": posterior, "prior": np.pad(prior, (0, last))[:last]}
    return pd.DataFrame(columns, pd.RangeIndex(1, last + 1, name=name))


def prior_of_count(concentration: Any, size: int) -> Float[np.ndarray, " counts"]:
    """Pr(1 cluster), Pr(2), ... among `size` items of a Chinese restaurant process.

    The generating function is a ratio of gamma functions, so one Fourier transform inverts it
    however many items there are.
    """
    values, weights = np.array([concentration], dtype=float), np.ones(1)
    if is_learned(concentration):
        nodes, weights = _quadrature(100)
        values, weights = gammaincinv(concentration[0], (nodes + 1) / 2), weights / 2
        values = values / concentration[1]
    values = np.clip(values, 1e-12, 1e9)[:, None]
    mean = 1 + values.max() * np.log1p(size / values.max())
    most = int(min(size, mean + 10 * np.sqrt(mean)))
    length = (most + 1) | 1  # odd, which keeps the roots of unity off the gamma function's poles
    z = np.exp(-2j * np.pi * np.arange(length // 2 + 1) / length)
    log_rising = loggamma(values * z + size) - loggamma(values * z)
    generating = weights @ np.exp(log_rising - log_rising[:, :1])
    return np.maximum(np.fft.irfft(generating, length)[1 : most + 1], 0.0)
