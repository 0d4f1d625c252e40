"""Ties that mean "close", in paired comparisons (Rao and Kupper, 1967).

    Pr(i beats j) = skill_i / (skill_i + theta skill_j),    theta > 1
    Pr(tie) = (theta^2 - 1) Pr(i beats j) Pr(j beats i)

So a pair is tied if the two entities' noisy log skills lie within log theta of each other.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

THETA = "tie_parameter"
"""The name of its site."""
_NEVER = 1e4


def tie_chance_of_equals(theta: Any) -> Any:
    return (theta - 1) / (theta + 1)


def best_first(
    score: Float[np.ndarray, "*rows entities"], habit: Float[np.ndarray, "*rows terms"], ties: str
) -> tuple[Int[np.ndarray, "*rows entities"], Bool[np.ndarray, "*rows entities"]]:
    """Orderings and their ties. `score` is log skill plus Gumbel noise, or -inf if unseen."""
    ordering, tied = np.argsort(-score), np.zeros(score.shape, bool)
    if ties == "close":
        gap = -np.diff(np.take_along_axis(score, ordering[..., :2], axis=-1))[..., 0]
        is_pair = np.isfinite(score).sum(axis=-1) == 2
        tied[..., 1] = is_pair & (gap < np.logaddexp(0, habit[..., -1]))
    return ordering, tied


def pair_outcomes(
    log_skill: Float[Array, "rows entities"],
    considered: Bool[Any, "rows entities"],
    theta: Float[Array, " rows"],
) -> tuple[Float[Array, " rows"], Float[Array, "rows entities"]]:
    """Each row's log odds of a tie, and log skills that give its order if there is none.

    A row that is not a pair keeps its skills, and has no chance of such a tie.
    """
    is_pair = considered.sum(axis=1, keepdims=True) == 2
    both = jnp.sum(log_skill, axis=1, keepdims=True, where=considered & is_pair)
    log_win = jax.nn.log_sigmoid(2 * log_skill - both - jnp.log(theta)[:, None])
    log_tie = jnp.log(theta - 1) + jnp.log1p(theta) + log_win.sum(axis=1, where=considered)
    log_odds = log_tie - jax.nn.logsumexp(log_win, axis=1, where=considered)
    return jnp.where(is_pair[:, 0], log_odds, -_NEVER), jnp.where(is_pair, log_win, log_skill)
