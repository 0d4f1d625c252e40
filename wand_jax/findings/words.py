"""Names and counts as text."""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from wand_jax.data.labels import printable

UNSURE = ">?"
UNSETTLED = "[unsettled]"
LONG_NAME = 28
_ALWAYS_WHOLE = 8


def tiers_in_words(
    tiers: Sequence[Sequence[Hashable]],
    sure: Sequence[bool] = (),
    letters: int = 180,
    braces: bool = True,
) -> str:
    """Best first, in about so many letters. `sure` is for each gap. A long order keeps its ends.

    >>> tiers_in_words([["tea"], ["coffee", "juice"], ["milk"]], sure=[True, False])
    '{tea} > {coffee, juice} >? {milk}'
    >>> tiers_in_words("abcdefghij", letters=16, braces=False)
    'a > b > c > d > (5 more) > j'
    """
    names = [name for tier in tiers for name in tier]
    room = _room_for(names, letters)
    room = len(names) if len(names) <= max(_ALWAYS_WHOLE, room + 2) else room
    signs = [">" if is_sure else UNSURE for is_sure in sure] or [">"] * len(tiers)
    parts = []
    for number, tier in enumerate(tiers):
        if room > 0 or number == len(tiers) - 1:
            text = _listed(tier, ", " if braces else " > ", max(room, 3))
            parts += [signs[number - 1]] * bool(number) + [f"{{{text}}}" if braces else text]
        elif room + len(tiers[number - 1]) > 0:
            parts += [signs[number - 1], f"({sum(map(len, tiers[number:-1])):,} more)"]
        room -= len(tier)
    return " ".join(parts)


def listed(names: Sequence[Hashable], most: int = 15) -> str:
    """Fewer than `most` if the names are long."""
    return _listed(names, ", ", min(most, _room_for(names[:most], 20 * most)))


def _listed(names: Sequence[Hashable], separator: str, most: int) -> str:
    """A name that holds the separator is in quotes."""
    texts = map(printable, names[:most])
    shown = separator.join(f'"{text}"' if separator in text else text for text in texts)
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def _room_for(names: Sequence[Hashable], letters: int) -> int:
    lengths = itertools.accumulate(len(str(name)) + 3 for name in names[:letters])
    return max(sum(length <= letters for length in lengths), 3)


def without_shared_ends(names: Sequence[Hashable]) -> tuple[str, list[str], str]:
    """The words that all start with, the rest of each, and those that all end with, if any is long.

    >>> without_shared_ends([f"The council should {x} spending" for x in ("raise", "end")])
    ('The council should', ['raise', 'end'], 'spending')
    """
    texts = list(map(str, names))
    if len(texts) < 2 or max(map(len, texts)) <= LONG_NAME:
        return "", texts, ""
    words = [text.split(" ") for text in texts]
    start = _num_shared([each[:-1] for each in words])
    end = _num_shared([each[:start:-1] for each in words])
    rest = [" ".join(each[start : len(each) - end]) for each in words]
    return " ".join(words[0][:start]), rest, " ".join(words[0][len(words[0]) - end :])


def _num_shared(words: list[list[str]]) -> int:
    columns = zip(*words, strict=False)
    return len(list(itertools.takewhile(lambda column: len(set(column)) == 1, columns)))


def joined(names: Sequence[Hashable], most: int = 6) -> str:
    """As `listed`, with "and" before the last.

    >>> joined(["tea", "milk", "juice"])
    'tea, milk and juice'
    """
    if len(names) < 2 or _room_for(names[:most], 20 * most) < len(names) or len(names) > most:
        return listed(names, most)
    return f"{listed(names[:-1], most)} and {listed(names[-1:])}"


class Sentence(NamedTuple):
    topic: str
    text: str
    settled: bool = True

    def __str__(self) -> str:
        return self.text if self.settled else f"{self.text} {UNSETTLED}"


def quoted(name: Hashable) -> str:
    """A column's name may be a whole question."""
    return f"“{printable(name)}”" if " " in str(name) else printable(name)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def estimated(share: float, low: float, high: float) -> str:
    return f"{share:.0%} ({low:.0%} to {high:.0%})"


def span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def percent(chance: float) -> str:
    """What is short of certain does not round to it."""
    return (
        "over 99%"
        if 0.995 <= chance < 1
        else "under 1%"
        if 0 < chance <= 0.005
        else f"{chance:.0%}"
    )


def chance(share_of_draws: float) -> str:
    """No number of draws can show that something is certain."""
    return percent(min(max(share_of_draws, 0.001), 0.999))
