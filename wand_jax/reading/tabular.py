"""Read the rankings in a table that has its headings."""

import numpy as np
import pandas as pd

from wand_jax.data.account import abridged
from wand_jax.data.details import Details
from wand_jax.data.encode import Encoded
from wand_jax.data.limits import MAX_RANKINGS, check_limit
from wand_jax.data.personal import name_people
from wand_jax.reading import missing, roles
from wand_jax.reading.cells import name_key
from wand_jax.reading.choose import ask_for_layout, choose
from wand_jax.reading.exports import ballots
from wand_jax.reading.exports.written import is_written
from wand_jax.reading.kinds import long
from wand_jax.reading.plan import Context, Options, Parsed, Question, Reading
from wand_jax.reading.recognise import find_questions
from wand_jax.reading.table import Table

_WIDE = ("orderings", "ranks")


def read_table(table: Table, options: Options) -> Parsed:
    table, question = _settle_question(table, options)
    account, taken = table.account, list(question.columns)
    answers = taken if question.answers is None else question.answers
    table = missing.clear_answers(table, taken, answers, options)
    account.ballots = _are_ballots(table, question, options)

    ranker, rankers = _read_rankers(table, question, options)
    count = None
    if not question.counted:
        others = taken if ranker is None else [*taken, ranker]
        count = roles.find_count(table, others, options, rankers, is_long=question.layout == "long")
    counts = None if count is None else roles.read_counts(table, count)
    if count is not None:
        name = table.columns[count].name
        account.notes.append(f"The column {name!r} says how many rankers gave each row.")
        taken.append(count)
    if ranker is not None and options.ranker is None and not is_written(table):
        column, entities = table.columns[ranker], table.columns[question.columns[0]].texts
        if name_people(column.name, column.texts, () if question.ranker == ranker else entities):
            rankers, ranker = (pd.factorize(rankers)[0] + 1).astype(object), None
            taken = [index for index in taken if table.columns[index] is not column]
            account.notes.append(
                f"Rankers are numbered, since {column.name!r} may name people. To have those "
                "names in the results, give it to --ranker."
            )
    if ranker is not None and table.columns[ranker].name == "ranker":
        taken.append(ranker)  # any other id is also an attribute, to join results on
    attributes = roles.read_attributes(table, taken)

    assert question.read is not None
    reading = question.read(table, question, Context(options, rankers, counts))
    if counts is not None:
        reading = reading._replace(counts=counts[reading.rows])
    if rankers is None and question.is_task and question.layout == "best-worst":
        rankers = _one_for_each_row(table, reading)
    elif rankers is not None and question.is_task and reading.counts is not None:
        reading = _repeated(table, reading, reading.counts)
    return Parsed(
        reading.encoded,
        table.lines[reading.rows],
        None if rankers is None else rankers[reading.rows],
        reading.counts,
        {name: values[reading.rows] for name, values in attributes.items()},
        reading.unranked,
        Details(listed=np.arange(len(question.columns))[None], is_shown=True)
        if question.layout == "ranks" and table.has_header and not is_written(table)
        else Details(),
    )


def _settle_question(table: Table, options: Options) -> tuple[Table, Question]:
    """The question to read, and the rows that answer it."""
    account, cleared = table.account, missing.without_codes(table, options)
    questions = find_questions(cleared, options)
    if len(questions) == 1 and questions[0].layout in ("long", "pairs"):
        question = questions[0]
        table = _rows_of_question(table, question, options)
    else:
        question = choose(questions, cleared, options)
    if question.layout is None:
        raise ValueError(ask_for_layout(cleared, question))
    if options.codes is not None and (question.counted or not question.is_task):
        raise ValueError(f"{account.source} has no use for --codes (codes=).")
    if options.count is not None and question.counted:
        raise ValueError(f"{account.source} has its own counts of wins: drop --count.")
    if question.layout not in _WIDE:
        names = [table.columns[index].name or index + 1 for index in question.columns]
        account.notes.append(f"The columns read are, in that order, {abridged(names, 8)}.")
    account.layout, account.question = question.layout, question.title
    account.repairs += question.repairs
    return table, question


def _one_for_each_row(table: Table, reading: Reading) -> np.ndarray | None:
    """Where a row holds several tasks, they are one ranker's."""
    return np.arange(1, len(table) + 1) if len(reading.encoded.ordering) > len(table) else None


def _repeated(table: Table, reading: Reading, counts: np.ndarray) -> Reading:
    """Beside a ranker's name, a count is of that ranker's own answers."""
    check_limit(int(counts.sum()), MAX_RANKINGS, "rankings", table.account.source)
    entities, ordering, tied, _ = reading.encoded
    each = np.repeat(np.arange(len(counts)), counts)
    rows = np.arange(len(table))[reading.rows][each]
    return Reading(
        Encoded(entities, ordering[each], tied[each], None), rows, None, reading.unranked
    )


def _are_ballots(table: Table, question: Question, options: Options) -> bool:
    is_wide = question.layout in _WIDE and len(question.columns) > 1
    if options.ballots and not is_wide:
        raise ValueError(
            f"{table.account.source}: --ballots needs a column for each place or candidate."
        )
    table.account.may_be_ballots = is_wide
    if options.ballots is None:
        return is_wide and not is_written(table) and ballots.are_ballots(table, question.columns)
    return options.ballots


def _read_rankers(
    table: Table, question: Question, options: Options
) -> tuple[int | None, np.ndarray | None]:
    """The column that names the rankers, and each row's ranker."""
    account, is_wide = table.account, question.layout in _WIDE
    index = question.ranker
    if index is None:
        index = roles.find_ranker(table, question.columns, options, loosely=not is_wide)
        is_guess = options.ranker is None and question.is_task and question.layout == "pairs"
        if (
            index is not None
            and is_guess
            and roles.numbers_the_pairs(table, index, question.columns[:2])
        ):
            index = None
    if index is None:
        if not is_wide:
            account.notes.append(
                "No column names the ranker, so each comparison has its own."
                if question.layout == "pairs"
                else "No column names the ranker. If one does, give --ranker."
            )
        return None, None
    column = table.columns[index]
    repeats = len(column.values) < len(table)
    if repeats and (is_wide or question.is_task):
        if account.ballots and options.ranker is None:
            return None, None  # ballot numbers start again in each batch, and nobody votes twice
        account.notes.append(f"Rows with the same {column.name!r} are one ranker.")
    return index, roles.read_rankers(
        table, index, repeats_expected=not is_wide and (repeats or not question.is_task)
    )


def _rows_of_question(table: Table, question: Question, options: Options) -> Table:
    """In long and paired data, a column may say which question each row answers."""
    column = next((c for c in table.columns if long.QUESTION.fullmatch(c.words)), None)
    titles = {} if column is None else {name_key(text): text for text in column.texts}
    # Pairs from many prompts are ordinarily read together.
    if options.question is None and (len(titles) < 2 or question.layout == "pairs"):
        return table
    if (
        question.title
        and name_key(options.question or "") in name_key(question.title)
        and column is None
    ):
        return table
    if column is None:
        raise ValueError(f"{table.account.source} has no column of questions: drop --question.")
    wanted = name_key(options.question or "")
    matches = [wanted] if wanted in titles else [key for key in titles if wanted in key]
    if len(matches) != 1:
        raise ValueError(
            f"{table.account.source} has the questions {abridged(list(titles.values()), 30)}. "
            "Choose one with --question (question=)."
        )
    table.account.notes.append(f"Only the rows of the question {titles[matches[0]]!r} were read.")
    return table.take(np.array([name_key(t) == matches[0] for t in column.texts])[column.codes])
