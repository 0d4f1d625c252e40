"""Rankings of which many are the same, as in an election with few candidates."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

from wand_jax.data.rankings import Rankings
from wand_jax.model.stages import Stages, rows_of


class Ballots(NamedTuple):
    stages: Stages
    distinct: Stages
    """The stages of the distinct ballots, which stand in for rankers here. The pools are shared."""
    ballot: Int[Array, " rankers"]
    copies: Int[Array, " ballots"]
    win_rate: Float[Array, " entities"]
    """How often a ranker chooses each entity, on average."""


def group_ballots(rankings: Rankings, stages: Stages) -> Ballots:
    """For concrete rankings without ties, one per ranker."""
    rows = rows_of(rankings)
    content = np.column_stack(
        [np.ascontiguousarray(rows.ordering).view(np.uint8), np.packbits(rows.considered, axis=1)]
    )
    _, first, ballot, copies = np.unique(
        np.ascontiguousarray(content).view(f"V{content.shape[1]}").ravel(),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    host = jax.device_get(stages)
    is_kept = first[ballot[host.ranker]] == host.ranker
    distinct = host._replace(
        ranker=ballot[host.ranker[is_kept]],
        chosen=host.chosen[is_kept],
        pool=host.pool[is_kept],
        log_random=host.log_random[first],
    )
    win_rate = np.bincount(host.chosen, minlength=rankings.num_entities) / len(ballot)
    with jax.core.eval_context():  # the kernel asks for them while it is being traced
        return Ballots(stages, *jax.device_put((distinct, ballot, copies, win_rate)))
