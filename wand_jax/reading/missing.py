"""Cells that stand for no answer: the user's own codes, survey codes and Excel's errors."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from wand_jax.reading.cells import LARGE_CODES, name_key, parse_number, text_of
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table

_EXCEL_ERRORS = frozenset(
    f"#{name}"
    for name in (
        *("REF!", "DIV/0!", "VALUE!", "NAME?", "NUM!", "NULL!", "SPILL!", "CALC!", "ERROR!"),
        *("GETTING_DATA", "FIELD!", "BLOCKED!", "CONNECT!", "BUSY!", "UNKNOWN!", "UNCALCULATED"),
    )
)


def without_codes(table: Table, statement: Statement) -> Table:
    """The table in which to look for questions, with all that may mean no answer emptied."""
    columns = []
    for column in table.columns:
        codes = _given(column, statement) | _errors(table, column)
        if not statement.scores and (large := LARGE_CODES.intersection(column.texts)):
            others = [parse_number(text) or 0 for text in column.texts[:1000] if text not in large]
            most = max(2 * max(others, default=0), len(table.columns))
            codes |= {code for code in large if (parse_number(code) or 0) > most}
        columns.append(emptied(column, codes))
    unchanged = all(new is old for new, old in zip(columns, table.columns, strict=True))
    return table if unchanged else replace(table, columns=columns)


def clear_answers(
    table: Table, read: Collection[int], names: list[Column], statement: Statement
) -> Table:
    """Empty the user's codes in the columns `read` that are not `names`, and refuse errors."""
    columns = list(table.columns)
    found: dict[str, np.ndarray] = {}
    for index, column in enumerate(columns):
        given = _given(column, statement) if index in read and column not in names else set()
        for text in given:
            found[text] = found.get(text, False) | column.has({text})
        errors = _errors(table, column) - given
        if errors and index in read:
            raise _refuse_error(table, column, int(column.has(errors).argmax()))
        columns[index] = emptied(column, given | errors)
    for text, rows in sorted(found.items()):
        table.account.repair(f"Rows with {text!r}, read as no answer", table.lines[rows])
    return replace(table, columns=columns)


def emptied(column: Column, texts: Collection[str]) -> Column:
    if not texts:
        return column
    pairs = zip(column.values, column.texts, strict=True)
    return column.mapped(["" if text in texts else value for value, text in pairs])


def _given(column: Column, statement: Statement) -> set[str]:
    if not statement.missing:
        return set()
    keys = {name_key(text_of(code)) for code in statement.missing} - {""}
    return {text for text in column.texts if name_key(text) in keys}


def _errors(table: Table, column: Column) -> set[str]:
    # In text, "#N/A" is one more way to write nothing; in a workbook, a look-up has failed.
    errors = _EXCEL_ERRORS | {"#N/A"} if table.is_sheet else _EXCEL_ERRORS
    return set(errors.intersection(column.texts))


def _refuse_error(table: Table, column: Column, row: int) -> ValueError:
    from openpyxl.utils import get_column_letter

    cell = f" (cell {get_column_letter(column.number)}{table.lines[row]})" if table.is_sheet else ""
    return ValueError(
        f"{table.where(row)} has the Excel error {column.text(row)!r} under {column.label!r}{cell}."
        " Mend or calculate the formula in a spreadsheet, or empty the cell if there was no answer."
    )
