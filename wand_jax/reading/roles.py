"""The columns around the rankings: who gave each one, how many did, and what else is known."""

import re
from collections import Counter

import numpy as np
import pandas as pd
from jaxtyping import Bool, Int

from wand_jax.data.labels import from_label
from wand_jax.data.limits import MAX_RANKINGS, check_limit
from wand_jax.data.spreadsheet import unescape_formula
from wand_jax.reading import cells
from wand_jax.reading.exports.written import is_written
from wand_jax.reading.names import merge_spellings
from wand_jax.reading.plan import Options
from wand_jax.reading.table import Column, Table

_PEOPLE = (
    "ranker|respondent|assessor|judge|voter|participant|subject|user|annotator|rater|reviewer|"
    "panell?ist|person|worker|taster|evaluator|teilnehmer|r[eé]pondant"
)
_PERSON = re.compile(rf"({_PEOPLE}) ?(id|no|nr|number|name|code)?")
_LOOSE_PERSON = re.compile(
    rf"(\w+ )?({_PEOPLE}|consumer|farmer|label+er|performer|observer|listener|grader|expert|"
    r"resp(?=.)|subj|contributor|turker|student|patient|customer|[prsu]id)"
    r"( ?(id|no|nr|num|number|name|code|hash))?|(\w+ )?e ?mail( address)?|((full|your|user) ?)?name"
)
_ID = re.compile(r"(response ?)?id")
_COUNT = re.compile(
    r"counts?|freq|multiplicity|anzahl|(n|num|number)( of)? ?(voters|rankers|ballots)"
)
_MAYBE_COUNT = re.compile(r"n|weights?|frequency|votes|voters|ballots|number|total")
_ABOUT_RANKER = re.compile(
    r"|.*\b(id|age|gender|sex|duration|timestamp|seconds|zip|postcode|precinct)\b.*|"
    r"index|row|no|nr|year|wave|group|race|status|progress|finished|last ?page|seed|score|"
    r"time|date|name|e ?mail|comments?|notes?|remarks?|ward|district|p informative|alter"
)


def is_id(column: Column) -> bool:
    return bool(_PERSON.fullmatch(column.words) or "id" in column.words.split())


def is_person(column: Column) -> bool:
    return bool(_LOOSE_PERSON.fullmatch(column.words) or _ID.fullmatch(column.words))


def may_count(column: Column) -> bool:
    return bool(_MAYBE_COUNT.fullmatch(column.words))


def is_about_ranker(column: Column) -> bool:
    """Whether the header is one that seldom names an entity."""
    patterns = (_PERSON, _COUNT, _MAYBE_COUNT, _ABOUT_RANKER)
    is_letter = len(column.name) == 1 and column.name.isupper()  # entities A to N
    return not is_letter and any(pattern.fullmatch(column.words) for pattern in patterns)


def find_ranker(
    table: Table, taken: list[int], options: Options, *, loosely: bool = False
) -> int | None:
    """`loosely` admits more headers, for tables in which each ranker has many rows."""
    if options.ranker is not None:
        return table.find(options.ranker)
    if is_written(table):
        return 0 if table.columns[0].name == "ranker" else None
    free = [i for i in range(len(table.columns)) if i not in taken]
    if loosely:  # "student" and "expert" may be yes or no
        free = [
            i
            for i in free
            if _PERSON.fullmatch(table.columns[i].words) or not _is_flag(table.sample[i])
        ]
    patterns = (_PERSON, _LOOSE_PERSON, _ID) if loosely else (_PERSON, _ID)
    return next((i for p in patterns for i in free if p.fullmatch(table.columns[i].words)), None)


def _is_flag(column: Column) -> bool:
    is_id = "id" in column.words.split()
    return not is_id and set(column.keys) <= {"", "0", "1", "yes", "no", "true", "false"}


def numbers_the_pairs(table: Table, index: int, sides: list[int]) -> bool:
    """Whether a column called "id" is that of the comparison, and so not of the ranker."""
    column = table.columns[index]
    return bool(_ID.fullmatch(column.words)) and not any(
        _varies_within(column.codes, table.columns[side].codes).any() for side in sides
    )


def _varies_within(groups: np.ndarray, values: np.ndarray) -> Bool[np.ndarray, " rows"]:
    """Whether each row's value differs from that of its group's first row."""
    group = pd.factorize(groups)[0]
    return np.asarray(values != values[np.unique(group, return_index=True)[1][group]])


