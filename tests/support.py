"""What the statistical tests share."""

import dataclasses

import jax
import numpy as np
from numpyro.infer import MCMC
from scipy.special import softmax

import wand_jax as wj
from wand_jax.model.prior import PAPERS


def papers(**fields):
    """The paper's prior, which is also the enumeration's default, but for these fields."""
    return dataclasses.replace(PAPERS, **fields)


def run_chains(kernel, *args, chains, draws, warmup=200, method="vectorized"):
    """[chain, draw, ...] sites on the host."""
    mcmc = MCMC(
        kernel,
        num_warmup=warmup,
        num_samples=draws,
        num_chains=chains,
        chain_method=method,
        progress_bar=False,
    )
    mcmc.run(jax.random.key(0), *args)
    return jax.device_get(mcmc.get_samples(group_by_chain=True))


def chain_means(sites):
    """The reference files' posterior summaries, estimated by each chain: [chain, ...]."""
    chains = [
        _summarise({name: values[chain] for name, values in sites.items()})
        for chain in range(len(sites["group"]))
    ]
    return {name: np.array([chain[name] for chain in chains]) for name in chains[0]}


def _summarise(sites):
    group, log_skill = sites["group"], sites["log_skill"].astype(float)
    num_groups = 1 + np.count_nonzero(np.diff(np.sort(group)), axis=-1)
    draw = np.arange(len(group))[:, None]
    num_tiers = 1 + np.count_nonzero(np.diff(np.sort(sites["tier"])), axis=-1)
    learned = {name: sites[name].mean() for name in sites.keys() & {"p_informative"}}
    if "skill_shape" in sites:
        shape = sites["skill_shape"].astype(float)
        learned |= {"skill_shape": shape.mean(), "skill_shape_squared": np.mean(shape**2)}
    if "tie_parameter" in sites:
        logs = np.log(sites["tie_parameter"].astype(float) - 1)
        learned |= {"log_excess": logs.mean(), "log_excess_squared": np.mean(logs**2)}
    return learned | {
        "num_groups": np.bincount(num_groups, minlength=group.shape[1] + 1)[1:] / len(group),
        "same_group": (group[:, :, None] == group[:, None, :]).mean(axis=0),
        "informative": sites["informative"].mean(axis=0),
        "skill_share": softmax(log_skill, axis=-1)[draw, group].mean(axis=0),
        "num_tiers": num_tiers[draw, group].mean(axis=0),
    }


def assert_within_monte_carlo_error(by_chain, expected, name=""):
    """Five standard errors, from the spread of independent chains, plus the quadrature's error."""
    assert np.isfinite(by_chain).all(), name  # the comparison below accepts NaN on both sides
    error = np.std(by_chain, axis=0, ddof=1) / np.sqrt(len(by_chain))
    np.testing.assert_array_less(
        np.abs(np.mean(by_chain, axis=0) - expected), 5 * error + 1e-4, name
    )


def assert_matches(sites, expected):
    for summary, by_chain in chain_means(sites).items():
        assert_within_monte_carlo_error(by_chain, expected[summary], summary)


def assert_near_reference(sites, reference, tolerance, tier_tolerance):
    """The reference files come with their own tolerances."""
    for name, by_chain in chain_means(sites).items():
        expected = np.array(reference[name])
        found = by_chain.mean(axis=0)[: len(expected)]
        limit = tier_tolerance if name == "num_tiers" else tolerance
        np.testing.assert_allclose(found, expected, rtol=0, atol=limit, err_msg=name)


def rankings_of(problem):
    """Rankings of a problem that lists, for each ranker, its orderings and unranked entities."""
    rows = [(ranker, row) for ranker, rows in enumerate(problem["rankers"]) for row in rows]
    return wj.Rankings.from_orderings(
        [row["ordering"] for _, row in rows],
        entities=range(problem["num_entities"]),
        considered=[[*np.hstack(row["ordering"]), *row["unranked"]] for _, row in rows],
        rankers=[ranker for ranker, _ in rows],
    )
