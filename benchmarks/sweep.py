"""The time of one sweep on the public data, on one core, beside that of another checkout.

python benchmarks/sweep.py maxdiff dublin llmfao sushi --beside CHECKOUT

Each checkout has a process, and the two take turns. Only public names are used, so any release can
be the other.
"""

import argparse
import contextlib
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import jax
import public
from efficiency import use_one_core

import wand_jax as wj

ROOT = Path(__file__).resolve().parents[1]
CASES = {  # the description, the rankings, p_informative, the slots, and the sweeps of a turn
    "maxdiff": ("`maxdiff_issues.csv`", public.maxdiff, 0.9, 96, 128),
    "dublin": ("`dublin_west.csv`", lambda: public.ballots("dublin_west.csv"), 0.5, 72, 64),
    "llmfao": ("`llmfao.csv` without its ties", public.llmfao_without_ties, 0.5, 16, 1024),
    "sushi": ("`sushi.soc`", lambda: public.ballots("sushi.soc"), 0.75, 48, 256),
}
WARM_UP_TURNS, TURNS = 3, 5


def serve(name: str) -> None:
    """Answers each line of input with the milliseconds a sweep of one more turn."""
    _, rankings, p, slots, sweeps = CASES[name]
    arguments = rankings(), wj.WANDPrior(1, p_informative=p, max_groups=slots)
    kernel = wj.WANDKernel(sweeps=sweeps)
    state = kernel.init(jax.random.key(0), 0, None, arguments, {})
    step = jax.jit(lambda state: kernel.sample(state, arguments, {}))
    for _ in sys.stdin:
        started = time.process_time()
        state = jax.block_until_ready(step(state))
        print(1e3 * (time.process_time() - started) / sweeps, flush=True)


def measure(name: str, checkouts: list[Path]) -> list[float]:
    def turn(process: subprocess.Popen[str]) -> float:
        print(file=process.stdin, flush=True)
        return float(process.stdout.readline())

    command, pipes = [sys.executable, __file__, name, "--serve"], subprocess.PIPE
    with contextlib.ExitStack() as stack:
        processes = [
            stack.enter_context(
                subprocess.Popen(
                    command,
                    env=os.environ | {"PYTHONPATH": str(checkout)},
                    stdin=pipes,
                    stdout=pipes,
                    text=True,
                )
            )
            for checkout in checkouts
        ]
        turns = [[turn(process) for process in processes] for _ in range(WARM_UP_TURNS + TURNS)]
    return [statistics.median(times) for times in zip(*turns[WARM_UP_TURNS:], strict=True)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    use_one_core()
    if args.serve:
        return serve(args.cases[0])
    columns = ["data", "slots", "ms a sweep"] + ["the other's", "times as fast"] * bool(args.beside)
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for name in args.cases:
        ours, *others = measure(name, [ROOT, *([args.beside.resolve()] if args.beside else [])])
        beside = "".join(f" {other:.2f} | {other / ours:.1f} |" for other in others)
        print(f"| {CASES[name][0]} | {CASES[name][3]} | {ours:.2f} |{beside}", flush=True)


if __name__ == "__main__":
    main()
