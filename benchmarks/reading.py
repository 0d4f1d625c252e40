"""Time `read_rankings` on large files: python benchmarks/reading.py [--rows N ...] [KIND ...]

Each file is read in a fresh process. The memory is that process's peak above its imports.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

NUM_ENTITIES = 10
NAMES = np.array([f"entity {letter}" for letter in "ABCDEFGHIJ"], dtype=object)
PLACES = [f"rank{place + 1}" for place in range(NUM_ENTITIES)]
KINDS = (
    "orderings",
    "ranks",
    "notes",
    "ballots",
    "long",
    "pairs",
    "lists",
    "preflib",
    "ssv",
    "xlsx",
)


def write(kind: str, num_rows: int, folder: Path) -> Path:
    rng = np.random.default_rng(0)
    orders = rng.random((num_rows, NUM_ENTITIES)).argsort(axis=1)
    ids = pd.Index([f"R_{row}" for row in range(num_rows)], name="respondent")
    path = folder / {"preflib": "data.soc", "ssv": "data.ssv", "xlsx": "data.xlsx"}.get(
        kind, "data.csv"
    )
    if kind == "orderings":
        pd.DataFrame(NAMES[orders], ids, PLACES).to_csv(path)
    elif kind == "ranks":
        pd.DataFrame(orders + 1, ids, NAMES).to_csv(path)
    elif kind == "notes":
        notes = rng.choice(["", "fine", "two\nlines"], num_rows)
        pd.DataFrame(orders + 1, ids, NAMES).assign(note=notes).to_csv(path)
    elif kind == "xlsx":
        pd.DataFrame(orders + 1, ids, NAMES).to_excel(path)
    elif kind == "ballots":
        marks = rng.choice([*NAMES, "undervote", "overvote"], (num_rows, 5))
        pd.DataFrame(marks, ids.rename("Cast Vote Record"), PLACES[:5]).to_csv(path)
    elif kind == "long":
        rows = np.arange(num_rows)
        columns = {"item": NAMES[orders.ravel()[rows]], "rank": rows % NUM_ENTITIES + 1}
        pd.DataFrame(columns, ids[rows // NUM_ENTITIES]).to_csv(path)
    elif kind == "pairs":
        pd.DataFrame(
            NAMES[orders[:, :2]], ids[np.arange(num_rows) // 20], ["winner", "loser"]
        ).to_csv(path)
    elif kind == "lists":
        pd.DataFrame({"ranking": list(map(";".join, NAMES[orders].tolist()))}, ids).to_csv(path)
    elif kind == "preflib":
        np.savetxt(path, orders + 1, "1: " + ",".join(["%d"] * NUM_ENTITIES))
    else:
        np.savetxt(path, orders + 1, "%d")
    return path


def measure(path: Path) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of CPU, and megabytes."""
    import warnings

    from wand_jax import RepairWarning, read_rankings

    def peak() -> float:
        unit = 1e6 if sys.platform == "darwin" else 1e3
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit

    warnings.simplefilter("ignore", RepairWarning)
    before, start, cpu_start = peak(), time.perf_counter(), time.process_time()
    read_rankings(path, unranked="below")
    return time.perf_counter() - start, time.process_time() - cpu_start, peak() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=KINDS[:-1], help=" ".join(KINDS))
    parser.add_argument("--rows", type=int, nargs="+", default=[250_000, 1_000_000])
    args = parser.parse_args()
    if unknown := set(args.kinds).difference(KINDS):
        parser.error(f"unknown kinds: {sorted(unknown)}")
    print(f"{'kind':<10}{'rows':>11}{'file MB':>9}{'seconds':>9}{'CPU s':>9}{'peak MB':>9}")
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool,
    ):
        for kind in args.kinds:
            for rows in args.rows:
                path = pool.submit(write, kind, rows, Path(folder)).result()
                seconds, cpu, memory = pool.submit(measure, path).result()
                size = path.stat().st_size / 1e6
                figures = f"{size:>9.0f}{seconds:>9.1f}{cpu:>9.1f}{memory:>9.0f}"
                print(f"{kind:<10}{rows:>11,}{figures}", flush=True)


if __name__ == "__main__":
    main()
