"""The Aggregated Ballot Information Format: lines such as `12: A > B = C` or `3: A/5, B/2`."""

import re
from itertools import pairwise

import numpy as np

from wand_jax.data.account import Account
from wand_jax.reading.cells import text_of
from wand_jax.reading.formats.ballot_lines import BallotLines
from wand_jax.reading.formats.text import filled_lines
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
    candidates = _Candidates(account)
    for number, line in lines:
        if not _COUNT.match(line):
            candidates.declare(number, line)
    gathered, rated, unordered = BallotLines(account), 0, []
    for number, line in lines:
        if count := _COUNT.match(line):
            tokens, ratings, signs = _split(line, count.end(), number, account)
            marks = list(map(candidates.__getitem__, tokens))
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
    return gathered.parsed(list(candidates.index), [], statement.ballots)


class _Candidates(dict[str, int]):
    """Each token's index. A ballot may use a token that no line declares."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.index: dict[str, int] = {}
        self.full_name: dict[str, str] = {}

    def declare(self, number: int, line: str) -> None:
        if not (match := _CANDIDATE.fullmatch(line)):
            raise ValueError(
                f"{self.account.where(number)} has {line[:80]!r}, which is neither a candidate, "
                "such as `=A:[Full name]`, nor a ballot, such as `3: A > B = C`."
            )
        marked, token, name = match.groups()
        if not marked and token[0] in '["':  # an early draft had the name first
            token, name = name, token
        if _unquoted(name) in self.index or _unquoted(token) in self.full_name:
            raise ValueError(f"{self.account.where(number)} declares {line[:80]!r} a second time.")
        self.full_name[_unquoted(token)] = _unquoted(name)
        self.__missing__(token)

    def __missing__(self, token: str) -> int:
        name = self.full_name.get(_unquoted(token), _unquoted(token))
        self[token] = self.index.setdefault(name, len(self.index))
        self.account.check(entities=len(self.index))
        return self[token]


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
