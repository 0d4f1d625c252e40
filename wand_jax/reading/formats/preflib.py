"""PrefLib's .soc, .soi, .toc and .toi files, with the current header or the one before 2022."""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
from jaxtyping import Bool, Int

from wand_jax.data.account import Account, abridged
from wand_jax.data.encode import PAD, Encoded, pad_cells
from wand_jax.data.labels import PREFLIB_EXTRAS, from_label
from wand_jax.reading.cells import as_names
from wand_jax.reading.formats.text import Lines, filled_lines
from wand_jax.reading.parsed import Parsed
from wand_jax.reading.statement import Statement

SUFFIXES = (".soc", ".soi", ".toc", ".toi")
_NUMBER = "[0-9]{1,9}"
_BLOCK = rf"(?:{_NUMBER}|\{{{_NUMBER}(?:,{_NUMBER})*+\}})"
_ORDER = re.compile(rf"([0-9]{{1,18}})(?:[:,]({_BLOCK}(?:,{_BLOCK})*+)?)?,?")
_SPACE = re.compile(r"(?<![0-9\s])\s++|\s++(?![0-9])")  # but "1 2" must not become 12


def is_preflib(text: str, suffix: str) -> bool:
    start = text[:10_000].lstrip()
    return suffix in SUFFIXES or (start.startswith("#") and "# NUMBER ALTERNATIVES:" in start)


def read_preflib(text: str, account: Account, statement: Statement) -> Parsed:
    account.format = "PrefLib"
    lines = filled_lines(text, account)
    fields = {
        " ".join(key.upper().split()): value.strip()
        for key, _, value in (line[1:].partition(":") for _, line in lines if line[0] == "#")
    }
    lines = [line for line in lines if line[1][0] != "#"]
    if lines and lines[0][1].isdecimal():
        old_fields, lines = _read_old_header(lines, account)
        fields |= old_fields
    if fields.get("DATA TYPE", "soc").lower() not in [suffix[1:] for suffix in SUFFIXES]:
        raise ValueError(
            f"{account.source} has the PrefLib data type {fields['DATA TYPE']!r}. "
            "Only soc, soi, toc and toi hold rankings."
        )
    if not lines:
        raise ValueError(f"{account.source} has no rankings.")
    counts, numbers, tied = _read_orders(lines, account)
    line_numbers = np.array([number for number, _ in lines])
    names = _name_alternatives(fields, numbers, line_numbers, account)
    ordering = np.where(numbers == PAD, PAD, np.searchsorted(list(names), numbers))
    totals = {"ALTERNATIVES": len(names), "VOTERS": counts.sum(), "UNIQUE ORDERS": len(counts)}
    for field, found in totals.items():
        if (stated := fields.get(f"NUMBER {field}")) and stated != str(found):
            account.repairs.append(
                f"The header gives {stated} {field.lower()}, but the rows have {found}. "
                "The rows were read."
            )
    parsed = Parsed(Encoded(tuple(names.values()), ordering, tied), line_numbers, counts=counts)
    if PREFLIB_EXTRAS in fields:
        try:
            return _apply_extras(parsed, fields[PREFLIB_EXTRAS])
        except (ValueError, TypeError, LookupError, AttributeError):
            account.repairs.append(f"The {PREFLIB_EXTRAS} line does not fit the rows: ignored it.")
    return parsed


def _read_old_header(lines: Lines, account: Account) -> tuple[dict[str, str], Lines]:
    """The number of alternatives, a line naming each, then: voters, sum of counts, orders."""
    fields, stated = {"NUMBER ALTERNATIVES": lines[0][1]}, int(lines[0][1][:18])
    for index, (number, line) in enumerate(lines[1:], 1):
        totals = re.fullmatch(r"(\d+)\s*,\s*(\d+)\s*,\s*(\d+)", line)
        if totals and (index > stated or totals[1] == totals[2] or int(totals[1]) != index):
            fields |= {"NUMBER VOTERS": totals[2], "NUMBER UNIQUE ORDERS": totals[3]}
            return fields, lines[index + 1 :]
        key, _, name = line.partition(",")
        if not key.strip().isdecimal():
            raise ValueError(f"{account.where(number)} has {line[:80]!r}, not `number,name`.")
        fields[f"ALTERNATIVE NAME {key.strip()}"] = name.strip()
    raise ValueError(f"{account.source} lacks the line of totals that ends a PrefLib header.")


