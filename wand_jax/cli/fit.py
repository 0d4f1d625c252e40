"""`wand-jax fit`: analyse a file of rankings."""

import argparse

from wand_jax.cli import output, sampling, source

HELP = "analyse a file of rankings"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser)
    sampling.add_prior_arguments(parser)
    sampling.add_run_arguments(parser)
    output.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    rankings = source.read(args)
    output.check_summary(args, rankings)
    prior = sampling.prior(args, rankings)
    with output.folder(args, rankings.sources):
        posterior = sampling.fit(args, rankings, prior)
        if args.where:  # the page and the saved file must not pass for those of the whole
            posterior.title = f"The rankings with {', '.join(args.where)}"
        output.deliver(args, posterior)
