"""SurveyMonkey's two rows of headers, and the "question [item]" of Google Forms and LimeSurvey."""

import re

from wand_jax.reading.cells import parse_number
from wand_jax.reading.table import Heading

NAME = "SurveyMonkey"
_BRACKETS = str.maketrans("\uff3b\uff3d", "[]")
_PLACE_CODE = re.compile(r"\[\w+\](?=\W)")  # in "Q1[2]. Order these [Rank 2]"
_COPY_NUMBER = re.compile(r"\.\d+$")  # pandas adds it to a repeated header


def read_header(rows: list[list[str]]) -> tuple[list[Heading], int] | None:
    """The headings and the number of rows they take, if `rows` start a SurveyMonkey export."""
    if len(rows) < 3:
        return None
    questions, items = rows[:2]
    later = {cell for row in rows[2:] for cell in row}
    # Saved from a sheet with merged cells filled in, the question repeats.
    questions = ["" if i and q == questions[i - 1] else q for i, q in enumerate(questions)]
    headings, question, continued = [], "", []
    for index, (top, item) in enumerate(zip(questions, items, strict=True)):
        if top:
            question = top if item else ""
        elif item and question:
            continued.append(item)
        spans = bool(question and item) and (
            not top or (questions[index + 1 : index + 2] == [""] and bool(items[index + 1]))
        )
        if spans:
            headings.append(Heading(f"{question} - {item}", question, item))
        else:
            headings.append(Heading(top or item))
    has_own_columns = any(top and not item for top, item in zip(questions, items, strict=True))
    are_labels = any(item not in later and parse_number(item) is None for item in continued)
    # Without a column of its own, the top row is more likely a title.
    return (headings, 2) if are_labels and has_own_columns else None


def split_heading(name: str) -> Heading:
    """The heading with its question and item, if it ends in brackets."""
    text = _COPY_NUMBER.sub("", name.translate(_BRACKETS))
    depth = 0
    for index in reversed(range(len(text) if text.endswith("]") else 0)):
        depth += (text[index] == "]") - (text[index] == "[")
        if depth == 0:
            question = _PLACE_CODE.sub("", text[:index]).strip() or "(untitled)"
            return Heading(name, question, text[index + 1 : -1].strip())
    return Heading(name)
