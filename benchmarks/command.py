"""Wall time and peak memory of whole `wand-jax fit` processes on the public data.

python benchmarks/command.py nba skaters

The files come from the folder in WAND_JAX_DATA. "nba-warm" has a warm compilation cache.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NBA = "nba.csv --unranked below --alpha 3 3 --p-informative p_informative"
RUNS = {
    "nba": NBA,
    "nba-warm": NBA,
    "skaters": "skaters.toc",
    "courses": "education_courses.toi --unranked unseen",
    "cities": "cities.soi --unranked unseen",
    "beaches": "beaches.csv",
    "apa": "apa.csv --unranked below --out DIR",
    "sushi": "sushi.soc --p-informative 0.75 --max-seconds 280",
    "dublin": "dublin_west.csv --unranked below --max-seconds 1100 --out DIR",
}


def measure(flags: str, folder: str, is_cached: bool) -> str:
    program = Path(sys.executable).with_name("wand-jax")
    arguments = [folder if flag == "DIR" else flag for flag in flags.split()]
    started = time.monotonic()
    with subprocess.Popen(
        [program, "fit", *arguments, "--json"],
        cwd=os.environ["WAND_JAX_DATA"],
        env=os.environ | {"JAX_COMPILATION_CACHE_DIR": folder if is_cached else ""},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    seconds, megabytes = time.monotonic() - started, usage.ru_maxrss / 1024
    groups = max(result["num_groups"], key=result["num_groups"].get)
    return (
        f"| {'the same, with a warm cache' if is_cached else f'`{flags}`'} | {seconds:.0f} | "
        f"{megabytes:.0f} | {result['max_r_hat']:.3f} | {result['min_ess']:.0f} | "
        f"{groups} ({result['num_groups'][groups]:.2f}) |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", choices=RUNS)
    names = parser.parse_args().runs
    print("| `wand-jax fit` | seconds | MB | R-hat | ESS | likeliest number of groups |")
    print("|---|---|---|---|---|---|")
    for name in names:
        is_cached = name.endswith("-warm")
        with tempfile.TemporaryDirectory() as folder:
            rows = [measure(RUNS[name], folder, is_cached) for _ in range(1 + is_cached)]
        print(rows[-1], flush=True)


if __name__ == "__main__":
    main()
