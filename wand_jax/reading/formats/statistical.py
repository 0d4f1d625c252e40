"""SPSS and Stata files, with their labels and missing codes, and Parquet files."""

import importlib
import io
import re
from collections import defaultdict
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.stata import StataReader

from wand_jax.data.account import Account, abridged
from wand_jax.data.limits import LIMITS
from wand_jax.reading.cells import parse_rank, text_of
from wand_jax.reading.exports import forms, qualtrics
from wand_jax.reading.formats import frames
from wand_jax.reading.formats.refused import if_damaged
from wand_jax.reading.header import split_header
from wand_jax.reading.table import Column, Heading, Table

_STEM = re.compile(r"(.+?)[_.]?(\d+|(?<=[\d_.])[A-Za-z])")
_TOP = re.compile(r"\b(most|best|highest|top|first)\b", re.IGNORECASE)
_BOTTOM = re.compile(r"\b(least|worst|lowest|bottom|last)\b", re.IGNORECASE)


def read_if_known(data: bytes, suffix: str, account: Account, encoding: str | None) -> Table | None:
    is_old_stata = suffix == ".dta" and data[1:3] in (b"\1\1", b"\2\1")
    if data.startswith((b"$FL2", b"$FL3")):
        return _read_spss(data, replace(account, format="SPSS", unit="row"), encoding)
    if is_old_stata or data.startswith(b"<stata_dta>"):
        return _read_stata(data, replace(account, format="Stata", unit="row"), encoding)
    if data.startswith(b"PAR1") and (data.endswith(b"PAR1") or suffix == ".parquet"):
        return _read_parquet(data, replace(account, format="Parquet", unit="row"))
    return None


