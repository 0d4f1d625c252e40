"""What one cell says: nothing, a number, a rank or a name."""

import json
import math
import os
import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache
from typing import Any

from wand_jax.data.labels import words_of
from wand_jax.data.spreadsheet import unescape_formula

MISSING = frozenset({"", "NA", "N/A", "n/a", "na", "N/a", "#N/A", "<NA>", "NaN", "nan", "NULL"})
MISSING |= {"null", "-", "\u2013", "\u2014", ".", "-99", "\\N", "~"}
LARGE_CODES = frozenset(
    f"{code}{ending}"
    for code in (88, 97, 98, 99, 888, 997, 998, 999, 9999)
    for ending in ("", ".0", ",0")
)
"""No rank, unless there are so many entities that they could be ranks."""
_NO_ANSWER = re.compile(
    r"n ?a|n ?r|none|nil|blank|missing|unranked|unanswered|undervote|skip(ped)?|abstain(ed)?|"
    r"no (answer|opinion|response|rank(ing)?|idea|vote)|(do ?n ?o?t|do not) know|dk|unsure|"
    r"not (ranked|rated|answered|applicable|available|observed|sure|selected)|refused|"
    r"(prefer|rather) not( to)? (say|answer)|can ?(no| )?t say|dn[fsqc]|dsq|dq|ret|retired|"
    r"did not (finish|start|rank|answer|qualify)|disqualified|withdrawn|"
    r"keine (angabe|meinung)|weiss nicht|k a|sans (opinion|avis)|ne sais pas|nsp|no sabe|ns nc"
)

PLACE_WORDS = (
    "choice|place|position|pos|preference|pref|pick|priority|wahl|platz|choix|keuze|plaats|"
    "opci[oó]n|lugar|puesto|scelta|posto|escolha|valg|plats|miejsce|\u043c\u0435\u0441\u0442\u043e"
)
RANK_WORDS = "rank|ranking|ranked|rang|rango|classement|rangfolge"

_ENGLISH = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_TRANSLATED = (
    "erste[rs]?|premi[eè]re?|premier|primer[ao]?|prim[ao]|primeir[ao]|eerste",
    "zweite[rs]?|deuxi[eè]me|segund[ao]|second[aoe]|tweede",
    "dritte[rs]?|troisi[eè]me|tercer[ao]?|terz[ao]|terceir[ao]|derde",
    "vierte[rs]?|quatri[eè]me|[cq]uart[ao]|vierde",
    "f[uü]nfte[rs]?|cinqui[eè]me|quint[ao]|vijfde",
)
_ORDINALS = ["|".join([word, *_TRANSLATED[i : i + 1]]) for i, word in enumerate(_ENGLISH.split())]
_ORDINAL_WORD = re.compile(
    r"(?<![^\W_])(?:" + "|".join(f"({words})" for words in _ORDINALS) + r")(?![^\W_])"
)
ORDINAL_SUFFIX = r"(?:st|nd|rd|th|er|[eè]?re|[eè]me|e|de|ste|\.?[oa°])(?![^\W_])"
PLACE = re.compile(rf"(?<![a-z])({PLACE_WORDS})(?![a-z])|\d{ORDINAL_SUFFIX}")
RANK = re.compile(rf"(?<![a-z])({RANK_WORDS})(?![a-z])")

_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]{1,3})?")
_WORD = f"(?:{PLACE_WORDS}|{RANK_WORDS})"
_PRAISE = r"(?:(?:most|least) \w+|best|favou?rite|highest)"
_WORDED_RANK = re.compile(
    rf"(?:{_WORD} ?)?(?:[#=] ?|no\.? ?)?([0-9]{{1,6}})"
    rf"(?:(?:{ORDINAL_SUFFIX}|\.)(?: {_PRAISE})?(?: {_WORD})?| {_WORD}| {_PRAISE}|[\u4f4d\uc704=])?"
    r"(?: ?\(\D*\)| ?[-\u2013=:] ?[^\W\d]\D*)?"  # a gloss, as in "1 - most important"
)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}|[1-8][0-9]{18}")  # longer ids do not fit in 64 bits
_LONG_ID = re.compile(r"[0-9]{19,}$")
_ZERO_PADDED = re.compile(r"[+-]?0[0-9]")
THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNIT = re.compile(r"^[$\xa3\u20ac] ?| ?[%\u20ac]$")
_GROUPED = re.compile(r"\d{1,3}(,\d{3})+(,\d{3}|\.\d+)", re.ASCII)
_TIME = re.compile(r"\d{1,3}(:[0-5]\d){1,2}([.,]\d+)?", re.ASCII)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u2060\ufeff\u00ad"))
_PUNCTUATION = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014\u2212", "''\"\"---")


