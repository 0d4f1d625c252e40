"""A leaderboard for each value of a column, from that value's own answers."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import stdtrit

from wand_jax.decisions.choices import with_scales
from wand_jax.decisions.crowd import Crowd, Tastes, affordable_draws
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import NO_VIEW
from wand_jax.summaries.profiles import OTHER, range_of, scale_of
from wand_jax.summaries.slot_scores import SlotScores
from wand_jax.summaries.standings import Standings
from wand_jax.summaries.uncertainty import interval

_MOST_VALUES, _MOST_NUMBERS, _NUM_RANGES = 20, 7, 4
_FALSE_MARKS = 0.01
"""The chance of any in a table. It is the standard on which an effect is claimed."""

Scores = Float[np.ndarray, "draws entities"]


def levels_of(values: Sequence[Any]) -> tuple[Int[np.ndarray, " given"], list[Hashable]]:
    """Each value's level, or -1 if it is missing, and the levels' names."""
    column, codes = pd.Series(values, dtype=object).dropna(), np.full(len(values), -1)
    given, column = column.index, column.reset_index(drop=True)
    scale, names = scale_of(column), column.value_counts().index
    if scale is None:
        codes[given] = np.minimum(names.get_indexer(column), _MOST_VALUES)
        return codes, [*names[:_MOST_VALUES], *[OTHER] * (len(names) > _MOST_VALUES)]
    is_cut = len(names) > _MOST_NUMBERS
    bins = (scale.rank() - 0.5) * _NUM_RANGES // len(scale) if is_cut else scale
    codes[given] = pd.factorize(bins, sort=True)[0]
    parts = column.groupby(codes[given])
    return codes, [range_of(v, scale[v.index]) if is_cut else v.iloc[0] for _, v in parts]


def subgroups(
    scores: SlotScores,
    weights: Float[np.ndarray, " rankers"],
    name: str,
    values: Sequence[Any],
    is_linked: bool,
) -> pd.DataFrame:
    """`values` are by ranker or by ranking. Unless `is_linked`, no difference counts as real."""
    analysis, (codes, names) = scores.analysis, levels_of(values)
    owner = analysis.rows.ranker
    codes = np.where(weights[owner] > 0, codes if len(codes) == len(owner) else codes[owner], -1)
    crowds = {names[c]: Crowd(scores, weights, codes == c) for c in np.unique(codes[codes >= 0])}
    if len(crowds) < 2:
        raise ValueError(f"{name!r} has fewer than two values among the rankers who count.")
    size = len(analysis.entities)
    each = len(analysis.meetings.times) if analysis.are_pairs else size * min(size, 256)
    draws = affordable_draws(scores, sum(c.work(size / 2, each / 6) for c in crowds.values()))
    standings = [_standings(crowd, draws, seed) for seed, crowd in enumerate(crowds.values())]
    weight = np.array([crowd.weight * crowd.is_seen for crowd in crowds.values()])
    scored = np.array([each.draws for each in standings])
    count = np.array([crowd.num_rankers for crowd in crowds.values()])
    num_tests = size * (len(crowds) if len(crowds) > 2 else 1)
    boards = {}
    for level, (value, own) in enumerate(zip(crowds, standings, strict=True)):
        rest = weight * (np.arange(len(crowds)) != level)[:, None]
        total = np.where(rest.any(axis=0) & (weight[level] > 0), rest.sum(axis=0), np.nan)
        lead = own.draws - np.einsum("le,lde->de", rest, scored) / total
        mean, fewest = lead.mean(axis=0), min(count[level], count.sum() - count[level])
        bar = stdtrit(max(min(fewest, len(draws)) - 1, 1), 1 - _FALSE_MARKS / 2 / num_tests)
        low, high = interval(lead, mean)
        columns = {
            "rankers": count[level],
            "difference": mean,
            "difference_low": low,
            "difference_high": high,
            "differs": is_linked & (np.abs(mean) > bar * lead.std(axis=0) + 1e-6),
        }
        board = with_scales(own.leaderboard)
        boards[value] = board.join(pd.DataFrame(columns, analysis.entities))
    return pd.concat(boards.values(), keys=pd.Index(list(boards), object), names=[name])


def _standings(crowd: Crowd, draws: Int[np.ndarray, " draws"], seed: int) -> Standings:
    """The bootstrap's draws, centred on the estimate from these rankers as they are."""
    analysis, meetings = crowd.analysis, crowd.analysis.meetings

    def centred(by_draw: np.ndarray) -> Scores:
        return by_draw[:, 1] - by_draw[:, 1].mean(axis=0) + by_draw[:, 0].mean(axis=0)

    if not analysis.are_pairs:
        means = np.array([t.weight @ _scores(analysis, t) for t in crowd.tastes(draws, seed)])
        return Standings(crowd.scores, centred(means).clip(0, 1), among=crowd.is_seen)
    chances, start = [], []
    for log_skill, weight, _ in crowd.tastes(draws, seed):
        chances.append(weight @ meetings.chances(log_skill.astype(np.float32)))
        start.append(weight @ log_skill)
    log_skill = centred(meetings.fit(np.vstack(chances), np.vstack(start)).reshape(np.shape(start)))
    return Standings(crowd.scores, analysis.scores_of(log_skill), log_skill, among=crowd.is_seen)


def _scores(analysis: Analysis, tastes: Tastes) -> Float[np.ndarray, "kinds entities"]:
    whole, rest = np.split(tastes.log_skill, [tastes.num_whole])
    by_rank = np.full(whole.shape, NO_VIEW)
    for members in analysis.sets:
        upward = members[whole[:, members].argsort()]
        np.put_along_axis(by_rank, upward, np.linspace(0, 1, len(members)), axis=1)
    return np.vstack([by_rank, analysis.scores_of(rest.astype(np.float32))])
