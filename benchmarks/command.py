"""Wall time and peak memory of whole `wand-jax fit` processes on the public data.

python benchmarks/command.py nba skaters
python benchmarks/command.py nba nba-warm --beside CHECKOUT --repeats 3

The files come from the folder in WAND_JAX_DATA. Each run starts with an empty cache of compiled
code, except that a "-warm" one follows the same command. With --beside, the command of another
checkout takes turns with this one, and the table has the ratio of their median times.
"""

import argparse
import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
NBA = "nba.csv --unranked below --alpha 3 3 --p-informative p_informative"
RUNS = {
    "nba": NBA,
    "nba-warm": NBA,
    "nba-report": f"{NBA} --out DIR",
    "star-wars": "star_wars.csv",
    "skaters": "skaters.toc",
    "courses": "education_courses.toi --unranked unseen",
    "cities": "cities.soi --unranked unseen",
    "beaches": "beaches.csv",
    "pudding": "pudding.csv --out DIR",
    "arena": "arena_counts.csv --out DIR",
}


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: dict[str, Any]


def run_once(flags: str, checkout: Path, folder: Path) -> Measured:
    program = Path(sys.executable).with_name("wand-jax")
    arguments = [str(folder / "out") if flag == "DIR" else flag for flag in flags.split()]
    settings = {
        "PYTHONPATH": os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")])),
        "WAND_JAX_CACHE": str(folder / "cache"),
        "JAX_COMPILATION_CACHE_DIR": "",
    }
    started, log = time.monotonic(), folder / "stderr.txt"
    with (
        log.open("w") as stderr,
        subprocess.Popen(
            [program, "fit", *arguments, "--json"],
            cwd=os.environ["WAND_JAX_DATA"],
            env=os.environ | settings,
            stdout=subprocess.PIPE,
            stderr=stderr,
        ) as process,
    ):
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if code := os.waitstatus_to_exitcode(status):
        sys.exit(f"The command of {checkout} ended with status {code}:\n{log.read_text()}")
    return Measured(time.monotonic() - started, usage.ru_maxrss / 1024, json.loads(output))


def measure(flags: str, checkout: Path, is_warm: bool = False) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        return [run_once(flags, checkout, Path(folder)) for _ in range(1 + is_warm)][-1]


def row(name: str, beside: Path | None, repeats: int) -> str:
    flags, is_warm, ours, theirs = RUNS[name], name.endswith("-warm"), [], []
    for _ in range(repeats):
        ours.append(measure(flags, ROOT, is_warm))
        if beside:
            theirs.append(measure(flags, beside.resolve(), is_warm).seconds)
    seconds, megabytes, result = sorted(ours, key=lambda run: run.seconds)[repeats // 2]
    groups = max(result["num_groups"], key=result["num_groups"].get)
    text = (
        f"| {'the same, a second time' if is_warm else f'`{flags}`'} | {seconds:.1f} | "
        f"{megabytes:.0f} | {result['max_r_hat']:.3f} | {result['min_ess']:.0f} | "
        f"{groups} ({result['num_groups'][groups]:.2f}) |"
    )
    if beside:
        text += f" {statistics.median(theirs):.1f} | {seconds / statistics.median(theirs):.2f} |"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", choices=RUNS)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--repeats", type=int, default=1)
    args = parser.parse_args()
    for checkout in filter(None, [ROOT, args.beside]):
        compileall.compile_dir(checkout / "wand_jax", quiet=1)  # as installing does
    columns = ["`wand-jax fit`", "seconds", "MB", "R-hat", "ESS", "likeliest number of groups"]
    columns += ["the other's seconds", "ratio"] * bool(args.beside)
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name in args.runs:
        print(row(name, args.beside, args.repeats), flush=True)


if __name__ == "__main__":
    main()