def text_of(value: Any) -> str:
    """A cell as text, without stray spaces."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, tuple):
        return json.dumps(value, default=str)
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(unescape_formula(text).split())


def name_key(text: str) -> str:
    """The same for two spellings of one name."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
    if text.endswith((".0", ",0")) and text[:-2].isdecimal():
        return text[:-2]
    return text.casefold()


def shared_start(texts: Sequence[str]) -> str:
    return os.path.commonprefix(texts)  # noqa: RUF071 (these are not paths)


def with_numerals(text: str) -> str:
    """Lower-case text with "second" as "2th", so that every ordinal has digits."""
    return _ORDINAL_WORD.sub(lambda match: f"{match.lastindex}th", name_key(text))


def parse_number(text: str) -> float | None:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
    number = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.inf
    return number if math.isfinite(number) else None


@lru_cache(maxsize=2**14)
def parse_rank(text: str) -> float | None:
    """The number in "2", "2,0", "2nd choice" or "Rank 2"; NaN for no rank; None for other text."""
    if text in MISSING:
        return math.nan
    if (number := parse_number(text)) is not None:
        return math.nan if number < 0 else number
    if len(text) > 80:
        return None
    if match := _WORDED_RANK.fullmatch(with_numerals(text)):
        return float(match[1])
    return math.nan if says_no_answer(text) else None


def parse_score(text: str) -> float | None:
    """As `parse_rank`, but any number counts, as do "1,234.5", "12%", "$3" and "1:02.5"."""
    bare = _UNIT.sub("", text)
    if _GROUPED.fullmatch(bare):
        bare = bare.replace(",", "")
    if text not in MISSING and (number := parse_number(bare)) is not None:
        return number
    if _TIME.fullmatch(bare):
        parts = bare.replace(",", ".").split(":")
        return sum(float(part) * 60.0**power for power, part in enumerate(reversed(parts)))
    return parse_rank(text)


def says_no_answer(text: str) -> bool:
    return len(text) < 30 and bool(_NO_ANSWER.fullmatch(words_of(text)))


def as_names(texts: Sequence[str]) -> list[Hashable]:
    """Whole numbers if every text is one; otherwise the texts."""
    if all(map(_INTEGER.fullmatch, texts)):
        return list(map(int, texts))
    return list(texts)


def without_float_tails(texts: Sequence[str]) -> list[str]:
    """ "2.0" as "2", if all are whole numbers. Beside "1.10" or "tea", it is a name as written."""
    whole = [text[:-2] if text.endswith((".0", ",0")) else text for text in texts]
    return whole if all(text.isdecimal() or text in MISSING for text in whole) else list(texts)


def as_attribute(texts: Sequence[str]) -> list[Any]:
    """A column's values: numbers if all are, else text, with None for the missing."""
    if all(map(_INTEGER.fullmatch, texts)) and "-99" not in texts:
        return list(map(int, texts))
    numbers: list[Any] = []
    for text in texts:
        if text in MISSING:
            numbers.append(None)
            continue
        number = parse_number(text)
        # Postcodes keep their zeros, and "1,234" may be either of two numbers.
        is_id = _ZERO_PADDED.match(text) or (_LONG_ID.match(text) and not _INTEGER.fullmatch(text))
        if number is None or is_id or ("," in text and THOUSANDS.match(text)):
            return [text or None for text in texts]
        numbers.append(int(text) if _INTEGER.fullmatch(text) else number)
    return numbers
