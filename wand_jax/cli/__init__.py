"""The `wand-jax` command."""

import argparse
import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from wand_jax.cli import console, demo, fit, inspect, report
from wand_jax.compilation_cache import users_cache_by_default
from wand_jax.interrupts import Terminated, heeding_ctrl_c
from wand_jax.version import name_and_version

# Each module has HELP, add_arguments(parser) and run(args). They import NumPyro and ArviZ
# inside `run`, so that --help and inspect start at once.
_COMMANDS: dict[str, ModuleType] = {
    "demo": demo,
    "fit": fit,
    "inspect": inspect,
    "report": report,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Bad flags are refused as all else is."""
        self.print_usage(sys.stderr)
        raise ValueError(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wand-jax",
        description="Find groups of rankers, tiers of entities and random answers in rankings.",
    )
    parser.add_argument("--version", action="version", version=name_and_version())
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print one JSON object; all else goes to stderr"
        )
    return parser


def _tune_the_process() -> None:
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")  # its idle threads would spin for long
    # Imports and tracing make a million objects that last, and each collection visits them.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status. Without `argv`, the process is the command's own."""
    if argv is not None:
        return _run(argv)
    _tune_the_process()
    status = _run(sys.argv[1:])
    for number in (signal.SIGINT, signal.SIGTERM):  # all is written, and JAX must close in peace
        signal.signal(number, signal.SIG_IGN)
    if status > 128:  # XLA may still be at work on other threads, which aborts a normal exit
        os._exit(status)
    return status


def _run(argv: Sequence[str]) -> int:
    try:
        args = _parser().parse_args(argv)
    except ValueError as error:
        console.refuse(error, "--json" in argv)
        sys.exit(2)
    # If the user has turned JAX's compilation cache on, let it keep the small programs too.
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    try:
        with heeding_ctrl_c(passes_on=False), console.plain_warnings(), users_cache_by_default():
            _COMMANDS[args.command].run(args)
    except (ValueError, OSError, FloatingPointError, MemoryError) as error:
        console.refuse(error, args.json)
        return 2
    except KeyboardInterrupt as stop:
        word, status = ("terminated", 143) if isinstance(stop, Terminated) else ("interrupted", 130)
        console.note(". ".join([f"wand-jax: {word}", *getattr(stop, "__notes__", ())]))
        return status
    return 0
