"""Files that are of a kind not read, or damaged. Each refusal says how to save a good one."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from wand_jax.data.limits import TooLargeError

_FROM_R = (
    "R data file. Export it from R, with x <- get(load(FILE)[1]) or x <- readRDS(FILE), and then "
    'write.csv(x, "rankings.csv", row.names = FALSE). For a rankings object, write unclass(x).'
)
_IN_SECTIONS = "has its ballots in one of several sections. Save them as a table, PrefLib or BLT."
_KINDS = {
    rb"\xd0\xcf\x11\xe0": "is an old or locked Excel file. Save it as xlsx or CSV.",
    rb"RD[XAB]\d?\n|X\n\0\0\0": f"is an {_FROM_R}",
    rb"\x1f\x8b|BZh9|\xfd7zXZ": f"is compressed. Unpack it first, unless it is an {_FROM_R}",
    rb"(\xef\xbb\xbf)?(VoteKit |META\s+key;|\d+,\d+,*\s[\d,\s]++\"?Candidate ?1\b)": _IN_SECTIONS,
}


def check_readable(data: bytes, source: str) -> None:
    for start, what in _KINDS.items():
        if re.match(start, data):
            raise ValueError(f"{source} {what}")


@contextmanager
def if_damaged(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, TooLargeError):
        raise
    except BaseException as error:  # each library has errors of its own, and those in Rust panic
        raise ValueError(
            f"{source} is not a readable {kind} file ({error}). Save it again, or as CSV."
        ) from None
