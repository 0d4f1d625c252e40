"""A table of cells, stored so that each distinct value is examined once."""

import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, islice, repeat, zip_longest
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from wand_jax.data.account import Account, abridged
from wand_jax.data.details import objects
from wand_jax.data.labels import words_of
from wand_jax.reading.cells import MISSING, name_key, parse_rank, parse_score, text_of
from wand_jax.reading.statement import NONE

_CHUNK_ROWS = 256
_SAMPLE_ROWS = 400


class Heading(NamedTuple):
    """A column's header, and its part in a question if the export says so."""

    name: str
    question: str = ""
    label: str = ""
    is_extra: bool = False
    """Whether the export says that it holds no ranking."""


@dataclass(frozen=True, eq=False)
class Column:
    codes: Int[np.ndarray, " rows"]
    """Each row's index into `values`."""
    values: list[Any]
    """The distinct cells, with "" for an empty one."""
    heading: Heading = field(default=Heading(""))
    number: int = 0
    """Its place in the source, from 1."""

    @property
    def name(self) -> str:
        return self.heading.name

    @property
    def label(self) -> str | int:
        return self.heading.label or self.name or self.number

    @cached_property
    def words(self) -> str:
        return words_of(self.name)

    @cached_property
    def is_tidy(self) -> bool:
        """Whether the values are clean text already: one test spares cleaning a million ids."""
        if set(map(type, self.values)) != {str}:
            return False
        joined = f"|{'|'.join(self.values)}|"
        has_strays = any(stray in joined for stray in ("  ", " |", "| ", "|'"))
        return joined.isascii() and joined.isprintable() and not has_strays

    @cached_property
    def texts(self) -> list[str]:
        return self.values if self.is_tidy else [text_of(value) for value in self.values]

    @cached_property
    def is_blank(self) -> Bool[np.ndarray, " rows"]:
        filled = map(str.strip, map(str, self.values))
        return ~np.fromiter(map(bool, filled), dtype=bool)[self.codes]

    @cached_property
    def ranks(self) -> Float[np.ndarray, " rows"]:
        """NaN where a cell has no rank, and infinity where it has something else."""
        return self.each(lambda t: np.inf if (rank := parse_rank(t)) is None else rank, float)

    @cached_property
    def scores(self) -> Float[np.ndarray, " rows"]:
        """Likewise, but any number counts."""
        return self.each(lambda t: np.inf if (score := parse_score(t)) is None else score, float)

    @cached_property
    def keys(self) -> list[str]:
        """Each row's name in a form to compare, or ""."""
        return self.spread(["" if t in MISSING else name_key(t) for t in self.texts]).tolist()

    @cached_property
    def holds_ranks(self) -> bool:
        """Whether most cells are numbers or ordinals, so that a typo does not hide a column."""
        return bool(0 < np.isfinite(self.ranks).sum() >= np.isinf(self.ranks).sum())

    @cached_property
    def holds_names(self) -> bool:
        return not self.holds_ranks and bool(np.isinf(self.ranks).any())

    @cached_property
    def holds_scores(self) -> bool:
        return bool(0 < np.isfinite(self.scores).sum() >= np.isinf(self.scores).sum())

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.codes)

    @property
    def has_fractions(self) -> bool:
        return bool((np.nan_to_num(self.scores, posinf=0) % 1).any())

    def spread(self, per_value: Sequence[Any]) -> np.ndarray:
        """One item for each distinct value, as one for each row."""
        return objects(per_value)[self.codes]

    def each(self, of_text: Callable[[str], Any], dtype: Any = bool) -> np.ndarray:
        """What a function makes of each row's text."""
        return np.fromiter(map(of_text, self.texts), dtype, len(self.values))[self.codes]

    def has(self, texts: Collection[str]) -> Bool[np.ndarray, " rows"]:
        return self.each(texts.__contains__)

    def mapped(self, per_value: Sequence[Any]) -> Self:
        """The column with each distinct value replaced."""
        new = column_of(per_value)
        return replace(self, codes=new.codes[self.codes], values=new.values)

    def text(self, row: int) -> str:
        return text_of(self.values[self.codes[row]])

    def take(self, rows: Any) -> Self:
        codes, used = pd.factorize(self.codes[rows])
        values = list(map(self.values.__getitem__, used.tolist()))
        return replace(self, codes=codes.astype(np.int32), values=values)


