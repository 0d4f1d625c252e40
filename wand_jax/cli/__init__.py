"""The `wand-jax` command."""

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from wand_jax.cache_folder import users_cache_by_default
from wand_jax.cli import console, demo, fit, inspect, report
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
    try:
        args = _parser().parse_args(argv)
    except ValueError as error:
        console.refuse(error, "--json" in (sys.argv if argv is None else argv))
        sys.exit(2)
    # If the user has turned JAX's compilation cache on, let it keep the small programs too.
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if argv is None:
        _tune_the_process()
    try:
        with heeding_ctrl_c(passes_on=False), console.plain_warnings(), users_cache_by_default():
            _COMMANDS[args.command].run(args)
    except (ValueError, OSError, FloatingPointError, MemoryError) as error:
        console.refuse(error, args.json)
        return 2
    except Terminated:
        console.note("wand-jax: terminated")
        return 143
    except KeyboardInterrupt:
        console.note("wand-jax: interrupted")
        return 130
    return 0
