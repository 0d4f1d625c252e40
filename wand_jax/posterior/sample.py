"""Draws as plain arrays, with the chains laid end to end."""

import dataclasses
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Bool, Float, Int

from wand_jax.data.account import abridged
from wand_jax.model.prior import WANDPrior
from wand_jax.posterior.convergence import label_index


@dataclasses.dataclass(frozen=True)
class Sample:
    group: Int[np.ndarray, "draws rankers"]
    informative: Bool[np.ndarray, "draws rankers"]
    tier: Int[np.ndarray, "draws slots entities"]
    log_skill: Float[np.ndarray, "draws slots entities"]
    alpha: Float[np.ndarray, " draws"]
    num_groups: Int[np.ndarray, " draws"]
    p_informative: Float[np.ndarray, "#draws rankers"]

    @classmethod
    def of(cls, draws: xr.Dataset, prior: WANDPrior) -> Self:
        fixed = {"p_informative": np.broadcast_to(prior.p_informative, (1, draws.sizes["ranker"]))}
        names = [field.name for field in dataclasses.fields(cls) if field.name in draws]
        flat = {name: draws[name].values.reshape(-1, *draws[name].shape[2:]) for name in names}
        return cls(**(fixed | flat))

    def __len__(self) -> int:
        return len(self.alpha)

    def __getitem__(self, which: Any) -> Self:
        parts = {name: a if len(a) < len(self) else a[which] for name, a in vars(self).items()}
        return type(self)(**parts)

    def at_most(self, num_draws: int) -> Self:
        """Evenly spaced draws, as views."""
        return self[:: -(-len(self) // num_draws)]

    def slot_sizes(self, informative_only: bool = False) -> Int[np.ndarray, "draws slots"]:
        num_slots = self.log_skill.shape[1]
        return np.array(
            [
                np.bincount(group[counted] if informative_only else group, minlength=num_slots)
                for group, counted in zip(self.group, self.informative, strict=True)
            ]
        )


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


def labels(names: Sequence[Hashable], axis: str) -> pd.Index:
    if isinstance(names, range):
        return pd.RangeIndex(names.start, names.stop, name=axis)
    if any(isinstance(name, tuple) for name in names):
        return pd.Index(list(names), name=axis, tupleize_cols=False)
    return pd.Index(label_index(names), name=axis)


def positions(index: pd.Index, names: Iterable[Hashable] | None) -> Int[np.ndarray, " names"]:
    """Where the names are in the index; everywhere for None."""
    if names is None:
        return np.arange(len(index))
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ValueError(f"Give a list of {index.name} names, such as [{names!r}].")
    names = list(names)
    found = index.get_indexer(labels(names, index.name))
    if unknown := [name for name, place in zip(names, found, strict=True) if place < 0]:
        known = abridged(index[:1000].tolist())
        raise ValueError(f"There is no {index.name} {abridged(unknown)}. The names are {known}.")
    if not names:
        raise ValueError(f"Name at least one {index.name}.")
    return found


def one_of(name: str, value: Any, choices: Sequence[Any]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
