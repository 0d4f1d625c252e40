import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """A page's code blocks, by the words after the opening fence."""
    found = {}
    for kind, code in re.findall(r"^```(.*?)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        found.setdefault(kind, []).append(code)
    return found
