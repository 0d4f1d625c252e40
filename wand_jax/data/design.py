"""The facts about how rankings were collected, from which the default model is chosen."""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Int

from wand_jax.data.details import Details
from wand_jax.data.encode import PAD

_LEAST_CHOICES = 3
"""With fewer, a ranker's own answers say next to nothing about it."""
_LEAST_SHARE = 0.1
"""Of the rankings. A few names that occur twice by mistake do not make a panel."""


class Design(NamedTuple):
    is_paired: bool
    has_one_choice_each: bool
    has_tied_pairs: bool
    is_panel: bool
    """Whether rankers gave several rankings."""
    has_panellists: bool
    """Whether any did."""
    has_sides: bool
    """Whether the side that an entity is shown on can be told apart from the entity."""
    has_own_entities: bool
    """Whether some ranker judged an entity of its own name."""


def design_of(
    arrays: Any,
    size: Int[np.ndarray, " rows"],
    stages: Int[np.ndarray, " rows"],
    names: tuple[Sequence[Hashable], Sequence[Hashable]],
    details: Details,
) -> Design:
    """`size` counts the entities that each row considered. `names` are (rankers, entities)."""
    is_paired, is_tied = bool((size == 2).all()), arrays.tied.any(axis=1)
    num_given = np.bincount(arrays.ranker)
    num_choices = np.bincount(arrays.ranker, np.maximum(stages, 1))
    in_panel = num_given[(num_given > 1) & (num_choices >= _LEAST_CHOICES)].sum()
    own = own_entities(*names)[arrays.ranker]
    judged = np.flatnonzero(own != PAD)
    listed = np.hstack([arrays.ordering[judged], arrays.unranked[judged]])
    return Design(
        is_paired=is_paired,
        has_one_choice_each=bool(num_choices.max() <= 1),
        has_tied_pairs=bool((is_tied & (size == 2)).any()),
        is_panel=bool(len(num_given) > 1 and in_panel >= _LEAST_SHARE * len(size)),
        has_panellists=bool(in_panel),
        has_sides=is_paired and _has_sides(details, arrays.ordering[:, 0], is_tied),
        has_own_entities=bool(
            (listed == own[judged, None]).any() or arrays.considered_all[judged].any()
        ),
    )


def own_entities(
    rankers: Sequence[Hashable], entities: Sequence[Hashable]
) -> Int[np.ndarray, " rankers"]:
    """The entity of each ranker's name, or -1. Numbers and single letters agree by chance."""
    codes = {
        name.casefold(): code
        for code, name in enumerate(entities)
        if isinstance(name, str) and len(name) > 1 and any(map(str.isalpha, name))
    }
    if not codes or isinstance(rankers, range):
        return np.full(len(rankers), PAD, np.int32)
    return np.array([codes.get(str(name).casefold(), PAD) for name in rankers], np.int32)


def _has_sides(details: Details, winner: Int[np.ndarray, " rows"], is_tied: np.ndarray) -> bool:
    """Some pair came both ways round, and the file is not merely sorted with the winner first."""
    if not details.is_shown or details.listed is None or details.listed.shape[1] != 2:
        return False
    first, second = details.listed_in(len(winner)).T.astype(np.int64)
    pairs = np.unique(first << 32 | second)
    turned = (pairs & 0xFFFFFFFF) << 32 | pairs >> 32
    first_won = (winner == first)[~is_tied]
    return bool(np.isin(turned, pairs).any() and first_won.any() and not first_won.all())
