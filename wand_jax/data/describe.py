"""Say in words what a set of rankings holds and how it was read."""

import shlex
from collections.abc import Sequence
from itertools import islice

import numpy as np

from wand_jax.data.account import Account, abridged
from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.encode import PAD
from wand_jax.data.labels import printable, without_controls
from wand_jax.data.privacy import shareable_facts
from wand_jax.data.rows import Row, count_placed, iter_rows

_LAYOUTS = {
    "orderings": "orderings (entities listed best first)",
    "ranks": "ranks (a column for each entity; {best})",
    "long": "long (a row for each ranker and entity; {best})",
    "pairs": "pairs (comparisons of two entities)",
    "wins": "wins (a square table of who beat whom)",
    "choices": "choices (the one chosen, then the others shown as one tie)",
    "best-worst": "best-worst (the best, the others shown as one tie, then the worst)",
}


def _layout(account: Account) -> str:
    scores = account.statement and account.statement.scores
    return _LAYOUTS[account.layout].format(
        best=f"{scores} scores are best" if scores else "1 is best"
    )


def ranking_types(arrays: Arrays, facts: Facts) -> dict[str, int]:
    """How many rankings are of each type that occurs. Tied ones also count under their type."""
    placed = count_placed(arrays)
    complete = placed == len(facts.entities)
    some_below = (arrays.unranked != PAD).any(axis=1)
    partial = ~arrays.considered_all & ~some_below
    types = {
        "complete": complete,
        "top-M (the rest below)": arrays.considered_all & ~complete,
        "partial (the rest unseen)": partial & (placed != 2),
        "paired (the rest unseen)": partial & (placed == 2),
        "top-M partial (some below, some unseen)": some_below,
        "with ties": arrays.tied.any(axis=1),
    }
    return {name: int(np.sum(rows)) for name, rows in types.items() if rows.any()}


def describe(arrays: Arrays, facts: Facts, account: Account | None) -> str:
    """The long form, which `wand-jax inspect` prints."""
    fields = {}
    if account:
        fields = {
            "Source": account.source,
            "Format": account.format + "; ballots" * account.ballots,
            "Layout": _layout(account),
            "Question": account.question,
        }
    fields |= {
        "Entities": f"{len(facts.entities):,}: {abridged(facts.entities, 50)}",
        "Rankers": f"{len(facts.rankers):,}",
        "Rankings": _types_in_words(arrays, facts),
        "Attributes": abridged([name for name, _ in facts.attributes], 20),
        "By ranking": abridged(list(facts.details.by_ranking), 20),
        "By entity": abridged(list(facts.details.by_entity), 20),
    }
    if left_out := shareable_facts(arrays, facts).left_out:
        fields["Left out"] = (
            f"{abridged(left_out, 20)} (results hold only categories and measures, and nothing "
            "that may point to a person)"
        )
    lines = [f"{name + ':':<12}{text}" for name, text in fields.items() if text]
    sections = {"First rankings": [_in_words(row) for row in islice(iter_rows(arrays, facts), 5)]}
    if account:
        sections |= {"Notes": account.notes, "Repairs": account.repairs or ["None."]}
        sections["Flags that state this reading"] = [shlex.join(account.statement.flags())]
    for title, items in sections.items():
        if items:
            lines += ["", f"{title}:", *(f"  {item}" for item in items)]
    return without_controls("\n".join(lines))


def describe_briefly(arrays: Arrays, facts: Facts, account: Account) -> str:
    """The short form, which `wand-jax fit` prints."""
    text = "\n".join(
        [
            f"Read {account.source} as {_layout(account)}.",
            f"  {len(facts.rankers):,} rankers, {len(facts.entities):,} entities; "
            f"rankings: {_types_in_words(arrays, facts)}",
            f"  {_in_words(next(iter_rows(arrays, facts)))}",
            *(f"  {note}" for note in account.notes + account.repairs),
        ]
    )
    return without_controls(text)


def _types_in_words(arrays: Arrays, facts: Facts) -> str:
    return ", ".join(f"{n:,} {name}" for name, n in ranking_types(arrays, facts).items())


def _in_words(row: Row) -> str:
    others = f" (and {row.count - 1:,} more alike)" if row.count > 1 else ""
    return f"Ranker {printable(row.ranker)}{others}, best first: {order_in_words(row)}"


def order_in_words(row: Row) -> str:
    order = _joined([_joined(list(map(printable, block)), " = ") for block in row.order], " > ")
    unranked = _joined(list(map(printable, row.unranked)), " | ", 6)
    below = f"; below these: {unranked}" if unranked else ""
    return order + below


def _joined(names: Sequence[str], separator: str, most: int = 10) -> str:
    more = [f"({len(names) - most:,} more)"] if len(names) > most else []
    return separator.join([*names[:most], *more])
