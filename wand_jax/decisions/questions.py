"""What a user asks, checked against the rankings. That needs no draws, and comes before a fit."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from wand_jax.arguments import whole_number
from wand_jax.data.account import abridged
from wand_jax.data.privacy import shareable
from wand_jax.data.rankings import Rankings
from wand_jax.data.select import column_named
from wand_jax.draws.names import labels, positions
from wand_jax.likelihood.rows import rows_of
from wand_jax.summaries.analysis import set_numbers
from wand_jax.summaries.rankers import per_ranker


class Questions(NamedTuple):
    by: Any = None
    shares: Any = None
    reach: int | None = None
    reach_top: int = 3

    def check(self, rankings: Rankings) -> None:
        if self.by is not None:
            name, values = column_of(shareable(rankings), rankings, self.by)
            if len(set(values) - {None}) < 2:
                raise ValueError(f"{name!r} has fewer than two values, so it has no subgroups.")
        sets = set_numbers(rows_of(rankings), rankings.num_entities)
        names = labels(rankings.entities, "entity")
        if self.shares is not None:
            named = entities_named(rankings, self.shares)
            check_comparable(sets[named], names[named])
        if self.reach is not None:
            check_sizes(self.reach, self.reach_top, rankings.num_entities)
            check_comparable(sets[sets > 0], names[sets > 0])


def column_of(shared: Rankings, rankings: Rankings, given: Any) -> tuple[str, Sequence[Any]]:
    """Its name, and its values by ranker or by ranking, with the rare ones pooled."""
    if not isinstance(given, str):
        name = str(getattr(given, "name", None) or "attribute")
        return name, per_ranker(rankings, given, "attribute")
    if given in shared.left_out:
        raise ValueError(f"{given!r} is no category or measure, so it was left out.")
    columns = {n: v for n, v in rankings.attributes.items() if n not in shared.left_out}
    columns |= shared.attributes | shared.ranking_attributes
    if given == "ranker" and given not in columns:
        return given, rankings.rankers
    name = column_named(given, columns)
    return name, columns[name]


def entities_named(rankings: Rankings, names: Any) -> Int[np.ndarray, " entities"]:
    """Two or more, each once. A command line has only text, and its letter case may be off."""
    entities = rankings.entities
    known = {str(e).casefold(): e for e in entities} | {e: e for e in entities}
    if hasattr(names, "__iter__") and not isinstance(names, str):
        names = [known.get(name, known.get(str(name).casefold(), name)) for name in names]
    found = positions(labels(entities, "entity"), names)
    if len(set(found)) < max(len(found), 2):
        raise ValueError(f"Name two or more entities, each once, and not {names!r}.")
    return found


def check_comparable(sets: Int[np.ndarray, " entities"], names: Any) -> None:
    if (sets == 0).any():
        raise ValueError(f"Nobody compared {abridged(names[sets == 0].tolist())} with anything.")
    if (sets != sets[0]).any():
        raise ValueError(
            f"No chain of comparisons links {names[0]!r} with {names[sets != sets[0]][0]!r}, so "
            "the data cannot say how they would fare together. Name the entities of one set."
        )


def check_sizes(size: int, top: int, num_entities: int) -> None:
    if whole_number("The size of a set", size) + whole_number("top", top) > num_entities:
        raise ValueError(
            f"Any {size} of {num_entities} entities hold one of everybody's top {top}. Ask for "
            "smaller sets, or a smaller top (--reach-top)."
        )
