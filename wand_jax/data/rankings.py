"""The `Rankings` container."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import jax
import numpy as np
from jaxtyping import Bool, Int, Shaped

from wand_jax.data.account import Account
from wand_jax.data.assemble import Arrays, Facts, Unranked, assemble
from wand_jax.data.describe import describe
from wand_jax.data.details import details_of
from wand_jax.data.encode import encode_orderings, encode_ranks
from wand_jax.data.rows import Row, iter_rows
from wand_jax.data.select import select
from wand_jax.data.write import table_columns, write_csv, write_preflib

if TYPE_CHECKING:
    import pandas as pd


@jax.tree_util.register_pytree_node_class
class Rankings:
    """Rankings of named entities by named rankers: complete, partial, top-M, tied, or a mix.

    Build one with `from_orderings`, `from_ranks` or `wand_jax.read_rankings`. It is a pytree
    whose leaves hold one row per ranking, with entities as indices into `entities`.

    >>> Rankings.from_orderings([["tea", "coffee"], ["juice"]], unranked="below")
    Rankings(2 rankers, 3 entities, 2 rankings)
    """

    def __init__(self, arrays: Arrays, facts: Facts, account: Account | None = None) -> None:
        self._arrays = arrays
        self._facts = facts
        self._account = account

    @classmethod
    def from_orderings(
        cls,
        orderings: Any,
        *,
        entities: Iterable[Hashable] | None = None,
        unranked: Unranked | None = None,
        considered: Iterable[Iterable[Hashable] | None] | None = None,
        rankers: Iterable[Hashable] | None = None,
        counts: Iterable[int] | None = None,
        attributes: Mapping[str, Any] | None = None,
        shown: Iterable[Iterable[Hashable]] | None = None,
        entity_attributes: Mapping[str, Any] | None = None,
    ) -> Self:
        """Rankings from rows that list entities, best first.

        Args:
            orderings: the rows. An inner list or set is a tie; None or NaN may pad the end.
            entities: every entity, in the order of the entity axis. By default, names come in
                order of first appearance and whole numbers in ascending order.
            unranked: what a row says about the entities that it leaves out. "below": they were
                considered and are worse. "unseen": nothing.
            considered: each row's considered set, ranked entities included. A row with None
                here follows `unranked`.
            rankers: each row's ranker. Rows with the same value belong to one ranker.
            counts: how many rankers each row stands for.
            attributes: other columns, each with a value for each row. Those that vary within a
                ranker become `ranking_attributes`.
            shown: each row's entities in the order shown, such as left and then right.
            entity_attributes: values about an entity in a row, each as a mapping from entity to
                value for each row, or as a matrix with a column per entity.
        """
        encoded = encode_orderings(orderings, entities, considered)
        details = details_of(encoded, shown, entity_attributes or {})
        beside: Any = {"rankers": rankers, "counts": counts, "attributes": attributes}
        return cls(*assemble(encoded, unranked=unranked, details=details, **beside))

    @classmethod
    def from_ranks(
        cls,
        ranks: Any,
        *,
        entities: Iterable[Hashable] | None = None,
        unranked: Unranked | None = None,
        considered: Iterable[Iterable[Hashable] | None] | None = None,
        rankers: Iterable[Hashable] | None = None,
        counts: Iterable[int] | None = None,
        attributes: Mapping[str, Any] | None = None,
        shown: Iterable[Iterable[Hashable]] | None = None,
        entity_attributes: Mapping[str, Any] | None = None,
    ) -> Self:
        """Rankings from rows that give each entity's rank, with 1 the best.

        `ranks` is a matrix with a column per entity, a data frame, or mappings from entity to
        rank. Equal ranks tie, gaps close up, and None, NaN or 0 is no rank. The other
        arguments are those of `from_orderings`; without names, entities are numbered from 0.
        """
        encoded = encode_ranks(ranks, entities, considered)
        details = details_of(encoded, shown, entity_attributes or {})
        beside: Any = {"rankers": rankers, "counts": counts, "attributes": attributes}
        return cls(*assemble(encoded, unranked=unranked, details=details, **beside))

    @property
    def entities(self) -> tuple[Hashable, ...]:
        """The entities' names, in the order of the entity axis."""
        return self._facts.entities

    @property
    def rankers(self) -> Sequence[Hashable]:
        """The rankers' names by first appearance; numbers from 1 if they have none."""
        return self._facts.rankers

    @property
    def attributes(self) -> dict[str, tuple[Any, ...]]:
        """A file's other columns, with one value per ranker."""
        return dict(self._facts.attributes)

    @property
    def ranking_attributes(self) -> dict[str, tuple[Any, ...]]:
        """The columns that vary within a ranker, such as a date, with one value per ranking."""
        return {name: tuple(values) for name, values in self._facts.details.by_ranking.items()}

    @property
    def entity_attributes(self) -> dict[str, Shaped[np.ndarray, "rows entities"]]:
        """The columns about an entity in a ranking, such as the length of its answer.

        Numbers have NaN where there is no value, and other values None.
        """
        details = self._facts.details
        return {name: details.in_full(name, self.num_entities) for name in details.by_entity}

    @property
    def shown(self) -> Int[np.ndarray, "rows most_shown"] | None:
        """Each ranking's entities in the order shown, padded with -1; None if that is unknown.

        In a pair, the first is the one on the left, or at home.
        """
        details = self._facts.details
        return details.listed_in(self.num_rankings) if details.is_shown else None

    @property
    def as_shown(self) -> Bool[np.ndarray, " rankers"] | None:
        """Whether each ranker gave exactly the order shown; None for pairs, or if it is unknown."""
        arrays, facts = self._on_host()
        return facts.details.as_shown(arrays.ordering, arrays.tied, arrays.ranker)

    @property
    def left_out(self) -> tuple[str, ...]:
        """The columns that were removed before sharing, since they may point to a person."""
        return self._facts.left_out

    @property
    def num_entities(self) -> int:
        return len(self.entities)

    @property
    def num_rankers(self) -> int:
        return len(self.rankers)

    @property
    def num_rankings(self) -> int:
        """More than `num_rankers` where a ranker gave several."""
        return len(self.ranker)

    @property
    def num_stages(self) -> int:
        """The number of choices made in all: one per place, except a row's leftover last."""
        return self._facts.num_stages

    @property
    def has_ties(self) -> bool:
        """Whether any tie has something below it. A last tie is the same as unranked below."""
        return self._facts.has_ties

    @property
    def is_complete(self) -> bool:
        """Whether every ranking places every entity."""
        return self._facts.is_complete

    @property
    def is_paired(self) -> bool:
        """Whether every ranking considered exactly two entities."""
        return self._facts.design.is_paired

    @property
    def has_one_choice_each(self) -> bool:
        """Whether no ranker made more than one choice."""
        return self._facts.design.has_one_choice_each

    @property
    def ordering(self) -> Int[np.ndarray, "rows width"]:
        """The placed entities, best first, padded with -1."""
        return self._arrays.ordering

    @property
    def tied(self) -> Bool[np.ndarray, "rows width"]:
        """Whether a place is tied with the one before it."""
        return self._arrays.tied

    @property
    def ranker(self) -> Int[np.ndarray, " rows"]:
        """Each row's index into `rankers`."""
        return self._arrays.ranker

    @property
    def considered(self) -> Bool[np.ndarray, "rows entities"]:
        """Which entities each row considered, placed or not."""
        arrays = self._arrays
        rows = np.arange(self.num_rankings)[:, None]
        shape = (self.num_rankings, self.num_entities + 1)  # padding lands in the spare column
        if isinstance(arrays.ordering, np.ndarray):
            listed: Any = np.zeros(shape, dtype=bool)
            listed[rows, arrays.ordering] = listed[rows, arrays.unranked] = True
        else:
            listed = jax.numpy.zeros(shape, dtype=bool)
            listed = listed.at[rows, arrays.ordering].set(True).at[rows, arrays.unranked].set(True)
        return listed[:, :-1] | arrays.considered_all[:, None]

    @property
    def statement(self) -> Any:
        """The `Statement` of how these were read, in full; None if they were not read."""
        return self._account and self._account.statement

    def where(self, *conditions: str | Mapping[str, Any], **values: Any) -> Self:
        """The rankings with these values in the columns beside them. All entities stay.

        A condition is "COLUMN=VALUE", a mapping or a keyword. A value may be a list of which any
        will do, or a range of numbers or ISO dates, as in "18 to 34". `ranker` is a column too.
        """
        return type(self)(*select(*self._on_host(), [*conditions, values]))

    def rows(self) -> Iterator[Row]:
        """The rankings in names, with a counted row once."""
        return iter_rows(*self._on_host())

    def describe(self) -> str:
        """What these rankings hold and how they were read, as `wand-jax inspect` prints it."""
        return describe(*self._on_host(), self._account)

    def to_frame(self) -> "pd.DataFrame":
        """A pandas frame that `read_rankings` reads back unchanged.

        It has a `ranker` or `count` column, a column `rank of NAME` for each entity, and the
        attributes. An entity with no rank has "below" or "unseen" in its place.
        """
        import pandas as pd

        return pd.DataFrame(table_columns(*self._on_host()))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_frame`, with no text that a spreadsheet would evaluate."""
        write_csv(*self._on_host(), Path(path))

    def to_preflib(self, path: str | PathLike[str]) -> None:
        """Write a PrefLib file of its suffix's type. All but the other columns reads back."""
        write_preflib(*self._on_host(), Path(path))

    @property
    def sources(self) -> tuple[Path, ...]:
        """The files that they were read from, which no output may replace."""
        return self._facts.sources

    def _on_host(self) -> tuple[Arrays, Facts]:
        return Arrays(*map(np.asarray, self._arrays)), self._facts

    def __eq__(self, other: object) -> bool:
        """Same entities, rankers and rankings; attributes and the use of counts do not matter."""
        if not isinstance(other, Rankings):
            return NotImplemented
        return (
            self.entities == other.entities
            and tuple(self.rankers) == tuple(other.rankers)
            and all(map(np.array_equal, self._arrays, other._arrays))
        )

    def __hash__(self) -> int:
        return hash(self._facts)

    def __repr__(self) -> str:
        return (
            f"Rankings({self.num_rankers} rankers, {self.num_entities} entities, "
            f"{self.num_rankings} rankings)"
        )

    def tree_flatten(self) -> tuple[Arrays, Facts]:
        return self._arrays, self._facts

    @classmethod
    def tree_unflatten(cls, facts: Facts, leaves: Iterable[Any]) -> Self:
        return cls(Arrays(*leaves), facts)
