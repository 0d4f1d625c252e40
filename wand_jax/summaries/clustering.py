"""Summaries of sampled partitions, of rankers or of entities, that ignore the labels."""

import dataclasses
import hashlib
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform
from scipy.special import xlogy

from wand_jax.arguments import whole_number
from wand_jax.budget import affordable, blocks, spaced

_NUM_STARTS = 4


class MapPartition(NamedTuple):
    """The partition drawn most often, with clusters numbered from 1, and its share of the draws."""

    partition: pd.Series
    frequency: float


@dataclasses.dataclass(frozen=True, eq=False)
class Dendrogram:
    """A complete-linkage tree, whose heights are probabilities of being apart.

    Attributes:
        linkage: SciPy's linkage matrix.
        labels: the names of the leaves.
    """

    linkage: Float[np.ndarray, "merges 4"]
    labels: pd.Index

    def cut(self, *, height: float | None = None, count: int | None = None) -> pd.Series:
        """Clusters, numbered from 1 by size: those joined up to `height`, or exactly `count`."""
        size = len(self.labels)
        if (height is None) == (count is None):
            raise ValueError("Give either height or count.")
        if height is not None:
            if not 0 <= height <= 1:
                raise ValueError(f"height is a probability, from 0 to 1, not {height!r}.")
            count = size - int(np.sum(self.linkage[:, 2] <= height))
        if (count := whole_number("count", count)) > size:
            raise ValueError(f"count must be at most {size}, the number of leaves, not {count}.")
        top = np.arange(2 * size - 1)
        for merge in reversed(range(size - count)):
            top[self.linkage[merge, :2].astype(int)] = top[size + merge]
        return pd.Series(by_size(top[:size]) + 1, self.labels, name="cluster")


def together(draws: Int[np.ndarray, "draws items"], names: pd.Index) -> pd.DataFrame:
    """How often each two items share a cluster."""
    draws = draws[spaced(len(draws), affordable(len(names) ** 2, 3e8, least=200))]
    counts = np.zeros((len(names), len(names)), np.uint16)
    for part in blocks(len(draws), counts.size, 2**18):
        same = draws[part, :, None] == draws[part, None]
        counts += same[0] if len(same) == 1 else same.sum(axis=0, dtype=np.uint16)
    return pd.DataFrame(counts / len(draws), names, names, copy=False)


def complete_linkage(together: pd.DataFrame) -> Dendrogram:
    apart = 1 - squareform(together.to_numpy(), checks=False)
    merges = linkage(apart, "complete") if len(apart) else np.empty((0, 4))
    return Dendrogram(merges, together.index)


def least_binder_count(tree: Dendrogram, together: Float[np.ndarray, "items items"]) -> int:
    """The number of clusters at which cutting the tree gets the fewest pairs wrong, on average."""
    members, gains = [[leaf] for leaf in range(len(together))], [0.0]
    for left, right in tree.linkage[:, :2].astype(int):
        gains.append(np.sum(2 * together[np.ix_(members[left], members[right])] - 1))
        members.append(members[left] + members[right])
    return len(together) - int(np.argmax(np.cumsum(gains)))


def most_frequent(draws: Int[np.ndarray, "draws items"], names: pd.Index) -> MapPartition:
    keys = [hashlib.sha256(pd.factorize(draw)[0].tobytes()).digest() for draw in draws]
    key, count = Counter(keys).most_common(1)[0]
    partition = pd.Series(by_size(draws[keys.index(key)]) + 1, names, name="cluster")
    return MapPartition(partition, count / len(draws))


def by_size(clusters: Int[np.ndarray, " items"]) -> Int[np.ndarray, " items"]:
    """The same partition, numbered from 0 for the largest cluster."""
    clusters = pd.factorize(clusters)[0]
    return np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))[clusters]


def least_loss_partition(
    draws: Int[np.ndarray, "draws items"], loss: str
) -> Int[np.ndarray, " items"]:
    """A local search for the partition of least expected loss, from several draws and from one
    cluster. It works on contingency tables, and needs no item by item matrix.

    Reference: Dahl, Johnson and Müller, Search algorithms and loss functions for Bayesian
    clustering.
    """
    draws = draws.astype(int)
    count = np.arange(draws.shape[1] + 2.0)
    # Both losses are sum f(cluster sizes) - 2 sum f(contingency cells), plus a constant.
    f = xlogy(count, count) if loss == "vi" else count**2
    starts = [*draws[spaced(len(draws), _NUM_STARTS)], np.zeros(draws.shape[1], int)]
    found = [_descend(by_size(start), draws, f) for start in starts]
    return by_size(min(found, key=lambda result: result[0])[1])


def _descend(
    partition: Int[np.ndarray, " items"],
    draws: Int[np.ndarray, "draws items"],
    f: Float[np.ndarray, " counts"],
) -> tuple[float, Int[np.ndarray, " items"]]:
    """Move single items, and merge clusters, while that lowers the loss."""
    num_draws, num_items = draws.shape
    num_labels, rise = draws.max() + 1, np.diff(f)
    room = min(num_items, 2 * (partition.max() + 1) + 8)
    cells = np.ascontiguousarray((np.arange(num_draws)[:, None] * num_labels + draws).T)
    table = np.zeros((num_draws * num_labels, room), np.int32)
    np.add.at(table, (cells, partition[:, None]), 1)
    sizes = np.bincount(partition, minlength=room)

    def move(item: int) -> bool:
        cell, old = cells[item], partition[item]
        table[cell, old] -= 1
        sizes[old] -= 1
        cost = rise[sizes] - 2 * rise[table[cell]].sum(axis=0) / num_draws
        new = partition[item] = cost.argmin() if cost.min() < cost[old] - 1e-9 else old
        table[cell, new] += 1
        sizes[new] += 1
        return bool(new != old)

    def merge(a: int) -> bool:
        others = np.flatnonzero((sizes > 0) & (np.arange(room) != a))
        if not (sizes[a] and len(others)):
            return False
        shared = table[table[:, a] > 0]
        mine, theirs = shared[:, [a]], shared[:, others]
        cost = f[sizes[a] + sizes[others]] - f[sizes[a]] - f[sizes[others]]
        cost -= 2 * (f[mine + theirs] - f[mine] - f[theirs]).sum(axis=0) / num_draws
        if cost.min() > -1e-9:
            return False
        b = others[cost.argmin()]
        table[:, b] += table[:, a]
        sizes[b] += sizes[a]
        table[:, a], sizes[a], partition[partition == a] = 0, 0, b
        return True

    while sum(map(move, range(num_items))) or sum(map(merge, range(room))):
        pass
    return float(f[sizes].sum() - 2 * f[table].sum() / num_draws), partition
