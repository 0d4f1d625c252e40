"""What a cell says of a comparison: the first side won, the second did, or neither."""

import math
import re

import numpy as np
from jaxtyping import Int

from wand_jax.data.account import UnclearError, abridged
from wand_jax.data.labels import words_of
from wand_jax.reading.cells import name_key, parse_number
from wand_jax.reading.layouts import pointing
from wand_jax.reading.layouts.pointing import NOWHERE
from wand_jax.reading.statement import Statement, offer_missing
from wand_jax.reading.table import Column, Table

FIRST, SECOND, TIE, UNANSWERED = range(4)

TIE_WORD = re.compile(
    r"\b(tie([ds]|vote)?|draw[ns]?|equal(ly|s)?|equivalent|even|same|similar|both|bothbad|neither|"
    r"stalemate|dead ?(heat|lock)|level|split|push|either|alike|comparable|inconclusive|"
    r"neutral|indifferent|undecided|toss ?up|no (preference|difference|winner|pref)|"
    r"can ?(no| )?t (decide|tell|choose)|unentschieden|remis|gleich|gelijk(spel)?|empate|"
    r"pareggio|[eé]galit[eé]|nul|ex [aæ]e?quo)\b"
)
_TIE_SIGN = re.compile(r"[=~]+|\W*a ?= ?b\W*|0[.,]50*|1/2-1/2|[dtx]|none")
WINNER = re.compile(
    r"\b(winn(er|ing)|wins?|won|verdict|result|outcome|prefer(red|s)?|chosen|chose|selected|"
    r"better|victor|gewinner|sieger|gagnant|ganador)\b"
)
LOSER = re.compile(
    r"\b(loser|losing|lost|worse|worst|rejected|not preferred|le(ast|ss) preferred)\b"
)
YES, NO = {"1", "true", "yes", "y"}, {"0", "false", "no", "n"}


def says_tie(text: str) -> bool:
    return bool(TIE_WORD.search(words_of(text)) or _TIE_SIGN.fullmatch(name_key(text)))


def side_of(column: Column, sides: list[Column]) -> int | None:
    """The side that the header is about, as in a_wins or home_score."""
    tokens = pointing.tokens_of(column.name)
    about = [side for side, mark in enumerate(pointing.marks_of(sides)) if mark in tokens]
    return about[0] if len(about) == 1 else None


def positions(verdict: Column, sides: list[Column]) -> Int[np.ndarray, " rows"]:
    """Which side each row names, as far as the file itself tells."""
    keys, side = [name_key(text) for text in verdict.texts], side_of(verdict, sides)
    if side is not None and (YES | NO).intersection(keys):  # a_wins: yes or no
        against = {"-1"} if "-1" in keys else NO
        found = [side if k in YES else 1 - side if k in against else NOWHERE for k in keys]
        return np.array(found)[verdict.codes]
    marked = pointing.by_mark(verdict, sides)
    numbers = {number for key in keys if (number := parse_number(key)) is not None}
    has_marks = numbers.issuperset(map(parse_number, pointing.marks_of(sides)))
    if numbers - {0, 0.5, 1, 1.5, 2} or (0 in numbers and not has_marks):
        is_number = verdict.each(lambda text: parse_number(text) is not None)
        marked = np.where(is_number, NOWHERE, marked)  # of 0 and 1, either may be the first side
    return max(pointing.by_name(verdict, sides), marked, key=pointing.share_placed)


def read(table: Table, sides: list[Column], statement: Statement) -> Int[np.ndarray, " rows"]:
    """FIRST, SECOND, TIE or UNANSWERED for each row."""
    verdict, account = table.pick(statement.best or statement.worst)[0], table.account
    if codes := statement.codes:
        outcome = verdict.each(lambda text: _by_codes(text, *map(str, codes)), int)
    else:
        pointing.check_one_way(table, verdict, sides)
        outcome = positions(verdict, sides)
        if not statement.best:
            outcome = np.where(outcome == NOWHERE, NOWHERE, 1 - outcome)
    words = {name_key(str(word)) for word in statement.tied or ()}
    is_tie = verdict.each(lambda text: says_tie(text) or name_key(text) in words)
    outcome[(outcome == NOWHERE) & is_tie] = TIE
    outcome[(outcome == NOWHERE) & pointing.is_unanswered(verdict)] = UNANSWERED

    def texts(*outcomes: int) -> list[str]:
        return [verdict.texts[c] for c in np.unique(verdict.codes[np.isin(outcome, outcomes)])]

    unknown, wins = sorted(texts(NOWHERE)), texts(FIRST, SECOND)
    is_third = len(unknown) == 1 and len(wins) == 2 and not texts(TIE)
    if is_third and all(name_key(text) in ("0", "1", "1.5", "2", "3") for text in unknown + wins):
        what = f"Rows with the third code {unknown[0]!r}, read as ties (or give it to --missing)"
        account.repair(what, table.lines[outcome == NOWHERE])
        outcome[outcome == NOWHERE] = TIE
    elif unknown:
        raise _ask(
            table, verdict, sides, statement, int((outcome == NOWHERE).argmax()), unknown, wins
        )
    if ties := texts(TIE):
        account.notes.append(f"Verdicts read as a tie: {abridged(ties, 10)}")
    names = {text for side in sides for text in side.texts}
    graded = re.compile(rf">>|<<|\+|\b({pointing.GRADE.pattern})\b", re.IGNORECASE)
    is_scale = codes and len(wins) > 2
    if found := [text for text in wins if text not in names and (is_scale or graded.search(text))]:
        account.repairs.append(f"Graded verdicts, each read as one win: {abridged(found)}")
    return outcome


def _by_codes(text: str, first: str, second: str) -> int:
    if name_key(text) in (name_key(first), name_key(second)):
        return FIRST if name_key(text) == name_key(first) else SECOND
    number, start, end = map(parse_number, (text, first, second))
    if number is None or start is None or end is None or (number - start) * (number - end) > 0:
        return NOWHERE
    lead = round(abs(number - end) - abs(number - start), 12)
    return FIRST if lead > 0 else SECOND if lead < 0 else TIE


def _ask(
    table: Table,
    verdict: Column,
    sides: list[Column],
    statement: Statement,
    row: int,
    unknown: list[str],
    wins: list[str],
) -> UnclearError:
    offers, ends = [], unknown[:2] if len(unknown) <= 3 else []
    numbers = [number for text in verdict.texts if (number := parse_number(text)) is not None]
    if len(numbers) >= len(unknown) > 1 and not statement.codes:
        low, high = math.floor(min(numbers)), math.ceil(max(numbers))
        high = 100 if low >= 0 and 50 < high <= 100 else max(high, -low)
        low = -high if low < 0 else 0 if high == 100 else low
        ends = [str(low), str(high)]
    if len(ends) == 2 and not wins:
        fix = "Say which are a win for each side with --codes FIRST SECOND (codes=)."
        ways = [ends, unknown[:2]] if len(unknown) == len(numbers) == 3 else [ends]
        ways += [way[::-1] for way in ways]
        offers = [(f"with {a!r} a win for {sides[0].label!r}", {"codes": (a, b)}) for a, b in ways]
    else:
        fix = "Name the winner or its side, or write 'tie'."
        if len(unknown) <= 3:
            tied = {"tied": [*(statement.tied or ()), *unknown]}
            offers = [offer_missing(statement, *unknown), (f"with ties as {unknown}", tied)]
    first, second = (repr(side.text(row)) for side in sides)
    return UnclearError(
        f"{table.cell(row, verdict)}, which does not tell whether {first} or {second} won. {fix}",
        offers,
    )
