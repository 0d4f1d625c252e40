"""Guess at tables with a row for each ranking: places, lists in a cell, ranks or scores."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from wand_jax.data.account import abridged
from wand_jax.reading import cells
from wand_jax.reading.cells import MISSING, PLACE, RANK, name_key, parse_number, with_numerals
from wand_jax.reading.guess import evidence, rank_columns
from wand_jax.reading.guess.evidence import MOST, Fit, Guess, guess, is_about_ranker, is_place
from wand_jax.reading.guess.rank_columns import judge, matrix, shares_of
from wand_jax.reading.layouts import lists, ranks
from wand_jax.reading.table import Column, Table

_NUMERAL = re.compile(rf"([0-9]{{1,6}})({cells.ORDINAL_SUFFIX})?")
_BARE_NUMBERING = re.compile(r"([a-z]|col(umn)?|var|field|q\d*|.*\d[\W_]|)[\W_]*\d+")
_NOT_A_RANK = re.compile(r"00\d+|\d+\.(?![05]0*$)\d+")  # names such as 007 and 1.10
_PROMPT = re.compile(r"\?|comment|feedback|specify|pr[eé]cise|angeben|especifi|\bnotes?\b|^$", re.I)
_ORDER_WORD = re.compile(
    rf"\b({cells.RANK_WORDS}|order|ordering|preferences?|ballot|reihenfolge|ordre|top|fav\w*)\d*\b"
)
_NOT_AN_ORDER = re.compile(r"\b(shown|display(ed)?|presented|presentation|options|style)\b")
_WORST = r"(the |your )?(least|worst|lowest|not at all)\b"
_ONE_IS_WORST = re.compile(
    rf"(?<![\w.])1\W*(is|being|for|means)?\W*{_WORST}|"
    r"(^([2-9]|\d\d) ?[-:(]|\b([2-9]|\d\d) ?(=|is|being)) ?(the )?(most|best|highest)",
    re.IGNORECASE,
)
_FROM_WORST = re.compile(rf"\b{_WORST}[^.?]{{0,30}}\bto (the )?(most|best|highest)", re.IGNORECASE)
_SCALE = re.compile(
    r"((strongly|somewhat|very|extremely|slightly|not|most|least|more|less) )?"
    r"((dis)?agree|(dis)?satisfied|(un)?important|(un)?likely|neutral|better|worse|yes|no)|"
    r"best|worst|most|least|middle|neither"
)
_CHOICE = re.compile(r"(choice|vote|pick|favou?rite|preference|first)\b(?! name)")


def propose(table: Table, free: list[Column]) -> list[Guess]:
    """Each finder takes the columns that those before it left, from explicit headers to none."""
    free = [column for column in free if not column.heading.is_extra]
    guesses: list[Guess] = []
    for finder in (_questions, _series, _stems, _lists, _plain_numbers, _plain_names, _poll):
        best = max((each.fit for each in guesses), default=Fit.DOUBTFUL)
        for found in list(finder(table, free)) if finder is not _poll or not best else ():
            # Any two answers coded 1 or 2 look like ranks.
            if finder is not _plain_numbers or best < Fit.SURE or len(found.columns) > 2:
                guesses.append(found)
            if found.fit or finder is _questions:
                free = [column for column in free if column not in found.columns]
    return guesses


def _numbered(columns: list[Column]) -> list[list[Column]]:
    """Columns whose headers differ only in a number, as "1st choice" and "2nd choice", in order."""
    series = defaultdict(list)
    for column in (c for c in columns if c.name and not _NOT_A_RANK.fullmatch(c.name)):
        text = re.sub(r"\s*\(\D*\)", "", with_numerals(str(column.label)))
        for numeral in _NUMERAL.finditer(text):
            after = re.sub(r"\(\d+\)", "", text[numeral.end() :])  # a contest's id differs by rank
            template = tuple(re.sub(r"[\W_]", "", t) for t in (text[: numeral.start()], after))
            series[template].append((int(numeral[1]), column))

    def merit(members: list[tuple[int, Column]]) -> tuple[bool, int]:
        # Of Q1_1, Q1_2, Q2_1, Q2_2, neighbours belong together.
        return members[-1][1].number - members[0][1].number == len(members) - 1, len(members)

    found, taken = [], set[Column]()
    for members in sorted(series.values(), key=merit, reverse=True):
        if len(dict(members)) < len(members):  # "1st place" beside "1st place (%)"
            members = [member for member in members if not member[1].holds_ranks]
        places = dict(members)
        if len(places) == len(members) > 1 and taken.isdisjoint(places.values()):
            found.append([places[number] for number in sorted(places)])
            taken.update(places.values())
    return found


def _questions(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Columns that an export marks as one question."""
    groups: dict[tuple[str, int], list[Column]] = defaultdict(list)
    uses: Counter[tuple[str, str]] = Counter()
    for column in (column for column in free if column.heading.question):
        uses[key := (column.heading.question, column.heading.label)] += 1
        groups[column.heading.question, uses[key]].append(column)  # two may have one wording
    for (title, _), group in groups.items():
        columns = [c for c in group if any(c.keys) or not _PROMPT.search(c.heading.label)]
        numeric = [column for column in columns if not column.holds_names]
        if len(numeric) > 1 and any(column.holds_ranks for column in numeric):
            # A column of text is a free "Other" if the ranks are whole without it, else a typo.
            is_whole = shares_of(matrix(numeric)).gapless > MOST
            yield from of_numbers(numeric if is_whole else columns, title)
        else:
            yield from (g for series in _numbered(group) for g in _of_names(series, title))


