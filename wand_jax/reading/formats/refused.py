"""Files that are known and not read. Each refusal says how to save one that is."""

import bz2
import gzip
import io
import lzma
import re
import zlib

_PACKED = ((b"\x1f\x8b", gzip.open), (b"BZh9", bz2.open), (b"\xfd7zXZ", lzma.open))
_R_STARTS = (b"RDX", b"RDA2", b"RDA3", b"RDB", b"X\n\0\0\0")
_IN_SECTIONS = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:(?P<VoteKit>VoteKit )|(?P<Pabulib>META\s+key;)|"
    rb'(?P<Scottish>\d+,\d+,*\s(?:[\d,\s]++)"?Candidate ?1\b))'
)
_R_SUFFIXES = (".rda", ".rdata", ".rds")


def check_readable(data: bytes, suffix: str, source: str) -> None:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{source} is an old or locked Excel file. Save it as xlsx or CSV.")
    if known := _IN_SECTIONS.match(data):
        raise ValueError(
            f"{source} is a {known.lastgroup} file, with its ballots in one of several sections. "
            "Save them as a table of names with a count, or in a PrefLib or BLT file."
        )
    unpacked = _start_if_packed(data)
    start = data[:8] if unpacked is None else unpacked
    if suffix in _R_SUFFIXES or (start.startswith(_R_STARTS) and b"\n" in start[:5]):
        is_single = suffix == ".rds" or start.startswith(b"X")
        loading = "x <- readRDS(FILE)" if is_single else "x <- get(load(FILE)[1])"
        raise ValueError(
            f"{source} is an R data file. Export it from R, with {loading} and then "
            'write.csv(x, "rankings.csv", row.names = FALSE). For a rankings object, write '
            "unclass(x)."
        )
    if unpacked is not None:
        raise ValueError(f"{source} is compressed. Unpack it first.")


def _start_if_packed(data: bytes) -> bytes | None:
    for signature, open_packed in _PACKED:
        if data.startswith(signature):
            try:
                with open_packed(io.BytesIO(data)) as file:
                    return bytes(file.read(8))
            except (OSError, EOFError, lzma.LZMAError, zlib.error):
                return b""
    return None
