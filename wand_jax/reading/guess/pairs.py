"""Guess at comparisons: a winner and a loser, or two sides and what says how they fared."""

import re
from collections.abc import Iterator

import numpy as np

from wand_jax.data.account import abridged
from wand_jax.reading.cells import with_numerals
from wand_jax.reading.guess import evidence
from wand_jax.reading.guess.evidence import SCORE, Fit, Guess, guess, is_person, is_place, names_of
from wand_jax.reading.layouts import pairs, pointing, verdicts
from wand_jax.reading.layouts.pointing import NOWHERE, marks_of, tokens_of
from wand_jax.reading.table import Column, Table

_WINNER = "winner|winning|won|preferred|chosen|better|top item|gewinner|sieger|gagnant|ganador"
_LOSER = "loser|losing|lost|not preferred|rejected|worse|bottom item|verlierer|perdant|perdedor"
_ROLES = [re.compile(rf"({w})( (id|name|item|entity|team|model))?") for w in (_WINNER, _LOSER)]
_ANSWER = re.compile(
    r"\b(label|choices?|answer|resp(onse)?|vote|pick(ed)?|decision|judge?ment|preference|pref|"
    r"selection|best|favou?rite|output|wahl|choix|target)\b"
)
_NOT_A_VERDICT = re.compile(
    r"\b(position|order|shown|display(ed)?|first|serve[dr]?|venue|host|gold(en)?|truth|correct|"
    r"expected|predict(ed|ion)|hand(edness)?|toss|confidence)\b"
)
_NUMBER_OF = r"((n|num|number|total)( of)? )?"
_WINS = re.compile(
    r"^(counts?|freq|n|num)$|\b(w|wins?|won|winner|victories|beats?|over|better|chosen?|picked|"
    r"pref(er(s|red|ence)?)?|votes?|siege)\b"
)
_RECORD = [re.compile(_NUMBER_OF + w) for w in ("(w|wins?|won)", "(l|loss(es)?|lost|defeats)")]
_TOTAL = re.compile(
    rf"[rn]( ij)?|{_NUMBER_OF}(total|games|matches|comparisons|battles|trials|votes)"
)
_TEAM = re.compile(r" ?[&+/;|] ?|, ?| and ")


def propose(free: list[Column]) -> Iterator[Guess]:
    found = [sides for sides in evidence.find_shown(free) if len(sides) == 2]
    for sides in found:
        if tally := _tally(sides, [column for column in free if column not in sides]):
            yield tally
            return
    roles = [[column for column in free if role.fullmatch(column.words)] for role in _ROLES]
    if all(roles):  # of ids, names and texts, take names that come again
        columns = [min(r, key=lambda c: (c.is_unique, c.holds_ranks)) for r in roles]
        flags = [c for c in free if re.fullmatch(r"((is|was) )?(tied?|drawn?)", c.words)]
        flags = [column for column in flags if names_of(column) <= verdicts.YES | verdicts.NO]
        words = {"tie", "tied", "draw", "drawn", "true", "false", "left", "right"}
        fit = Fit.DOUBTFUL if words & names_of(*columns) else Fit.SURE
        yield guess(fit, "pairs", columns=columns, tied=flags[:1])
    in_series = {c for series in evidence.find_series(free) if len(series) > 2 for c in series}
    found = [sides for sides in found if not verdicts.WINNER.search(sides[0].words)]
    named = evidence.sharing_names(column for column in free if column.holds_names)
    named *= len(named) == 3
    for column in (column for column in free if column not in in_series):
        # Under any headers, two columns of names are the sides of a third that repeats them.
        own = found or [[c for c in named if c is not column]] * (column in named)
        guesses = [g for s in own if column not in s and (g := _verdict(s, column, free))]
        yield from sorted(guesses, key=lambda each: -each.fit)[:1]
    for sides in found[:1]:
        if not is_place(sides[0]) and (sides[0].holds_names or evidence.sharing_names(sides)):
            yield from _by_scores(sides, [column for column in free if column not in sides])


