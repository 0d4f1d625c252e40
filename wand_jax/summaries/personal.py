"""Each ranker's own scores, where the model needs many small groups to follow its rankers.

The nearest of those groups is a coarse and overconfident picture of one person. So here a ranker's
log skills are those of a group that the others follow, plus Normal(0, spread) for each entity. They
are drawn given the ranker's own answers, and the spread is estimated by stochastic EM.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from wand_jax.budget import affordable, spaced
from wand_jax.likelihood.interface import Likelihood, StrictOrder
from wand_jax.likelihood.layouts import lay_out_as_lists
from wand_jax.sampler.noise import Noise, with_noise
from wand_jax.sampler.updates.times import draw_tally
from wand_jax.summaries.groups import MOST_LEADING
from wand_jax.summaries.slot_scores import SlotScores

_LEAST_SPREAD = 0.5
"""Below it, the model's own scores are the better ones."""
_SHAPED_BY_ONE = 20
"""A group with up to this many followers fits each of them too well to stand for the others."""
_MOST_CELLS = 1_000_000
_WARM_UP, _SWEEPS_A_DRAW = 200, 4


class Personal(NamedTuple):
    mean: Float[np.ndarray, "rankers entities"]
    sd: Float[np.ndarray, "rankers entities"]
    spread: float


class _Centres(NamedTuple):
    log_skill: Float[Any, "centres entities"]
    log_weight: Float[Any, "rankers centres"]


class _State(NamedTuple):
    log_skill: Float[Any, "rankers entities"]
    spread: Float[Any, ""]
    order: StrictOrder


def personal_scores(scores: SlotScores) -> Personal | None:
    """None where the groups are few, or rankers gave too little or hardly depart from them."""
    analysis = scores.analysis
    rows, size = analysis.rows, (len(analysis.rankers), len(analysis.entities))
    if (
        max(size[0] * size[1], rows.ordering.size) > _MOST_CELLS
        or np.median(np.bincount(rows.ranker, analysis.num_choices)) < size[1]
        or np.median(np.count_nonzero(scores.followers[:, :-1], axis=1)) <= MOST_LEADING
    ):
        return None
    thetas = analysis.sample.tie_parameter
    likelihood = lay_out_as_lists(analysis.rankings, analysis.prior)
    likelihood = likelihood.given_theta(None if thetas is None else thetas.mean())
    sign = -1 if analysis.prior.reverse else 1
    sweeps = partial(_sweeps, *jax.device_put((likelihood, _centres(scores, sign))))
    order: Any = np.asarray(rows.ordering, np.int32) if analysis.rankings.has_ties else None

    state = sweeps(jax.device_put(_State(np.zeros(size), np.array(1.0), order)), 0, _WARM_UP)
    total, squares, spreads = np.zeros(size), np.zeros(size), []
    for draw in range(affordable(size[0] * size[1] * max(size[1], 100), 2e8, least=40, most=300)):
        state = sweeps(state, _WARM_UP + draw * _SWEEPS_A_DRAW, _SWEEPS_A_DRAW)
        own = analysis.scores_of(sign * np.asarray(state.log_skill, float))
        total, squares = total + own, squares + own**2
        spreads.append(float(state.spread))
    mean, spread = total / len(spreads), float(np.mean(spreads))
    sd = np.sqrt(np.maximum(squares / len(spreads) - mean**2, 0))
    return Personal(mean, sd, spread) if spread >= _LEAST_SPREAD else None


def _centres(scores: SlotScores, sign: int) -> _Centres:
    """The followed slots of a few draws. A ranker with no view has equal skills."""
    followers, num_rankers = scores.followers, scores.followed.shape[1]
    each = np.count_nonzero(followers) / len(followers)
    draws = spaced(len(followers), affordable(num_rankers * each, 3e5, least=1, most=40))
    kept, slot = np.nonzero(followers[draws])
    draw = draws[kept]
    log_skill = sign * np.pad(scores.sample.log_skill[draws], ((0, 0), (0, 1), (0, 0)))[kept, slot]
    size, is_own = followers[draw, slot], slot == scores.followed[draw].T
    is_shaped = is_own & (slot < followers.shape[1] - 1)
    weight = np.maximum(size - is_own - _SHAPED_BY_ONE * is_shaped, 1e-30)
    return _Centres(log_skill - log_skill.mean(axis=1, keepdims=True), np.log(weight))


@jax.jit
def _sweeps(
    likelihood: Likelihood, centres: _Centres, state: _State, first: int, count: int
) -> _State:
    def step(number: Array, state: _State) -> _State:
        return with_noise(jax.random.key(0), partial(_sweep, likelihood, centres, state), number)

    return jax.lax.fori_loop(first, first + count, step, state)


def _sweep(likelihood: Likelihood, centres: _Centres, state: _State, noise: Noise) -> _State:
    log_skill, spread, order = state
    (num_rankers, size), each = log_skill.shape, jnp.arange(len(log_skill))
    log_skill -= log_skill.mean(axis=1, keepdims=True)
    nearness = log_skill @ centres.log_skill.T - jnp.sum(centres.log_skill**2, axis=1)[None] / 2
    cumulative = jnp.cumsum(jax.nn.softmax(centres.log_weight + nearness / spread**2), axis=1)
    centre = centres.log_skill[
        jnp.sum(cumulative < noise.uniform(num_rankers, 1) * cumulative[:, -1:], axis=1)
    ]
    variance = jnp.sum((log_skill - centre) ** 2) / (num_rankers * (size - 1))
    spread = jnp.maximum(jnp.sqrt(variance), _LEAST_SPREAD / 2)
    log_skill += spread * noise.normal(num_rankers, 1) / size**0.5  # the data say nothing of this

    order = likelihood.redraw_order(noise.uniform, log_skill, each, order)
    likelihood = likelihood.in_order(order)
    choices = likelihood.choices(noise.uniform, log_skill, each)
    wins, log_exposure = draw_tally(noise, likelihood, choices, choices.log_totals(log_skill))

    def log_density(at: Float[Array, "rankers entities"]) -> Float[Array, "rankers entities"]:
        return wins * at - jnp.exp(at + log_exposure) - ((at - centre) / spread) ** 2 / 2

    def metropolis(noise: Noise, now: Float[Array, "rankers entities"]) -> Array:
        new = now + 2 * jax.lax.rsqrt(wins + spread**-2) * noise.normal(num_rankers, size)
        accept = log_density(new) - log_density(now) + noise.exponential(num_rankers, size) > 0
        return jnp.where(accept, new, now)

    return _State(noise.repeat(4, metropolis, log_skill), spread, order)
