"""Simulation-based calibration (Talts and others, 2018).

python benchmarks/calibration.py [--design panel|level]

If the sampler is right, the truth behind simulated rankings has a uniform rank among the draws.
"""

import argparse
import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpyro.infer import MCMC
from scipy import stats

import wand_jax as wj
from wand_jax.fitting import batches
from wand_jax.fitting.chains import Chains
from wand_jax.likelihood.reference import own_log_likelihood
from wand_jax.model.prior import prior_for

# There is a slot for every ranker. Each design has its rankers, their rankings and the thinning.
DESIGNS = {
    "mixed": (  # complete, top-M, partial and top-M partial rankings, and pairs
        16,
        {
            "num_ranked": [6, 6, 3, 1, 4, 2, 2, 6] * 2,
            "num_considered": [6, 6, 6, 6, 4, 5, 2, 6] * 2,
        },
        30,
    ),
    "panel": (8, {"rankings_per_ranker": 15}, 128),
    "level": (10, {"rankings_per_ranker": 20, "num_considered": 2}, 16),
}
PRIOR = wj.WANDPrior(1, p_informative=0.75, max_groups=16, personal=False)
LEVEL = dataclasses.replace(PRIOR, personal=True, effects=["side"], ties="close")


def quantities(rankings: wj.Rankings, sites: dict[str, Any]) -> dict[str, jax.Array]:
    """The last one shows a sampler that ignores the data, which the others would let pass."""
    group, log_skill = sites["group"], sites["log_skill"]
    share = jax.nn.softmax(log_skill, axis=1)[group]
    return {
        "alpha": sites["alpha"],
        "number of groups": jnp.sum(jnp.bincount(group, length=len(log_skill)) > 0),
        "number informative": sites["informative"].sum(),
        "a skill share of ranker 1": share[0, 0],
        "a skill share, averaged over rankers": share[:, 1].mean(),
        "log likelihood": own_log_likelihood(rankings, log_skill, group).sum(),
    }


def calibrate(
    num_data_sets: int, num_draws: int, prior: wj.WANDPrior = PRIOR, design: str = "mixed"
) -> pd.DataFrame:
    """`num_draws` + 1 must be a multiple of 20. The sampler is given `prior`."""
    num_rankers, shape, sweeps_apart = DESIGNS[design]
    if design == "level":
        return _calibrate_level(num_data_sets, num_draws)

    def analyse(case: tuple[jax.Array, wj.Rankings, dict[str, Any]]) -> tuple[Any, Any]:
        key, rankings, truth = case
        kernel = wj.WANDKernel(sweeps=sweeps_apart)
        mcmc = MCMC(kernel, num_warmup=6, num_samples=num_draws, progress_bar=False)
        mcmc.run(key, rankings, prior)
        drawn = jax.vmap(lambda sites: quantities(rankings, sites))(mcmc.get_samples())
        return drawn, quantities(rankings, truth)

    simulated = (_simulate(seed, num_rankers, shape) for seed in range(num_data_sets))
    cases = jax.tree.map(lambda *parts: np.stack(parts), *simulated)
    keys, rng = jax.random.split(jax.random.key(0), num_data_sets), np.random.default_rng(0)
    drawn, true = jax.device_get(jax.lax.map(analyse, (keys, *cases), batch_size=20))
    return pd.DataFrame({name: _judge(drawn[name], true[name], rng) for name in drawn}).T


def _calibrate_level(num_data_sets: int, num_draws: int) -> pd.DataFrame:
    """Sides and ties differ between these data sets, so each is laid out as `fit` would."""
    (num_rankers, shape, sweeps), drawn, true = DESIGNS["level"], [], []
    for seed in range(num_data_sets):
        truth = wj.simulate(num_rankers, 6, LEVEL, seed=seed, **shape)
        chains = Chains(truth.rankings, prior_for(truth.rankings, LEVEL))
        chains.start(seed, 1, {})
        chain, run = chains.progress.chains[0], (chains.target, jax.devices()[0])
        chain = chain._replace(latents=batches.advance(chain, *run, 20 * sweeps, 1)[0])
        sites = batches.advance(chain, *run, sweeps, num_draws)[1].sites
        drawn.append(_of_level(sites))
        known = truth._asdict() | vars(truth) | {"log_skill": np.log(truth.skill)}
        true.append(_of_level({name: np.array([known.get(name)]) for name in sites}))
    rng = np.random.default_rng(0)
    by_name = {n: [np.array([each[n] for each in part]) for part in (drawn, true)] for n in true[0]}
    return pd.DataFrame({n: _judge(draws, one[:, 0], rng) for n, (draws, one) in by_name.items()}).T


def _of_level(sites: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    group, habit = sites["group"], sites["habit"]
    own = sites["log_skill"][np.arange(len(group)), group[:, 0]] + sites["departure"][:, 0]
    return {
        "spread": sites["spread"],
        "the side's mean": sites["effect_mean"][:, 0],
        "the side's sd": sites["habit_sd"][:, 0],
        "theta": sites["tie_parameter"],
        "the tie habits' sd": sites["habit_sd"][:, 1],
        "the side of ranker 1": habit[:, 0, 0],
        "the tie habit of ranker 1": habit[:, 0, 1],
        "a gap in the own log skills of ranker 1": own[:, 0] - own[:, 1],
        "number informative": sites["informative"].sum(axis=1),
        "number of groups": np.array([len(set(labels)) for labels in group.tolist()]),
    }


def _simulate(
    seed: int, num_rankers: int, shape: dict[str, Any]
) -> tuple[wj.Rankings, dict[str, Any]]:
    truth = wj.simulate(num_rankers, 6, PRIOR, seed=seed, **shape)
    log_skill = np.pad(np.log(truth.skill), ((0, 16 - len(truth.skill)), (0, 0)))
    sites = {"alpha": truth.alpha, "group": truth.group, "informative": truth.informative}
    return truth.rankings, sites | {"log_skill": log_skill}


def _judge(drawn: np.ndarray, true: np.ndarray, rng: np.random.Generator) -> dict[str, float]:
    """Equal values, which one tier for all gives to shares too, are ordered at random."""
    is_equal = np.isclose(drawn, true[:, None], rtol=1e-5, atol=0)
    below = np.sum((drawn < true[:, None]) & ~is_equal, axis=1)
    twentieth = (below + rng.integers(is_equal.sum(axis=1) + 1)) * 20 // (drawn.shape[1] + 1)
    return {
        "p_uniform": stats.chisquare(np.bincount(twentieth // 2, minlength=10)).pvalue,
        "coverage": np.mean((twentieth > 0) & (twentieth < 19)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data-sets", type=int, default=1000)
    parser.add_argument("--draws", type=int, default=99)
    parser.add_argument("--design", choices=DESIGNS, default="mixed")
    args = parser.parse_args()
    table = calibrate(args.data_sets, args.draws, design=args.design)
    print("| quantity | p-value of uniform ranks | 90% intervals cover |\n|---|---|---|")
    for name, row in table.iterrows():
        print(f"| {name} | {row['p_uniform']:.2f} | {row['coverage']:.1%} |")


if __name__ == "__main__":
    main()
