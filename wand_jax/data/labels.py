"""Names as text: written so that they read back exactly, and shown so that they do no harm."""

import json
import re
import unicodedata
from collections.abc import Hashable

RANK_OF = "rank of "
"""Starts the header of an entity's column."""
BELOW, UNSEEN = "below", "unseen"
"""Stand in a rank's place."""
LISTED = re.compile(r"(?:(?P<name>.+) of )?(?P<kind>shown|listed) #\d+")
"""Heads a column of the entities in each ranking, or of a value for each of those."""
PREFLIB_EXTRAS = "WAND-JAX"
"""The PrefLib header field for what that format cannot say."""

_LITERAL = re.compile(r'-?(0|[1-9][0-9]*)(\.[0-9]+)?|".*"')
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066\u2067]")
_ISOLATE, _END_ISOLATE = "\u2068", "\u2069"


def printable(name: object) -> str:
    r"""One name, to show among other text.

    Control codes are spelt out. Right-to-left letters are set apart, so that they cannot turn
    round the list that the name is in.

    >>> printable("red\x1b[31m")
    'red\\x1b[31m'
    """
    text = without_controls(str(name)).replace("\n", " ")
    if text.isascii():
        return text
    text = text.replace(_ISOLATE, "").replace(_END_ISOLATE, "")
    runs_back = any(unicodedata.bidirectional(letter) in ("R", "AL", "AN") for letter in text)
    return f"{_ISOLATE}{text}{_END_ISOLATE}" if runs_back else text


def without_controls(text: str) -> str:
    """A whole message with its control codes spelt out, but for the ends of lines."""
    return _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text)


def words_of(header: str) -> str:
    """A header in lower-case words: "ResponseId" and "response_id" are both "response id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", header)
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", spaced).casefold()))


def to_label(name: Hashable) -> str:
    """A name as text, in JSON quotes if it would otherwise read back as something else."""
    text = str(name)
    is_plain = text and text == _tidy(text) and text.isprintable() and not _LITERAL.fullmatch(text)
    if isinstance(name, str) and not is_plain:
        return json.dumps(text, ensure_ascii=not text.isprintable())
    return text


def from_label(text: str) -> Hashable:
    """The inverse of `to_label`, for strings and numbers."""
    try:
        name: Hashable = json.loads(text) if _LITERAL.fullmatch(text.strip()) else _tidy(text)
    except ValueError:
        return _tidy(text)
    return _tidy(text) if isinstance(name, float) and str(name) != text.strip() else name  # 1.10


def _tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())
