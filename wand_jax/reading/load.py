"""Read any source into the arrays of `Rankings`. Nothing here imports JAX."""

import copy
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from wand_jax.data.account import Account, UnclearError
from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.labels import without_controls
from wand_jax.data.select import select
from wand_jax.files import files_behind
from wand_jax.reading import offers
from wand_jax.reading.finish import finish
from wand_jax.reading.formats.ballot_lines import by_ballot_rules
from wand_jax.reading.guess.propose import propose
from wand_jax.reading.guess.settle import settle
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.sources import Ballots, open_source
from wand_jax.reading.statement import Statement, refuse_parts
from wand_jax.reading.table import Table
from wand_jax.reading.tabular import read_table

_FOR_ANY_SOURCE = {"layout", "unranked", "top", "ballots", "encoding", "drop_as_shown", "where"}


def load(source: Any, stated: Statement) -> tuple[Arrays, Facts, Account]:
    try:
        account, content = open_source(source, stated)
        if stated.design and isinstance(content, dict):
            _, designs = open_source(stated.design, Statement(encoding=stated.encoding))
            if not isinstance(designs, dict) or len(designs) != 1:
                raise ValueError(f"The design {stated.design} is not a single table.")
            (design,) = designs.values()
            content = {name: replace(table, design=design) for name, table in content.items()}
        read = partial(_read, account, content)
        try:
            arrays, facts, account = read(stated)
        except UnclearError as error:
            offers.explain(error, stated, read)
            raise
        if stated.where:
            total, (arrays, facts) = len(arrays.ranker), select(arrays, facts, stated.where)
            part = f"{len(arrays.ranker):,} of {total:,}"
            account.notes.append(f"Rankings kept, with {', '.join(stated.where)}: {part}")
    except ValueError as error:
        error.args = (without_controls(str(error)),)
        raise
    account.repairs = list(map(without_controls, account.repairs))
    sources = files_behind(source) + (files_behind(stated.design) if stated.design else ())
    return arrays, replace(facts, sources=sources), account


def _read(
    account: Account, content: dict[str, Table] | Ballots, stated: Statement
) -> tuple[Arrays, Facts, Account]:
    if isinstance(content, dict):
        sheet = _choose_sheet(content, stated, account.source)
        table = _afresh(content[sheet])
        account = table.account
        statement = settle(table, stated, partial(_agree, content[sheet]))
        statement = replace(statement, sheet=stated.sheet or (sheet if len(content) > 1 else None))
        parsed = read_table(table, statement)
    else:
        account, statement = copy.deepcopy(account), replace(stated, layout="orderings")
        refuse_parts(stated, set(stated.parts()) - _FOR_ANY_SOURCE, account.source)
        if stated.layout not in (None, "orderings"):
            raise ValueError(
                f"{account.source} holds orderings, not {stated.layout}: drop --layout."
            )
        account.layout, parsed = "orderings", content(account, statement)
        if stated.ballots and not account.ballots:  # BLT and ABIF files have followed the rules
            parsed = by_ballot_rules(parsed, account, ties_are_overvotes=True)
    account.statement = replace(statement, encoding=account.encoding or stated.encoding)
    return *finish(parsed, statement, account), account


def _afresh(table: Table) -> Table:
    """With an account of its own, since a table may be read in several ways."""
    return replace(table, account=copy.deepcopy(table.account))


def _agree(table: Table, statements: list[Statement]) -> bool:
    """Whether they all give the same rankings."""
    if len(statements) == 1:
        return True
    try:
        orders = (_in_names(read_table(_afresh(table), statement)) for statement in statements)
        names, first = next(orders)
        return all(names == its and np.array_equal(first, other) for its, other in orders)
    except ValueError:
        return False


def _in_names(parsed: Parsed) -> tuple[list[str], np.ndarray]:
    """The rankings, in a form that does not depend on how the entities were numbered."""
    entities, ordering, tied, _ = parsed.encoded
    names, number = np.unique(list(map(str, entities)), return_inverse=True)
    places = np.cumsum(~tied, axis=1) * len(names) + number[ordering]
    return names.tolist(), np.sort(np.where(ordering < 0, -1, places), axis=1)


def _choose_sheet(sheets: dict[str, Table], stated: Statement, source: str) -> str:
    """The only sheet, or the only one with rankings."""
    if stated.sheet in sheets or len(sheets) == 1:
        return str(stated.sheet) if stated.sheet in sheets else next(iter(sheets))
    fits = {}
    for name, table in sheets.items():
        with suppress(ValueError):  # it lacks the named columns, or has nothing to guess at
            fits[name] = max(each.fit for each in propose(_afresh(table), stated))
    names = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(names) != 1:
        raise UnclearError(
            f"{source} has rankings in {len(names) or 'none'} of its sheets. Choose one with "
            f"--sheet (sheet=): {', '.join(map(repr, names or sheets))}.",
            [(f"the sheet {name!r}", {"sheet": name}) for name in names],
        )
    return names[0]
