"""The authors' .ssv files: orderings of the numbers 1 to K, padded with zeros for the unseen."""

import numpy as np
from jaxtyping import Int

from wand_jax.data.account import Account
from wand_jax.data.encode import Encoded, pad_rows
from wand_jax.reading.formats.text import Lines, filled_lines
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement


def is_ssv(text: str, suffix: str) -> bool:
    return suffix == ".ssv" and ";" not in text[:1000]  # elsewhere, "semicolon-separated values"


def read_ssv(text: str, account: Account, statement: Statement) -> Parsed:
    account.format = "space-separated entity numbers (.ssv)"
    numbered = filled_lines(text, account)
    if not numbered:
        raise ValueError(f"{account.source} is empty.")
    lines = np.array([number for number, _ in numbered])
    try:
        matrix = np.loadtxt([line for _, line in numbered], np.uint32, comments=None, ndmin=2)
        is_padded = True
    except ValueError:
        matrix, is_padded = _read_line_by_line(numbered, account)
    num_entities = max(matrix.shape[1], int(matrix.max()))
    account.check(entities=num_entities)
    for row, place in np.argwhere((matrix[:, :-1] == 0) & (matrix[:, 1:] > 0))[:1]:
        raise ValueError(
            f"{account.where(lines[row])} has 0 before {matrix[row, place + 1]}. In an .ssv file, "
            "entities are numbered from 1 and zeros only pad the end of a row."
        )
    entities, ordering = tuple(range(1, num_entities + 1)), matrix.astype(np.int32) - 1
    encoded = Encoded(entities, ordering, np.zeros(matrix.shape, bool))
    # Rows that merely stop short do not say what became of the other entities.
    says_unseen = is_padded and num_entities == matrix.shape[1]
    return Parsed(encoded, lines, unranked="unseen" if says_unseen else None)


def _read_line_by_line(
    numbered: Lines, account: Account
) -> tuple[Int[np.ndarray, "rows width"], bool]:
    rows = []
    for number, line in numbered:
        cells = [cell.removesuffix(".0") for cell in line.split()]
        for cell in cells:
            if not cell.isdecimal() or len(cell) > 9:
                raise ValueError(f"{account.where(number)} has {cell!r}, not an entity's number.")
        rows.append(list(map(int, cells)))
    return pad_rows(rows, 0, np.int32), len(set(map(len, rows))) == 1