def _verdict(sides: list[Column], verdict: Column, free: list[Column]) -> Guess | None:
    """How surely this column says which side won, even if its codes are still to be explained."""
    words, keys, marks = verdict.words, names_of(verdict), marks_of(sides)
    says_won = verdicts.WINNER.search(words) or verdicts.LOSER.search(words)
    is_headed = bool(says_won or _ANSWER.search(words))
    is_later_place = is_place(verdict) and re.search(r"\d", with_numerals(verdict.name))
    positions, named = verdicts.positions(verdict, sides), pointing.by_name(verdict, sides)
    placed = positions != NOWHERE
    is_named = placed.any() and (positions == named).all()
    is_third = verdict.holds_names and not (says_won or placed.any()) and keys & names_of(*sides)
    # Places may be an ordering, with its first place again.
    is_plain = (says_won or words == "label" or (is_headed and is_named)) and positions.any()
    if _NOT_A_VERDICT.search(words) or is_person(verdict) or is_later_place or is_third or not keys:
        return None
    has_scores = (verdict.each(pairs.has_both_scores) & ~placed).any()
    if has_scores or (all(map(is_place, sides)) and not is_plain):
        return None
    answered = placed | ~pointing.is_unanswered(verdict)
    understood = (placed | verdict.each(verdicts.says_tie))[answered]
    share = understood.mean() if placed.any() or (says_won and understood.any()) else 0
    are_drawn = len(names_of(*sides)) > 2 or not marks[0].isdecimal()
    is_series = are_drawn and sides in evidence.find_series(sides)
    # Under any header, 1 and 2, A and B, or yes and no would say too little.
    is_worded = {mark[:1] for mark in marks} <= keys or any(k[3:] for k in keys - {"true", "false"})
    has_both = share >= 0.7 and len(set(positions[placed])) == 2 and verdict.holds_names
    is_coded = sides[0].holds_names and (len(keys) <= 3 or verdict.holds_scores)
    side, twins = verdicts.side_of(verdict, sides), pointing.parallel(sides, free).values()
    is_twin = any(verdict in each for each in twins)
    is_points = set(verdict.scores) == {0, 0.5, 1} and (  # as in chess; but twins may be marks
        words in ("score", "result")
        or (side is not None and re.search(r"\b(score|result)\b", words) and not is_twin)
    )
    fit, repair, codes = Fit(is_headed and is_series and is_coded), "", None
    if is_headed and share >= (0.5 if is_series or is_named else 0.9):
        fit = Fit.SURE
    elif is_points and is_series:
        fit, codes = Fit.SURE, (0, 1) if side else (1, 0)
        repair = f"{verdict.name!r} was taken for the points of {sides[side or 0].name!r}."
    elif has_both and ((is_series and is_worded) or (is_named and are_drawn and len(free) < 9)):
        fit, repair = Fit.LIKELY, f"The column {verdict.label!r} was taken to name each winner."
    elif not (fit or has_both or (is_coded and verdict.holds_scores and len(free) <= 4)):
        return None
    part = {_part(verdict): [verdict]}
    return guess(fit, "pairs", verdict.name, repair, shown=[sides], codes=codes, **part)


def _part(verdict: Column) -> str:
    return "worst" if verdicts.LOSER.search(verdict.words) else "best"


def _by_scores(sides: list[Column], others: list[Column]) -> Iterator[Guess]:
    """A column for each side, both scores in one cell, or one side's chance or margin."""
    numeric = [column for column in others if column.holds_scores and not evidence.is_id(column)]
    twins = list(pointing.parallel(sides, numeric).values())
    single = [column for column in numeric if not any(column in each for each in twins)]
    own = [c for c in single if SCORE.search(c.words) or verdicts.side_of(c, sides) is not None]
    in_one = [c for c in others if c.each(pairs.has_both_scores).mean() > 0.5]
    chances = [c for c in own or single if pairs.level_of(c) is not None]
    step = 1 if sides[0].number < sides[1].number else -1  # then scores follow the sides' order
    twins = twins or [each[::step] for each in (own, numeric) if len(each) == 2][:1]
    for columns in [*twins, *([column] for column in in_one + chances)]:
        words = " ".join(tokens_of(columns[0].name))
        is_likely = columns[0] in in_one or SCORE.search(words) or verdicts.WINNER.search(words)
        fit = Fit(bool(is_likely or len(columns) == len(numeric) == 2) and "rating" not in words)
        yield guess(fit, "pairs", shown=[sides], columns=columns, scores=True)


