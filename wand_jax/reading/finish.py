"""The last steps of reading, which are the same for every source."""

from typing import Any

import numpy as np
import pandas as pd

from wand_jax.data.account import Account, UnclearError, abridged
from wand_jax.data.assemble import Arrays, Facts, RepeatedEntityError, assemble
from wand_jax.data.encode import PAD, Encoded, in_order, pad_cells
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement

_FEWEST_TO_JOIN = 4
"""Three sincere comparisons of three entities too often agree."""


def finish(parsed: Parsed, statement: Statement, account: Account) -> tuple[Arrays, Facts]:
    unranked = parsed.unranked or statement.unranked
    if statement.unranked not in (None, unranked):
        if statement.layout == "orderings" and not statement.shown:
            unranked = statement.unranked
            account.repairs.append(
                f"The file has unranked entities {parsed.unranked}; they were read as {unranked}."
            )
        elif statement.layout not in ("orderings", "ranks"):
            account.repairs.append("A comparison says nothing of other entities: they are unseen.")
    if statement.top is not None:
        parsed = _keep_top(parsed, statement.top, unranked == "unseen", account)
    parsed = _drop_empty_rows(parsed, account)
    if statement.drop_as_shown:
        parsed = _drop_as_shown(parsed, account)
    if statement.layout == "pairs" and not statement.keep_pairs and (joined := _join_pairs(parsed)):
        parsed, unranked = joined, "unseen"
        account.notes.append(
            "Each ranker's pairs are all the pairs of one order, so they were read as that "
            "ranking. If they were judged one by one, give --keep-pairs."
        )
    if parsed.counts is not None:
        account.check(rankings=parsed.counts.sum())
    if len(names := parsed.encoded.entities) == 1:
        raise ValueError(f"{account.source} names only the entity {names[0]!r}, and not two.")
    try:
        arrays, facts = assemble(
            parsed.encoded,
            unranked=unranked,
            rankers=parsed.rankers,
            counts=parsed.counts,
            attributes=parsed.attributes,
            details=parsed.details,
            row_name=lambda row: account.where(parsed.lines[row]),
        )
    except RepeatedEntityError as error:
        offer = ("as ballots, with each entity in its first place", {"ballots": True})
        hint = " If these are ballots, --ballots keeps the first." * account.may_be_ballots
        raise UnclearError(f"{error}{hint}", [offer] * bool(hint)) from None
    if slips := [name for name, _ in facts.attributes if name in facts.details.by_ranking]:
        account.repairs.append(
            f"Attributes that vary within a few rankers, kept from the first row: {abridged(slips)}"
        )
    return arrays, facts


def _keep_top(parsed: Parsed, top: Any, rest_unseen: bool, account: Account) -> Parsed:
    """Keep each row's first places, and put the other entities that it lists below them."""
    entities, ordering, tied, considered = parsed.encoded
    tops = np.atleast_1d(top)
    if tops.dtype.kind not in "iu" or tops.ndim > 1 or (tops < 1).any():
        raise ValueError(f"--top (top=) takes whole numbers from 1, not {top!r}.")
    if len(tops) not in (1, len(ordering)):
        raise ValueError(
            f"--top (top=) has {len(tops):,} numbers, but {account.source} has "
            f"{len(ordering):,} rows. Give one number, or one for each row."
        )
    places = np.arange(ordering.shape[1])[None]
    block_start = np.maximum.accumulate(np.where(tied, 0, places), axis=1)
    cut = (block_start >= tops[:, None]) & (ordering != PAD)  # a tie at the cut stays whole
    sets = considered or [None] * len(ordering)
    everything = list(range(len(entities)))
    for row in np.flatnonzero(cut.any(axis=1)).tolist():
        listed = ordering[row][ordering[row] != PAD].tolist()
        if len(set(listed)) < len(listed):
            cut[row] = False  # leave the repeat for `assemble` to report
        elif sets[row] is None and (rest_unseen or len(listed) == len(entities)):
            sets[row] = everything if len(listed) == len(entities) else listed
    account.notes.append(f"Rows cut by --top, with the rest below: {cut.any(axis=1).sum():,}")
    return parsed._replace(encoded=Encoded(entities, np.where(cut, PAD, ordering), tied, sets))


def _drop_empty_rows(parsed: Parsed, account: Account) -> Parsed:
    ordering = parsed.encoded.ordering
    counts = np.ones(len(ordering), dtype=int) if parsed.counts is None else parsed.counts
    blank = (ordering == PAD).all(axis=1) & (counts > 0)
    what = "Blank ballots" if account.ballots else "Rows that rank nothing"
    account.repair(f"{what}, dropped", parsed.lines[blank], counts[blank])
    account.repair("Rows with the count 0, dropped", parsed.lines[counts == 0])
    keep = ~blank & (counts > 0)
    if keep.all():
        return parsed
    if not keep.any():
        raise ValueError(f"{account.source} has no rankings: no row ranks anything.")
    return parsed.take(keep)


def _drop_as_shown(parsed: Parsed, account: Account) -> Parsed:
    _, ordering, tied, _ = parsed.encoded
    owner = np.arange(len(tied)) if parsed.rankers is None else pd.factorize(parsed.rankers)[0]
    if (as_shown := parsed.details.as_shown(ordering, tied, owner)) is None:
        raise ValueError(
            f"{account.source} does not tell the order in which three or more entities were "
            "shown, so it has no use for --drop-as-shown (drop_as_shown=)."
        )
    if as_shown.all():
        raise ValueError(f"{account.source}: every ranker gave the order shown, so none is left.")
    dropped = parsed.take(as_shown[owner])
    account.repair("Rankings in the order shown, dropped as asked", dropped.lines, dropped.counts)
    return parsed.take(~as_shown[owner])


def _join_pairs(parsed: Parsed) -> Parsed | None:
    """One ranking for each ranker, if every ranker's pairs are all the pairs of one order.

    Such pairs are a ranking that was written out, and are far from independent.
    """
    entities, pairs, tied, _ = parsed.encoded
    if parsed.rankers is None or parsed.counts is not None:
        return None
    owner, size = pd.factorize(parsed.rankers)[0], len(entities)
    num_pairs = np.bincount(owner)
    sizes = np.rint(0.5 + np.sqrt(2 * num_pairs + 0.25)).astype(int)
    if sizes.min() < _FEWEST_TO_JOIN or (sizes * (sizes - 1) != 2 * num_pairs).any():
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
    listed = pad_cells(keys % size, sizes, PAD, np.int32)
    encoded = in_order(entities, listed, pad_cells(-wins, sizes, 0, int))
    first_rows = np.unique(owner, return_index=True)[1]
    attributes = {
        name: values[first_rows]
        for name, values in (parsed.attributes or {}).items()
        if (values == values[first_rows][owner]).all()
    }
    return Parsed(encoded, parsed.lines[first_rows], parsed.rankers[first_rows], None, attributes)
