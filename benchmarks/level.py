"""Whole commands on the files that need the ranker level, with what each should find.

python benchmarks/level.py maxdiff llmfao --seeds 3 --beside CHECKOUT

Each case starts with an empty cache of compiled code, and so does each seed if another checkout
is timed too. That one runs the first seed. The faults are the simulated files in tests/faults.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from command import ROOT, run_once

Result = dict[str, Any]


def size(result: Result, name: str, unit: float = 1) -> str:
    mean, low, high = (result["effects"][name][end] * unit for end in ("mean", "low", "high"))
    digits = 2 * (unit == 1)
    return f"{name} {mean:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def groups(result: Result) -> str:
    count = max(result["num_groups"], key=result["num_groups"].get)
    spread = result["spread"] and f", spread {result['spread']['mean']:.2f}"
    return f"{count} group{'s' * (count != '1')}{spread or ''}"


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


CASES: dict[str, tuple[str, Callable[[Result], str]]] = {
    "maxdiff": ("maxdiff_issues.csv", groups),
    "llmfao": ("llmfao.csv", lambda result: f"{groups(result)}; {size(result, 'side')}"),
    "bad-judges": ("FAULTS/bad_judges.csv", named),
    "position": ("FAULTS/position_bias.csv", order),
    "judges": ("llm_judges.csv --effect log(len)", judges),
    "hockey": (
        "icehockey.csv --effect home_ice",
        lambda result: f"{size(result, 'home_ice')}; theta {result['tie_parameter']:.2f}",
    ),
    "game": ("game.csv --effect own", lambda result: size(result, "own")),
    "game-one": (
        "game.csv --effect own --max-groups 1 --p-informative 1",
        lambda result: size(result, "own"),
    ),
}


def rows(name: str, seeds: int, beside: Path | None) -> None:
    shown, found = CASES[name]
    flags = shown.replace("FAULTS", str(ROOT / "tests" / "faults"))
    with tempfile.TemporaryDirectory() as shared:
        for seed in range(seeds):
            folder = Path(shared, str(seed) * bool(beside))
            folder.mkdir(exist_ok=True)
            seconds, _, result = run_once(f"{flags} --seed {seed}", ROOT, folder)
            cells = f"{seed} | {seconds:.0f} | {result['converged']} | {found(result)}"
            print(f"| `{shown.removeprefix('FAULTS/')}` | {cells} |", flush=True)
        if beside:
            seconds, _, result = run_once(flags, beside.resolve(), Path(shared))
            cells = f"{seconds:.0f} | {result['converged']} | {groups({'spread': None} | result)}"
            print(f"| the other checkout | 0 | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    args = parser.parse_args()
    print("| `wand-jax fit` | seed | seconds | converged | found |\n|---|---|---|---|---|")
    for name in args.cases:
        rows(name, args.seeds, args.beside)


if __name__ == "__main__":
    main()
