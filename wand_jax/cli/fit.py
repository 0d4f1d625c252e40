"""`wand-jax fit`: analyse a file of rankings."""

import argparse
import json

from wand_jax.cli import sampling, source

HELP = "analyse a file of rankings"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source.add_arguments(parser)
    sampling.add_prior_arguments(parser)
    sampling.add_run_arguments(parser)


def run(args: argparse.Namespace) -> None:
    rankings = source.read(args)
    posterior = sampling.fit(args, rankings, sampling.prior(args, rankings))
    convergence = posterior.convergence
    print(
        json.dumps(
            {
                "num_groups": {str(k): p for k, p in posterior.num_groups().items()},
                "informative": posterior.informative().tolist(),
                "converged": convergence.converged,
                "max_r_hat": convergence.max_r_hat,
                "min_ess": convergence.min_ess,
            }
        )
    )
