"""A ranker's likelihood with its departures and habits integrated out, by importance sampling.

The proposal is Laplace's approximation. The curvature of a ranker's likelihood is found once, and
serves every case: each group of each draw only moves the proposal's centre and rescales its axes.
"""

import dataclasses
from typing import TypeAlias

import numpy as np
from jaxtyping import Float

from wand_jax.budget import blocks
from wand_jax.likelihood.arrays import segment_sum
from wand_jax.likelihood.places import Places
from wand_jax.summaries.logs import log_sum

_MOST_STEPS, _NEAR, _NUDGE = 12, 0.1, 1e-4
_FLATTER = 0.65
"""The proposal's share of the curvature. One-sided answers leave a tail that it must cover."""
_IN_CACHE = 2**17

Points: TypeAlias = Float[np.ndarray, "rankers axes cases"]
"""A ranker's log skills for the entities that it saw, and then its habits."""


class Laplace:
    def __init__(self, places: Places) -> None:
        size = places.num_entities
        cell, local = np.unique(places.entity + size * places.ranker[None], return_inverse=True)
        owner = cell // size
        number = np.arange(len(cell)) - owner.searchsorted(owner)
        self._seen = np.zeros((places.num_rankers, number.max() + 1), int)
        self._seen[owner, number] = cell % size
        local = number[local].reshape(places.entity.shape)
        self._places = dataclasses.replace(places, entity=local, num_entities=self._seen.shape[1])

    def integrate(
        self,
        log_skill: Float[np.ndarray, "cases entities"],
        spread: Float[np.ndarray, " cases"],
        habit: Float[np.ndarray, "cases terms"],
        habit_sd: Float[np.ndarray, "cases terms"],
        num_samples: int,
        by_ranking: bool = False,
    ) -> Float[np.ndarray, "wholes cases"]:
        """Each ranker's log likelihood; and below those, if asked, that without each ranking."""
        places, (num_rankers, size) = self._places, self._seen.shape
        own = log_skill.T[self._seen]
        habits = np.broadcast_to(habit.T, (num_rankers, *habit.T.shape))
        centre = np.hstack([own - own.mean(axis=1, keepdims=True), habits])
        scale = np.vstack([np.tile(spread, (size, 1)), habit_sd.T])
        usual = np.sqrt(np.mean(scale**2, axis=1))
        mode, curvature = self._mode(centre.mean(axis=2), np.sqrt(usual**2 + centre.var(axis=2)))
        pull = self._slope(mode[..., None]) + curvature @ (mode[..., None] - centre)
        # From here on, each axis is in units of its prior's sd.
        axes, sizes = _principal(curvature * np.outer(usual, usual))
        inverse = axes / (1 + sizes) @ axes.swapaxes(1, 2)
        diagonal = np.einsum("rii->ri", curvature).clip(0)[..., None]
        stretch = np.sqrt((1 + diagonal * usual[:, None] ** 2) / (1 + diagonal * scale**2))

        def towards_mode(slope: Points) -> Points:
            return stretch * (inverse @ (stretch * slope))

        peak = towards_mode(scale * pull)
        step = towards_mode(scale * self._slope(centre + scale * peak) - peak)
        peak += step / np.abs(scale * step).max(axis=1, keepdims=True).clip(1)

        rng, results = np.random.default_rng(0), []
        sd = (1 + _FLATTER * sizes) ** -0.5
        root, log_volume = axes * sd, np.log(sd).sum(axis=2) + np.log(stretch).sum(axis=1)
        for part in blocks(len(spread), num_samples * places.entity.size, _IN_CACHE):
            shape = *peak[..., part].shape, num_samples // 2
            noise = rng.standard_normal(shape)
            around = (root @ noise.reshape(*shape[:2], -1)).reshape(shape)
            around *= stretch[..., part, None]
            drawn = peak[..., part, None] + np.concatenate([around, -around], axis=3)
            points = centre[..., part, None] + scale[:, part, None] * drawn
            points = points.reshape(*shape[:2], -1)
            by_row = places.by_row(places.at_places(points[:, :size]), points[:, size:])
            logs = (np.tile(np.sum(noise**2, axis=1), 2) - np.sum(drawn**2, axis=1)) / 2
            logs += log_volume[:, part, None] + places.by_ranker(by_row).reshape(logs.shape)
            if by_ranking:
                by_row = segment_sum(by_row, places.ranking, count := places.ranking.max() + 1)
                without = logs[places.ranker[:count]] - by_row.reshape(count, *logs.shape[1:])
                logs = np.vstack([logs, without])
            results.append(log_sum(logs) - np.log(logs.shape[2]))
        return np.hstack(results)

    def _mode(
        self, centre: Float[np.ndarray, "rankers axes"], scale: Float[np.ndarray, "rankers axes"]
    ) -> tuple[Float[np.ndarray, "rankers axes"], Float[np.ndarray, "rankers axes axes"]]:
        """Under a normal prior, by damped Newton steps; and the likelihood's curvature there."""
        size, scale = centre.shape[1], scale[..., None]
        at = np.zeros_like(scale)
        for _ in range(_MOST_STEPS):
            mode = centre[..., None] + scale * at
            slopes = self._slope(mode + _NUDGE * np.eye(size, size + 1))
            curvature = (slopes[..., -1:] - slopes[..., :-1]) / _NUDGE
            axes, sizes = _principal(scale * curvature * scale.swapaxes(1, 2))
            step = axes / (1 + sizes) @ (axes.swapaxes(1, 2) @ (scale * slopes[..., -1:] - at))
            if (longest := np.abs(scale * step).max(axis=1, keepdims=True)).max() < _NEAR:
                break
            at += step / longest.clip(1)
        return mode[..., 0], curvature

    def _slope(self, points: Points) -> Points:
        places, size, found = self._places, self._seen.shape[1], []
        for part in blocks(points.shape[2], places.entity.size, _IN_CACHE):
            log_skill, habit = places.at_places(points[:, :size, part]), points[:, size:, part]
            by_place, by_habit = places.slopes(log_skill, habit)[:2]
            if places.ties is not None:  # those are the slopes of one order within the ties
                nudges = _NUDGE * np.eye(len(log_skill))[..., None, None]
                nudged = np.array([places.by_row(log_skill + nudge, habit) for nudge in nudges])
                by_place = (nudged - nudged.mean(axis=0)) / _NUDGE  # the slopes sum to 0
                by_effect = np.einsum("ewr,wrc->rec", places.covariate, by_place)
                by_habit[:, : len(places.covariate)] = by_effect
            by_entity = places.by_entity(by_place, places.num_rankers)
            found.append(np.hstack([by_entity, places.by_ranker(by_habit)]))
        return np.concatenate(found, axis=2)


def _principal(
    curvature: Float[np.ndarray, "rankers axes axes"],
) -> tuple[Float[np.ndarray, "rankers axes axes"], Float[np.ndarray, "rankers 1 axes"]]:
    sizes, axes = np.linalg.eigh(curvature)
    return axes, sizes.clip(0)[:, None]
