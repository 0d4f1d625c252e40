"""Keep text from turning into a formula when a CSV file is opened in a spreadsheet."""

import re
from typing import Any

# Apostrophes already in front count too, so that unescaping restores every text exactly.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")


def escape_formula(value: Any) -> Any:
    """Text that a spreadsheet would evaluate, behind an apostrophe; anything else unchanged.

    >>> escape_formula("=1+1"), escape_formula("tea"), escape_formula(-1.5)
    ("'=1+1", 'tea', -1.5)
    """
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unescape_formula(text: str) -> str:
    """The inverse of `escape_formula`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
