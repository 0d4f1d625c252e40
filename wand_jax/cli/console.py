"""Text for the person at the console."""

import argparse
import contextlib
import json
import sys
import warnings
from collections.abc import Iterator
from typing import Any, TextIO

from wand_jax.data.labels import without_controls


def say(args: argparse.Namespace, text: str) -> None:
    """Print, on standard error if --json takes standard output."""
    _write(sys.stderr if args.json else sys.stdout, text)


def note(text: str) -> None:
    """Print on standard error."""
    _write(sys.stderr, text)


def print_json(content: dict[str, Any]) -> None:
    _write(sys.stdout, json.dumps(content, allow_nan=False, default=str))


def refuse(error: Exception, as_json: bool) -> None:
    """Say why the command ends. The JSON also has the `findings` that came before a failure."""
    text = str(error) or "There is too little memory."  # Python's own MemoryError has no words
    if isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}."
    text = " ".join([text, *getattr(error, "__notes__", ())])
    with contextlib.suppress(OSError):  # the streams may be on the disk that is full
        note(f"wand-jax: {text}")
    with contextlib.suppress(OSError):
        if as_json:
            refusal = {"error": text, "readings": getattr(error, "readings", [])}
            print_json(getattr(error, "findings", {}) | refusal)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each warning as one line on standard error, with no source code."""

    def show(message: Any, *_: Any, **__: Any) -> None:
        text = " ".join(str(message).split()).replace("max_seconds", "--max-seconds")
        note(f"wand-jax: warning: {text}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def _write(stream: TextIO, text: str) -> None:
    text = without_controls(text)
    encoding = stream.encoding or "utf-8"  # a console may lack some of the names' letters
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        error.filename = "standard output" if stream is sys.stdout else "standard error"
        raise
