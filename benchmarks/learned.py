"""How well learned parts of the prior mix.

python benchmarks/learned.py gamma skill_shape noise beans

Gamma and the skill shape are learned by NUTS under `Gibbs`, on Roskam. The share of informative
rankers is learned where a group with one tier can stand in for random rankers.
"""

import argparse
from typing import Any

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import public
from arviz_stats.base import array_stats
from numpyro.infer import MCMC, NUTS, Gibbs

import wand_jax as wj

CHAINS, DRAWS = 4, 1500
CASES = {
    "gamma": "one gamma for all groups, under `Gibbs`, on Roskam",
    "skill_shape": "the skill shape, under `Gibbs`, on Roskam",
    "noise": "p, on 500 simulated random orders of 6 entities",
    "beans": "p, on `beans.csv`",
}


def draws_of(site: str, kernel: Any, *arguments: Any) -> np.ndarray:
    options = {"num_chains": CHAINS, "chain_method": jax.vmap, "progress_bar": False}
    mcmc = MCMC(kernel, num_warmup=300, num_samples=DRAWS, **options)
    mcmc.run(jax.random.key(0), *arguments)
    return np.asarray(mcmc.get_samples(group_by_chain=True)[site], float)


def under_gibbs(name: str) -> np.ndarray:
    def model(rankings: wj.Rankings) -> None:
        value = numpyro.sample("learned", dist.Gamma(3, 3))
        wj.wand_model(rankings, wj.WANDPrior(p_informative=0.75, **{name: value}))

    kernel = Gibbs([(wj.WANDKernel(model), wj.wand_sites), (NUTS(model), None)])
    return draws_of("learned", kernel, wj.datasets.roskam().rankings)


def share_informative(name: str) -> np.ndarray:
    if name == "beans":
        rankings = wj.read_rankings(public.path("beans.csv"))
    else:
        rankings = wj.Rankings.from_orderings(np.random.default_rng(0).random((500, 6)).argsort())
    prior = wj.WANDPrior(p_informative=dist.Beta(1, 1), max_groups=32)
    return draws_of("p_informative", wj.WANDKernel(), rankings, prior)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES)
    names = parser.parse_args().cases
    print(f"| learned | ESS of {CHAINS * DRAWS:,} draws | R-hat |\n|---|---|---|")
    for name in names:
        measure = under_gibbs if name in ("gamma", "skill_shape") else share_informative
        draws = measure(name)
        r_hat, ess = float(array_stats.rhat(draws)), float(array_stats.ess(draws))
        print(f"| {CASES[name]} | {ess:.0f} | {r_hat:.3f} |", flush=True)


if __name__ == "__main__":
    main()
