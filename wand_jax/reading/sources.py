"""Tell a source's format, and get from it tables, or rankings if it holds nothing else."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from wand_jax.data.account import Account
from wand_jax.data.limits import LIMITS, check_sizes
from wand_jax.reading.formats import (
    abif,
    blt,
    delimited,
    frames,
    json_records,
    preflib,
    refused,
    ssv,
    statistical,
    text,
    workbook,
)
from wand_jax.reading.header import split_header
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement, refuse_parts
from wand_jax.reading.table import Table

Ballots = Callable[[Account, Statement], Parsed]
"""Reads a text format that holds orderings and nothing else."""

_ORDERINGS = (
    (preflib.is_preflib, preflib.read_preflib),
    (blt.is_blt, blt.read_blt),
    (abif.is_abif, abif.read_abif),
    (ssv.is_ssv, ssv.read_ssv),
)


def open_source(source: Any, stated: Statement) -> tuple[Account, dict[str, Table] | Ballots]:
    """The tables have their headings. Only those of a workbook have names."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        table = frames.read_python(source)
        refuse_parts(stated, {"sheet", "encoding"}, table.account.source)
        return table.account, {"": split_header(table)}
    name, data = _read(source)
    account, suffix = Account(name), Path(name).suffix.lower()
    if isinstance(data, bytes) and data.startswith(workbook.SIGNATURE):
        sheets, tables = workbook.read_sheets(data, stated.sheet, name), {}
        for title, sheet in sheets.items():
            try:
                tables[title] = split_header(sheet)
            except ValueError:  # it is empty
                if len(sheets) == 1:
                    raise
        return account, tables
    refuse_parts(stated, {"sheet"}, name)
    if isinstance(data, bytes):
        refused.check_readable(data, name)
        if labelled := statistical.read_if_known(data, suffix, account, stated.encoding):
            return account, {"": labelled}
        data = text.decode(data, stated.encoding, account)
    if suffix == ".ssv" and stated.layout == "ranks":
        suffix = ".txt"  # a table with spaces for commas
    for holds_orderings, read_orderings in _ORDERINGS:
        if holds_orderings(data, suffix):
            return account, partial(read_orderings, data)
    is_json = json_records.is_json(data, suffix)
    read_text = json_records.read_json if is_json else delimited.read_delimited
    return account, {"": split_header(read_text(data, account))}


def _read(source: Any) -> tuple[str, bytes | str]:
    if hasattr(source, "read"):
        name, data = str(getattr(source, "name", "The file")), source.read(LIMITS["bytes"] + 1)
    else:
        name, path = os.fspath(source), Path(source).expanduser()
        check_sizes(name, bytes=path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(None if path.is_file() else LIMITS["bytes"] + 1)  # a pipe has no size
    check_sizes(name, bytes=len(data))
    return name, text.tidy(data) if isinstance(data, str) else data
