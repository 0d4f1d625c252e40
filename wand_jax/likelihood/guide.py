"""Roughly what each ranker's answers say. It sets steps and proposals, and nothing else."""

from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from wand_jax.likelihood.arrays import add_up, namespace, scan
from wand_jax.likelihood.places import Places, Slopes
from wand_jax.model.plackett_luce import LOG_ZERO

_NEWTON_STEPS = 6
_TINY = 1e-6


class Guide(NamedTuple):
    entity_precision: Float[Any, "rankers entities"] | None
    """0 just where the ranker never saw the entity. None if there is no spread."""
    entity_slope: Float[Any, "rankers entities"] | None
    """At equal skills."""
    habit_precision: Float[Any, "#rankers terms"]
    habit_scale: Float[Any, " terms"]
    """Of the priors."""


def guide_of(places: Places, scale: Float[np.ndarray, " terms"], personal: bool) -> Guide:
    """From the slopes at equal skills, with habits that suit the answers."""
    xp, size, flat = namespace(places), places.num_rankers, np.zeros((1, 1, 1), np.float32)

    def by_ranker(by_row: Float[Any, " rows"]) -> Float[Any, " #rankers"]:
        return places.by_ranker(by_row) if personal else by_row.sum(keepdims=True)

    def table(columns: list[Any]) -> Float[Any, "#rankers columns"]:
        return xp.stack([*columns, by_ranker(places.count)], axis=1)[:, :-1]

    of_ties, log_excess = [], []
    if places.is_pair is not None and places.is_tie is not None:
        tied, wins = (by_ranker(places.count * flag) for flag in (places.is_tie, places.is_pair))
        tied, decided = tied + 0.5, wins - 2 * tied + 0.5
        of_ties, log_excess = [tied * decided / (tied + decided)], [xp.log(2 * tied / decided)]
    is_listed = places.offset > LOG_ZERO / 2
    count = xp.maximum(is_listed.sum(axis=0, keepdims=True), 2)
    squares = [
        (x - x.sum(axis=0)[None] / count) ** 2 * count / (count - 1) for x in places.covariate
    ]
    num_effects, weight = len(squares), (2 * scale[None]) ** -2

    def near(habit: Float[Any, "#rankers terms"]) -> tuple[Slopes, Float[Any, "#rankers terms"]]:
        slopes = places.slopes(flat, habit[..., None])
        of_effects = [by_ranker(add_up(slopes.curvature[..., 0] * each)) for each in squares]
        return slopes, table(of_effects + of_ties)

    def newton(habit: Float[Any, "#rankers terms"], _: Any) -> tuple[Any, None]:
        slopes, precision = near(habit)
        slope = table([by_ranker(column) for column in slopes.habit[..., 0].T])
        is_effect = np.arange(len(scale))[None] < num_effects
        step = (slope - weight * habit) / (precision + weight)
        return habit + is_effect * step / num_effects, None

    habit = table([0 * by_ranker(places.count)] * num_effects + log_excess)
    habit = scan(newton, habit, (np.arange(_NEWTON_STEPS),))[0] if num_effects else habit
    (slope, _, expected, curvature), habit_precision = near(habit)
    if not personal:
        return Guide(None, None, habit_precision, scale)
    # An entity that won much is better known than the curvature at equal skills says.
    precision = (curvature + curvature * xp.abs(slope + expected) / (expected + _TINY)) / 2
    precision = is_listed[..., None] * (precision + _TINY * places.count[None, :, None])
    by_entity = (places.by_entity(values, size)[..., 0] for values in (precision, slope))
    return Guide(next(by_entity), next(by_entity), habit_precision, scale)
