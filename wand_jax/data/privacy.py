"""Which of the columns beside the rankings may be saved and shown: categories and measures."""

import datetime
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float, Int

from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.details import as_cells, objects
from wand_jax.data.labels import words_of
from wand_jax.data.personal import CONTACT, MORE_PEOPLE, PEOPLE, name_people

if TYPE_CHECKING:
    from wand_jax.data.rankings import Rankings

FEWEST = 5
"""A category of fewer rankers could point to one of them."""
POOLED = "other (rare)"

_PERSONAL = re.compile(
    r"(.* )?(id|ids|uu?id|guid|[prs]id|token|hash|e ?mail|ip|(tele)?phone|mobile|tel|ssn|passport|"
    r"(first|last|given|family|full|sur|user|nick|middle|your) ?name|initials|address|street|"
    r"lat|lon|lng|latitude|longitude|coordinates?|gps|easting|northing|"
    r"zip|zipcode|post(al)? ?code|plz|dob|birth ?(date|day)|date of birth|"
    r"comments?|feedback|remarks?|open ended response|please specify)"
    rf"( (no|nr|number|code|\d+))?|long|name|({PEOPLE}|{MORE_PEOPLE}) (no|nr|number|code|name)"
)
_MEASURE = re.compile(
    r"\b(age|w|wt|wgt|\w*weights?|p|prob\w*|years?|hours|minutes|seconds|duration|time\w*|date|"
    r"income|salary|price|cost|spend|score|count|len|length|chars|tokens|height|bmi|temp\w*)\b"
)
_DATE = re.compile(
    r"([^\W\d]{3,9},? )?(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|"
    r"\d\d?[ -][^\W\d]{3,9}[ -]\d\d(\d\d)?|[^\W\d]{3,9}\.? \d\d?,? \d{4})"
    r"(,?[ T]\d\d?:\d\d[\d:.]*( ?[AP]M)?( ?(Z|UTC|GMT|[A-Z]{1,3}T)?([+-][\d:]+)?))?",
    re.IGNORECASE,
)
_POSTCODE = re.compile(
    r"\d{5}(-\d{3,4})?|[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}|[A-Z]\d[A-Z] ?\d[A-Z]\d|\d{4} ?[A-Z]{2}"
)
_CODE = re.compile(r"(?=.*\d)(?=.*[a-z])[a-z\d_-]{12,}|\d{7,}", re.IGNORECASE)
_MOST_WORDS = 15


def shareable(rankings: "Rankings", needed: Collection[str] = ()) -> "Rankings":
    """The same rankings with only categories and measures beside them, and rare values pooled."""
    arrays, facts = rankings._on_host()
    facts = shareable_facts(arrays, facts, needed)
    return type(rankings)(rankings._arrays, facts, rankings._account)


def shareable_facts(arrays: Arrays, facts: Facts, needed: Collection[str] = ()) -> Facts:
    """The `needed` columns stay as they are."""
    details, rankers = facts.details, tuple(facts.rankers) if facts.attributes else ()
    # The column that names the rankers is not missed, since they keep those names.
    by_ranker = {n: objects(own) for n, own in facts.attributes if own != rankers or n in needed}
    owners = np.arange(len(facts.rankers)), arrays.ranker, arrays.ranker
    attributes, by_ranking, by_entity = (
        _kept(columns, owner, facts) | {name: columns[name] for name in needed if name in columns}
        for columns, owner in zip(
            (by_ranker, details.by_ranking, details.by_entity), owners, strict=True
        )
    )
    names = [*facts.left_out, *by_ranker, *details.by_ranking, *details.by_entity]
    kept = {*attributes, *by_ranking, *by_entity}
    return replace(
        facts,
        attributes=tuple((name, tuple(values)) for name, values in attributes.items()),
        details=replace(details, by_ranking=by_ranking, by_entity=by_entity),
        left_out=tuple(name for name in dict.fromkeys(names) if name not in kept),
    )


