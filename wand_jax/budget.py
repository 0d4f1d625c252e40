"""Keep the time and memory of work on the draws bounded, however large the data."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Int


def affordable(work_a_draw: float, budget: float, least: int = 50, most: int = 10_000) -> int:
    """How many draws fit into a budget of array elements."""
    return int(np.clip(budget / max(work_a_draw, 1), least, most))


def spaced(size: int, most: int) -> Int[np.ndarray, " kept"]:
    """Up to `most` evenly spaced indices."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def scattered(indices: Int[np.ndarray, " all"], most: int) -> Int[np.ndarray, " kept"]:
    """A fixed random subset, in order. Even spacing could fall into step with a file's layout."""
    if len(indices) <= most:
        return indices
    return np.sort(np.random.default_rng(0).choice(indices, most, replace=False))


def blocks(size: int, work_each: int, budget: int = 2**21) -> Iterator[slice]:
    """Slices of `range(size)` that each take about `budget` array elements."""
    step = max(budget // max(work_each, 1), 1)
    return (slice(start, min(start + step, size)) for start in range(0, size, step))
