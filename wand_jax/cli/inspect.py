"""`wand-jax inspect`: show how a file is read."""

import argparse

from wand_jax.cli import console, source

HELP = "show how a file of rankings is read, without fitting anything"

add_arguments = source.add_arguments


def run(args: argparse.Namespace) -> None:
    from wand_jax.data.describe import describe, ranking_types
    from wand_jax.data.privacy import shareable_facts
    from wand_jax.data.rows import iter_rows

    arrays, facts, account = source.load(args)
    console.say(args, describe(arrays, facts, account))
    if args.json:
        summary = {
            "entities": facts.entities,
            "layout": account.layout,
            "flags": account.statement.flags(),
            "types": ranking_types(arrays, facts),
            "attributes": [name for name, _ in facts.attributes],
            "left_out": shareable_facts(arrays, facts).left_out,
            "notes": account.notes,
            "repairs": account.repairs,
            "rankings": [row._asdict() for row in iter_rows(arrays, facts)],
        }
        console.print_json(summary)
