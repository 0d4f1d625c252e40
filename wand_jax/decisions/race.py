"""Rankings as races of exponential clocks, one for each entity, at the rate of its strength.

The times that lie behind an answer tell how its ranker would order what it left open.
"""

from typing import Any

import numpy as np
from jaxtyping import Float

from wand_jax.likelihood.places import Places
from wand_jax.model.plackett_luce import LOG_ZERO

Cells = Float[np.ndarray, "width rows"]

_SLOWEST = -300.0
_LEAN_SCALE, _NEWTON_STEPS = 2.0, 8


class Race:
    """Of some rankings. It remembers the order within their ties, which each `run` draws anew."""

    def __init__(self, places: Places, rng: np.random.Generator) -> None:
        self.places, self._rng = places, rng
        place, self._row = np.indices(places.entity.shape)
        self._at, self._turns = place, []
        if (ties := places.ties) is not None:
            is_first = ties.is_member & (np.diff(ties.end, axis=0, prepend=-1) > 0)
            self._bounds = np.maximum.accumulate(is_first * place), ties.end + 2
            is_odd = is_first.cumsum(axis=0) % 2 == 1  # a tie moves while its neighbours stay
            self._turns = [ties.is_member & odd for odd in (is_odd, ~is_odd)]
            self._turns = 2 * [turn for turn in self._turns if turn.any()]

    def run(self, log_strength: Cells) -> None:
        self._top = log_strength.max(axis=0)
        rate = np.exp(np.maximum(log_strength - self._top, _SLOWEST))
        for is_moved in self._turns:
            self._set(rate)
            times = self._waits(self._pool).cumsum(axis=0)
            fenced = np.pad(times, ((1, 1), (0, 0)))
            start, end = (fenced[bound, self._row] for bound in self._bounds)
            share = self._rng.random(rate.shape) * np.expm1(self._rate * (start - end) * is_moved)
            times = np.where(is_moved, start - np.log1p(share) / self._rate, times)
            self._at = self._at[times.argsort(axis=0, kind="stable"), self._row]
        self._set(rate)

    def completed(
        self, own: Float[np.ndarray, "rankers entities"], shift: Cells
    ) -> Float[np.ndarray, "rankers entities"]:
        """The first rankers' log strengths plus Gumbel noise, given their one ranking each.

        What the effects added, `shift`, is taken out again.
        """
        places, is_stage = self.places, self.places.is_stage
        waits = self._waits(np.where(is_stage, self._pool, self._rate))
        times = (waits * is_stage).cumsum(axis=0) + waits * ~is_stage
        is_kept = (shift > LOG_ZERO / 2) & (places.ranker < len(own))
        if is_kept.sum() < own.size:  # some were unseen
            own = own - np.log(self._rng.standard_exponential(own.shape))
        cell = (places.ranker * places.num_entities + places.entity)[is_kept]
        own.put(cell, (self._in_place(self._top - np.log(times)) - shift)[is_kept])
        return own

    def slope(self, weight: Float[np.ndarray, " rows"]) -> Float[np.ndarray, " entities"]:
        """Of the weighted log likelihood, in a shift of each entity's log skill."""
        places = self.places
        surplus = places.is_stage - self._rate * (places.is_stage / self._pool).cumsum(axis=0)
        surplus = self._in_place(surplus) * weight
        return np.bincount(places.entity.ravel(), surplus.ravel(), places.num_entities)

    def curvature(self, weight: Float[np.ndarray, " rows"]) -> Float[np.ndarray, "entities _"]:
        size, entity = self.places.num_entities, self.places.entity[self._at, self._row]
        passed = (self.places.is_stage / self._pool**2).cumsum(axis=0) * self._rate * weight
        links = np.zeros(size * size)
        for place in range(1, len(entity)):
            pair = entity[:place].astype(np.int64) * size + entity[place]
            np.add.at(links, pair.ravel(), (passed[:place] * self._rate[place]).ravel())
        both = links.reshape(size, size) + links.reshape(size, size).T
        return np.diag(both.sum(axis=1)) - both

    def _set(self, rate: Cells) -> None:
        self._rate = rate[self._at, self._row] if self._turns else rate
        self._pool = self._rate[::-1].cumsum(axis=0)[::-1]

    def _waits(self, rate: Cells) -> Cells:
        return self._rng.standard_exponential(rate.shape) / rate

    def _in_place(self, by_arrival: Cells) -> Cells:
        if not self._turns:
            return by_arrival
        values = np.empty_like(by_arrival)
        values[self._at, self._row] = by_arrival
        return values


class Lean:
    """The shift of each entity's log strength that best fits a race, under a wide normal prior."""

    def __init__(self, race: Race, strength: Cells, weight: Float[np.ndarray, " rows"]) -> None:
        self._race, self._mode = race, np.zeros(size := race.places.num_entities)
        for _ in range(_NEWTON_STEPS):
            race.run(strength + self._mode[race.places.entity])
            self._variance = np.linalg.inv(race.curvature(weight) + np.eye(size) / _LEAN_SCALE**2)
            largest = np.abs(step := self._step(weight, 0)).max()
            self._mode += step / max(largest, 1)
            if largest < 0.02:
                break

    def draw(
        self, strength: Cells, weight: Float[np.ndarray, " rows"], noise: Float[np.ndarray, " _"]
    ) -> Float[np.ndarray, " entities"]:
        """One Newton step on, for other strengths, bootstrap weights and a prior moved by noise."""
        self._race.run(strength + self._mode[self._race.places.entity])
        return self._mode + self._step(weight, noise)

    def _step(self, weight: Float[np.ndarray, " rows"], noise: Any) -> Float[np.ndarray, " _"]:
        pull = (noise - self._mode / _LEAN_SCALE) / _LEAN_SCALE
        return self._variance @ (self._race.slope(weight) + pull)