@dataclass(frozen=True, eq=False)
class Table:
    columns: list[Column]
    lines: Int[np.ndarray, " rows"]
    """Where each row starts in the source, from 1."""
    account: Account
    widths: Int[np.ndarray, " rows"] | None = None
    """How many fields each line of a text file had."""
    has_header: bool | None = None
    """None until it is known."""
    from_python: bool = False
    """Whether the values came with types of their own."""
    is_sheet: bool = False
    is_written: bool = False
    """Whether `Rankings.to_frame` or `to_csv` wrote it, with its names kept to the letter."""
    counts: Int[np.ndarray, " rows"] | None = None
    """How many rankers gave each row, once a statement has said where that is."""
    design: "Table | None" = None

    def __len__(self) -> int:
        return len(self.lines)

    def where(self, row: int) -> str:
        return self.account.where(self.lines[row])

    def cell(self, row: int, column: Column) -> str:
        """The start of a refusal of that cell."""
        return f"{self.where(row)} has {column.text(row)!r} under {column.name or column.label!r}"

    def take(self, rows: Any) -> Self:
        columns = [column.take(rows) for column in self.columns]
        widths = None if self.widths is None else self.widths[rows]
        return replace(self, columns=columns, lines=self.lines[rows], widths=widths)

    def repair_rows(self, repairs: dict[str, np.ndarray], rows: Any = slice(None)) -> None:
        """Record each repair with those of `rows` that it touched."""
        for what, touched in repairs.items():
            counts = None if self.counts is None else self.counts[rows][touched]
            self.account.repair(what, self.lines[rows][touched], counts)

    def top_rows(self, most: int) -> list[list[str]]:
        return [[c.text(row) for c in self.columns] for row in range(min(most, len(self)))]

    @cached_property
    def sample(self) -> list[Column]:
        """The columns in rows spread over the table, which are enough to tell what they hold."""
        spread = np.unique(np.linspace(0, len(self) - 1, _SAMPLE_ROWS).astype(int))
        # Fixed steps could keep missing a rarely filled column.
        first_filled = [c.is_blank.argmin() for c in self.columns if c.take(spread).is_blank.all()]
        rows = np.union1d(spread, np.array(first_filled, dtype=int))
        return [column.take(rows) for column in self.columns]

    @cached_property
    def _index(self) -> dict[str, int]:
        """The spellings that name one column. Later kinds outrank the earlier."""
        index: dict[str, int] = {}
        for keys in (
            [str(number + 1) for number in range(len(self.columns))],
            [name_key(column.heading.label) for column in self.columns],
            [name_key(column.name) for column in self.columns],
            [column.name for column in self.columns],
            [f"column #{number + 1}" for number in range(len(self.columns))],
        ):
            uses = Counter(keys)
            index |= {key: i for i, key in enumerate(keys) if uses[key] == 1 and key}
        return index

    def find(self, name: str | int) -> int:
        """The index of the column with this header, entity or number from 1."""
        for key in (str(name), name_key(text_of(name))):
            if key in self._index:
                return self._index[key]
        raise ValueError(
            f"{self.account.source} has no single column {name!r}. Give a number from 1, or one "
            f"of {abridged([column.name for column in self.columns], 30)}."
        )

    def pick(self, *lists: Iterable[str | int] | None) -> list[Column]:
        return [self.columns[self.find(name)] for names in lists for name in names or ()]

    def role(self, name: str | int | None) -> Column | None:
        return None if name is None or name == NONE else self.columns[self.find(name)]

    def name_of(self, column: Column) -> str:
        """A short way for a statement to name a column, or its sample."""
        index = self._places[column.number]
        texts = [column.name, column.heading.label, str(index + 1), f"column #{index + 1}"]
        usable = (t for t in texts if re.fullmatch(r"\w[^\x00-\x1f]{0,39}", t) and t != NONE)
        return next(text for text in usable if self._index.get(text) == index)

    def whole(self, sampled: Column) -> Column:
        return self.columns[self._places[sampled.number]]

    @cached_property
    def _places(self) -> dict[int, int]:
        return {column.number: index for index, column in enumerate(self.columns)}


def by_question(columns: Iterable[Column]) -> dict[str, list[Column]]:
    groups = defaultdict(list)
    for column in columns:
        groups[column.heading.question].append(column)
    return groups


def varies_within(groups: Int[np.ndarray, " rows"], values: np.ndarray) -> bool:
    member = np.zeros(groups.max() + 1, values.dtype)
    member[groups] = values
    return bool((values != member[groups]).any())


def column_of(cells: Sequence[Any] | np.ndarray, heading: Heading | None = None) -> Column:
    codes, values = pd.factorize(objects(cells))
    return Column(codes.astype(np.int32), values.tolist(), heading or Heading(""))


def table_of_rows(rows: Iterable[Sequence[Any]], account: Account) -> Table:
    """Gather rows of any lengths, a chunk at a time so that repeated cells are stored once."""
    numbers: list[dict[Any, int]] = []
    codes: list[array[int]] = []
    rows, widths = iter(rows), list[int]()
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        above, width = len(widths), max(1, len(codes), *map(len, chunk))
        widths += map(len, chunk)
        account.check(rows=len(widths), cells=len(widths) * width)
        while len(codes) < width:  # a new column is empty in the rows above
            numbers.append(defaultdict(count().__next__))
            codes.append(array("i", [numbers[-1][""]] * above if above else []))
        columns = chain(zip_longest(*chunk, fillvalue=""), repeat([""] * len(chunk)))
        for number, own, cells in zip(numbers, codes, columns, strict=False):
            own.extend(map(number.__getitem__, cells))
    found = [Column(np.array(own), list(n)) for own, n in zip(codes, numbers, strict=True)]
    return Table(found, np.arange(1, len(widths) + 1), account, np.array(widths, dtype=int))
