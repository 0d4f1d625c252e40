"""Text for the person at the console."""

import argparse
import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any


def say(args: argparse.Namespace, text: str) -> None:
    """Print, on standard error if --json takes standard output."""
    stream = sys.stderr if args.json else sys.stdout
    encoding = stream.encoding or "utf-8"  # a console may lack some of the names' letters
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning as one line on standard error, with no source code."""

    def show(message: Any, *_: Any, **__: Any) -> None:
        text = " ".join(str(message).split()).replace("max_seconds", "--max-seconds")
        print(f"wand-jax: warning: {text}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
