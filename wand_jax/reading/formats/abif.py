"""The Aggregated Ballot Information Format: lines such as `12: A > B = C` or `3: A/5, B/2`."""

import re
from functools import cache
from itertools import pairwise

import numpy as np

from wand_jax.data.account import Account
from wand_jax.reading.cells import text_of
from wand_jax.reading.formats.ballot_lines import BallotLines
from wand_jax.reading.formats.text import Lines, filled_lines
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement

_QUOTED = r'\[[^\[\]]*+\]|"(?:[^"\\]|\\.)*+"'
_TOKEN = rf'{_QUOTED}|[^\s\[\]"#:=>,/*{{}}][^\[\]"#:=>,/*{{}}]*+'
_ENDING = r"\s*+(?:#.*)?"
_CANDIDATE = re.compile(rf"(=?)\s*+({_TOKEN})\s*+:\s*+({_TOKEN}){_ENDING}")
_COUNT = re.compile(r"([0-9.]++)\s*+[:*]")
_CHOICE = re.compile(rf"\s*+({_TOKEN})\s*+(?:[/*]\s*+(-?[0-9]++(?:\.[0-9]++)?)\s*+)?([>=,]?)")
_AFTER_BALLOT = re.compile(rf"\s*+(?::\s*+\{{.*\}})?{_ENDING}")
_SIGN = re.compile(r"^(?:=\S+:\s*\[|\d+ ?: ?[^\W\d]\w* ?>)", re.MULTILINE)
_START = re.compile(r"(?:\s|[#{][^\n]*+)*+(?:=|\d+ ?:)")


def is_abif(text: str, suffix: str) -> bool:
    return suffix == ".abif" or bool(_START.match(text) and _SIGN.search(text[:10_000]))


def read_abif(text: str, account: Account, statement: Statement) -> Parsed:
    account.format = "ABIF"
    lines = [(number, line) for number, line in filled_lines(text, account) if line[0] not in "#{"]
    full_name = _declared([each for each in lines if not _COUNT.match(each[1])], account)
    index = {name: code for code, name in enumerate(full_name.values())}

    @cache
    def candidate(token: str) -> int:
        """A ballot may use a token that no line declares."""
        account.check(entities=len(index))
        return index.setdefault(full_name.get(name := _unquoted(token), name), len(index))

    gathered, rated, unordered = BallotLines(account), 0, []
    for number, line in lines:
        if count := _COUNT.match(line):
            tokens, ratings, signs = _split(line, count.end(), number, account)
            marks = list(map(candidate, tokens))
            tied = [sign != ">" for sign in [">", *signs][: len(marks)]]
            if any(ratings):
                marks, tied = _by_rating(marks, ratings, signs, account.where(number))
                rated += 1
            elif "," in signs:
                unordered.append(number)
            gathered.add(number, count[1], marks, tied)
    if rated:
        account.notes.append(f"Lines of ratings, read with the highest as the best: {rated:,}")
    account.repair("Ballots with commas and no ratings, read as ties", np.array(unordered))
    return gathered.parsed(list(index), [], statement.ballots)


def _declared(lines: Lines, account: Account) -> dict[str, str]:
    """Each token's full name."""
    full_name, names = dict[str, str](), set[str]()
    for number, line in lines:
        if not (match := _CANDIDATE.fullmatch(line)):
            raise ValueError(
                f"{account.where(number)} has {line[:80]!r}, which is neither a candidate, "
                "such as `=A:[Full name]`, nor a ballot, such as `3: A > B = C`."
            )
        is_turned = not match[1] and match[2][0] in '["'  # an early draft had the name first
        token, name = map(_unquoted, match.group(3, 2) if is_turned else match.group(2, 3))
        if name in names or token in full_name:
            raise ValueError(f"{account.where(number)} declares {line[:80]!r} a second time.")
        full_name[token] = name
        names.add(name)
    return full_name


def _unquoted(token: str) -> str:
    return text_of(token[1:-1].replace('\\"', '"') if token[0] in '["' else token)


def _split(
    line: str, start: int, number: int, account: Account
) -> tuple[list[str], list[str], list[str]]:
    """A ballot's candidates, their ratings, and the sign after each."""
    tokens, ratings, signs = [], [], list[str]()
    while (not signs or signs[-1]) and (choice := _CHOICE.match(line, start)):
        tokens.append(choice[1])
        ratings.append(choice[2])
        signs.append(choice[3])
        start = choice.end()
    if not _AFTER_BALLOT.fullmatch(line, start) or (signs and signs[-1]):
        raise ValueError(
            f"{account.where(number)} has {line[:80]!r}, not a count and a ballot such as "
            "`3: A > B = C`."
        )
    return tokens, ratings, signs


def _by_rating(
    marks: list[int], ratings: list[str], signs: list[str], where: str
) -> tuple[list[int], list[bool]]:
    if "," not in signs:  # the order is written out, and may part equal ratings
        given = [float(rating) for rating in ratings if rating]
        if any(a < b for a, b in pairwise(given)):
            raise ValueError(f"{where} has ratings that rise along its order. Make them agree.")
        return marks, [sign == "=" for sign in [">", *signs[:-1]]]
    if not all(ratings):
        raise ValueError(f"{where} rates only some of its candidates. Rate all, or use > and =.")
    rated = sorted(zip(map(float, ratings), marks, strict=True), reverse=True)
    return [mark for _, mark in rated], [False, *(a[0] == b[0] for a, b in pairwise(rated))]
