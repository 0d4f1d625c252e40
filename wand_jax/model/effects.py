"""Effects: the pull of something other than the entity, such as its side or an answer's length.

An effect adds its size times a covariate to an entity's log strength in a ranking.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from wand_jax.data.design import own_entities
from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings

SIDE, SELF, TIE = "side", "self", "tie"

_LOG = re.compile(r"log *\((.+)\)", re.IGNORECASE)


class Covariate(NamedTuple):
    """The values of some entities in each ranking. The others have 0."""

    entity: Int[Any, "rows listed"]
    value: Float[Any, "rows listed"]
    unit: float = 1.0
    """The usual difference between two entities of a ranking, which scales the prior."""

    def at(self, entity: Int[Any, "rows width"]) -> Float[Any, "rows width"]:
        columns = zip(self.entity.T[..., None], self.value.T[..., None], strict=True)
        return sum((entity == own) * value for own, value in columns)

    def take(self, rows: Any) -> "Covariate":
        return self._replace(entity=self.entity[rows], value=self.value[rows])


def default_effects(rankings: Rankings, named: Iterable[str] = ()) -> tuple[str, ...]:
    """Those that the design calls for, and then the named ones.

    A column by ranking is an edge for the first side, and so takes the place of `side`.
    """
    facts, named = rankings.tree_flatten()[1], tuple(named)
    has_side = facts.design.has_sides and columns_of(rankings, named) <= {*facts.details.by_entity}
    found = [SIDE] * has_side + [SELF] * facts.design.has_own_entities
    return tuple(dict.fromkeys([*found, *named]))


def usable_columns(rankings: Rankings) -> tuple[str, ...]:
    """Those that look like effects: numbers by entity, and the flags of a file with sides."""
    details = rankings.tree_flatten()[1].details
    flags = _columns_by_ranking(rankings) if rankings.is_paired and details.is_shown else {}
    found = []
    for name in [*details.by_entity, *(n for n, cells in flags.items() if set(cells) == {0, 1})]:
        try:
            if not _is_outcome(rankings, covariate_of(rankings, name)):
                found.append(name)
        except ValueError:
            continue
    return tuple(found)


def columns_of(rankings: Rankings, effects: Iterable[str]) -> set[str]:
    """Those that the effects read."""
    return {parsed(rankings, name)[0] for name in effects if name not in (SIDE, SELF)}


def covariates_of(rankings: Rankings, effects: Sequence[str]) -> tuple[Covariate, ...]:
    return tuple(covariate_of(rankings, name) for name in effects)


def covariate_of(rankings: Rankings, effect: str) -> Covariate:
    """The rankings may be traced."""
    details, ones = rankings.tree_flatten()[1].details, np.ones((rankings.num_rankings, 1))
    if effect == SELF:
        own = own_entities(rankings.rankers, rankings.entities)
        own = own if isinstance(rankings.ranker, np.ndarray) else jax.numpy.asarray(own)
        return Covariate(own[rankings.ranker][:, None], ones)
    column, is_log = (SIDE, False) if effect == SIDE else parsed(rankings, effect)
    if effect != SIDE and column in details.by_entity:
        entity = details.listed_in(rankings.num_rankings)
        values = _numbers(effect, details.by_entity[column], is_log, _is_needed(rankings, entity))
        is_known = (entity != PAD) & ~np.isnan(values)
        count = np.maximum(is_known.sum(axis=1, keepdims=True), 1)
        values = np.where(is_known, values, 0)
        values = is_known * (values - values.sum(axis=1, keepdims=True) / count)  # for float32
        unit = np.sqrt(2 * np.sum(values**2) / max(np.sum(count - 1), 1))
        return Covariate(entity, values, float(unit))
    if (shown := rankings.shown) is None:
        raise ValueError(
            f"The effect {effect!r} is an edge for the entity that was shown first, and these "
            "rankings do not say which that was. Name the sides with --shown, or shown=."
        )
    if effect == SIDE:
        return Covariate(shown[:, :1], ones)
    cells = np.array(_columns_by_ranking(rankings)[column], object)[:, None]
    values = _numbers(effect, cells, is_log, ones > 0)
    return Covariate(shown[:, :1], values, float(np.sqrt(np.mean(values**2))))


def check_effects(rankings: Rankings, effects: Sequence[str]) -> None:
    for effect, covariate in zip(effects, covariates_of(rankings, effects), strict=True):
        if effect == SELF and not rankings.tree_flatten()[1].design.has_own_entities:
            raise ValueError("The effect 'self' needs a ranker who judged an entity of its name.")
        if not covariate.unit > 1e-12:
            raise ValueError(
                f"The effect {effect!r} never differs between the entities of a ranking, so "
                "nothing can be learned about it. Leave it out."
            )


def _is_outcome(rankings: Rankings, covariate: Covariate) -> bool:
    """Whether it never goes against the order, or never with it, as a score or a constant does."""
    arrays = rankings.tree_flatten()[0]
    listed = np.hstack([arrays.ordering, arrays.unranked])
    gaps = np.diff(covariate.at(listed)) * (listed[:, 1:] != PAD)
    width = arrays.tied.shape[1] - 1
    gaps[:, :width] *= ~arrays.tied[:, 1:]
    return not (gaps > 0).any() or not (gaps < 0).any()


def _columns_by_ranking(rankings: Rankings) -> dict[str, Sequence[Any]]:
    """A column about rankers is one about rankings where each gave one, as in a list of games."""
    if rankings.num_rankers == rankings.num_rankings:
        return dict(rankings.attributes)
    return dict(rankings.ranking_attributes)


def parsed(rankings: Rankings, effect: str) -> tuple[str, bool]:
    """The column that an effect names, and whether its logarithm is meant."""
    columns = [*rankings.tree_flatten()[1].details.by_entity, *_columns_by_ranking(rankings)]
    known = {name.casefold(): name for name in columns} | {name: name for name in columns}
    inner = _LOG.fullmatch(effect)
    for name, is_log in (effect, False), (inner[1].strip() if inner else effect, True):
        if column := known.get(name, known.get(name.casefold())):
            return column, is_log
    raise ValueError(
        f"There is no column for the effect {effect!r}. An effect is 'side', 'self', or a column "
        f"by ranking or by entity, as NAME or log(NAME). These rankings have: "
        f"{', '.join(map(repr, columns)) or 'none'}."
    )


def _is_needed(rankings: Rankings, entity: Int[np.ndarray, "rows listed"]) -> np.ndarray:
    """Whether each row considered these entities. Traced rankings cannot be checked."""
    arrays = rankings.tree_flatten()[0]
    if isinstance(arrays.ordering, jax.core.Tracer):
        return np.zeros(entity.shape, bool)
    listed = np.hstack([arrays.ordering, arrays.unranked])
    is_listed = Covariate(listed, np.ones(listed.shape)).at(entity) > 0
    return (entity != PAD) & (is_listed | np.asarray(arrays.considered_all)[:, None])


def _numbers(effect: str, cells: np.ndarray, is_log: bool, is_needed: np.ndarray) -> np.ndarray:
    import pandas as pd

    values = pd.to_numeric(cells.ravel(), errors="coerce").astype(float).reshape(cells.shape)
    with np.errstate(all="ignore"):
        values = np.log(values) if is_log else values
    if (is_bad := is_needed & ~np.isfinite(values)).any():
        cell = cells[is_bad].tolist()[0]
        raise ValueError(
            f"The effect {effect!r} needs {'a positive' if is_log else 'a'} number in every "
            f"ranking, but ranking {is_bad.any(axis=1).argmax() + 1:,} has "
            f"{'none' if pd.isna(cell) else repr(cell)} ({is_bad.any(axis=1).sum():,} in all)."
        )
    return np.where(np.isfinite(values), values, np.nan)
