"""Who would choose what: shares of first choices, head to head, and the scales of a leaderboard."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.special import logit, softmax

from wand_jax.budget import blocks
from wand_jax.decisions.crowd import Crowd, Entities
from wand_jax.decisions.questions import check_comparable
from wand_jax.summaries.logs import scores_of
from wand_jax.summaries.standings import ELO_A_NAT
from wand_jax.summaries.uncertainty import interval

NUM_SIMULATED = 6000


def shares(crowd: Crowd, entities: Entities) -> pd.DataFrame:
    analysis, rng, by_draw = crowd.analysis, np.random.default_rng(1), []
    check_comparable(analysis.set_of[entities], analysis.entities[entities])
    for tastes in crowd.among(entities, len(analysis.entities) / 4):
        if analysis.prior.reverse:  # the best is what is left over, and has no simple formula
            tastes = tastes.answered(rng, NUM_SIMULATED, reverse=True)
        by_draw.append(tastes.weight @ softmax(tastes.log_skill, axis=1))
    own, resampled = np.swapaxes(by_draw, 0, 1)
    low, high = interval(resampled, mean := own.mean(axis=0))
    table = pd.DataFrame({"share": mean, "low": low, "high": high}, analysis.entities[entities])
    return table.sort_values("share", ascending=False, kind="stable")


class Versus(NamedTuple):
    """The share of rankers who prefer each row's entity to each column's, with 90% intervals."""

    mean: pd.DataFrame
    low: pd.DataFrame
    high: pd.DataFrame
    beats_all: pd.Series
    """The probability that a majority prefers an entity to each other one of its set."""


def versus(crowd: Crowd, entities: Entities) -> Versus:
    names, size, leads = crowd.analysis.entities[entities], len(entities), []
    for log_skill, weight, _ in crowd.among(entities, size**2 / 25):
        half = np.ascontiguousarray(log_skill.T, np.float32) / 2
        leads.append(np.zeros((2, size * size), np.float32))
        for part in blocks(half.shape[1], size * size, 2**17):
            gaps = (half[:, None, part] - half[None, :, part]).reshape(size * size, -1)
            leads[-1] += weight[:, part].astype(np.float32) @ np.tanh(gaps, out=gaps).T
    own, resampled = ((1 + np.array(leads)) / 2).reshape(-1, 2, size, size).swapaxes(0, 1)
    is_known = crowd.analysis.are_linked(entities) & ~np.eye(size, dtype=bool)
    tables = [mean := own.mean(axis=0, dtype=float), *interval(resampled, mean)]
    wins = ((resampled > 0.5 + 1e-6) | ~is_known).all(axis=2).mean(axis=0) * is_known.any(axis=1)
    mean, low, high = (pd.DataFrame(np.where(is_known, t, np.nan), names, names) for t in tables)
    return Versus(mean, low, high, pd.Series(wins, names))


def with_scales(board: pd.DataFrame) -> pd.DataFrame:
    """With `logit`, the one set of log skills that gives these scores, and their `share` of 100."""
    logits, points = np.full((2, len(board)), np.nan)
    for rows in board.reset_index(drop=True).groupby("set").indices.values():
        own = board["elo" if "elo" in board else "score"].to_numpy()[rows]
        own = own / ELO_A_NAT if "elo" in board else _logits(own)
        logits[rows], points[rows] = own - own.mean(), 100 * softmax(own)
    return board.assign(logit=logits, share=points)


def _logits(score: Float[np.ndarray, " entities"]) -> Float[np.ndarray, " entities"]:
    def odds(chance: np.ndarray) -> np.ndarray:
        return logit(np.clip(chance, 1e-6, 1 - 1e-6))

    logits = np.zeros(len(score))
    for _ in range(500):
        step = odds(score) - odds(scores_of(logits[None])[0])
        logits += step * (1 - 1 / len(score))
        if np.ptp(step) < 1e-5:
            break
    return logits
