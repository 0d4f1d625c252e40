"""Wall time and peak memory of whole `wand-jax fit` processes on the public data.

    python benchmarks/command.py nba skaters

The files come from the folder in WAND_JAX_DATA.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

RUNS = {
    "nba": "nba.csv --unranked below --alpha 3 3 --p-informative p_informative",
    "skaters": "skaters.toc",
    "courses": "education_courses.toi --unranked unseen",
    "cities": "cities.soi --unranked unseen",
    "beaches": "beaches.csv",
    "netflix": "netflix.soc",
    "apa": "apa.csv --unranked below",
    "sushi": "sushi.soc --p-informative 0.75 --max-seconds 300",
    "dublin": "dublin_west.csv --unranked below --max-seconds 1200",
}


def measure(name: str) -> str:
    command = [
        str(Path(sys.executable).with_name("wand-jax")),
        "fit",
        *RUNS[name].split(),
        "--json",
    ]
    started = time.monotonic()
    with subprocess.Popen(
        command, cwd=os.environ["WAND_JAX_DATA"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    seconds, megabytes = time.monotonic() - started, usage.ru_maxrss / 1024
    groups = max(result["num_groups"], key=result["num_groups"].get)
    return (
        f"| `{RUNS[name]}` | {seconds:.0f} | {megabytes:.0f} | {result['max_r_hat']:.3f} | "
        f"{result['min_ess']:.0f} | {groups} ({result['num_groups'][groups]:.2f}) |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", choices=RUNS)
    names = parser.parse_args().runs
    print("| `wand-jax fit` | seconds | MB | R-hat | ESS | likeliest number of groups |")
    print("|---|---|---|---|---|---|")
    for name in names:
        print(measure(name), flush=True)


if __name__ == "__main__":
    main()
