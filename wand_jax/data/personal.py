"""Tell text that points to a person: addresses, numbers to call, and personal names."""

import re
from collections.abc import Collection, Iterable

from wand_jax.data.labels import words_of

PEOPLE = (
    "ranker|respondent|assessor|judge|voter|participant|subject|user|annotator|rater|reviewer|"
    "panell?ist|person|worker|taster|evaluator|teilnehmer|r[eé]pondant"
)
"""Headers of the column that says who ranked."""
MORE_PEOPLE = (
    "consumer|farmer|label+er|performer|observer|listener|grader|expert|contributor|turker|"
    "student|patient|customer"
)
"""Likewise, but they may also head a yes or no."""

CONTACT = re.compile(
    r"[^\s@]@[\w-]+\.\w|https?://|www\."
    r"|(?<![\w.])(\d{1,3}\.){3}\d{1,3}(?![\w.])|(?<![\w:])([0-9a-f]{0,4}:){3,7}[0-9a-f]{1,4}\b"
    r"|\+\d[\d ().-]{7,}\d|(?<![\w.-])(\(?\d{3}\)?[ .-]\d{3}[ .-]\d{4}|0\d([ .-]?\d){7,10})(?!\w)"
    r"|-?\d{1,2}\.\d{3,}[,; ]+-?\d{1,3}\.\d{3,}",
    re.IGNORECASE,
)
"""An e-mail, web or IP address, a phone number, or coordinates."""

_PERSON = re.compile(
    rf"\b({PEOPLE}|{MORE_PEOPLE}|who|by|author|interviewer|employee|member|"
    r"(sur|user|nick|vor|nach)?name|nom|nombre|naam)\b"
)
_TITLED = re.compile(r"(mrs?|ms|dr|prof|herr|frau|mme)\.? \w|([^\W\d]\. ?)+ ?[^\W\d]{2}", re.I)
_MACHINE = re.compile(
    r"gpt|claude|gemini|gemma|bard|llama|mi[sx]tral|vicuna|qwen|deepseek|grok|\b(palm|command|"
    r"sonnet|opus|haiku|kimi|phi|glm|llm|model|human|judge|jury|panel|team|group|expert)\b",
    re.IGNORECASE,
)
_GIVEN_NAMES = """
aaron adam ahmed aisha alan alex alexander ali alice amanda amir amy ana andrea andrew andy angela
ann anna anne anthony antonio barbara ben beth bill bob brian bruno carl carla carlos carmen carol
catherine charles charlie chen chloe chris christopher claire clara dan daniel dave david deborah
diana diego dmitri ed edward elena elizabeth emily emma eric erin eva eve fatima francesca frank
fred gary george giulia grace greg hana hannah hans harry hassan heidi helen henry hiroshi hugo ian
ines ingrid isabel ivan jack jacob james jan jane jason jean jeff jennifer jessica jim joe john
jorge jose josé joseph juan judy julia julie karen karl kate kenji kevin kim lars laura lee lena leo
li linda lisa liz luca lucas lucy luis marco margaret maria marie mario mark marta martin mary matt
matthew maya mei mia michael michelle miguel mike mohamed mohammed muhammad nancy nick nina noah
olga olivia omar oscar pablo patricia patrick paul pedro peter pierre priya rachel rahul raj ravi
rebecca richard robert rosa ruth ryan sam samuel sandra sara sarah scott simon sofia sophie stefan
stephen steve steven sue susan thomas tim tom tony victor wei william yuki yusuf zoe
"""
_GIVEN = frozenset(_GIVEN_NAMES.split())


def name_people(header: str, values: Iterable[object], entities: Collection[object] = ()) -> bool:
    """Whether a column's distinct values are people's names or addresses, and not codes.

    Any capitalised words count under a header that speaks of a person, and given names under all.
    """
    texts = [value for value in values if isinstance(value, str)]
    joined = "\n".join(texts)
    if CONTACT.search(joined if "@" in joined else joined[:20_000]):
        return True
    is_headed = bool(_PERSON.search(words_of(header)))
    sample = texts[:: 1 + len(texts) // 500]
    names = [t for t in sample if t not in entities and _is_name(t, is_headed)]
    return len(names) > len(sample) * (0.1 if is_headed else 0.3)


def _is_name(text: str, is_headed: bool) -> bool:
    words = re.findall(r"[^\W\d_]+", text)
    if not 0 < len(words) <= 5 or _MACHINE.fullmatch(words[0]):
        return False
    ends = [words[0], words[-1]] if "," in text else words[:1]
    is_code = len(words) == 1 and len(words[0]) < 4 and text[-1].isdigit()  # as in "ann1"
    if _TITLED.match(text) or (any(word.casefold() in _GIVEN for word in ends) and not is_code):
        return True
    is_worded = not re.search(r"[\d_]", text) and not _MACHINE.search(text)
    is_cased = words[0].istitle() or text.lower() == text.upper() or " " in text
    return is_headed and is_worded and is_cased and min(len(words[0]), len(words[-1])) > 1
