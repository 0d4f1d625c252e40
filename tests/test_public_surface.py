"""The names, arguments and flags that the docs show keep working, and nothing else is public.

Run this file to write public_surface.txt again. A line that changes or goes needs an upgrade step
in the changelog, unless it only gains an argument.
"""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import wand_jax as wj
from wand_jax import cli

ROOT = Path(__file__).parents[1]
PINNED = Path(__file__).with_name("public_surface.txt")
BUILT_BY_USERS = ("WANDPrior", "WANDKernel", "PlackettLuce", "WeightedPlackettLuce")
ASKED_BY_JAX_OR_NUMPYRO = re.compile(
    "tree_(un)?flatten|pytree_.*|arg_constraints|support|default_fields|sample_field|"
    "get_(constrain_fn|diagnostics_str)|postprocess_fn|refresh|wrap_model|init|sample|log_prob"
)


def words_in_code(*patterns):
    """Of the code blocks and spans in those pages."""
    pages = (page for pattern in patterns for page in ROOT.glob(pattern))
    text = "\n".join(page.read_text("utf-8") for page in pages if page.stem != "contributing")
    code = " ".join(span for _, span in re.findall(r"(`+)(.+?)\1", text, re.DOTALL))
    return set(re.findall(r"--[\w-]+|\w+", code))


def arguments(function):
    def short(argument):
        default = argument.default
        default = default.__name__ if inspect.isfunction(default) else default
        return argument.replace(annotation=argument.empty, default=default)

    given = inspect.signature(function).parameters.values()
    return str(inspect.Signature([short(a) for a in given if a.name != "self"]))


def members(name, thing):
    """Each public name below `thing`, with its arguments."""
    if inspect.ismodule(thing):
        names = thing.__all__
    else:
        own = [kind for kind in thing.__mro__ if kind.__module__.startswith("wand_jax")]
        names = {m for kind in own for m in [*vars(kind), *inspect.get_annotations(kind)]}
    for member in sorted(names):
        if member.startswith("_") or ASKED_BY_JAX_OR_NUMPYRO.fullmatch(member):
            continue
        value = getattr(thing, member, None)
        if member in BUILT_BY_USERS:
            yield f"{name}.{member}", arguments(value.__init__)
        else:
            is_called = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}", arguments(value) if is_called else ""
        if inspect.ismodule(thing) and (inspect.ismodule(value) or inspect.isclass(value)):
            yield from members(f"{name}.{member}", value)


def flags():
    """Each flag with its values and default, and the commands that take it."""
    (commands,) = (action for action in cli._parser()._actions if action.dest == "command")
    found = {}
    for command, parser in commands.choices.items():
        for action in parser._actions:
            if action.dest != "help":
                name = action.option_strings[0] if action.option_strings else action.metavar
                flag = f"{name} {action.nargs} {action.choices} {action.default}"
                found.setdefault(flag, []).append(command)
    return [f"wand-jax {'|'.join(names)} {flag}" for flag, names in found.items()]


def surface():
    return [*map("".join, members("wj", wj)), *flags()]


def test_the_surface_is_as_pinned():
    assert surface() == PINNED.read_text().splitlines()


def test_the_docs_show_all_that_is_public():
    shown = words_in_code("README.md", "docs/*.md")
    shown |= {word[2:].replace("-", "_") for word in shown if word.startswith("--")}  # as fields
    assert [name for name, _ in members("wj", wj) if name.split(".")[-1] not in shown] == []


def test_the_reference_page_has_every_name_and_flag():
    names = {*wj.__all__, *(line.split()[2] for line in flags())}
    assert names - words_in_code("docs/api.md") == set()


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


if __name__ == "__main__":
    PINNED.write_text("\n".join([*surface(), ""]))
