"""Rankings that were written out as all of their pairs, which are then far from independent."""

import numpy as np
import pandas as pd

from wand_jax.data.encode import PAD, Encoded
from wand_jax.reading.parsed import Parsed

_FEWEST = 4
"""Three sincere comparisons of three entities too often agree."""


def join_pairs(parsed: Parsed) -> Parsed | None:
    """One ranking for each ranker, if every ranker's pairs are all the pairs of one order."""
    entities, pairs, tied, _ = parsed.encoded
    if parsed.rankers is None or parsed.counts is not None:
        return None
    owner, size = pd.factorize(parsed.rankers)[0], len(entities)
    num_pairs = np.bincount(owner)
    sizes = np.rint(0.5 + np.sqrt(2 * num_pairs + 0.25)).astype(int)
    if sizes.min() < _FEWEST or (sizes * (sizes - 1) != 2 * num_pairs).any():
        return None
    keys, member = np.unique(owner[:, None] * size + pairs, return_inverse=True)
    member, is_tie = member.reshape(pairs.shape), tied[:, 1]
    wins = np.bincount(member[~is_tie, 0], minlength=len(keys))
    if (
        (np.bincount(keys // size) != sizes).any()
        or len(np.unique(member.min(axis=1) * len(keys) + member.max(axis=1))) < len(pairs)
        or (np.sign(wins[member[:, 0]] - wins[member[:, 1]]) != ~is_tie).any()
    ):
        return None
    order = np.lexsort((-wins, keys // size))
    filled = np.arange(sizes.max()) < sizes[:, None]
    ordering, scores = np.full(filled.shape, PAD, np.int32), np.full(filled.shape, np.nan)
    ordering[filled], scores[filled] = keys[order] % size, wins[order]
    encoded = Encoded(entities, ordering, np.diff(scores, axis=1, prepend=-1) == 0, None)
    first_rows = np.unique(owner, return_index=True)[1]
    attributes = {
        name: values[first_rows]
        for name, values in (parsed.attributes or {}).items()
        if (values == values[first_rows][owner]).all()
    }
    return Parsed(encoded, parsed.lines[first_rows], parsed.rankers[first_rows], None, attributes)
