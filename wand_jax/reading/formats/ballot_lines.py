"""What BLT and ABIF files share: a line for each ballot, with a count and perhaps ties."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from wand_jax.data.account import Account
from wand_jax.data.encode import PAD, Encoded, in_order, pad_cells
from wand_jax.data.limits import check_sizes
from wand_jax.reading.cells import as_names
from wand_jax.reading.exports import ballots
from wand_jax.reading.parsed import Parsed


class BallotLines:
    """Gathers ballots as flat arrays, which take far less memory than lists."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.lines, self.counts, self.lengths = array("q"), array("q"), array("q")
        self.marks, self.tied = array("i"), array("b")

    def add(self, line: int, count: str, marks: Sequence[int], tied: Iterable[bool]) -> None:
        """`marks` are indices of candidates, with PAD for a skipped rank."""
        whole, _, fraction = count.partition(".")
        if not whole.isdecimal() or fraction.strip("0"):
            raise ValueError(
                f"{self.account.where(line)} has the count {count[:80]!r}. A count is a whole "
                "number."
            )
        if len(whole) > 7:
            check_sizes(self.account.where(line), rankings=int(whole[:30]))
        self.lines.append(line)
        self.counts.append(int(whole))
        self.lengths.append(len(marks))
        self.marks.extend(marks)
        self.tied.extend(tied)

    def parsed(self, names: list[str], withdrawn: Sequence[int], rules: bool | None) -> Parsed:
        """With `rules` true, a tie is an overvote; with it false, a repeat is an error."""
        if not self.lines:
            raise ValueError(f"{self.account.source} has no ballots.")
        stands = np.isin(np.arange(len(names)), withdrawn, invert=True)
        standing = list(compress(names, stands))
        for name, uses in Counter(standing).most_common(1):
            if uses > 1:
                raise ValueError(f"{self.account.source} has {uses} candidates called {name!r}.")
        marks = pad_cells(self.marks, self.lengths, PAD, np.int32)
        encoded = Encoded(tuple(names), marks, pad_cells(self.tied, self.lengths, False, bool))
        parsed = Parsed(encoded, np.array(self.lines), counts=np.array(self.counts))
        if rules is not False:
            parsed = by_ballot_rules(parsed, self.account, ties_are_overvotes=bool(rules))
        number = np.append(np.where(stands, np.cumsum(stands) - 1, PAD), PAD).astype(np.int32)
        _, marks, tied, _ = parsed.encoded
        places = np.cumsum(~tied, axis=1, dtype=np.float32)
        return parsed._replace(encoded=in_order(as_names(standing), number[marks], places))


def by_ballot_rules(parsed: Parsed, account: Account, *, ties_are_overvotes: bool) -> Parsed:
    entities, marks, tied, considered = parsed.encoded
    marks, repairs = ballots.apply_rules(marks, tied if ties_are_overvotes else None)
    for what, rows in repairs.items():
        counts = None if parsed.counts is None else parsed.counts[rows]
        account.repair(what, parsed.lines[rows], counts)
    account.ballots = True
    encoded = in_order(entities, marks, np.cumsum(~tied, axis=1, dtype=np.float32))
    return parsed._replace(encoded=encoded._replace(considered=considered))