def read_rankers(table: Table, index: int, *, repeats_expected: bool) -> np.ndarray:
    column = table.columns[index]
    if is_written(table) and (table.from_python or not column.is_blank.any()):
        exact = (from_label(unescape_formula(str(value))) for value in column.values)
        return column.spread(column.values if table.from_python else list(exact))
    texts = column.texts
    missing = np.fromiter(map(cells.MISSING.__contains__, texts), dtype=bool)[column.codes]
    if repeats_expected:
        for row in np.flatnonzero(missing)[:1]:
            raise ValueError(
                f"{table.where(row)} has {column.text(row)!r} for {column.name!r}. "
                "Name the ranker in every row."
            )
        uses = dict(zip(texts, np.bincount(column.codes).tolist(), strict=True))
        spelling = merge_spellings(uses, table.account)
        texts = [spelling[text] for text in texts]
    elif texts[0].endswith((".0", ",0")):
        texts = cells.without_float_tails(texts)
    if missing.any():
        texts = ["0" if text in cells.MISSING else text for text in texts]
    rankers = column.spread(cells.as_names(texts))
    lines = table.lines[missing]
    rankers[missing] = [f"{table.account.unit} {line}" for line in lines]
    table.account.repair(f"Rows with no {column.name!r}, each taken for a new ranker", lines)
    return rankers


def find_count(
    table: Table, taken: list[int], options: Options, rankers: np.ndarray | None, *, is_long: bool
) -> int | None:
    if options.count is not None:
        return table.find(options.count)
    if is_written(table):
        return 0 if table.columns[0].name == "count" else None
    free = {i: c for i, c in enumerate(table.sample) if i not in taken and c.name and c.holds_ranks}
    for index, column in free.items():
        if _COUNT.fullmatch(column.words):
            return index
    for index, column in free.items():
        if _MAYBE_COUNT.fullmatch(column.words):
            # Beside other facts about a person, "weight" or "frequency" may be one more.
            is_alone = sum(bool(c.name) for i, c in enumerate(table.columns) if i not in taken) == 1
            is_whole = not (np.nan_to_num(column.ranks, posinf=0) % 1).any()
            if (
                (table.account.ballots or is_alone)
                and is_whole
                and _could_count(table.columns[index], rankers, is_long)
            ):
                return index
            table.account.repairs.append(
                f"The column {column.name!r} was kept as an attribute, and each row counts once. "
                "If it counts rankers, give --count."
            )
    return None


def _could_count(column: Column, rankers: np.ndarray | None, is_long: bool) -> bool:
    """Not if it numbers the rows, varies within a ranker, or may describe an entity."""
    if len(column.codes) > 3 and (column.ranks == np.arange(1, len(column.codes) + 1)).all():
        return False
    if is_long and column.words in ("number", "weight", "weights", "total"):
        return False
    return rankers is None or not _varies_within(rankers, column.ranks).any()


def read_counts(
    table: Table, index: int, *, blank_is_zero: bool = False
) -> Int[np.ndarray, " rows"]:
    column = table.columns[index]
    counts = []
    for code, text in enumerate(column.texts):
        count = cells.parse_number(text)
        if blank_is_zero and count is None:
            count = 0 if text in cells.MISSING else {"true": 1, "false": 0}.get(text.lower())
        if count is None or count < 0 or count % 1 or cells.THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{table.where(int(np.argmax(column.codes == code)))} has the count {text!r}. "
                "A count is a whole number, written without separators."
            )
        if count > MAX_RANKINGS:
            where = table.where(int(np.argmax(column.codes == code)))
            check_limit(int(count), MAX_RANKINGS, "rankings", where)
        counts.append(int(count))
    return np.array(counts)[column.codes]


def read_attributes(table: Table, taken: list[int]) -> dict[str, np.ndarray]:
    """Every other column, by row."""
    attributes = {}
    seen: Counter[str] = Counter()
    for index, column in enumerate(table.columns):
        if index in taken:
            continue
        name = column.name or f"column {index + 1}"
        seen[name] += 1
        if table.from_python and not all(isinstance(value, str) for value in column.values):
            values = [None if value == "" else value for value in column.values]
        else:
            values = cells.as_attribute(column.texts if column.is_tidy else _trimmed(column))
        attributes[name + f" ({seen[name]})" * (seen[name] > 1)] = column.spread(values)
    return attributes


def _trimmed(column: Column) -> list[str]:
    """Unlike a name, a comment keeps its line breaks."""
    return [
        unescape_formula(value).strip() if isinstance(value, str) else cells.text_of(value)
        for value in column.values
    ]
