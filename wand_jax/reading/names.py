"""Turn cells that hold names into indices, merging spellings that differ only in form."""

from collections import Counter
from collections.abc import Callable, Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from jaxtyping import Int

from wand_jax.data.account import Account, abridged
from wand_jax.data.encode import PAD
from wand_jax.reading.cells import MISSING, as_names, name_key
from wand_jax.reading.table import Column, Table

Indexed = tuple[tuple[Hashable, ...], Int[np.ndarray, "..."]]


def merge_spellings(uses: Mapping[str, int], account: Account) -> dict[str, str]:
    """Each spelling's usual form: the commonest, or the first of those."""
    usual: dict[str, str] = {}
    keys = {text: name_key(text) for text in uses}
    are_numbers = all(map(str.isdecimal, keys.values()))
    if not are_numbers and len(set(keys.values())) == len(keys):
        return {text: text for text in keys}
    if not are_numbers:  # beside "1.10" or "tea", "2.0" is a name as written
        keys = {text: text if key.isdecimal() else key for text, key in keys.items()}
    for text, _ in Counter(uses).most_common():
        usual.setdefault(keys[text], keys[text] if are_numbers else text)
    spelling = {text: usual[keys[text]] for text in uses}
    if changed := [t for t, name in spelling.items() if t != name and not name.isdecimal()]:
        account.repairs.append(
            f"Other spellings of a name, merged: {abridged(changed)} "
            f"(read as {abridged([spelling[text] for text in changed])})"
        )
    return spelling


def index_entities(
    texts: Sequence[str], codes: np.ndarray, account: Account, marks: Mapping[str, int | None]
) -> Indexed:
    """The entities, by first appearance or ascending if numbered, and each cell's index.

    The cells are `codes` into `texts`. A text that has a mark is no entity, and gets that mark.
    """
    uses: Counter[str] = Counter()
    frequency = np.bincount(codes.ravel())
    for code in pd.unique(codes.ravel()).tolist():
        if marks.get(texts[code]) is None:
            uses[texts[code]] += int(frequency[code])
    account.check(entities=len(uses))
    spelling = merge_spellings(uses, account)
    names = list(dict.fromkeys(spelling.values()))
    if names and isinstance(as_names(names)[0], int):
        names.sort(key=int)
    _flag_lookalikes(names, account)
    number = {name: code for code, name in enumerate(names)}
    indices = [number[spelling[text]] if text in spelling else marks[text] for text in texts]
    return tuple(as_names(names)), np.array(indices, dtype=np.int32)[codes]


def index_labels(labels: Sequence[str], account: Account) -> Indexed:
    """Likewise for the names in some headers."""
    return index_entities(labels, np.arange(len(labels)), account, {})


def _flag_lookalikes(names: list[str], account: Account) -> None:
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(name_key(name).replace(" ", "").rstrip(".,;!"), name)
        if twin != name:
            account.repairs.append(f"{twin!r} and {name!r} look alike, but were kept apart.")


def index_cells(
    table: Table, columns: list[Column], mark_of: Callable[[str], int | None] = lambda text: None
) -> Indexed:
    """The entities, and each cell's index: PAD if it is missing, or else its `mark_of`."""
    offsets = np.cumsum([0, *(len(column.values) for column in columns)], dtype=np.int32)
    texts = [text for column in columns for text in column.texts]
    codes = np.column_stack([c.codes + offset for c, offset in zip(columns, offsets, strict=False)])
    marks = {text: PAD if text in MISSING else mark_of(text) for text in set(texts)}
    found = index_entities(texts, codes, table.account, marks)
    for text in sorted(MISSING.intersection(texts) - {""}):
        # Reported because "NA" could be a name.
        has_text = np.array([other == text for other in texts])[codes].any(axis=1)
        table.account.repair(f"Rows with {text!r}, read as empty", table.lines[has_text])
    return found