def _read_spss(data: bytes, account: Account, encoding: str | None) -> Table:
    read = partial(
        _extra("pyreadstat", "spss", "an SPSS file", account).read_sav, encoding=encoding
    )
    with if_damaged(account.source, "SPSS"):
        _, about = read(io.BytesIO(data), metadataonly=True)
        num_rows, width = about.number_rows or 0, max(1, about.number_columns)
        account.check(rows=num_rows, cells=num_rows * width)
        most = min(LIMITS["rows"], LIMITS["cells"] // width) + 1  # its count may be absent
        frame, about = read(io.BytesIO(data), user_missing=True, row_limit=most)
    declared = {}
    for name, ranges in about.missing_ranges.items():
        cells = frame[name].dropna()
        is_code = np.logical_or.reduce([cells.between(r["lo"], r["hi"]) for r in ranges])
        declared[name] = set(cells[is_code])
    labels = about.column_names_to_labels
    return _labelled(frame, labels, about.variable_value_labels, declared, account)


def _read_stata(data: bytes, account: Account, encoding: str | None) -> Table:
    with if_damaged(account.source, "Stata"), StataReader(io.BytesIO(data)) as file:
        frame = file.read(convert_categoricals=False)  # uncompressed, so its size bounds it
        labels, sets = file.variable_labels(), file.value_labels()
        # pandas has no public way to tell which set of labels a variable uses.
        set_names = getattr(file, "_lbllist", frame.columns)
        if encoding and not re.match(rb"<stata_dta><header><release>1(1[89]|2)", data):
            frame, labels, sets = (_recoded(each, encoding) for each in (frame, labels, sets))
    values = {name: sets.get(used, {}) for name, used in zip(frame.columns, set_names, strict=True)}
    return _labelled(frame, labels, values, {}, account)


def _recoded(value: Any, encoding: str) -> Any:
    """Before version 14, Stata did not record its encoding, and pandas takes it for Latin-1."""
    if isinstance(value, pd.DataFrame):
        return value.map(_recoded, encoding=encoding)
    if isinstance(value, dict):
        return {key: _recoded(item, encoding) for key, item in value.items()}
    return value.encode("latin-1").decode(encoding) if isinstance(value, str) else value


def _read_parquet(data: bytes, account: Account) -> Table:
    polars = _extra("polars", "parquet", "a Parquet file", account)
    with if_damaged(account.source, "Parquet"):
        lazy = polars.scan_parquet(io.BytesIO(data))
        num_rows, width = lazy.select(polars.len()).collect().item(), len(lazy.collect_schema())
        account.check(rows=num_rows, cells=num_rows * width)
        frame = lazy.collect()
    for name, kind in frame.schema.items():
        if kind == polars.Struct:
            fields = [f"{name} [{field.name}]" for field in kind.fields]
            frame = frame.with_columns(frame[name].struct.rename_fields(fields)).unnest(name)
    return split_header(frames.read_python(frame.drop("__index_level_0__", strict=False), account))


def _extra(module: str, extra: str, what: str, account: Account) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ValueError(
            f"{account.source} is {what}, which needs the extra wand-jax[{extra}]. Run "
            f"pip install {module}, or save the file as CSV."
        ) from None


def _labelled(
    frame: pd.DataFrame,
    labels: dict[str, str | None],
    value_labels: dict[str, dict[Any, str]],
    declared: dict[str, set[Any]],
    account: Account,
) -> Table:
    table = frames.read_python(frame, account).take(slice(1, None))
    if not len(table):
        raise ValueError(f"{account.source} has variables but no rankings.")
    headings = _headings({name: text_of(labels.get(name) or "") for name in frame.columns})
    columns: list[Column] = []
    for (name, heading), column in zip(headings.items(), table.columns, strict=True):
        codes = declared.get(name, set())
        worded = _wording(column, value_labels.get(name, {}), codes) | dict.fromkeys(codes, "")
        values = [worded.get(v, v if isinstance(v, str) else text_of(v)) for v in column.values]
        columns.append(replace(column.mapped(values), heading=heading, number=len(columns) + 1))
    if used := {name: codes for name, codes in declared.items() if codes}:
        found = sorted({text_of(code) for codes in used.values() for code in codes})
        account.repairs.append(
            f"The file's missing codes {abridged(found, 10)} in {abridged(list(used))} were read "
            "as no answer."
        )
    return replace(table, columns=columns, from_python=False)


def _wording(column: Column, labels: dict[Any, str], missing: set[Any]) -> dict[Any, str]:
    """The labels that name their values. Those that only gloss a rank leave it a number."""
    ranks = {code: text for code, text in labels.items() if parse_rank(text_of(text)) is not None}
    aside = {c for c in labels if c in missing or (not isinstance(c, str) and not 0 <= c < 88)}
    rest = {c: labels[c] for c in sorted(labels) if c not in ranks and c not in aside}
    ends = [*rest.values()][:1] + [*rest.values()][-1:]
    is_top, is_bottom = ([bool(end.search(text)) for text in ends] for end in (_TOP, _BOTTOM))
    unlabelled = set(column.values).difference(labels, missing, [""])
    if len(labels) <= 3 and not unlabelled and {"best", "worst"} & set(map(str.lower, ends)):
        return labels  # marks of a best-worst task
    if is_bottom[:1] == is_top[1:] == [True]:  # the words stay, since they turn the scale round
        return {code: f"{text_of(code)} - {text}" for code, text in rest.items()} | ranks
    is_gloss = is_top[:1] == is_bottom[1:] == [True] or (len(rest) <= 2 and bool(unlabelled))
    return ranks if is_gloss else labels


def _headings(labels: dict[str, str]) -> dict[str, Heading]:
    """A variable's label names its entity. Labels that share a start are one question."""
    headings = {name: Heading(name, label=label) for name, label in labels.items()}
    groups = defaultdict(list)
    for name, label in labels.items():
        if (split := forms.split_heading(label)).question:
            headings[name] = split._replace(name=name)
        elif label:
            numbered = _STEM.fullmatch(name)
            groups[numbered[1] if numbered else re.split(" - |: ", label)[0]].append(name)
    for stem, names in groups.items():
        texts = [re.sub(r": (?!.*(: | - ))", " - ", labels[name]) for name in names]
        if len(set(texts)) < len(texts):
            headings |= {name: Heading(name) for name in names}
        elif all(" - " in text for text in texts) and (found := qualtrics.split_texts(texts)):
            title = found[0] if stem == found[0] else f"{stem}: {found[0]}"
            headings |= {
                n: Heading(n, title, item) for n, item in zip(names, found[1], strict=True)
            }
    return headings
