"""Data frames, arrays and lists."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wand_jax.data.account import Account
from wand_jax.data.encode import as_list, is_missing, plain
from wand_jax.reading.cells import text_of
from wand_jax.reading.table import Column, Table

_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)


def read_python(source: Any, account: Account | None = None) -> Table:
    """A table whose row 0 is the header, if the source has one."""
    if hasattr(source, "collect_schema"):  # polars, perhaps lazy
        source = source.lazy().collect()
    kind = "frame" if hasattr(source, "columns") else "array" if hasattr(source, "ndim") else "list"
    account = account or Account(f"The {kind}", f"Python {kind}", unit="row")
    frame = _as_frame(source)
    account.check(rows=len(frame), cells=frame.size)
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    if has_header and (any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)):
        if not any(frame.index.names):
            frame = frame.set_axis([text_of(name) for name in frame.index])
        is_free = frame.index.names == [None] and "ranker" not in frame.columns
        frame = frame.reset_index(allow_duplicates=True, names="ranker" if is_free else None)
    columns = [_column(cells, name if has_header else None) for name, cells in frame.items()]
    lines = np.arange(0 if has_header else 1, len(frame) + 1)
    return Table(columns, lines, account, has_header=has_header, from_python=True)


def _as_frame(source: Any) -> Any:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame()
    if hasattr(source, "columns"):  # polars' own conversion needs pyarrow
        columns = {name: source[name].to_list() for name in source.columns}
        return pd.DataFrame(columns, dtype=object)
    if isinstance(source, Mapping):
        return pd.DataFrame(dict(source))
    if hasattr(source, "ndim"):
        if source.ndim not in (1, 2):
            raise ValueError(f"The array has {source.ndim} axes. Give one row for each ranking.")
        if source.ndim == 2 or getattr(source.dtype, "names", None):
            return pd.DataFrame(source if np.ma.isMA(source) else np.asarray(source))
    if isinstance(source, bytes) or not isinstance(source, Iterable):
        raise ValueError(
            f"Cannot read rankings from {type(source).__name__}. "
            "Give a path, an open file, a data frame, an array or a list of rows."
        )
    rows = as_list(source, "The rankings")
    if all(isinstance(row, Mapping) for row in rows) or all(isinstance(row, str) for row in rows):
        return pd.DataFrame(rows, dtype=object)
    for number, row in enumerate(rows, 1):
        if isinstance(row, set | frozenset):
            raise ValueError(f"Row {number} is a set, which has no order. Give a list, best first.")
    rows = [r if type(r) is list else as_list(r, f"Row {i}") for i, r in enumerate(rows, 1)]
    if any(isinstance(cell, _COLLECTIONS) for row in rows for cell in row):
        return pd.Series(rows).to_frame()  # with ties, each row is one cell holding a list
    width = max(map(len, rows))
    rows = [row + [None] * (width - len(row)) for row in rows]
    kinds = [{isinstance(cell, str) for cell in row if not is_missing(cell)} for row in rows[:2]]
    if kinds == [{True}, {False}]:  # names above numbers
        return pd.DataFrame(rows[1:], columns=rows[0], dtype=object)
    return pd.DataFrame(rows, dtype=object)


def _column(cells: Any, header: Any) -> Column:
    if cells.dtype == object:
        cells = cells.map(_hashable)
    codes, distinct = pd.factorize(cells)
    values = ["", *map(plain, distinct.tolist())]  # pandas codes a missing cell as -1
    codes = (codes + 1).astype(np.int32)
    if header is not None:
        codes = np.append(np.int32(len(values)), codes)
        values.append(_bracketed(header) if isinstance(header, tuple) else header)
    return Column(codes, values).take(slice(None))


def _bracketed(levels: tuple[Any, ...]) -> str:
    *question, item = [str(level) for level in levels if level != ""] or [""]
    return f"{' '.join(question)} [{item}]" if question else item


def _hashable(cell: Any) -> Any:
    if isinstance(cell, _COLLECTIONS):
        return tuple(None if is_missing(x) else _hashable(x) for x in as_list(cell, "A cell"))
    return str(cell) if isinstance(cell, Mapping) else cell