def _read_orders(
    lines: Lines, account: Account
) -> tuple[Int[np.ndarray, " rows"], Int[np.ndarray, "rows width"], Bool[np.ndarray, "rows width"]]:
    counts, orders = [], []
    for number, line in lines:
        match = _ORDER.fullmatch(line.replace(": ", ":", 1)) or _ORDER.fullmatch(
            _SPACE.sub("", line).replace(",{}", "").replace(":{},", ":")
        )
        if not match:
            raise ValueError(
                f"{account.where(number)} has {line[:80]!r}, not a count and an order "
                "such as `3: 1,{2,4},5`."
            )
        counts.append(int(match[1]))
        orders.append(match[2] or "")
    account.check(rankings=sum(counts))
    lengths = [order.count(",") + bool(order) for order in orders]
    joined = ",".join(filter(None, orders))
    numbers = np.fromstring(joined.replace("{", "").replace("}", ""), np.int32, sep=",")
    chars = np.frombuffer(joined.encode(), np.uint8)
    depth = np.cumsum((chars == ord("{")).view(np.int8) - (chars == ord("}")), dtype=np.int8)
    in_braces = np.append(False, depth[chars == ord(",")] > 0)  # such a comma ties
    tied = pad_cells(in_braces, lengths, False, bool)
    return np.array(counts), pad_cells(numbers, lengths, PAD, np.int32), tied


def _name_alternatives(
    fields: dict[str, str],
    numbers: Int[np.ndarray, "rows width"],
    lines: Int[np.ndarray, " rows"],
    account: Account,
) -> dict[int, Hashable]:
    """Each alternative's name, in the order of their numbers."""
    texts = {
        int(match[1]): name or match[1]
        for key, name in fields.items()
        if (match := re.fullmatch(f"ALTERNATIVE NAME ({_NUMBER})", key))
    }
    names = {number: from_label(text) for number, text in texts.items()}
    # `to_preflib`, which leaves the date empty, quotes any text that looks like a number.
    if fields.get("PUBLICATION DATE") != "":
        as_written = zip(texts.items(), as_names(list(texts.values())), strict=True)
        names |= {n: name for (n, _), name in as_written if not isinstance(names[n], str)}
    used = set(np.unique(numbers).tolist()) - {PAD}
    first = 0 if 0 in used or 0 in names else 1
    stated = fields.get("NUMBER ALTERNATIVES", "")
    declared = int(stated[:18]) if stated.isdecimal() else 0
    if not names:
        account.check(entities=declared)
        return {number: number for number in sorted(used.union(range(first, first + declared)))}
    unnamed = sorted(used - set(names))
    for number in unnamed:
        if number >= first + declared:
            raise ValueError(
                f"{account.where(lines[(numbers == number).any(axis=1).argmax()])} ranks "
                f"alternative {number}, which the header does not list."
            )
        names[number] = f"alternative {number}"
    if unnamed:
        account.repairs.append(f"Alternatives with no name, called by number: {abridged(unnamed)}")
    seen = set()
    for number, name in sorted(names.items()):
        if name in seen:
            names[number] = f"{name} ({number})"
            account.repairs.append(f"Alternative {number} shares a name: now {names[number]!r}.")
        seen.add(name)
    return dict(sorted(names.items()))


def _apply_extras(parsed: Parsed, text: str) -> Parsed:
    """Restore the rankers and considered sets that `Rankings.to_preflib` recorded."""
    extras = json.loads(text)
    parsed = parsed._replace(unranked=extras.get("unranked"))
    if "orders" not in extras:
        return parsed
    rows = np.array(extras["orders"])
    if np.bincount(rows).tolist() != np.asarray(parsed.counts).tolist():
        raise ValueError("the counts differ")
    parsed = parsed.take(rows)
    encoded, codes = parsed.encoded, range(len(parsed.encoded.entities))
    if "below" in extras:
        pairs = zip(encoded.ordering, extras["below"], strict=True)
        sets: Any = [[*row[row != PAD].tolist(), *(codes[c] for c in low)] for row, low in pairs]
        encoded = encoded._replace(considered=sets)
    rankers = np.fromiter(extras["rankers"], object, len(rows)) if "rankers" in extras else None
    return parsed._replace(encoded=encoded, rankers=rankers, counts=None)
