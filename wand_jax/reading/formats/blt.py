"""BLT ballot files (Hill, Wichmann and Woodall 1987), with OpenSTV's and Droop's additions."""

import re
from collections.abc import Iterator

from wand_jax.data.account import Account, abridged
from wand_jax.data.encode import PAD
from wand_jax.reading.cells import text_of
from wand_jax.reading.formats.ballot_lines import BallotLines
from wand_jax.reading.formats.text import Lines, filled_lines
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement

_START = re.compile(r"(?:\s|#[^\n]*+)*+\d+[ \t]+\d+[ \t]*(#[^\n]*)?\n")
_END = re.compile(r'\n[ \t]*0[ \t]*(#[^\n]*)?\n\s*"')
_QUOTED = r'"(?:[^"\n]|"")*+"'
_COMMENT = re.compile(rf"({_QUOTED})|(?<!\S)#[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_OPTION = re.compile(r"\[\s*(\w+)([^\[\]]*)\]")
_BALLOT_ID = re.compile(r"\([^()]*\)")
_NAME = re.compile(rf"{_QUOTED}|\S+")


def is_blt(text: str, suffix: str) -> bool:
    return suffix == ".blt" or bool(_START.match(text) and _END.search(text))


def read_blt(text: str, account: Account, statement: Statement) -> Parsed:
    account.format = "BLT"
    if "#" in text or "/*" in text:
        text = _COMMENT.sub(lambda match: match[1] or " " + "\n" * match[0].count("\n"), text)
    lines = filled_lines(text, account)
    sizes = lines and re.match(r"(\d{1,9})\s+\d+(?!\S)", lines[0][1])
    if not sizes:
        raise ValueError(
            f"{account.source} does not start with the numbers of candidates and seats, as a BLT "
            "file does."
        )
    size = int(sizes[1])
    account.check(entities=size)
    lines[0] = (lines[0][0], lines[0][1][sizes.end() :])
    number = {str(candidate + 1): candidate for candidate in range(size)}
    withdrawn = _read_preamble(lines, number, account)
    number |= {"-": PAD, "0": PAD}
    gathered, rest = BallotLines(account), Lines()
    for line, count, places in _ballots(lines, size, rest, account):
        try:
            marks, tied = [number[place] for place in places], [False] * len(places)
        except KeyError:
            blocks = [place.split("=") for place in places]
            marks = [_candidate(n, number, line, account) for block in blocks for n in block]
            tied = [position > 0 for block in blocks for position in range(len(block))]
        gathered.add(line, count, marks, tied)
    names = _read_names(rest, size, account)
    if withdrawn:
        gone = abridged([names[candidate] for candidate in withdrawn])
        account.repairs.append(f"Candidates who withdrew, left out of every ballot: {gone}")
    return gathered.parsed(names, withdrawn, statement.ballots)


def _candidate(text: str, number: dict[str, int], line: int, account: Account) -> int:
    if text not in number:
        raise ValueError(f"{account.where(line)} has {text[:80]!r}, not a candidate's number.")
    return number[text]


def _read_preamble(lines: Lines, number: dict[str, int], account: Account) -> list[int]:
    """Take options and withdrawals off the front of `lines`, and add nicknames to `number`."""
    withdrawn = []
    for index, (line, text) in enumerate(lines):
        gone = []
        for option, values in _OPTION.findall(text):
            if option == "nick":
                number |= dict(zip(values.split(), list(number.values()), strict=False))
            gone += values.split() * (option == "withdrawn")
        words = _OPTION.sub(" ", text).split()
        size = next((i for i, word in enumerate(words) if word[0] != "-"), len(words))
        gone += [word[1:] for word in words[:size]]
        withdrawn += [_candidate(name, number, line, account) for name in gone]
        if words[size:]:
            lines[index] = (line, _OPTION.sub(" ", text).split(maxsplit=size)[-1])
            del lines[:index]
            break
    return withdrawn


def _ballots(
    lines: Lines, size: int, rest: Lines, account: Account
) -> Iterator[tuple[int, str, list[str]]]:
    """Each ballot's line, count and places. What follows the last ballot goes into `rest`."""
    end = next((i for i, (_, text) in enumerate(lines) if text == "0"), 0)
    # OpenSTV puts a ballot's id before its count, and Droop in place of it.
    with_ids = [_BALLOT_ID.sub("", text).split()[:1] for _, text in lines[:end] if text[0] == "("]
    count_of_id = " " if with_ids and all(first == ["1"] for first in with_ids) else " 1 "
    body = [_BALLOT_ID.sub(count_of_id, t) if "(" in t else t for _, t in lines[:end]]
    # With a line for each ballot, some programs leave out the last 0 or write 0 for a skip.
    is_open = not any(text.endswith((" 0", "\t0")) for text in body)
    are_single = all(t[:2] == "1 " and t[-2:] == " 0" and t.count(" ") <= size + 1 for t in body)
    if body and (is_open or are_single):
        for (line, _), text in zip(lines, body, strict=False):
            count, *places = text.split()
            yield line, count, places if is_open else places[:-1]
        rest += lines[end + 1 :]
        return
    start, ballot = 0, list[str]()
    for index, (line, text) in enumerate(lines):
        numbers, quote, names = (body[index] if index < end else text).partition('"')
        words = _BALLOT_ID.sub(count_of_id, numbers).split()
        for position, word in enumerate(words):
            if word != "0":
                start = start if ballot else line
                ballot.append(word)
            elif ballot:
                yield start, ballot[0], ballot[1:]
                ballot = []
            elif index < end:
                raise ValueError(
                    f"{account.where(line)} has a 0 that ends the ballots, but more follow it."
                )
            else:
                tail = " ".join([*words[position + 1 :], quote + names]).strip()
                rest += [(line, tail)] * bool(tail) + lines[index + 1 :]
                return
    raise ValueError(f"{account.source} lacks the 0 that ends a BLT file's ballots.")


def _read_names(lines: Lines, size: int, account: Account) -> list[str]:
    """A line for each, which may go on to name a party, or else all in a row. A title follows."""
    words = [word for _, text in lines for word in _NAME.findall(text)]
    first, second, *_ = [len(re.findall(_QUOTED, text)) for _, text in lines] + [0, 0]
    is_in_a_row = first in (size, size + 1) and second < min(first, 2) and size > 1
    if not is_in_a_row and (len(lines) > size or (len(lines) == size and len(words) != size + 1)):
        words = [m[0] if (m := re.match(_QUOTED, text)) else text for _, text in lines]
    if len(words) < size:
        raise ValueError(f"{account.source} names {len(words)} of its {size} candidates.")
    unquoted = (w[1:-1].replace('""', '"') if re.fullmatch(_QUOTED, w) else w for w in words)
    return list(map(text_of, unquoted))[:size]