def _kept(
    columns: Mapping[str, np.ndarray], ranker: Int[np.ndarray, " rows"], facts: Facts
) -> dict[str, np.ndarray]:
    import pandas as pd

    kept, numbers = {}, {}
    for name, values in columns.items():
        codes, distinct = pd.factorize(values.ravel())
        cells = as_cells(distinct)
        if _PERSONAL.fullmatch(words_of(name)) and not _are_answers(distinct):
            continue
        if cells.dtype != object:
            numbers[name] = cells
            if _is_measure(name, cells, int((codes >= 0).sum())):
                kept[name] = values
        elif _are_dates(distinct):
            kept[name] = values
        else:
            owner = np.repeat(ranker, values.size // len(values))
            if (pooled := _pooled(name, codes, distinct, owner, facts)) is not None:
                kept[name] = pooled.reshape(values.shape)
    for pair in pairwise(columns):
        if all(name in numbers for name in pair) and _are_coordinates(
            {n: numbers[n] for n in pair}
        ):
            kept = {name: values for name, values in kept.items() if name not in pair}
    return kept


def _are_answers(distinct: np.ndarray) -> bool:
    """Whether they are yes and no, as to "Do you own a phone?"."""
    answers = {"0", "1", "0.0", "1.0", "yes", "no", "true", "false"}
    return 0 < len(distinct) <= 2 and {str(value).lower() for value in distinct} <= answers


def _is_measure(name: str, distinct: Float[np.ndarray, " values"], num_given: int) -> bool:
    """Not if the numbers are serial, or as long as phone numbers or postcodes and not round."""
    if not len(distinct) or _MEASURE.search(words_of(name)) or (distinct % 1).any():
        return True
    low, high = distinct.min(), distinct.max()
    if low >= 19000101 and high <= 21001231 and (distinct % 10_000 <= 1231).all():
        return True  # dates
    is_serial = len(distinct) == num_given > 20 and high - low < 2 * num_given
    is_long = low >= 10**6 or (high < 10**5 and np.median(distinct) >= 10**4 and low > 500)
    return not (is_serial or (is_long and (distinct % 10 > 0).mean() > 0.5))


def _are_coordinates(pair: dict[str, np.ndarray]) -> bool:
    """Two neighbours in degrees, given to within about ten metres."""
    if any(_MEASURE.search(words_of(name)) or not len(cells) for name, cells in pair.items()):
        return False
    sizes = [np.abs(cells) for cells in pair.values()]
    are_fine = all((np.abs(size - size.round(3)) > 1e-9).mean() > 0.5 for size in sizes)
    smaller, larger = sorted(size.max() for size in sizes)
    return bool(are_fine and smaller <= 90 and larger <= 180 and max(map(np.median, sizes)) > 5)


def _are_dates(distinct: np.ndarray) -> bool:
    calendar = (datetime.date, datetime.time, datetime.timedelta)
    return all(isinstance(v, calendar) or _DATE.fullmatch(str(v)) for v in distinct)


def _pooled(
    name: str,
    codes: Int[np.ndarray, " cells"],
    distinct: np.ndarray,
    ranker: Int[np.ndarray, " cells"],
    facts: Facts,
) -> np.ndarray | None:
    """The cells with rare values pooled, or None if most are rare or name someone."""
    given = codes >= 0
    uses = np.bincount(codes[given])
    is_safe = uses >= FEWEST
    if len(codes) > len(facts.rankers):
        pairs = np.unique(ranker[given].astype(np.int64) * len(distinct) + codes[given])
        is_safe &= np.bincount(pairs % len(distinct)) >= min(FEWEST, len(facts.rankers))
    for code in np.flatnonzero(is_safe):
        text = str(distinct[code])
        is_personal = CONTACT.search(text) or _POSTCODE.fullmatch(text) or _CODE.fullmatch(text)
        is_safe[code] = distinct[code] in facts.entities or not (
            is_personal or text == POOLED or len(text.split()) > _MOST_WORDS
        )
    # "Team name" and "Student type" head categories, and only given names tell against them.
    is_person = re.fullmatch(rf"{PEOPLE}|who|interviewer|author|.* by", words_of(name))
    names = name_people(name if is_person else "", distinct[is_safe], facts.entities)
    if names or 2 * uses[is_safe].sum() < uses.sum():
        return None
    return objects([*np.where(is_safe, distinct, POOLED), None])[codes]
