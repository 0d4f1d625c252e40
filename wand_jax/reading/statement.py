"""How to read a table, stated."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import groupby
from os import PathLike
from typing import Any, Literal, get_args

from wand_jax.data.account import Offer

Layout = Literal["orderings", "ranks", "long", "pairs", "wins", "choices", "best-worst"]
Name = str | int
"""A column's header, or its number from 1."""

NONE = "none"
"""As `ranker` or `count`: no column has that role."""
_COLUMN_LISTS = ("columns", "best", "worst", "wins", "tied")
_USES = {  # the parts that only some layouts have a use for
    "orderings": "shown separator transpose ballots",
    "ranks": "shown scores transpose ballots",
    "long": "scores",
    "choices": "worst codes",
    "pairs": "shown best worst wins tied total scores codes",
    "wins": "shown transpose",
    "best-worst": "shown best worst codes design",
}
_CHOICES = {"layout": get_args(Layout), "unranked": ("below", "unseen"), "scores": ("high", "low")}


@dataclass(frozen=True)
class Statement:
    """How to read a source. Its fields are the arguments of `read_rankings`, which explains them.

    What it leaves open is filled in from evidence. `Rankings.statement` is the result in full.

    >>> Statement(layout="pairs", shown=["home", "away"], best="winner").flags()
    ['--layout', 'pairs', '--shown', 'home', 'away', '--best', 'winner']
    """

    layout: Layout | None = None
    question: str | None = None
    shown: Sequence[Any] | None = None
    columns: Sequence[Name] | None = None
    best: Sequence[Name] | None = None
    worst: Sequence[Name] | None = None
    wins: Sequence[Name] | None = None
    tied: Sequence[Name] | None = None
    total: Name | None = None
    separator: str | None = None
    scores: Literal["high", "low"] | None = None
    codes: Sequence[str | float] | None = None
    missing: Sequence[str | float] | None = None
    transpose: bool = False
    design: str | PathLike[str] | None = None
    ranker: Name | None = None
    anonymous: bool = False
    count: Name | None = None
    ballots: bool | None = None
    unranked: Literal["below", "unseen"] | None = None
    top: int | Sequence[int] | None = None
    drop_as_shown: bool = False
    keep_pairs: bool = False
    where: Sequence[str] | Mapping[str, Any] | None = None
    sheet: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
        if isinstance(self.where, Mapping):
            pairs = [(name, v) for name, some in self.where.items() for v in _as_tuple(some)]
            object.__setattr__(self, "where", [f"{n}={'' if v is None else v}" for n, v in pairs])
        for name in (*_COLUMN_LISTS, "shown", "codes", "missing", "where"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, _as_tuple(value))
        if self.shown:  # the columns of each task
            is_flat = isinstance(self.shown[0], str | int)
            tasks = (self.shown,) if is_flat else tuple(map(_as_tuple, self.shown))
            object.__setattr__(self, "shown", tasks)
        if self.question is not None:
            object.__setattr__(self, "question", str(self.question))
        if self.codes is not None and not len(self.codes) == len(set(map(str, self.codes))) == 2:
            raise ValueError(f"--codes (codes=) takes two different codes, not {self.codes!r}.")

    def parts(self) -> dict[str, Any]:
        """The fields that say something."""
        pairs = ((field, getattr(self, field.name)) for field in fields(self))
        return {field.name: value for field, value in pairs if value is not field.default}

    def flags(self) -> list[str]:
        """The same, as arguments of the command."""
        flags = []
        for name, value in self.parts().items():
            flag = "--" + name.replace("_", "-")
            if isinstance(value, bool):
                flags.append(flag if value else f"--no-{name}")
            elif name == "top":
                runs = [(top, len(list(run))) for top, run in groupby(_as_tuple(value))]
                flags += [flag, ",".join(f"{top}x{n}" if n > 1 else str(top) for top, n in runs)]
            elif name in ("missing", "where"):
                for code in map(str, value):
                    flags += [f"{flag}={code}"] if code.startswith("-") else [flag, code]
            else:
                for values in value if name == "shown" else [value]:
                    flags += [flag, *map(str, _as_tuple(values))]
        return flags


def columns_in(parts: dict[str, Any]) -> list[Any]:
    """The columns that hold the rankings. Beside a verdict, `tied` has words and not columns."""
    names = _COLUMN_LISTS[: -1 if "best" in parts or "worst" in parts else None]
    groups = [*parts.get("shown", ()), *(parts.get(name, ()) for name in names)]
    return [c for group in groups for c in group] + ([parts["total"]] if "total" in parts else [])


def unused(statement: Statement, layout: str) -> list[str]:
    others = {part for parts in _USES.values() for part in parts.split()}
    return sorted(p for p in others.difference(_USES[layout].split()) if getattr(statement, p))


def refuse_parts(statement: Statement, names: Iterable[str], source: str) -> None:
    for name in sorted(statement.parts().keys() & names):
        raise ValueError(f"{source} has no use for --{name.replace('_', '-')} ({name}=).")


def _as_tuple(given: Any) -> tuple[Any, ...]:
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)


def offer_missing(statement: Statement, *texts: str) -> Offer:
    words = ", ".join(map(repr, texts))
    return f"with {words} as no answer", {"missing": [*(statement.missing or ()), *texts]}
