"""Tell columns of ranks from ids, ratings and flags by their numbers alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from wand_jax.data.labels import words_of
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
    is_rank, words = np.isfinite(ranks) & (ranks > 0), words_of(title)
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
    pool = [c for c in pool if np.mean(np.nan_to_num(numbers[c], posinf=0) > len(numbers)) < 0.3]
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
        return [t for t in tries if len(t) > 1 and shares_of(ranks[:, t]).strict == 1][:1]
    core = _search(ranks, every, [], may_tie=False)
    if len(core) == len(every):
        return [core]

    def goes_on(own: np.ndarray) -> bool:
        collides = (ranks[:, core] == own[:, None]).any(axis=1)[own > 0]
        return 2 * collides.sum() < max(len(collides), 1) and (0 in ranks[:, core] or 0 not in own)

    wider = [i for i in every if not core or i in core or (i in plain and goes_on(ranks[:, i]))]
    varied = [i for i in wider if core or not np.isin(ranks[:, i], (0, 1, 2)).all()]  # no flags
    found = (_search(ranks, s, core, may_tie=True) for s in (varied, wider) if core or may_tie)
    chosen = next(filter(None, found), core)
    if not chosen:
        return []
    # A copy of a column could take its place; and with ties as in 1223, any rating fits in.
    same = [(i, j) for j in {*every} - {*chosen} for i in chosen[:60]]
    rivals = [{*chosen} ^ {i, j} for i, j in same if (ranks[:, i] == ranks[:, j]).mean() > 0.7]
    rivals += [{*chosen} - {i} for i in chosen if not core and 2 < len(chosen) < 60]
    share = shares_of(ranks[:, chosen]).consistent
    return [chosen, *(r for r in map(sorted, rivals) if shares_of(ranks[:, r]).consistent >= share)]


def _search(ranks: Ranks, start: list[int], core: list[int], *, may_tie: bool) -> list[int]:
    """The largest set around `core` that ranks most cleanly. Columns go one by one, worst first."""
    clean = np.where(np.isfinite(ranks) & (ranks > 0), ranks, np.nan)[:: 1 + len(ranks) // 100]
    beam, best = [start], (MOST, 0, 0, list[int]())
    while beam and max(1, len(start) - 200) < len(beam[0]):
        for chosen in beam[:3]:
            own = ranks[:, chosen]
            # A flag that is seldom 1 spoils few rows, but real ranks have zeros in most columns.
            has_zeros, is_flag = (own == 0).any(axis=0), np.isin(own, (0, 1)).all(axis=0)
            found = shares_of(own)[may_tie], len(chosen), chosen[0] - chosen[-1], chosen
            if found > best and (has_zeros.mean() >= 0.5 or not (has_zeros & is_flag).any()):
                best = found if judge(own) else best
        if best[0] == 1 or best[1] > len(beam[0]) + 2:
            break
        beam = _narrowed(clean, beam, core, may_tie=may_tie)
    return best[-1]


def _narrowed(
    ranks: Ranks, sets: list[list[int]], core: list[int], may_tie: bool
) -> list[list[int]]:
    """The few sets with one column less that come nearest to ranks."""
    if len(sets[0]) > 12:  # too many to try each: drop the one whose numbers others share most
        cells = np.nan_to_num(ranks[:, sets[0]]).clip(max=len(sets[0]) + 1).astype(int)
        keys = cells + np.arange(len(cells))[:, None] * (len(sets[0]) + 2)
        shared = (np.bincount(keys.ravel())[keys] - (cells <= len(sets[0]))) * (cells > 0)
        worst = sets[0][np.where(np.isin(sets[0], core), -1, shared.sum(axis=0)).argmax()]
        return [] if worst in core else [[i for i in sets[0] if i != worst]]
    fewer = np.array(sorted({(*s[:i], *s[i + 1 :]) for s in sets for i in range(len(s))}))
    fewer = fewer[np.isin(fewer, core).sum(axis=1) == len(core)]
    ascending = np.sort(ranks[:, fewer], axis=-1)
    misses = np.abs(ascending - by_rules((np.diff(ascending, prepend=0) == 0) & may_tie))
    loss = np.nansum(misses.clip(max=3), (1, 3)).min(0) / (1 + (ascending > 0).sum((0, 2)))
    return list(fewer[np.argsort(loss, kind="stable")[:12]].tolist())


def by_scale(columns: list[Column]) -> list[list[Column]]:
    """All the columns of scores, after any sets of them that alone share a scale."""
    values = {column: column.scores[np.isfinite(column.scores)] for column in columns}
    scales = {c: (v.min(), v.max(), (v % 0.5 > 0).mean()) for c, v in values.items()}

    def are_alike(first: Column, second: Column) -> bool:
        (low, high, fine), (its_low, its_high, its_fine) = scales[first], scales[second]
        overlap = min(high, its_high) - max(low, its_low)
        is_near = 3 * overlap >= max(high, its_high) - min(low, its_low)
        return len(first.codes) < _ENOUGH_ROWS or (is_near and abs(fine - its_fine) < 0.7)

    sets = [[other for other in columns if are_alike(seed, other)] for seed in columns[:30]]
    largest = max(sets, key=len, default=[])
    others = [each for each in sets if not set(each) & set(largest)][:1]
    return [each for each in (largest, *others) if 0 < len(each) < len(columns)] + [columns]
