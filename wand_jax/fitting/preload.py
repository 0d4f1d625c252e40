"""Load what a result will need while the interpreter would only wait for XLA."""

import contextlib
import importlib
from collections.abc import Callable

_waiting: list[str] = []


def later(*modules: str) -> None:
    _waiting.extend(modules)


def until(is_done: Callable[[], bool]) -> None:
    """The latest to be named come first. Name large ones in parts, so that this ends on time."""
    while _waiting and not is_done():
        # A failure must not end the sampling: it comes again where the module is needed.
        with contextlib.suppress(ImportError, OSError):
            importlib.import_module(_waiting.pop())
