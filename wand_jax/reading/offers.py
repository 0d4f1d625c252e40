"""Turn a refusal's offers into readings, by trying each: only flags that work are handed over."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from wand_jax.data.account import Account, UnclearError
from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.describe import order_in_words
from wand_jax.data.labels import without_controls
from wand_jax.data.rows import iter_rows
from wand_jax.reading.statement import Statement

_MOST_TRIES = 40
_MOST_RANKINGS = 3_000_000
"""In all the tries, after which a large file is not read yet again."""


def explain(
    error: UnclearError,
    stated: Statement,
    load: Callable[[Statement], tuple[Arrays, Facts, Account]],
) -> None:
    """Give the error its `readings`, and list them in its message."""
    queue, failures, size = list(error.offers), [], 0
    found: list[tuple[str, list[str], list[str]]] = []
    for _ in range(_MOST_TRIES):
        if not queue or size > _MOST_RANKINGS:
            break
        words, parts = queue.pop(0)
        try:
            arrays, facts, _account = load(replace(stated, **parts))
        except ValueError as failure:
            further = [
                (f"{words}, {more}", parts | added)
                for more, added in getattr(failure, "offers", ())
                if parts | added != parts
            ]
            queue[:0] = further
            failures += [] if further else [f"As {words}: {failure}"]
            continue
        size += len(arrays.ranker)
        said = f"{words} ({len(facts.rankers):,} rankers, {len(facts.entities):,} entities)"
        orders = list(map(order_in_words, islice(iter_rows(arrays, facts), 50)))
        added = Statement(**parts).parts().items()
        flags = Statement(**{name: v for name, v in added if getattr(stated, name) != v}).flags()
        found += [(said, orders, flags)] * all(flags != other for *_, other in found)
    lines = [str(error)]
    for number, (said, orders, flags) in enumerate(found, 1):
        says = f"{said}. The first ranking: {orders[0]}"
        twins = [other for _, other, _ in found if other != orders and other[0] == orders[0]]
        for twin in twins[:1]:
            rows = enumerate(zip(orders, twin, strict=False), 1)
            says += next((f". Ranking {n}: {ours}" for n, (ours, its) in rows if ours != its), "")
        error.readings.append({"says": without_controls(says), "flags": flags})
        lines += [f"  {number}. {says}", f"     {shlex.join(flags)}"]
    if found:
        lines.append("Add one of these sets of flags, or the arguments of the same names.")
    error.args = ("\n".join(lines + failures[: not found]),)
