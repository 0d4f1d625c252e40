"""A score test of whether the answers depend on a variable, as in the R package psychotree."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.sparse import coo_array
from scipy.special import chdtrc, expit

from wand_jax.budget import scattered, spaced
from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.rows import considered, rows_of, take
from wand_jax.summaries.answers import entity_places
from wand_jax.summaries.bradley_terry import Meetings
from wand_jax.summaries.uncertainty import cauchy_combination

_MOST_CELLS, _MOST_TABLE = 200_000, 20_000_000
_MOST_OPPONENTS, _MOST_JOINTLY = 20, 30
_BACKFITS = 20


class Residuals:
    """For each entity that a ranking considered, its wins there less those expected of it.

    One Bradley-Terry model of all the answers gives the expected wins, so the test needs nothing
    from the groups. Very many rankings are sampled, and so are very many opponents.
    `shift` gives what effects add to an entity in a row, and those are then taken out.

    Attributes:
        log_skills: of that model, with the effects left in and taken out.
    """

    def __init__(self, rankings: Rankings, shift: Callable[..., np.ndarray] | None = None) -> None:
        rows, size = rows_of(rankings), rankings.num_entities
        kept = scattered(np.arange(len(rows.ranker)), _MOST_TABLE // size)
        is_cell = considered(take(rows, kept), size)
        few = scattered(np.arange(len(kept)), max(_MOST_CELLS * len(kept) // is_cell.sum(), 200))
        rows, (row, entity) = take(rows, kept[few]), np.nonzero(is_cell[few])
        place = entity_places(rows.ordering, rows.tied, is_cell[few])[row, entity]
        self._row, self._ranker, self._entity = kept[few][row], rows.ranker[row], entity
        self._size, self._num_rankers, cell = size, rankings.num_rankers, np.arange(len(row))

        # Each cell meets the cell that is 1, 2, ... further round its own row.
        width, start = np.bincount(row)[row], row.searchsorted(row)
        further = 1 + spaced(int(width.max()) - 1, _MOST_OPPONENTS)[:, None]
        other = start + (cell - start + further) % width
        is_decided = (further < width) & (place != place[other])
        own, other = np.broadcast_to(cell, other.shape)[is_decided], other[is_decided]
        a, b, won = entity[own], entity[other], place[own] < place[other]
        meetings = Meetings.of(a, b, size)
        pair = np.unique(np.minimum(a, b) * size + np.maximum(a, b), return_inverse=True)[1]
        added = np.zeros(len(cell)) if shift is None else shift(self._row, entity)
        lead, pull, weight = added[own] - added[other], 0.0, 0.0
        fits = [np.zeros((1, size))]
        for _ in range(_BACKFITS if lead.any() else 1):
            shares = np.bincount(pair, (a > b) + np.sign(b - a) * (won - pull)) / meetings.times
            fits.append(meetings.fit(shares.clip(0, 1)[None], fits[-1]))
            gap = fits[-1][0, a] - fits[-1][0, b]
            # Spread and ties change the scale of a shift, so its weight is fitted too.
            chance = expit(gap + weight * lead)
            weight += lead @ (won - chance) / (lead**2 @ (chance * (1 - chance)) + 1)
            chance = expit(gap + weight * lead)
            pull = chance - expit(gap)
        self.log_skills = np.vstack([fits[1], fits[-1]])
        self._value = np.bincount(own, won - chance, len(cell))
        self._unit = pd.factorize(self._ranker.astype(np.int64) * size + entity)[0]

    def test(self, values: Float[np.ndarray, " given"]) -> tuple[float, Float[np.ndarray, " _"]]:
        """A p-value, and each entity's z-score, for a value by ranker or ranking. NaN is missing.

        A ranker's own taste for an entity is in all their answers. So where the variable differs
        between rankers, the rankers are the independent units, and otherwise the rankings.
        """
        of_cell = self._ranker if len(values) == self._num_rankers else self._row
        x = values[of_cell]
        is_given = ~np.isnan(x)
        x, residual = x[is_given], self._value[is_given]
        entity, unit = self._entity[is_given], self._unit[is_given]
        x, residual = x - _means(x, entity), residual - _means(residual, entity)
        between, count = _means(x, unit), np.bincount(unit)[unit]
        rest = residual - x * _means(x * residual, entity) / (_means(x**2, entity) + 1e-12)
        total = functools.partial(np.bincount, entity, minlength=self._size)
        sandwich = count * (between * _means(rest, unit)) ** 2 + ((x - between) * rest) ** 2
        pooled = between**2 * _means(count * _means(residual, unit) ** 2, entity)
        pooled += (x - between) ** 2 * _means(residual**2, entity)
        # The first is too small if a few rankers happen to be alike, and the second if they are
        # more erratic than the rest. The larger is safe from both.
        variance = np.maximum(total(sandwich), total(pooled))
        z = total(x * residual) / np.sqrt(np.where(variance > 1e-9, variance, np.inf))
        p_values = [cauchy_combination(chdtrc(1, z[variance > 1e-9] ** 2))]
        if self._size <= _MOST_JOINTLY:  # together they show a little on each of several entities
            owner = pd.factorize(of_cell[is_given])[0]
            sums = coo_array((residual, (owner, entity)), (len(owner), self._size)).tocsr()
            covariance = (sums.T @ sums).toarray()
            spread = np.sqrt(np.diag(covariance) + 1e-9)
            sizes, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
            if (kept := sizes > 0.1).any():  # not the sum of a ranking's residuals, which is 0
                p_values.append(chdtrc(kept.sum(), np.sum((z @ axes[:, kept]) ** 2 / sizes[kept])))
        return cauchy_combination(p_values), z


def _means(
    values: Float[np.ndarray, " cells"], label: Int[np.ndarray, " cells"]
) -> Float[np.ndarray, " cells"]:
    return np.bincount(label, values)[label] / np.bincount(label)[label]