def _series(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Columns such as rank1, rank2, ... Numbers between places of names are about those."""
    found = _numbered(free)
    named = [s for s in found if sum(c.holds_names - c.holds_ranks for c in s) >= 0]
    for series in found:
        title = f"{series[0].name} ... {series[-1].name}"
        if series in named:
            yield from _of_names(series, title)
        elif not any(other[0].number < series[0].number < other[-1].number for other in named):
            guesses = list(of_numbers(series, title))
            are_places = guesses[0].parts["layout"] == "orderings"
            yield from guesses if are_places or _stand_alone(series, free) else ()


def _stems(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Columns such as rank_tea, rank_coffee, ..."""
    groups = defaultdict(list)
    for column in free:
        if (stem := ranks.STEM.match(column.name)) and not column.holds_names:
            groups[stem[1]].append(column)
    for title, columns in groups.items():
        if len(columns) > 1 and any(column.holds_ranks for column in columns):
            fit = judge(matrix(columns), title)
            if RANK.search(name_key(title)) or _stand_alone(columns, free) or not fit:
                yield from _as_ranks(fit, columns, title)


def _stand_alone(columns: list[Column], free: list[Column]) -> bool:
    """Whether these are all the entities: "Plan 1" and "Plan 2" may be beside "No change"."""
    own = shares_of(matrix(columns))
    others = [c for c in free if c not in columns and c.holds_ranks and not is_about_ranker(c)]
    wider = (shares_of(matrix([*columns, c])).strict for c in others[:50] if np.nanmax(c.ranks) > 1)
    return own.consistent >= MOST and max(wider, default=0) <= own.strict / 2


def _of_names(columns: list[Column], title: str) -> Iterator[Guess]:
    """Numbered columns are places if their headers say so, or say nothing but the numbers."""
    names, headers = evidence.names_of(*columns), (with_numerals(str(c.label)) for c in columns)
    is_bare = all(map(_BARE_NUMBERING.fullmatch, headers)) or _ORDER_WORD.search(columns[0].words)
    is_listed = evidence.are_distinct(columns) and len(evidence.sharing_names(columns)) > 1
    if names and (is_place(columns[0]) or not all(map(_SCALE.fullmatch, names))):
        fit = Fit.SURE if is_place(columns[0]) or (is_bare and is_listed) else Fit.DOUBTFUL
        step = -1 if _ONE_IS_WORST.search(columns[0].name) else 1
        yield guess(fit, "orderings", title, columns=columns[::step])


def of_numbers(columns: list[Column], title: str) -> Iterator[Guess]:
    """Ranks if the headers name entities, orderings if they name places, or perhaps either."""
    values, series = matrix(columns), _numbered(columns)
    fit, headers = judge(values, title), [with_numerals(str(column.label)) for column in columns]
    starts_low = any(re.search(r"(?<!\d)0*[01](?!\d)", header) for header in headers)
    says_place, says_rank = (all(map(word.search, headers)) for word in (PLACE, RANK))
    keys = evidence.names_of(*columns)
    is_bare = all(map(_BARE_NUMBERING.fullmatch, headers)) and all(map(parse_number, keys - {"0"}))
    is_series = list(map(len, series)) == [len(columns)] and starts_low
    if is_series and (says_place or says_rank or is_bare):
        too_large = not fit and (values[np.isfinite(values)] > len(columns)).any()
        are_codes = any(map(_NOT_A_RANK.fullmatch, keys)) or not (values <= len(columns)).any()
        is_listed = shares_of(values).distinct > MOST and not (np.nan_to_num(values) % 1).any()
        fit = Fit.SURE if says_place or says_rank else max(fit, Fit(is_listed))
        yield guess(fit, "orderings", title, columns=series[0])
        fit = Fit.DOUBTFUL if says_place or are_codes or (says_rank and too_large) else fit
    yield from _as_ranks(fit, columns, title)


def _as_ranks(fit: Fit, columns: list[Column], title: str, repair: str = "") -> Iterator[Guess]:
    """As ranks or as scores. The words in the cells or the question may say that 1 is the worst."""
    if any(map(_ONE_IS_WORST.search, [title, *(text for c in columns for text in c.texts[:50])])):
        repair = "The file says that 1 is the worst, so higher numbers were read as better."
        yield guess(fit, "ranks", title, repair, columns=columns, scores="high")
    elif _FROM_WORST.search(title):
        yield guess(fit, "ranks", title, columns=columns, scores=True)
    else:
        values = np.nan_to_num(matrix(columns), posinf=0)
        if not (values % np.where(values < 1, 1, 0.5)).any():
            yield guess(fit, "ranks", title, repair, columns=columns)
        yield guess(Fit.DOUBTFUL, "ranks", title, columns=columns, scores=True)


def _lists(table: Table, free: list[Column]) -> Iterator[Guess]:
    # Among the places of a file with no header, "Cake, chocolate" is a name.
    places = [] if table.has_header else evidence.sharing_names(c for c in free if c.holds_names)
    is_all = len(table.columns) == 1 and table.from_python and not table.has_header
    for column in free:
        if column not in places and (separator := find_separator(column)):
            fit = Fit.SURE if is_all else _judge_lists(column, lists.SEPARATORS[separator])
            if fit is not None:
                yield guess(fit, "orderings", column.name, columns=[column], separator=separator)


def find_separator(column: Column) -> str | None:
    """The name of what parts the items in its cells. Commas come late: names often hold them."""
    texts = [lists.raw(value) for value in column.values if cells.text_of(value) not in MISSING]
    if column.holds_ranks or _is_first_place(column) or evidence.is_date(column) or not texts:
        return None
    if all(text[0] + text[-1] in ("[]", "()") for text in texts):
        return None if any('": ' in text for text in texts) else ","
    shares = {name: sum(s in t for t in texts) for name, s in lists.SEPARATORS.items() if s != " "}
    least = max(0.2 * len(texts), 0.5 * max(shares.values()))
    if found := next((name for name, share in shares.items() if share >= least), None):
        return found
    # ODK and Kobo part items by spaces. Unlike the words of names, those change their order.
    rows = [text.split() for text in texts]
    words, is_named = set().union(*rows), bool(_ORDER_WORD.search(column.words))
    is_complete = all(len(row) == len(words) > 2 for row in rows)
    is_shared = len(words) <= 0.75 * sum(map(len, rows)) and (is_named or len(words) > 2)
    are_lists = (is_shared and _orders_vary(rows)) or (is_complete and is_named)
    are_lists = are_lists and all(len(set(row)) == len(row) for row in rows)
    return "space" if are_lists or all(map(str.isdecimal, words)) else None


def _orders_vary(rows: list[list[str]]) -> bool:
    before = {pair for row in rows for pair in combinations(row[:20], 2)}
    return any((b, a) in before for a, b in before)


def _judge_lists(column: Column, separator: str) -> Fit | None:
    """How much they look like orderings rather than ticked boxes or prose."""
    split = (lists.names_in(value, separator) for value in column.values)
    listed = [[name_key(name) for name in names if name not in MISSING] for names in split]
    rows = [listed[code] for code in column.codes.tolist() if listed[code]]
    uses = Counter(name for row in rows for name in row)
    stems = {re.sub(r"\s*[:=(/*]\s*[\d.]+\)?$", "", name) for name in uses}
    if max(map(len, rows), default=0) < 2 or len(stems) < 0.7 * len(uses):  # as in "tea:2; cola:1"
        return None
    is_shared, vary = len(uses) <= 0.75 * uses.total(), _orders_vary(listed)
    is_complete = sum(len(row) == len(uses) for row in rows) >= 0.8 * len(rows)
    is_named, is_few = bool(_ORDER_WORD.search(column.words)) or separator == ">", len(rows) < 5
    if _NOT_AN_ORDER.search(column.words):
        return Fit.DOUBTFUL
    if (is_named and (is_shared or is_few)) or (is_complete and vary):
        return Fit.SURE
    is_prose = separator == " " and not all(map(str.isdecimal, uses))
    is_likely = (is_shared and vary) or (is_few and not column.name)
    return Fit(not is_prose and (is_likely or (is_complete and separator == ";")))


def _plain_numbers(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Columns of numbers under headers with nothing in common, or under none."""
    found = []
    for fit, columns in rank_columns.find(free):  # a word in all their headers may be "points"
        words = " ".join(set.intersection(*(set(column.words.split()) for column in columns)))
        found.append((min(fit, judge(matrix(columns), words)) if words else fit, columns))
    if not table.has_header and len(free) > 1 and not any(c.holds_names for c in table.sample):
        is_cut = found and found[0][0] and found[0][1] == free[1:] and len(table) > 2
        found = [(Fit.LIKELY, free[1:] if is_cut else free)]  # the first may number the rows
    used = {column for _, columns in found for column in columns}
    aside = [c.label for c in free if c.holds_ranks and c not in used and not is_about_ranker(c)]
    for fit, columns in found:
        empty = _empty_neighbours(columns, free)
        columns = sorted(columns + empty, key=lambda column: column.number)
        said = {
            "Columns of numbers that do not fit as ranks, kept as attributes": aside,
            "Empty columns, taken for entities that nobody ranked": [c.label for c in empty],
        }
        repair = "".join(f"{what}: {abridged(names)}. " for what, names in said.items() if names)
        repair += "If that is wrong, name the entities with --columns." * bool(repair)
        if not table.has_header:
            yield guess(fit := min(fit, Fit.LIKELY), "orderings", columns=columns)
        first, *_, last = ranks.entity_names(table, columns)
        guesses = _as_ranks(fit, columns, f"{first} ... {last}" * bool(table.has_header), repair)
        yield from (each for each in guesses if fit or not each.needs)
    numeric = [c for c in free if c.holds_scores and not (c.name and is_about_ranker(c))]
    if len(numeric) > 1 and not any(fit for fit, _ in found):
        for columns in rank_columns.by_scale(numeric):
            yield guess(Fit.DOUBTFUL, "ranks", columns=columns, scores=True)


def _empty_neighbours(columns: list[Column], free: list[Column]) -> list[Column]:
    empty = {c.number: c for c in free if np.isnan(c.ranks).all() and not is_about_ranker(c)}
    first, last = columns[0].number, columns[-1].number
    while first - 1 in empty and not _PROMPT.search(empty[first - 1].name):
        first -= 1
    while last + 1 in empty and not _PROMPT.search(empty[last + 1].name):
        last += 1
    return [column for number, column in empty.items() if first <= number <= last]


def _plain_names(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Columns of names under headers that do not give their order, or under none."""
    named = [c for c in free if c.holds_names and not (c.name and is_about_ranker(c))]
    sharing, is_few = evidence.sharing_names(named), len(table) < 5
    # Ids come first, and the last places may hold only rare names.
    later = [c for c in named if not sharing or (c.number > sharing[0].number and not c.name)]
    columns = [c for c in named if c in sharing or (c in later and (is_few or not all(c.keys)))]
    columns = free if named and table.from_python and not table.has_header else columns
    # With no header, other numbers may be counts, verdicts or scores.
    others = [c for c in free if c.holds_ranks and c not in columns]
    if len(columns) > 1:
        is_plain = not table.has_header and all((c.ranks[1:] > c.ranks[:-1]).all() for c in others)
        is_plain &= evidence.are_distinct(columns) and (len(columns) > 2 or columns[-1] is free[-1])
        yield guess(Fit(is_plain), "orderings", columns=columns)
        for count in others[: not (is_plain or table.has_header)]:
            yield guess(Fit.DOUBTFUL, "orderings", columns=columns, count=count)


def _is_first_place(column: Column) -> bool:
    """Whether the header is like "rank1" or "First choice", above single names."""
    is_first = re.findall(r"\d+", with_numerals(column.name)) == ["1"] and is_place(column)
    is_short = len(column.words.split()) <= 3 and not re.search(r"q\d", column.words)
    return is_first and is_short and not any(re.search(r"[;>|[]|,.*,", t) for t in column.texts)


def _poll(table: Table, free: list[Column]) -> Iterator[Guess]:
    """A single choice. Beside columns of other answers, a favourite is more likely an attribute."""
    answers = [column for column in free if not is_about_ranker(column) or len(table.columns) == 1]
    for column in (c for c in answers if c.holds_names and not find_separator(c)):
        is_headed = _is_first_place(column) or _CHOICE.match(column.words)
        is_unsure = column.name and not (is_headed or is_place(column) or table.from_python)
        repair = f"{column.name!r} was taken for a header. If it is a vote, add one above it."
        if is_headed or len(answers) == 1:
            fit = Fit(_is_first_place(column) or bool(is_headed and len(answers) == 1))
            yield guess(fit, "orderings", column.name, repair * bool(is_unsure), columns=[column])


def turned(table: Table, free: list[Column]) -> Iterator[Guess]:
    """Tables with a row for each entity: a square of wins, or a column for each ranker."""
    listed = evidence.sharing_names(c for c in free if c.holds_names)
    if len(listed) > 1 and all(len(c.values) >= sum(map(bool, c.keys)) for c in listed):
        yield guess(Fit(len(table) > 3), "orderings", columns=listed, transpose=True)
    unique = [c for c in free[:3] if len(table.whole(c).values) == len(table) > 1 and all(c.keys)]
    unique = [c for c in unique if not (evidence.is_id(c) or evidence.is_date(c))] or unique
    for names in [c for c in unique if c.holds_names or not c.name or c is free[0]][:1]:
        numeric = [c for c in free if c is not names and c.holds_scores and not is_about_ranker(c)]
        square = [c for c in free if c is not names and name_key(str(c.label)) in names.keys]
        ranked = [c for c in numeric if shares_of(table.whole(c).ranks[None]).gapless]
        ranked = [column for column in ranked if len(column.values) > len(column.codes) / 2]
        parts = {"shown": [[names]], "transpose": True}
        if len(square) == len(table):
            found = guess(Fit(1 + names.holds_names), "wins", columns=square, **parts)
            yield found._replace(needs=frozenset({"layout"}))
        elif len(ranked) > len(numeric) / 2:
            yield guess(Fit(len(table) > 2), "ranks", columns=ranked, **parts)
        if numeric and len(square) < len(table) and not evidence.is_person(names):
            for columns in rank_columns.by_scale(numeric)[::-1]:
                yield guess(Fit.DOUBTFUL, "ranks", columns=columns, scores=True, **parts)
