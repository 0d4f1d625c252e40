"""Guess at rows that show some entities: best-worst tasks, and a rank for each place shown."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from wand_jax.data.labels import words_of
from wand_jax.reading.cells import RANK
from wand_jax.reading.exports import qualtrics
from wand_jax.reading.guess import evidence
from wand_jax.reading.guess.evidence import Fit, Guess, find_shown, guess, is_place, names_of
from wand_jax.reading.guess.rank_columns import judge, matrix
from wand_jax.reading.guess.wide import find_separator
from wand_jax.reading.layouts import best_worst, lists, pointing, reshape
from wand_jax.reading.layouts.best_worst import BEST, BEST_WORD, UNKNOWN, WORST, WORST_WORD
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table, by_question

_ENDS = (
    re.compile(rf"{BEST_WORD.pattern}|\b(pos|positive|top|highest)\b|(^|(?<=\d ))b$"),
    re.compile(rf"{WORST_WORD.pattern}|\b(neg|negative|bottom|lowest)\b|(^|(?<=\d ))w$"),
)
_RUN_TOGETHER = re.compile(r"\b(best|worst|most|least)(?=item|opt|cho|imp|pref)")
_CHOICE = re.compile(r"best( \w+)?|choice|chosen|selected|winner|preferred|pick(ed)?")
_USUAL_CODES = (2, 1)
"""Best and worst, as the R package choicetools takes them in a Qualtrics export."""


def picks_by_header(free: list[Column]) -> dict[str, list[Column]]:
    """The columns of each task's best and worst, by the rest of their header."""
    ends: dict[str, dict[int, Column]] = defaultdict(dict)
    for column in free:
        words = _RUN_TOGETHER.sub(r"\1 ", " ".join(pointing.tokens_of(column.name)))
        # In "Most and least liked? [Most]", the last such word counts.
        found = [(*m.span(), end) for end, word in enumerate(_ENDS) for m in word.finditer(words)]
        if found:
            start, stop, end = max(found)
            ends[words[:start] + words[stop:] + "." * (len(words) == 1)].setdefault(end, column)
    for column in free:  # "favourite" beside "least favourite"
        ends.get(f" {column.words}", {}).setdefault(0, column)
    return {stem: [pair[0], pair[1]] for stem, pair in ends.items() if len(pair) == 2}


def picked(free: list[Column], stated: Statement) -> Iterator[Guess]:
    """Columns that say which of those shown was best, and which worst."""
    picks = picks_by_header(free) or {c.words: [c] for c in free if _CHOICE.fullmatch(c.words)}
    rest = [column for column in free if picks and not any(column in p for p in picks.values())]
    candidates = [*find_shown(rest), *([column] for column in rest if find_separator(column))]
    surveys: dict[str, list[tuple[list[Column], list[Column]]]] = defaultdict(list)
    in_order = sorted(picks, key=lambda stem: list(map(int, re.findall(r"\d+", stem))))
    for stem in in_order if stated.design else picks:
        merits = {_merit(shown, picks[stem]): shown for shown in reversed(candidates)}
        if stated.design or (merits and max(merits)[0]):
            # Numbered tasks with entities of their own are one survey; traits are not.
            survey, shown = re.sub(r"\d+", "", stem), [] if stated.design else merits[max(merits)]
            is_trait = shown and any(shown == other for other, _ in surveys[survey])
            surveys[f"{stem}." if is_trait else survey].append((shown, picks[stem]))
    versions = [[column] for column in rest if reshape.VERSION.search(column.words)][:1]
    for tasks in surveys.values():
        listed = versions if stated.design else [shown for shown, _ in tasks]
        best, worst = ([c for _, ends in tasks for c in ends[end : end + 1]] for end in (0, 1))
        title = " / ".join(column.name for column in tasks[0][1])
        yield guess(Fit.SURE, "best-worst", title, shown=listed, best=best, worst=worst)


def _merit(shown: list[Column], picks: list[Column]) -> tuple[bool, bool, bool, float]:
    """Whether the picks point to these columns; then what makes them likelier than others."""
    columns = lists.as_columns(shown)
    are_ranks = names_of(*columns) <= {str(place + 1) for place in range(len(columns))}
    pointed = {pick: pointing.point(pick, columns) for pick in picks}
    found = [(p >= 0)[(p >= 0) | ~pointing.is_unanswered(pick)] for pick, p in pointed.items()]
    share = min(each.sum() / max(1, each.size) for each in found)
    # An ordering may come with its ends repeated, and ranks with a favourite.
    is_ordering = (len(shown) == 1 or is_place(shown[0])) and (pointed[picks[0]] <= 0).all()
    is_slight = len(picks) == 1 and (len(columns) < 3 or not columns[0].holds_names)
    # Letters fit any task's columns, so prefer those whose headers have this task's number.
    numbers = set(re.findall(r"\d+", picks[0].name))
    is_own = bool(numbers.intersection(*(pointing.tokens_of(column.name) for column in shown)))
    fits = share >= 0.6 and not (are_ranks or is_ordering or is_slight)
    return fits, len(shown) > 2, is_own, round(share, 1)


