"""Write rankings as a frame, CSV or PrefLib, in forms that read back unchanged."""

import csv
import json
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from wand_jax.data.assemble import Arrays, Facts
from wand_jax.data.encode import PAD
from wand_jax.data.labels import BELOW, LISTED, PREFLIB_EXTRAS, RANK_OF, UNSEEN, to_label
from wand_jax.data.limits import check_sizes
from wand_jax.data.rows import count_placed, tie_blocks, unranked_below
from wand_jax.data.spreadsheet import escape_formula
from wand_jax.files import replacing, spare_inputs


def table_columns(arrays: Arrays, facts: Facts) -> dict[str, list[Any]]:
    """Rankers or counts, then a column of ranks for each entity, then the attributes."""
    columns: dict[str, list[Any]]
    details = facts.details
    if facts.counts and isinstance(facts.rankers, range):
        first_copies = np.cumsum(facts.counts) - facts.counts
        arrays = Arrays(*(leaf[first_copies] for leaf in arrays))
        details = details.take(first_copies)
        columns = {"count": list(facts.counts)}
    else:
        columns = {"ranker": [facts.rankers[i] for i in arrays.ranker.tolist()]}
    for name, ranks in zip(facts.entities, _rank_cells(arrays, facts).T, strict=False):
        columns[RANK_OF + to_label(name)] = ranks.tolist()
    ranker = arrays.ranker.tolist()
    beside = {name: [values[i] for i in ranker] for name, values in facts.attributes}
    beside |= {name: values.tolist() for name, values in details.by_ranking.items()}
    for name, values in beside.items():
        while name in ("ranker", "count") or name in columns or name.startswith(RANK_OF):
            name = f"_{name}"
        columns[name + "_" * bool(LISTED.fullmatch(name))] = values
    is_plain = np.array_equal(details.listed, [range(len(facts.entities))])  # type: ignore[arg-type]
    if details.listed is not None and (details.by_entity or (details.is_shown and not is_plain)):
        kind, listed = "shown" if details.is_shown else "listed", details.listed_in(len(ranker))
        cells = {"": np.array([*map(to_label, facts.entities), None], object)[listed]}
        cells |= {f"{n} of ": np.where(v == v, v, None) for n, v in details.by_entity.items()}  # type: ignore[call-overload]
        for start, values in cells.items():
            columns |= {f"{start}{kind} #{n}": v.tolist() for n, v in enumerate(values.T, 1)}
    return columns


def _rank_cells(arrays: Arrays, facts: Facts) -> np.ndarray:
    num_rows, width = arrays.ordering.shape
    check_sizes("The table", cells=num_rows * len(facts.entities))
    cells = np.empty((num_rows, len(facts.entities) + 1), dtype=object)  # PAD fills the spare one
    cells[arrays.considered_all], cells[~arrays.considered_all] = BELOW, UNSEEN
    rows = np.arange(num_rows)[:, None]
    cells[rows, arrays.unranked] = BELOW
    places = np.where(arrays.tied, 0, np.arange(1, width + 1))
    cells[rows, arrays.ordering] = np.maximum.accumulate(places, axis=1)
    return cells


def write_csv(arrays: Arrays, facts: Facts, path: Path) -> None:
    spare_inputs(facts.sources, path)
    columns = table_columns(arrays, facts)
    if "ranker" in columns:
        columns["ranker"] = [to_label(n) if isinstance(n, str) else n for n in columns["ranker"]]
    # Excel needs the byte-order mark to take the file for UTF-8.
    with replacing(path) as new, new.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(escape_formula, columns))
        writer.writerows(zip(*(map(escape_formula, c) for c in columns.values()), strict=True))


def write_preflib(arrays: Arrays, facts: Facts, path: Path) -> None:
    spare_inputs(facts.sources, path)
    orders = [_preflib_order(tie_blocks(arrays, row)) for row in range(len(arrays.ranker))]
    counts = Counter(orders)
    kind = ("to" if arrays.tied.any() else "so") + ("c" if facts.is_complete else "i")
    if (named := path.suffix[1:].lower()) in ("soc", "soi", "toc", "toi"):
        if named not in (kind, "toi") and kind != "soc":  # each type admits the stricter ones
            raise ValueError(f"These rankings do not fit a .{named} file. Name it .{kind}.")
        kind = named
    header = {
        "FILE NAME": path.name,
        "TITLE": path.stem,
        "DESCRIPTION": "",
        "DATA TYPE": kind,
        "MODIFICATION TYPE": "original",
        "RELATES TO": "",
        "RELATED FILES": "",
        "PUBLICATION DATE": "",
        "MODIFICATION DATE": "",
        "NUMBER ALTERNATIVES": len(facts.entities),
        "NUMBER VOTERS": len(orders),
        "NUMBER UNIQUE ORDERS": len(counts),
        **{f"ALTERNATIVE NAME {i}": to_label(name) for i, name in enumerate(facts.entities, 1)},
    }
    line_of = {order: line for line, order in enumerate(counts)}
    if extras := _preflib_extras(arrays, facts, [line_of[order] for order in orders]):
        header[PREFLIB_EXTRAS] = json.dumps(extras, separators=(",", ":"), default=str)
    lines = [f"# {key}: {value}\n" for key, value in header.items()]
    lines += [f"{count}: {order}\n" for order, count in counts.items()]
    with replacing(path) as new:
        new.write_text("".join(lines), encoding="utf-8")


def _preflib_order(blocks: list[list[int]]) -> str:
    texts = [",".join(str(code + 1) for code in block) for block in blocks]
    return ",".join(f"{{{text}}}" if "," in text else text for text in texts)


def _preflib_extras(arrays: Arrays, facts: Facts, lines: list[int]) -> dict[str, Any]:
    """What PrefLib loses: it lists each order once, with no rankers and no considered sets."""
    extras: dict[str, Any] = {}
    num_entities = len(facts.entities)
    incomplete = count_placed(arrays) < num_entities
    if (arrays.unranked != PAD).any() or len(set(arrays.considered_all[incomplete])) > 1:
        extras["below"] = [unranked_below(arrays, row, num_entities) for row in range(len(lines))]
    elif incomplete.any():
        extras["unranked"] = BELOW if arrays.considered_all.all() else UNSEEN
    rankers = [facts.rankers[i] for i in arrays.ranker.tolist()]
    if rankers != list(range(1, len(lines) + 1)):
        extras["rankers"] = rankers
    if lines != sorted(lines) or extras.keys() & {"below", "rankers"}:
        extras["orders"] = lines
    return extras
