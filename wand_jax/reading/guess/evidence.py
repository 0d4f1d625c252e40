"""A guess, how well it is supported, and what headers and cells suggest of a column."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from wand_jax.data.personal import MORE_PEOPLE, PEOPLE
from wand_jax.reading import cells
from wand_jax.reading.layouts import pointing
from wand_jax.reading.statement import columns_in
from wand_jax.reading.table import Column

MOST = 0.85
"""The share of rows that makes a rule, leaving room for slips."""
SCORE = re.compile(
    r"\b(rat(e|ings?)|scale|scores?|stars|points?|pts|goals?|runs|marks?|grades?|time|seconds|"
    r"margin|chance|prob\w*|accuracy|(dis)?agree|satisf\w+|how (much|often))\d?\b"
)
ENTITY = re.compile(
    r"(entity|item|option|alt|alternative|candidate|object|product|choice|stimulus|team|model|"
    r"brand|entry|system|contestant|competitor|player|driver|rider|runner|horse)( ?(id|name))?"
)
COUNT = re.compile(r"counts?|freq|multiplicity|anzahl|(n|num|number)( of)? ?(vot|rank)(er|ing)s")
MAYBE_COUNT = re.compile(r"n|weights?|frequency|votes|voters|(\w+ )*ballots|number|total")
ID = re.compile(r"(response ?)?id|sys resp num")
_PERSON = re.compile(rf"({PEOPLE}) ?(id|no|nr|number|name|code)?")
_LOOSE_PERSON = re.compile(
    rf"(\w+ ){{0,2}}({PEOPLE}|{MORE_PEOPLE}|jury|juror|resp(?=.)|subj|[prsu]id)"
    r"( ?(id|no|nr|num|number|name|code|hash))?|(\w+ )?e ?mail( address)?|"
    r"((full|your|user) ?)?name|(completed|rated|judged) by|who"
)
_ABOUT_RANKER = re.compile(
    r"|.*\b(id|age|gender|sex|duration|timestamp|seconds|zip|postcode|precinct)\b.*|"
    r"index|row|no|nr|year|wave|group|race|status|progress|finished|last ?page|seed|score|"
    r"time|date|name|e ?mail|comments?|notes?|remarks?|ward|district|p informative|alter"
)
_DATE = re.compile(r"\d{4}-\d\d|\d\d?[/.]\d\d?[/.]\d\d|$")
_SIDES = (
    "left right,l r,x y,i j,one two,white black,home away,home visitor,red blue,top bottom,"
    "team opponent,player opponent,links rechts,gauche droite,izquierda derecha,winner loser,"
    "winners losers"
)
_ALPHABETS = (*map(str.split, _SIDES.split(",")), pointing.LETTERS, pointing.ORDINALS)


class Fit(IntEnum):
    """With no evidence, a guess is only offered, unless the user asks for its kind."""

    DOUBTFUL, LIKELY, SURE = range(3)


class Guess(NamedTuple):
    fit: Fit
    parts: dict[str, Any]
    """Of a statement, but with the columns themselves in place of their names."""
    title: str = ""
    repairs: tuple[str, ...] = ()
    needs: frozenset[str] = frozenset()
    """The parts that give a direction. Only the user may state those."""

    @property
    def shown(self) -> list[Column]:
        return [column for task in self.parts.get("shown", ()) for column in task]

    @property
    def columns(self) -> list[Column]:
        return columns_in(self.parts)


def guess(fit: Fit, layout: str, title: str = "", repair: str = "", /, **parts: Any) -> Guess:
    """A part that is True is a direction."""
    given = {name: value for name, value in parts.items() if value not in (None, [])}
    needs = frozenset(name for name, value in given.items() if value is True)
    return Guess(fit, {"layout": layout, **given}, title, (repair,) * bool(repair), needs)


def is_id(column: Column) -> bool:
    return bool(_PERSON.fullmatch(column.words) or "id" in column.words.split())


def is_person(column: Column) -> bool:
    return bool(_LOOSE_PERSON.fullmatch(column.words) or ID.fullmatch(column.words))


def is_date(column: Column) -> bool:
    return all(map(_DATE.match, column.texts[:20]))


def is_about_ranker(column: Column) -> bool:
    """Whether the header is one that seldom names an entity."""
    patterns = (_PERSON, COUNT, MAYBE_COUNT, _ABOUT_RANKER)
    is_letter = len(column.name) == 1 and column.name.isupper()  # entities A to N
    return not is_letter and any(pattern.fullmatch(column.words) for pattern in patterns)


def is_place(column: Column) -> bool:
    header = cells.with_numerals(column.heading.label or column.name)
    return bool(cells.PLACE.search(header) or cells.RANK.search(header))


def find_ranker(columns: list[Column], *, loosely: bool) -> Column | None:
    """`loosely` admits more headers, for tables in which each ranker has many rows."""
    flags = {"", "0", "1", "yes", "no", "true", "false"}  # under "student" or "expert"
    loose = [c for c in columns if loosely and (is_id(c) or not flags.issuperset(c.keys))]
    tries = ((_PERSON, columns), (_LOOSE_PERSON, loose), (ID, columns))
    return next((c for pattern, pool in tries for c in pool if pattern.fullmatch(c.words)), None)


def names_of(*columns: Column) -> set[str]:
    return {key for column in columns for key in column.keys if key}


def sharing_names(columns: Iterable[Column]) -> list[Column]:
    """Those in which a good part of the names also occur in another."""
    keys = {column: list(filter(None, column.keys)) for column in columns if not is_date(column)}
    spread = Counter(key for each in keys.values() for key in set(each))
    return [c for c, each in keys.items() if 4 * sum(spread[k] > 1 for k in each) >= len(each) > 0]


def are_distinct(columns: Sequence[Column]) -> bool:
    """Whether rows seldom have a name twice."""
    rows = [[key for key in row if key] for row in zip(*(c.keys for c in columns), strict=True)]
    rows = [row for row in rows if len(row) > 1]
    return sum(len(set(row)) == len(row) for row in rows) >= 0.6 * len(rows) > 0


def find_series(columns: Sequence[Column]) -> list[list[Column]]:
    """Columns whose headers differ in one word: left and right, a to c, or 1 to 4."""
    found = []
    for members in (each for each in pointing.by_template(columns).values() if len(each) > 1):
        numbers = [str(number) for number in range("0" not in members, len(members) + 1)]
        for alphabet in (*_ALPHABETS, numbers):
            size = next((i for i, m in enumerate(alphabet) if m not in members), len(alphabet))
            found += [[members[mark] for mark in alphabet[:size]]] * (size > 1)
    return found


def find_shown(columns: Sequence[Column]) -> list[list[Column]]:
    """The sets of columns that may list entities in no order, the likeliest first."""
    found, named = find_series(columns), sharing_names(c for c in columns if c.holds_names)
    if len(named) > 1 and not any(set(named) & set(series) for series in found):
        found.append(named)

    def merit(shown: list[Column]) -> tuple[bool, bool, bool, int]:
        # Of a model's name, number, maker and answer, the name reads best.
        words = set(pointing.tokens_of(shown[0].name)).difference(pointing.marks_of(shown))
        is_headed = not words or any(map(ENTITY.fullmatch, words))
        is_shared = len(sharing_names(shown)) > 1
        return is_shared, shown[0].holds_names, is_headed, -len(names_of(*shown))

    found = [s for s in found if are_distinct(s) and not cells.RANK.search(s[0].words)]
    found = [s for s in found if s[0].holds_names or not SCORE.search(s[0].words)]
    return sorted(found, key=merit, reverse=True)
