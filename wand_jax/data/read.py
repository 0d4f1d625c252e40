"""Read rankings from a file."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from wand_jax.data.assemble import Unranked, assemble
from wand_jax.data.encode import encode_orderings
from wand_jax.data.rankings import Rankings


def read_rankings(
    source: str | PathLike[str],
    *,
    layout: str | None = None,
    unranked: Unranked | None = None,
    question: str | None = None,
    top: int | Sequence[int] | None = None,
) -> Rankings:
    """Read an .ssv file, or a CSV file with the columns rank1, rank2, ..."""
    if layout not in (None, "orderings") or question is not None:
        raise ValueError("Only files with one set of columns rank1, rank2, ... can be read.")
    if Path(source).suffix == ".ssv":
        matrix = np.loadtxt(source, dtype=int, ndmin=2)
        listed = [row[row > 0].tolist() for row in matrix]
        tops = np.broadcast_to(matrix.shape[1] if top is None else top, len(listed))
        return Rankings.from_orderings(
            [row[:m] for row, m in zip(listed, tops, strict=True)],
            entities=range(1, matrix.shape[1] + 1),
            considered=listed,
        )
    frame = pd.read_csv(source)
    places = frame.filter(regex=r"^rank\d+$")
    others = {name: frame[name].tolist() for name in frame if name not in places}
    rankers, counts = others.pop("ranker", None), others.pop("count", None)
    encoded = encode_orderings(places, None, None)
    return Rankings(
        *assemble(encoded, unranked=unranked, rankers=rankers, counts=counts, attributes=others)
    )
