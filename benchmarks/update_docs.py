"""Run the benchmarks, one at a time, and put their tables into docs/.

python benchmarks/update_docs.py [TABLE ...]
"""

import argparse
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


TABLES = {
    "decisions": "decisions.py coverage",
    "naming": "truthful.py naming",
    "hit-rate": "hit_rate.py",
    "peers": "arenas.py peers",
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
    args = parser.parse_args()
    if unknown := set(args.tables) - set(TABLES):
        parser.error(f"there is no table {unknown}")
    for name in args.tables or TABLES:
        script, *arguments = TABLES[name].split()
        command = [sys.executable, f"benchmarks/{script}", *arguments]
        table = subprocess.check_output(command, cwd=ROOT, encoding="utf-8")
        print(table, flush=True)
        put(name, table)


if __name__ == "__main__":
    main()
