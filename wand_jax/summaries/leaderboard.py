"""The leaderboard: each entity's score, its plausible ranks, and the tiers that surely differ."""

import math

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import expit, logit

from wand_jax.summaries.standings import INTERVAL, ROUNDING, SURE, Standings
from wand_jax.summaries.views import MOST_OPPONENTS, scores_of

_ELO_MEAN, _ELO_A_NAT = 1000.0, 400 / math.log(10)
_MOST_NATS = 15.0
_RANKS_APART = 1.0
_ELO_STEPS = 100


def leaderboard(standings: Standings, with_elo: bool) -> pd.DataFrame:
    """The table of `Posterior.leaderboard`."""
    order = np.argsort(-standings.mean, kind="stable")
    draws = standings.present[:, order]
    first, last = _rank_spans(draws)
    low, high = np.quantile(draws, INTERVAL, axis=0)
    middle = np.full(standings.draws.shape, np.nan)
    middle[~np.isnan(standings.draws[:, 0])] = (first + last) / 2
    columns = {
        "rank": np.arange(1, len(order) + 1),
        "score": standings.mean[order],
        "low": low,
        "high": high,
        "rank_low": _quantile_of_spans(first, last, INTERVAL[0]),
        "rank_high": _quantile_of_spans(first, last, INTERVAL[1]),
        "chance_first": np.mean((first == 1) / last, axis=0),
        "tier": _tiers(draws),
        "settled": standings.are_settled[order] & standings.agree_on(middle, _RANKS_APART),
    }
    table = pd.DataFrame(columns, standings.entities[order])
    # In a skewed posterior, the range could leave out the place that the mean gives.
    table["rank_low"] = table[["rank", "rank_low"]].min(axis=1)
    table["rank_high"] = table[["rank", "rank_high"]].max(axis=1)
    if with_elo:
        table[["elo", "elo_low", "elo_high"]] = _elo(table[["score", "low", "high"]].to_numpy())
    return table


def _rank_spans(
    draws: Float[np.ndarray, "draws entities"],
) -> tuple[Int[np.ndarray, "draws entities"], Int[np.ndarray, "draws entities"]]:
    """The first and last of the ranks, from 1, that an entity shares with its equals."""
    draw = np.arange(len(draws))[:, None]
    worse = 2.0 * draw - draws  # scores are at most 1, so one search serves all the draws
    ascending, earlier = np.sort(worse).ravel(), draw * draws.shape[1]
    first = ascending.searchsorted(worse - ROUNDING) + 1 - earlier
    return first, ascending.searchsorted(worse + ROUNDING, "right") - earlier


def _quantile_of_spans(
    first: Int[np.ndarray, "draws entities"], last: Int[np.ndarray, "draws entities"], level: float
) -> Int[np.ndarray, " entities"]:
    """By bisection, with equal entities in random order."""
    below, above = np.zeros(first.shape[1], int), np.full(first.shape[1], first.shape[1])
    while (above - below > 1).any():
        rank = (below + above) // 2
        chance = np.clip((rank - first + 1) / (last - first + 1), 0, 1).mean(axis=0)
        below, above = np.where(chance >= level, (below, rank), (rank, above))
    return above


def _tiers(draws: Float[np.ndarray, "draws entities"]) -> Int[np.ndarray, " entities"]:
    """Given the entities best first. A tier ends where its leader is surely ahead of all below."""
    tier, leader = np.zeros(draws.shape[1], int), 0
    while leader < len(tier):
        tier[leader:] += 1
        is_behind = np.mean(draws[:, [leader]] > draws[:, leader:] + ROUNDING, axis=0) >= SURE
        leader += np.flatnonzero(~is_behind)[-1] + 1
    return tier


def _elo(scores: Float[np.ndarray, "entities columns"]) -> Float[np.ndarray, "entities columns"]:
    """On the scale of the one set of skills that would give the first column's scores."""
    size = len(scores)

    def with_own_tie(score: np.ndarray) -> np.ndarray:
        return (score * (size - 1) + 0.5) / size

    goal, log_skill = logit(with_own_tie(scores[:, 0])), np.zeros(size)
    for _ in range(_ELO_STEPS):
        log_skill += goal - logit(with_own_tie(scores_of(log_skill[None])[0]))
        log_skill = np.clip(log_skill - log_skill.mean(), -_MOST_NATS, _MOST_NATS)

    # A bound is the log skill at which the entity would have that score against the others.
    opponents = np.quantile(log_skill, np.linspace(0, 1, min(size, MOST_OPPONENTS)))
    below, above = (np.full(scores.shape, side * _MOST_NATS) for side in (-1, 1))
    for _ in range(25):
        trial = (below + above) / 2
        wins = size * expit(trial[..., None] - opponents).mean(axis=-1)
        is_high = wins - expit(trial - log_skill[:, None]) > scores * (size - 1)
        below, above = np.where(is_high, (below, trial), (trial, above))
    shift = (above - above[:, :1]) * (size - 1) / size  # the mean moves with the entity
    return _ELO_MEAN + _ELO_A_NAT * (log_skill[:, None] + shift)