def _tally(sides: list[Column], others: list[Column]) -> Guess | None:
    """Columns that count each side's wins and their ties."""
    counts = [c for c in others if not c.holds_names or names_of(c) <= {"true", "false"}]
    words = {c: tokens_of(c.name.replace(">", " over ").replace("=", " tie ")) for c in counts}
    text = {column: " ".join(tokens) for column, tokens in words.items()}
    tied = [c for c, w in text.items() if verdicts.TIE_WORD.search(w) or w in ("t", "t ij", "d")]
    totals = [c for c, w in text.items() if _TOTAL.fullmatch(w) and "n ji" not in text.values()]
    counts = sorted((c for c in counts if c not in tied + totals), key=lambda c: len(c.name))

    def wins_of(own: str, other: str) -> list[Column]:
        """As wins_a, n_ab and a_beats_b are those of a, but not n_tokens_a or win_rate_a."""
        for column in counts:
            marks = [t for t in words[column] if t in (own, other, own + other, other + own)]
            rest = " ".join(token for token in words[column] if token not in marks)
            is_chance = re.search(r"\b(p|prob\w*|rate|chance|pct|share)\b", rest)
            if marks[:1] in ([own], [own + other]) and _WINS.search(rest) and not is_chance:
                return [column]
        return []

    # Beside a winner and a loser, winner_wins is more likely a record than this pair's count.
    has_won = bool(verdicts.WINNER.search(sides[0].words))
    marks = [marks_of(sides), *[("a", "b"), ("1", "2")] * bool(sides[0].holds_names or tied)]
    tries = [] if has_won else [(wins_of(a, b), wins_of(b, a)) for a, b in marks]
    tries += [([c for c in counts if word.fullmatch(text[c])][:1] for word in _RECORD)]  # type: ignore[list-item]
    for won, lost in tries:
        if won and (lost or totals or has_won):
            total = totals[0] if totals else None
            return guess(Fit.SURE, "pairs", shown=[sides], wins=won + lost, tied=tied, total=total)
    return None


def in_order(columns: list[Column], *, has_scores: bool) -> Guess:
    """What `--layout pairs --columns` means: perhaps a ranker, two sides, and how they fared."""
    first, later = (len(evidence.sharing_names(columns[i : i + 2])) == 2 for i in (0, 1))
    is_verdict = len(columns) > 2 and (pointing.point(columns[2], columns[:2]) >= 0).mean() > 0.6
    is_last_side = later and not is_verdict and not (first and (has_scores or len(columns) > 3))
    has_ranker = len(columns) > 2 and (is_person(columns[0]) or is_last_side)
    sides, rest = columns[has_ranker:][:2], columns[has_ranker:][2:]
    parts: dict[str, object] = {"shown": [sides], "wins": rest[:2], "tied": rest[2:]}
    if not rest or has_scores:
        parts = {"shown": [sides], "columns": rest, "scores": True} if rest else {"columns": sides}
    elif len(rest) == 1:
        parts = {"shown": [sides], _part(rest[0]): rest}
    return guess(Fit.SURE, "pairs", "", "", ranker=columns[0] if has_ranker else None, **parts)


def refuse_teams(table: Table, columns: list[Column]) -> None:
    if columns:
        raise ValueError(
            f"{table.account.source} has matches between teams of several players, in "
            f"{abridged([column.name for column in columns])}. The model compares single entities. "
            "To rank the teams as wholes, name each in one cell, and give --layout."
        )


def teams(free: list[Column]) -> list[Column]:
    """Columns that hold the several players of two sides, a column or a cell for each side."""
    names = evidence.sharing_names(column for column in free if column.holds_names)
    series = [each for each in evidence.find_series(names) if len(each) == 2]
    rows = [list(filter(None, row)) for row in zip(*(c.keys for c in names), strict=True)]
    is_told = len(rows) > 7 or re.search("team|side|player|winner", str([c.words for c in names]))
    if len(series) > 2 and is_told and all(len(set(row)) == len(row) > 2 for row in rows):
        return names
    for sides in (each for each in evidence.find_series(free) if len(each) == 2):
        both = [[set(_TEAM.split(key.strip("[]"))) for key in side.keys] for side in sides]
        lineups = set(map(frozenset, both[0] + both[1]))
        sizes = list(map(len, lineups))
        is_mixed = 2 * len(set().union(*lineups)) <= sum(sizes) and np.median(sizes) > 1
        # "Smith, A" and "Smith, B" share a part, but the players in a match all differ.
        if is_mixed and len(lineups) > 3 and all(map(set.isdisjoint, *both)):
            return sides
    return []
