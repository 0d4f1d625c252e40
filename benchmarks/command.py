"""Whole `wand-jax fit` processes with default settings: their time, and what they find.

python benchmarks/command.py sports maxdiff --seeds 3 --beside CHECKOUT

The files come from the folder in WAND_JAX_DATA, and the simulated ones from tests/faults. The first
seed starts with an empty cache of compiled code, and the others reuse it. The other checkout runs
the first seed, with p learned, or with one group, where that is the default here.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
Result = dict[str, Any]


def size(result: Result, name: str, unit: float = 1) -> str:
    mean, low, high = (result["effects"][name][end] * unit for end in ("mean", "low", "high"))
    digits = 2 * (unit == 1)
    return f"{name} {mean:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def groups(result: Result) -> str:
    count = max(result["num_groups"], key=result["num_groups"].get)
    spread = f", spread {result['spread']['mean']:.2f}" if result.get("spread") else ""
    return f"groups: {count}, camps: {len(result['camps'])}{spread}"


def named(result: Result) -> str:
    odd = sorted(f"{row['ranker']} ({row['habit']})" for row in result["odd_habits"])
    return f"{groups(result)}; named: {', '.join(sorted(result['named_random']) + odd)}"


def order(result: Result) -> str:
    board = ", ".join(row["entity"] for row in result["leaderboard"])
    return f"{board}; {size(result, 'side', 173.72)} Elo"


def judges(result: Result) -> str:
    own = {name: result["effects"][name]["by_ranker"] for name in ("side", "self")}
    by_judge = zip(result["rankers"], *own.values(), strict=True)
    habits = ", ".join(f"{name} {side:.2f} and {liking:.2f}" for name, side, liking in by_judge)
    first = " and ".join(row["entity"] for row in result["leaderboard"] if row["tier"] == 1)
    return f"side and self: {habits}; first tier: {first}"


def hockey(result: Result) -> str:
    return f"{size(result, 'home_ice')}; theta {result['tie_parameter']:.2f}"


CASES: dict[str, tuple[str, Callable[[Result], str]]] = {
    "nba": ("nba.csv --unranked below --alpha 3 3 --p-informative p_informative", groups),
    "star-wars": ("star_wars.csv --unranked below", groups),
    "sports": ("sports.csv", groups),
    "beans": ("beans.csv", groups),
    "two-votes": ("FAULTS/two_votes.csv", groups),
    "apa": ("apa.csv --unranked below", groups),
    "sushi": ("sushi.soc", groups),
    "stirling": ("stirling_north.blt --unranked below", groups),
    "dublin": ("dublin_west.csv --unranked below", groups),
    "arena": ("arena_counts.csv", groups),
    "maxdiff": ("maxdiff_issues.csv", groups),
    "llmfao": ("llmfao.csv", lambda result: f"{groups(result)}; {size(result, 'side')}"),
    "bad-judges": ("FAULTS/bad_judges.csv", named),
    "position": ("FAULTS/position_bias.csv", order),
    "judges": ("llm_judges.csv --effect log(len)", judges),
    "hockey": ("icehockey.csv --effect home_ice", hockey),
    "game": ("game.csv --effect own", lambda result: size(result, "own")),
    "game-one": (
        "game.csv --effect own --max-groups 1 --p-informative 1",
        lambda result: size(result, "own"),
    ),
}


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: Result

    def __str__(self) -> str:
        r_hat, ess = self.result["max_r_hat"], self.result["min_ess"]
        verdict = "yes" if self.result["converged"] else f"no: R-hat {r_hat:.2f}, ESS {ess:.0f}"
        return f"{self.seconds:.0f} | {self.megabytes:.0f} | {verdict}"


def run_once(flags: str, checkout: Path, folder: Path) -> Measured:
    program = Path(sys.executable).with_name("wand-jax")
    arguments = flags.replace("FAULTS", str(ROOT / "tests" / "faults")).split()
    settings = {
        "PYTHONPATH": str(checkout),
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


def rows(name: str, seeds: range, limit: float, beside: Path | None) -> None:
    shown, found = CASES[name]
    flags, result = f"{shown} --max-seconds {limit}", {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            result = (run := run_once(f"{flags} --seed {seed}", ROOT, Path(folder))).result
            print(
                f"| `{shown.removeprefix('FAULTS/')}` | {seed} | {run} | {found(result)} |",
                flush=True,
            )
        if beside:
            flags += " --p-informative learn" * ("p_informative" in result)
            if result["prior"]["max_groups"] == 1:
                flags += " --max-groups 1 --p-informative 1 --ties close"
            run = run_once(flags, beside.resolve(), Path(folder))
            print(f"| the other checkout | 0 | {run} | {groups(run.result)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--max-seconds", type=float, default=600)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    args = parser.parse_args()
    for checkout in filter(None, [ROOT, args.beside]):
        compileall.compile_dir(checkout / "wand_jax", quiet=1)  # as installing does
    print("| `wand-jax fit` | seed | seconds | MB | converged | found |\n" + "|---" * 6 + "|")
    for name in args.cases:
        rows(name, range(args.seeds), args.max_seconds, args.beside)


if __name__ == "__main__":
    main()
