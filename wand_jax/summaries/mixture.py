"""Predictive distributions over orderings: mixtures of Plackett-Luce models and a random order."""

import itertools
from functools import cache, lru_cache
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.budget import blocks
from wand_jax.likelihood.layouts import lay_out_rows
from wand_jax.likelihood.rows import alike
from wand_jax.summaries.logs import log_likelihoods, log_sum, safe_log

MOST_OUTCOMES = 400_000
"""Up to this many orderings are listed unasked; 9 entities have 362,880."""
OUTCOME_LIMIT = 4_000_000

Entities = tuple[int, ...]


class Mixture(NamedTuple):
    """What the weights leave of 1 is the chance of a random order."""

    weight: Float[np.ndarray, " parts"]
    strength: Float[np.ndarray, "parts entities"]

    @property
    def random(self) -> float:
        return max(1 - float(self.weight.sum()), 0.0)

    def of(self, entities: Int[np.ndarray, " kept"]) -> Self:
        strength = self.strength[:, entities]
        return self._replace(strength=strength / strength.max(axis=1, keepdims=True))

    def at_most(self, num_parts: int) -> Self:
        """Without empty parts, and resampled systematically if there are still too many."""
        (kept,) = np.nonzero(self.weight)
        if len(kept) <= num_parts:
            kept = kept if len(kept) else np.zeros(1, int)
            return type(self)(self.weight[kept], self.strength[kept])
        # In random order, since the parts of one draw repeat with a period.
        kept = np.random.default_rng(0).permutation(kept)
        ends = np.cumsum(self.weight[kept])
        picks = np.searchsorted(ends / ends[-1], (np.arange(num_parts) + 0.5) / num_parts)
        picks, counts = np.unique(picks, return_counts=True)
        return type(self)(counts / num_parts * ends[-1], self.strength[kept[picks]])

    def log_informative(
        self,
        orderings: Int[np.ndarray, "rows width"],
        tied: Bool[np.ndarray, " width"] | None = None,
    ) -> Float[np.ndarray, " rows"]:
        """The log probability of each, above all other entities, less the random order's share."""
        likelihood = lay_out_rows(alike(orderings, tied), self.strength.shape[1])
        by_part = log_likelihoods(likelihood, np.log(self.strength)) + safe_log(self.weight)
        return log_sum(by_part)[likelihood.ballot]

    def draw(self, rng: np.random.Generator, size: int) -> Int[np.ndarray, "size entities"]:
        chances = np.append(self.weight, self.random)
        part = rng.choice(len(chances), size, p=chances / chances.sum())
        with_random = np.vstack([self.strength, np.ones(self.strength.shape[1])])
        return np.argsort(rng.standard_exponential(with_random[part].shape) / with_random[part])

    def enumerate_informative(self, length: int) -> Float[np.ndarray, " outcomes"]:
        """The exponential of `log_informative`, for every row of `all_orderings`."""
        parts = blocks(len(self.weight), 1, 500)
        return np.sum([_enumerate(self.weight[p], self.strength[p].T, length) for p in parts], 0)

    def enumerate_tied(self, tied: Bool[np.ndarray, " places"]) -> Float[np.ndarray, " outcomes"]:
        """The same, summed over the orders that these ties make one."""
        strict, size = self.enumerate_informative(len(tied)), self.strength.shape[1]
        if not tied.any():
            return strict
        outcomes = sort_within_ties(all_orderings(size, len(tied)), tied)
        codes = outcomes @ size ** np.arange(len(tied))
        return np.bincount(np.unique(codes, return_inverse=True)[1], strict)


def sort_within_ties(
    ordering: Int[np.ndarray, "rows width"], tied: Bool[np.ndarray, " width"]
) -> Int[np.ndarray, "rows width"]:
    offset = np.cumsum(~tied) * (int(ordering.max(initial=0)) + 1)
    return np.sort(ordering + offset, axis=1) - offset


@lru_cache(maxsize=4)
def all_orderings(num_entities: int, length: int) -> Int[np.ndarray, "outcomes length"]:
    """Every way to fill `length` places, in the order that `_enumerate` meets them."""
    split = (length + 1) // 2
    heads = np.array(list(itertools.permutations(range(split))))[:, ::-1]
    tails = np.array(list(itertools.permutations(range(num_entities - split), length - split)), int)
    pattern = np.hstack([heads.repeat(len(tails), 0), np.tile(tails, (len(heads), 1)) + split])
    entities = np.arange(num_entities, dtype=np.min_scalar_type(-num_entities))
    sets = map(list, itertools.combinations(range(num_entities), split))
    return np.vstack([np.append(entities[s], np.delete(entities, s))[pattern] for s in sets])


def _enumerate(
    weight: Float[np.ndarray, " parts"], strength: Float[np.ndarray, "entities parts"], length: int
) -> Float[np.ndarray, " outcomes"]:
    """Given which entities fill the first half of the places, a probability is (order of that
    half) x (order of the rest). The sum over parts is then one matrix product for each such set.
    """
    entities, split = tuple(range(len(strength))), (length + 1) // 2

    def without(members: Entities, *gone: int) -> Entities:
        return tuple(entity for entity in members if entity not in gone)

    @cache
    def total_after(chosen: Entities) -> Float[np.ndarray, " parts"]:
        return strength[list(without(entities, *chosen))].sum(axis=0)

    def head(chosen: Entities) -> Float[np.ndarray, "orders parts"]:
        if not chosen:
            return weight[None]
        earlier = {last: without(chosen, last) for last in chosen}
        return np.vstack([heads(e) * (strength[j] / total_after(e)) for j, e in earlier.items()])

    def tail(pool: Entities, places: int) -> Float[np.ndarray, "orders parts"]:
        if places == 0:
            return np.ones((1, len(weight)))
        share = strength[list(pool)]
        share /= share.sum(axis=0)
        if places == 1:
            return share
        shorter = tail if places == 2 else tails  # a last place is cheap, and has many pools
        rests = (shorter(without(pool, first), places - 1) for first in pool)
        return np.vstack([first * rest for first, rest in zip(share, rests, strict=True)])

    heads, tails = cache(head), cache(tail)  # only the shorter ones recur, and they are small
    sets = itertools.combinations(entities, split)
    tables = (head(s) @ tail(without(entities, *s), length - split).T for s in sets)
    return np.concatenate([table.ravel() for table in tables])
