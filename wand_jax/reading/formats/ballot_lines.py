"""What BLT and ABIF files share: a line for each ballot, with a count and perhaps ties."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from wand_jax.data.account import Account
from wand_jax.data.encode import PAD, Encoded, close_up
from wand_jax.data.limits import MAX_CELLS, MAX_RANKINGS, check_limit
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
            check_limit(int(whole[:30]), MAX_RANKINGS, "rankings", self.account.where(line))
        self.lines.append(line)
        self.counts.append(int(whole))
        self.lengths.append(len(marks))
        self.marks.extend(marks)
        self.tied.extend(tied)

    def parsed(self, names: list[str], withdrawn: Sequence[int], rules: bool | None) -> Parsed:
        """With `rules` true, a tie is an overvote; with it false, a repeat is an error."""
        account = self.account
        if not self.lines:
            raise ValueError(f"{account.source} has no ballots.")
        lines, counts, lengths = map(np.array, (self.lines, self.counts, self.lengths))
        check_limit(len(lengths) * int(lengths.max()), MAX_CELLS, "places", account.source)
        filled = np.arange(max(1, lengths.max()))[None] < lengths[:, None]
        marks, tied = np.full(filled.shape, PAD, np.int32), np.zeros(filled.shape, bool)
        marks[filled], tied[filled] = self.marks, self.tied
        place = np.cumsum(~tied, axis=1, dtype=np.int32)
        if rules:
            marks[tied | np.roll(tied, -1, axis=1)] = ballots.OVERVOTE
        if rules is not False:
            marks, repairs = ballots.apply_rules(marks)
            for what, rows in repairs.items():
                account.repair(what, lines[rows], int(counts[rows].sum()))
        stands = np.isin(np.arange(len(names)), withdrawn, invert=True)
        marks = np.append(np.where(stands, np.cumsum(stands) - 1, PAD), PAD)[marks]
        marks, place = close_up(marks.astype(np.int32), place)
        standing = [name for name, kept in zip(names, stands, strict=True) if kept]
        for name, uses in Counter(standing).most_common(1):
            if uses > 1:
                raise ValueError(f"{account.source} has {uses} candidates called {name!r}.")
        account.layout, account.ballots = "orderings", rules is not False
        tied = np.diff(place, axis=1, prepend=0) == 0
        return Parsed(Encoded(tuple(as_names(standing)), marks, tied, None), lines, None, counts)
