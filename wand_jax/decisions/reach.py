"""Reach (TURF): the sets of entities that hold one of the top choices of the most rankers."""

import itertools
import math

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy import sparse

from wand_jax.budget import affordable
from wand_jax.decisions.choices import NUM_SIMULATED
from wand_jax.decisions.crowd import Crowd, Entities
from wand_jax.decisions.questions import check_comparable, check_sizes
from wand_jax.likelihood.rows import distinct_rows
from wand_jax.summaries.uncertainty import interval

_NUM_GIVEN, _MOST_RIVALS, _NUM_STARTS = 10, 2000, 10
_MOST_CELLS, _MOST_PRODUCTS = 4e7, 2e10

Sets = Int[np.ndarray, "sets size"]
Weights = Float[np.ndarray, " lists"]


def reach(crowd: Crowd, size: int, top: int, entities: Entities) -> pd.DataFrame:
    """Rankers choose their top among `entities`, and the sets are made of those."""
    check_sizes(size, top, len(entities))
    check_comparable(crowd.analysis.set_of[entities], crowd.analysis.entities[entities])
    lists, weight, by_draw = _top_lists(crowd, top, entities)
    is_absent = np.ones((len(entities), len(lists)), bool)
    is_absent[lists.T, np.arange(len(lists))] = False
    heads, tails = (math.comb(len(entities), half) for half in (size // 2, size - size // 2))
    is_exact = tails * max(len(lists), heads) <= _MOST_CELLS
    is_exact &= heads * tails * len(lists) <= _MOST_PRODUCTS
    sets, share = (_every_set if is_exact else _swaps)(is_absent, weight, size)

    most = affordable(len(lists), _MOST_CELLS / 4, least=_NUM_GIVEN, most=_MOST_RIVALS)
    sets = sets[np.argsort(-share, kind="stable")[:most]]
    is_reached = ~_misses(is_absent, sets)
    draws, mean = by_draw @ is_reached.T, is_reached[:_NUM_GIVEN] @ weight
    is_best = draws >= draws.max(axis=1, keepdims=True) - 1e-7
    low, high = interval(draws[:, :_NUM_GIVEN], mean)
    columns = {
        "entities": [crowd.analysis.names_in([entities[members]]) for members in sets[:_NUM_GIVEN]],
        "share": mean,
        "low": low,
        "high": high,
        "chance_best": (is_best / is_best.sum(axis=1, keepdims=True)).mean(axis=0)[:_NUM_GIVEN],
        "search": "exact" if is_exact else "greedy",
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(mean) + 1, name="rank"))


def _top_lists(
    crowd: Crowd, top: int, entities: Entities
) -> tuple[Int[np.ndarray, "lists top"], Weights, sparse.csr_array]:
    """The distinct lists of top choices, the share of rankers with each, and the same by draw."""
    rng, each, lists, weights = np.random.default_rng(1), len(entities) / 3, [], []
    for tastes in crowd.among(entities, each, NUM_SIMULATED * each * bool(crowd.num_kinds)):
        utility, weight, _ = tastes.answered(rng, NUM_SIMULATED, crowd.analysis.prior.reverse)
        best = utility.argpartition(-top)[:, -top:].astype(np.min_scalar_type(len(entities)))
        lists.append(np.sort(best))
        weights.append(weight)
    draw = np.repeat(np.arange(len(lists)), list(map(len, lists)))
    (own, resampled), every = np.hstack(weights), np.vstack(lists)
    first, kind = distinct_rows(every)
    by_draw = sparse.csr_array((resampled, (draw, kind)))
    return every[first], np.bincount(kind, own) / len(lists), by_draw


def _misses(is_absent: np.ndarray, sets: Sets) -> np.ndarray:
    """By set and list, whether they have no entity in common."""
    missed = np.ones((len(sets), is_absent.shape[1]), bool)
    for members in sets.T:
        missed &= is_absent[members]
    return missed


def _every_set(is_absent: np.ndarray, weight: Weights, size: int) -> tuple[Sets, np.ndarray]:
    """A list is missed if both halves of a set miss it, so one matrix product tries all sets."""
    heads, tails = (
        np.array(list(itertools.combinations(range(len(is_absent)), half)), int)
        for half in (size // 2, size - size // 2)
    )
    missed = (_misses(is_absent, heads) * weight.astype(np.float32)) @ _misses(is_absent, tails).T
    head, tail = np.nonzero(heads.max(axis=1, initial=-1)[:, None] < tails[:, 0])
    return np.hstack([heads[head], tails[tail]]), 1 - missed[head, tail]


def _swaps(is_absent: np.ndarray, weight: Weights, size: int) -> tuple[Sets, np.ndarray]:
    """From each of the best single entities, add the best, and then swap while that gains."""
    holds, tried = sparse.csr_array(~is_absent), {}

    def best_with(members: list[int]) -> list[int]:
        missed = weight * is_absent[members].all(axis=0)
        share = 1 - missed.sum() + holds @ missed
        share[members] = -1
        if len(members) == size - 1:
            tried.update({(*sorted([*members, e]),): s for e, s in enumerate(share) if s >= 0})
        return [*members, int(share.argmax())]

    for start in np.argsort(-(holds @ weight), kind="stable")[:_NUM_STARTS].tolist():
        members, seen = [start], set()
        while len(members) < size:
            members = best_with(members)
        while frozenset(members) not in seen:
            seen.add(frozenset(members))
            for _ in range(size):
                members = best_with(members[1:])
    return np.array(list(tried)), np.array(list(tried.values()))
