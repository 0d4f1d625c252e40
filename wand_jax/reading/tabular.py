"""Read a table as a full statement says."""

from dataclasses import replace

import numpy as np

from wand_jax.data.account import abridged
from wand_jax.reading import missing
from wand_jax.reading.layouts import beside, best_worst, long, orderings, pairs, ranks, reshape
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement, columns_in, refuse_parts, unused
from wand_jax.reading.table import Table

_READERS = {
    "orderings": orderings.read,
    "ranks": ranks.read,
    "long": long.read_ranks,
    "choices": long.read_choices,
    "pairs": pairs.read,
    "wins": pairs.read_wins,
    "best-worst": best_worst.read,
}


def read_table(table: Table, statement: Statement) -> Parsed:
    account, layout = table.account, statement.layout
    assert layout is not None
    refuse_parts(statement, unused(statement, layout), f"{account.source}, as {layout},")
    if layout not in ("pairs", "best-worst") and not statement.columns:
        raise ValueError(f"{account.source}: name the columns of the {layout} with --columns.")
    account.layout, account.ballots = layout, bool(statement.ballots)
    table = reshape.rows_of_question(table, statement.question)
    if layout not in ("orderings", "ranks") or statement.scores or statement.shown:
        labels = [column.label for column in table.pick(columns_in(statement.parts()))]
        account.notes.append(f"The columns read are, in that order, {abridged(labels, 8)}.")
    if statement.transpose and layout != "wins":
        table, statement = reshape.transposed(table, statement)
    named = columns_in(statement.parts())
    if not (taken := set(map(table.find, named))) or len(taken) < len(named):
        raise ValueError(f"{account.source}: --columns and its like must name each column once.")
    names = table.pick(*statement.shown or ())  # a code for no answer is not looked for in these
    if layout in ("long", "choices"):
        names = (columns := table.pick(statement.columns))[:2] + columns[3:]
    table = missing.clear_answers(table, taken, names, statement)

    ranker, count = map(table.role, (statement.ranker, statement.count))
    if count:
        account.notes.append(f"The column {count.name!r} says how many rankers gave each row.")
        table = replace(table, counts=beside.read_counts(table, count))
    answers = _READERS[layout](table, statement)
    rows, counts = answers.rows, answers.counts
    if count and counts is not None:
        raise ValueError(f"{account.source} has its own counts of wins: drop --count.")
    if layout in ("long", "choices"):
        ranker = ranker or table.role(named[0])
    rankers = beside.read_rankers(table, ranker, statement, len(answers.encoded.ordering))

    others = [c for i, c in enumerate(table.columns) if i not in taken and c is not count]
    if ranker and statement.anonymous:  # the names stay in memory, to join results on
        others = list(dict.fromkeys([ranker, *others]))
    elif ranker and ranker.name == "ranker":
        others = [column for column in others if column is not ranker]
    attributes, details = beside.read_others(table, others, statement, answers)
    parsed = Parsed(
        answers.encoded,
        table.lines[rows],
        None if rankers is None else rankers[rows],
        counts if table.counts is None else table.counts[rows],
        attributes,
        answers.unranked,
        details,
    )
    is_task = statement.shown or layout in ("best-worst", "choices")
    if ranker and is_task and parsed.counts is not None:  # a count of that ranker's own answers
        account.check(rankings=int(parsed.counts.sum()))
        each = np.repeat(np.arange(len(parsed.lines)), parsed.counts)
        return parsed.take(each)._replace(counts=None)
    return parsed
