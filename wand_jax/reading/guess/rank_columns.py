"""Tell columns of ranks from ids, ratings and flags by their numbers alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from wand_jax.reading import cells
from wand_jax.reading.guess.evidence import MOST, SCORE, Fit, is_about_ranker, is_id
from wand_jax.reading.layouts.ranks import by_rules, fits_rules
from wand_jax.reading.table import Column

Ranks = Float[np.ndarray, "rows columns"]
_MARKED = re.compile(r"[^\d\s]{0,2}([1-9]\d{0,2})[^\d\s]{0,2}")
_ENOUGH_ROWS = 5
"""With fewer, some columns look like ranks without the others by chance."""


class Shares(NamedTuple):
    """Of the rows: 1, 2, 3, ...; that or tied by one rule; or by any; and with no number twice."""

    strict: float = 0
    consistent: float = 0
    gapless: float = 0
    distinct: float = 0


def shares_of(ranks: Ranks) -> Shares:
    ascending = np.sort(np.where(np.isfinite(ranks) & (ranks > 0), ranks, np.nan), axis=1)
    answered, mistyped = ~np.isnan(ascending[:, 0]), np.isinf(ranks).any(axis=1)
    ascending = ascending[answered & ~mistyped]
    if not len(ascending):  # reading them will point at the typo
        return Shares(1, 1, 1, 1) if answered.any() else Shares()
    tied = np.diff(ascending, axis=1, prepend=0) == 0
    fits, distinct = fits_rules(ascending, tied), ~tied.any(axis=1)
    gapless = fits.any(axis=0)
    return Shares((gapless & distinct).mean(), fits.mean(1).max(), gapless.mean(), distinct.mean())


def matrix(columns: Sequence[Column]) -> Ranks:
    return np.column_stack([column.ranks for column in columns])


def judge(ranks: Ranks, title: str = "") -> Fit:
    """How much the numbers look like ranks, rather than ratings or scores."""
    is_rank, words = np.isfinite(ranks) & (ranks > 0), cells.words_of(title)
    scale = None if cells.RANK.search(words) else SCORE.search(words)
    is_choice = is_rank.sum(axis=1).max() < 2 or len(np.unique(ranks[is_rank])) < 2
    if is_choice or (scale and re.match("score|point|pts|star", scale[0])):
        return Fit.DOUBTFUL  # points from 1 to K look just like ranks
    found, rows = shares_of(ranks), [row[row > 0] for row in ranks[is_rank.any(axis=1)]]
    if found.strict >= 0.6 and (len(rows) < 8 or found.gapless >= 0.75):
        return Fit.SURE
    has_first = np.mean([row.min() < 2 for row in rows])
    variety = np.mean([len(set(row)) / len(row) for row in rows])
    if len(rows) < _ENOUGH_ROWS:  # with gaps, only the 1 tells ranks from scores
        has_gaps = (has_first >= 0.5 and found.distinct > MOST) or has_first * variety >= 0.7
        return Fit(bool(found.gapless >= 0.7 or has_gaps) and not scale)
    # Ratings on a short scale also look like ties, but use few values or often lack a 1.
    is_rated = len(rows) >= 8 and not (ranks[is_rank] % 1).any() and variety < 0.4
    if found.consistent < MOST or is_rated or (ranks == 0).mean() > 0.02 < 1 - found.distinct:
        return Fit(bool(found.gapless > MOST) and bool(variety >= 0.7) and not scale)
    return Fit.SURE if variety >= 0.6 and ranks.shape[1] > 2 and not scale else Fit.LIKELY


def find(columns: list[Column]) -> list[tuple[Fit, list[Column]]]:
    """The sets of columns that fit together as ranks. Sets that overlap are rivals."""
    numbers = {c: own for c in columns if (own := _numbers(c)) is not None}
    is_few = all(len(column.codes) < _ENOUGH_ROWS for column in columns)
    serial = [c for c, v in numbers.items() if len(v) > 2 and (v[1:] > v[:-1]).all()]
    serial = [column for column in serial if column is columns[0] or not is_few]
    flags = [column for column, values in numbers.items() if set(values.tolist()) <= {0, 1}]
    with_zeros = {column for column, values in numbers.items() if 0 in values} - set(serial)
    flags = flags if with_zeros and with_zeros <= set(flags) else []
    has_header = any(column.name for column in columns)
    plain = [c for c in numbers if c.holds_ranks and not (has_header and is_about_ranker(c))]
    plain = [c for c in plain if c not in serial and (c not in flags or not is_few)]
    # "Weight" or "Time" is an entity after all if the ranks need it, and so is a mistyped column.
    pool = [c for c in numbers if c in plain or (c.name and not is_id(c) and c not in flags)]
    pool = [
        c
        for c in pool
        if np.median(np.append(numbers[c][np.isfinite(numbers[c])], 1)) <= len(numbers)
    ]
    found, rivals = list[tuple[Fit, list[Column]]](), list[tuple[Fit, list[Column]]]()
    while len(pool) > 1 + bool(found):
        ranks = np.column_stack([numbers[column] for column in pool])
        sets = _among(ranks, [i for i, c in enumerate(pool) if c in plain], may_tie=not found)
        judged = [(judge(ranks[:, sets[0]]), [pool[i] for i in chosen]) for chosen in sets]
        found, rivals = found + judged[:1], rivals + judged[1:]
        pool = [c for i, c in enumerate(pool) if sets and i not in sets[0] and c in plain]
    if not found and len(plain) > 1:
        return [(judge(matrix(plain)) if is_few or plain == [*numbers] else Fit.DOUBTFUL, plain)]
    later = {column for _, each in found[1:] for column in each}
    return found + [rival for rival in rivals if later.isdisjoint(rival[1])]


def _numbers(column: Column) -> Float[np.ndarray, " rows"] | None:
    """Its ranks, if it has mostly those, or slips such as "3r", or one word among ranks."""
    slips = {t: _MARKED.fullmatch(t) for t in column.texts if cells.parse_rank(t) is None}
    if slips and all(slips.values()):
        marked = column.each(lambda t: float(m[1]) if (m := slips.get(t)) else 0, float)
        return np.where(marked > 0, marked, column.ranks)
    has_word = len(slips) == 1 and np.isfinite(column.ranks).any()
    return column.ranks if column.holds_ranks or has_word else None


def _among(ranks: Ranks, plain: list[int], *, may_tie: bool) -> list[list[int]]:
    """A strict core of columns with any that go on from it, or else a tied set; then its rivals."""
    every = list(range(ranks.shape[1]))
    if len(ranks) < _ENOUGH_ROWS:  # too few for a search: try all, the plain ones, and neighbours
        runs = [every[a:b] for a in every[:8] for b in range(a + 3, len(every) + 1)]
        tries = [every, plain, *sorted(runs, key=len, reverse=True)[: 50 * (len(ranks) > 2)]]
        return [each for each in tries if len(each) > 1 and shares_of(ranks[:, each]).strict == 1][
            :1
        ]
    core = _search(ranks, every, [], may_tie=False)
    collides = (ranks[:, core, None] == ranks[:, None]).any(axis=1) & (ranks > 0)
    is_apart = collides.sum(axis=0) < np.maximum((ranks > 0).sum(axis=0) / 2, 0.1)
    is_apart &= (ranks[:, core] == 0).any() | ~(ranks == 0).any(axis=0)
    wider = [i for i in every if not core or i in core or (i in plain and is_apart[i])]
    varied = [i for i in wider if core or not np.isin(ranks[:, i], (0, 1, 2)).all()]  # no flags
    found = (
        _search(ranks, each, core, may_tie=True) for each in (varied, wider) if core or may_tie
    )
    chosen = next(filter(None, found), core)
    if not chosen:
        return []
    # A copy of a column could take its place; and with ties as in 1223, any rating fits in.
    same = (ranks[:, chosen, None] == ranks[:, None]).mean(axis=0) > 0.7
    rivals = [{*chosen} ^ {chosen[i], j} for i, j in np.argwhere(same).tolist() if j not in chosen]
    rivals += [{*chosen} - {i} for i in chosen if not core and 2 < len(chosen) < 60]
    share = shares_of(ranks[:, chosen]).consistent
    return [chosen, *(r for r in map(sorted, rivals) if shares_of(ranks[:, r]).consistent >= share)]


def _search(ranks: Ranks, start: list[int], core: list[int], *, may_tie: bool) -> list[int]:
    """The largest set around `core` that ranks most cleanly. Columns go one by one, worst first."""
    clean = np.where(np.isfinite(ranks) & (ranks > 0), ranks, np.nan)[:: 1 + len(ranks) // 100]
    beam, best = [tuple(start)], (MOST, 0, 0, list[int]())
    while beam and len(beam[0]) > 1:
        for chosen in map(list, beam[:3]):
            own = ranks[:, chosen]
            # A flag that is seldom 1 spoils few rows, but real ranks have zeros in most columns.
            has_zeros, is_flag = (own == 0).any(axis=0), np.isin(own, (0, 1)).all(axis=0)
            if (has_zeros.mean() >= 0.5 or not (has_zeros & is_flag).any()) and judge(own):
                best = max(
                    best, (shares_of(own)[may_tie], len(chosen), chosen[0] - chosen[-1], chosen)
                )
        sets = sorted({s[:i] + s[i + 1 :] for s in beam for i in range(len(s)) if s[i] not in core})
        if best[0] == 1 or best[1] > len(beam[0]) + 2 or len(start) > 60 or not sets:
            break
        ascending = np.sort(clean[:, np.array(sets)], axis=-1)
        misses = np.abs(ascending - by_rules((np.diff(ascending, prepend=0) == 0) & may_tie))
        loss = np.nansum(misses.clip(max=3), (1, 3)).min(0) / (1 + (ascending > 0).sum((0, 2)))
        beam = [sets[i] for i in np.argsort(loss, kind="stable")[: 1 + 1500 // len(start) ** 2]]
    return best[-1]


def by_scale(columns: list[Column]) -> list[list[Column]]:
    """All the columns of scores, after any sets of them that alone share a scale."""
    values = {column: column.scores[np.isfinite(column.scores)] for column in columns}
    scales = {c: (v.min(), v.max(), (v % 0.5 > 0).mean()) for c, v in values.items()}

    def are_alike(first: Column, second: Column) -> bool:
        (low, high, fine), (its_low, its_high, its_fine) = scales[first], scales[second]
        overlap, span = (
            min(high, its_high) - max(low, its_low),
            max(high, its_high) - min(low, its_low),
        )
        return len(first.codes) < _ENOUGH_ROWS or (
            3 * overlap >= span and abs(fine - its_fine) < 0.7
        )

    sets = [[other for other in columns if are_alike(seed, other)] for seed in columns[:30]]
    largest = max(sets, key=len, default=[])
    others = [each for each in sets if not set(each) & set(largest)][:1]
    return [each for each in (largest, *others) if 0 < len(each) < len(columns)] + [columns]
