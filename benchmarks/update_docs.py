"""Run the benchmarks, one at a time, and put their tables and the plot into docs/.

python benchmarks/update_docs.py [TABLE ...] [--peer DATA PROGRAM ...] [--beside CHECKOUT]
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def seeds(count: int, *names: str) -> str:
    return " ".join(f"{name}:{seed}" for name in names for seed in range(count))


TABLES = {
    "roskam": "efficiency.py roskam",
    "nba": "efficiency.py nba",
    "sweep": "sweep.py maxdiff dublin llmfao sushi",
    "starting": "command.py nba nba-warm --repeats 3",
    "command": "command.py skaters courses cities beaches",
    "convergence": f"convergence.py {seeds(5, 'llmfao')} {seeds(3, 'maxdiff', 'sushi', 'apa')}",
    "dublin": "convergence.py dublin",
    "without-jumps": "convergence.py llmfao:1 --without jumps",
    "without-momentum": "convergence.py sushi --without momentum",
    "panels": "panels.py",
    "held-out": f"held_out.py {seeds(3, 'sushi')} --max-seconds 180",
    "learned": "learned.py gamma skill_shape noise beans",
    "planted": f"planted.py million {seeds(3, 'entities')} pairs",
    "memory": "memory.py small rankers entities",
    "scaling": "scaling.py --plot docs/images/scaling.png",
    "tricks": "tricks.py nba",
    "small-tricks": "tricks.py roskam",
    "large-tricks": "tricks.py large",
    "engine": "engine.py rates nba sushi llmfao",
    "threads": "engine.py threads nba sushi llmfao",
    "noise": "truthful.py noise",
    "naming": "truthful.py naming",
    "links": "truthful.py links",
    "hit-rate": "hit_rate.py",
    "arena-files": "command.py pudding llmfao arena",
    "llmfao": "llmfao.py settled",
    "llmfao-held-out": "llmfao.py held-out",
    "coverage": "arenas.py coverage",
    "peers": "arenas.py peers",
    "camps": "camps.py 0",
    "calibration": "calibration.py",
    "panel-calibration": "calibration.py --design panel --data-sets 200 --draws 19",
}


def put(name: str, table: str) -> None:
    """In place of the table that follows `<!-- name -->`."""
    old = re.compile(rf"(?<=<!-- {name} -->\n)(\|.*\n)*")
    for page in ROOT.glob("docs/*.md"):
        if old.search(text := page.read_text("utf-8")):
            page.write_text(old.sub(lambda _: table, text), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(TABLES)}")
    parser.add_argument(
        "--peer",
        nargs=2,
        action="append",
        default=[],
        metavar=("DATA", "PROGRAM"),
        help="the authors' program, built for roskam or nba",
    )
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="another release")
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"there is no table {unknown}")
    more = {data: ["--peer", str(Path(program).resolve())] for data, program in args.peer}
    if args.beside:
        more |= dict.fromkeys(
            ("sweep", "starting", "engine"), ("--beside", str(args.beside.resolve()))
        )
    for name in args.tables or TABLES:
        script, *arguments = TABLES[name].split()
        command = [sys.executable, f"benchmarks/{script}", *arguments, *more.get(name, [])]
        table = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
        print(table, flush=True)
        put(name, table)


if __name__ == "__main__":
    main()
