"""Released names, arguments and flags keep working. Add lines to the list, and never edit one."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import wand_jax as wj
from wand_jax import cli

ROOT = Path(__file__).parents[1]


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self":
            default = getattr(argument.default, "__name__", repr(argument.default))
            where = "keyword" if argument.kind >= argument.KEYWORD_ONLY else place
            yield f"{name}({where}: {argument.name}{f'={default}'.replace('=_empty', '')})"


def describe(name, thing):
    yield name
    if inspect.ismodule(thing):
        members = thing.__all__
    elif inspect.isclass(thing):
        own = [kind for kind in thing.__mro__ if kind.__module__.startswith("wand_jax")]
        members = {m for kind in own for m in [*vars(kind), *inspect.get_annotations(kind)]}
        if thing in (wj.WANDPrior, wj.WANDKernel, wj.PlackettLuce, wj.WeightedPlackettLuce):
            yield from arguments(name, thing.__init__)  # the library alone builds the others
    else:
        members = []
        if inspect.isroutine(thing):
            yield from arguments(name, thing)
    for member in sorted(m for m in members if not m.startswith("_")):
        value = getattr(thing, member, None)
        is_nested = inspect.ismodule(thing) or inspect.isfunction(value) or inspect.ismethod(value)
        yield from describe(f"{name}.{member}", value if is_nested else None)


def flags():
    (commands,) = (action for action in cli._parser()._actions if action.dest == "command")
    for command, parser in commands.choices.items():
        for action in parser._actions:
            if action.dest != "help":
                name = action.option_strings[0] if action.option_strings else action.metavar
                yield f"wand-jax {command} {name} {action.nargs} {action.choices} {action.default}"


def surface():
    return [*describe("wj", wj), *flags()]


def test_the_surface_is_as_pinned():
    assert surface() == Path(__file__).with_name("public_surface.txt").read_text().splitlines()


def test_the_reference_page_has_every_name_and_flag():
    words = set(re.findall(r"[\w-]+", (ROOT / "docs" / "api.md").read_text("utf-8")))
    assert {*wj.__all__, *(line.split()[2] for line in flags())} - words == set()


def test_importing_prints_nothing_and_changes_no_setting():
    code = """
import os, jax
before = dict(jax.config.values), dict(os.environ)
from wand_jax import *
from jax._src import xla_bridge
assert {name: jax.config.values[name] for name in before[0]} == before[0]
assert dict(os.environ) == before[1]
assert not xla_bridge.backends_are_initialized()
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