def marked(table: Table, free: list[Column], stated: Statement) -> Iterator[Guess]:
    """A column for each entity, or each place shown, with its mark or its rank."""
    pool = [column for column in free if column.heading.question or _holds_marks(column, stated)]
    surveys: dict[str, list[list[Column]]] = defaultdict(list)
    for title, columns in by_question(pool).items():
        if len(columns) > 2 and _is_task(table, title, columns, stated):
            surveys[re.sub(r"^\S+: |\d+", "", title)].append(columns)
        elif title and judge(matrix(columns), title) and (shown := _piped(columns, free)):
            yield guess(Fit.SURE, "ranks", title, shown=[shown], columns=columns)
    for tasks in surveys.values():
        columns, title = [c for task in tasks for c in task], tasks[0][0].heading.question
        listed = [_piped(task, free) or _beside(task, free) for task in tasks]
        codes = _USUAL_CODES if has_two_codes(*columns) and not stated.codes else None
        repair = (
            "The file does not say which code is best: 2 was taken for the best and 1 for the "
            "worst. To turn that round, give --codes 1 2 (codes=(1, 2))."
        ) * bool(codes)
        parts = {"shown": listed * all(listed), "columns": columns, "codes": codes}
        yield guess(Fit.SURE, "best-worst", title, repair, **parts)


def _holds_marks(column: Column, stated: Statement) -> bool:
    if column.heading.is_extra or evidence.is_about_ranker(column) or len(column.values) >= 12:
        return False
    return bool((best_worst.levels(column, stated.codes) != UNKNOWN).mean() > 0.9)


def has_two_codes(*columns: Column) -> bool:
    return names_of(*columns) - {"0"} == {"1", "2"}


def _is_task(table: Table, title: str, columns: list[Column], stated: Statement) -> bool:
    codes = _USUAL_CODES if has_two_codes(*columns) else stated.codes
    level = np.column_stack([best_worst.levels(column, codes) for column in columns])
    best, worst, other = ((level == each).sum(axis=1) for each in (BEST, WORST, UNKNOWN))
    is_task = (best == 1) & (worst == 1) & (other == 0)
    # Coded 1 and 2, a ranking of the top two looks the same.
    words, displayed = words_of(title), qualtrics.displayed(table.sample, columns)
    shows_some = displayed is not None and np.isnan(displayed[is_task]).any()
    asks = (shows_some or all(end.search(words) for end in _ENDS)) and not RANK.search(words)
    is_told = asks or codes is not _USUAL_CODES or stated.codes
    return bool(is_told and is_task.sum() >= max(1, 0.7 * (best + worst + other > 0).sum()))


def _piped(columns: list[Column], free: list[Column]) -> list[Column]:
    """The columns whose text a survey put in the place of these columns' labels."""
    fields = [m[1] for c in columns if (m := qualtrics.FIELD.fullmatch(c.heading.label))]
    named = {column.name: column for column in free}
    if len(fields) == len(columns) and not named.keys() >= set(fields):
        raise ValueError(
            f"{columns[0].name!r} is about {columns[0].label!r}, which the survey filled in, but "
            "no column says with what. Export the embedded data too, or give --shown."
        )
    return [named[field] for field in fields] if len(fields) == len(columns) else []


def _beside(columns: list[Column], free: list[Column]) -> list[Column]:
    groups = pointing.parallel(columns, [c for c in free if c not in columns and c.holds_names])
    return next((each for each in groups.values() if each in find_shown(each)), [])


def ranked(free: list[Column]) -> Iterator[Guess]:
    """Columns of entities, and columns with the rank or the score of each."""
    for shown in find_shown(free):
        numeric = [column for column in free if column not in shown and not column.holds_names]
        is_told = shown[0].heading.question or shown[0].heading.is_extra or is_place(shown[0])
        for name, columns in {} if is_told else pointing.parallel(shown, numeric).items():
            are_many, parts = len(shown) > 2 and shown[0].holds_names, {"shown": [shown]}
            if judge(matrix(columns), name) and (are_many or RANK.search(name)):
                yield guess(Fit.SURE, "ranks", name, columns=columns, **parts)
            elif are_many:
                fit = Fit(bool(evidence.SCORE.search(name)))
                yield guess(fit, "ranks", name, columns=columns, scores=True, **parts)


def pointing_to(found: Guess, free: list[Column]) -> Guess:
    """An ordering of letters or numbers may be of the columns that name the entities."""
    if found.parts["layout"] == "orderings":
        places = lists.as_columns(found.columns)
        for shown in find_shown([c for c in free if c.holds_names and c not in found.columns]):
            if names_of(*places) == set(pointing.marks_of(shown)):
                return found._replace(parts=found.parts | {"shown": [shown]})
    return found
