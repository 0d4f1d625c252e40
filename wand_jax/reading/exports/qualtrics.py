"""Qualtrics: a row of column ids, a row of "question - item" texts, and often a row of JSON."""

import re
from collections import defaultdict

import numpy as np
from jaxtyping import Float

from wand_jax.reading.cells import name_key, parse_rank, shared_start
from wand_jax.reading.table import Column, Heading

NAME = "Qualtrics"
FIELD = re.compile(r"(?:\[Field-|\$\{e://Field/)(.+)[\]}]")
"""A label that the survey filled in from the column of that name."""
_USUAL = frozenset({"Start Date", "End Date", "Response Type", "Response ID", "Recorded Date"})
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:\s*["']([^"']*)""")
_ITEM_ID = re.compile(r"(.+?)[_-]x?(\d+)(?:_RANK)?(?:\(\d+\))?", re.IGNORECASE)
_NOT_AN_ITEM = re.compile(r"[_-](TEXT|DO|GROUP)(?![a-z])|^DO-", re.IGNORECASE)
_DECORATION = re.compile(r" - Selected Choice(?= - )| - Rank$")
_OLD_METADATA = re.compile(r"V\d+|Location(Latitude|Longitude|Accuracy)")
_SPACED_DASH, _BARE_DASH = re.compile(" - "), re.compile("(?<! )-|-(?! )")
_PREFIX = re.compile(r"[A-Z][a-z]{0,3}|[a-z]{1,3}")  # of E-mail and E-book


def read_header(rows: list[list[str]]) -> tuple[list[Heading], int] | None:
    """The headings and the number of rows they take, if `rows` start a Qualtrics export."""
    if len(rows) < 2:
        return None
    ids, texts = rows[0], [text.replace("%-%", " - ") for text in rows[1]]
    json_row = next((i for i, row in enumerate(rows[:3]) if any(map(_IMPORT_ID.match, row))), None)
    groups = defaultdict(list)
    for index, column_id in enumerate(ids):
        imported = _IMPORT_ID.match(rows[json_row][index]) if json_row else None
        # The author may rename a column's id, but not the one in the JSON.
        spellings = [column_id, imported[1] if imported else ""]
        item = _ITEM_ID.fullmatch(spellings[0]) or _ITEM_ID.fullmatch(spellings[1])
        if item and not any(map(_NOT_AN_ITEM.search, spellings)):
            groups[item[1]].append(index)
    # Renamed columns still share their question's text, above cells that are numbers or marks.
    numbered = {index for indices in groups.values() if len(indices) > 1 for index in indices}
    for index, text in enumerate(texts):
        question, below = text.partition(" - ")[0], [row[index] for row in rows[2:]]
        is_item = index not in numbered and question != text and not _NOT_AN_ITEM.search(ids[index])
        if is_item and (json_row or all(parse_rank(cell) is not None for cell in below)):
            groups[question].append(index)
    headings = [
        Heading(name, is_extra=bool(_NOT_AN_ITEM.search(name) or _OLD_METADATA.fullmatch(name)))
        for name in ids
    ]
    is_old = "V1" in ids or not {"ResponseID", "ResponseSet"}.isdisjoint(texts)
    for stem, indices in groups.items():
        items = [_DECORATION.sub("", texts[index]) for index in indices]
        if all(item.endswith("-Rank") for item in items):
            items = [item.removesuffix("-Rank") for item in items]
        split = split_texts(items, is_old)
        if not split and json_row == 2 and len(set(items)) == len(items) > 1:
            split = "(untitled)", items
        if split:
            title = split[0] if split[0].startswith(stem) and " " in stem else f"{stem}: {split[0]}"
            for index, label in zip(indices, split[1], strict=True):
                headings[index] = Heading(ids[index], title, label)
    if json_row:
        return headings, json_row + 1
    # Answers such as "Pie - apple" also share a start, but they come back in later rows.
    later = {cell for row in rows[2:] for cell in row}
    item_texts = [text for text, heading in zip(texts, headings, strict=True) if heading.label]
    is_export = (item_texts and later.isdisjoint(item_texts)) or len(_USUAL.intersection(texts)) > 1
    return (headings, 2) if is_export and later else None


def split_texts(texts: list[str], is_old: bool = False) -> tuple[str, list[str]] | None:
    """The question that the texts share, and the item that follows it in each.

    Older exports join the two by a bare dash, and newer ones by a dash between spaces.
    """
    if len(texts) < 2 or any(parse_rank(text) is not None for text in texts):
        return None
    shared = shared_start([re.sub("[\u2013\u2014]", "-", text) for text in texts])
    spaced, bare = (
        [cut for cut in dash.finditer(shared) if re.search(r"[^\W\d]", shared[: cut.start()])]
        for dash in (_SPACED_DASH, _BARE_DASH)
    )
    if len(bare) > 1 and _PREFIX.fullmatch(shared[bare[-2].end() : bare[-1].start()]):
        bare.pop()
    if spaced and bare and not FIELD.search(texts[0]):
        between = shared[spaced[-1].end() : bare[-1].start()]
        if between and not _PREFIX.fullmatch(between) and (is_old or " " in between):
            spaced = []
    for cut in (spaced or bare)[-1:]:
        return shared[: cut.start()], [text[cut.end() :].strip() for text in texts]
    return None


def displayed(columns: list[Column], items: list[Column]) -> Float[np.ndarray, "rows items"] | None:
    """Where each respondent saw each of a question's items, with NaN if not at all.

    From one column that lists the items' numbers or texts, or from a column for each item.
    """
    stem = re.escape(items[0].heading.question.partition(": ")[0])
    orders = [c for c in columns if stem and re.fullmatch(rf"DO-Q-{stem}|{stem}_DO(_.+)?", c.name)]
    numbers = [m[2] if (m := _ITEM_ID.fullmatch(item.name)) else "" for item in items]
    if len(orders) != 1:
        places = {order.name.rpartition("_DO_")[2]: order.ranks for order in orders}
        never = np.full(len(items[0].codes), np.nan)
        return np.column_stack([places.get(n, never) for n in numbers]) if orders else None
    listed = [[name_key(part.strip()) for part in text.split("|")] for text in orders[0].texts]
    labels = [name_key(item.heading.label) for item in items]
    keys = labels if set().union(*listed) - {""} <= set(labels) else numbers
    found = [[names.index(key) if key in names else np.nan for key in keys] for names in listed]
    return np.array(found, float)[orders[0].codes]
