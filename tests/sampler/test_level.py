"""The ranker level against quadrature, and against NUTS on a model that is written by hand."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro.infer import MCMC, NUTS, Gibbs
from scipy import special, stats

import wand_jax as wj
from tests.enumeration import partitions, restaurant_probability
from tests.support import assert_within_monte_carlo_error, papers, run_chains

slow, long = pytest.mark.slow, pytest.mark.long

# For each ranker of the entities 0 and 1: which was shown first, and which won (None for a tie).
VOTES = [
    [(0, 0), (1, 0), (0, 0), (1, 0), (1, None)],
    [(0, 1), (1, 1), (1, 1), (0, None), (0, None)],
    [(0, 0), (1, 1), (0, 0), (1, 1)],
]
ALPHA, GAMMA, P = 0.8, 2.0, 0.75
GRID = np.linspace(-18, 18, 361)


def normal(sd):
    """For each mean on every other point of the grid, weights over the grid."""
    weight = np.exp(-(((GRID - GRID[::2, None]) / sd) ** 2) / 2)
    return weight / weight.sum(axis=1, keepdims=True)


def by_quadrature(votes, term):
    """Posterior means, with a spread and one kind of habit.

    A ranker's answers depend on its lead of entity 0 over 1, and on its habit: a table on the grid.
    """
    lead, habit, tables = GRID[:, None], GRID[None], []
    side, log_theta = (habit, 0.0) if term == "side" else (0.0, np.logaddexp(0, habit))
    for own in votes:
        table = np.ones((len(GRID),) * 2)
        for first, winner in own:
            gap = lead + (side if first == 0 else -side)
            wins = special.expit(gap - log_theta), special.expit(-gap - log_theta)
            table *= 1 - sum(wins) if winner is None else wins[winner]
        tables.append(table)

    nodes, weights = np.polynomial.legendre.leggauss(20)
    sds, centre = 3.5 * (nodes + 1), GRID[::2]
    of_sd, of_mean = weights * stats.norm.pdf(sds, 0, 1.5), stats.norm.pdf(centre, 0, 1.5)
    of_lead = GAMMA * stats.logistic.pdf(centre) * 0.2 + (np.abs(centre) < 1e-9)  # or one tier
    of_lead /= of_lead.sum()
    sums = dict.fromkeys(("total", "spread", "habit_sd", "mean", "together", "informative"), 0.0)
    for (sd, weight), (spread, other) in itertools.product(zip(sds, of_sd, strict=True), repeat=2):
        by_mean = [table @ normal(sd).T for table in tables]
        follows = np.array([P * normal(math.sqrt(2) * spread) @ each for each in by_mean])
        either = follows + (1 - P) * np.array(by_mean)[:, None, len(GRID) // 2]
        for groups in partitions((0, 1, 2)):
            joints = [of_lead[:, None] * either[list(group)].prod(axis=0) for group in groups]
            mass = weight * other * restaurant_probability(tuple(map(len, groups)), ALPHA)
            mass = mass * of_mean * math.prod(joint.sum(axis=0) for joint in joints)
            (last,) = (j for j, group in zip(joints, groups, strict=True) if 2 in group)
            values = {"total": 1, "spread": spread, "habit_sd": sd, "mean": centre}
            values["together"] = any({0, 1} <= set(group) for group in groups)
            values["informative"] = (last * follows[2] / either[2]).sum(axis=0) / last.sum(axis=0)
            sums = {name: sums[name] + np.sum(mass * values[name]) for name in sums}
    return {name: value / sums["total"] for name, value in sums.items() if name != "total"}


@pytest.mark.parametrize(
    "term", [pytest.param("side", marks=slow), pytest.param("tie", marks=long)]
)
def test_a_tiny_panel_matches_quadrature(no_splits, term):
    votes = [[vote for vote in own if term == "tie" or vote[1] is not None] for own in VOTES]
    rows = [(ranker, *vote) for ranker, own in enumerate(votes) for vote in own]
    rankings = wj.Rankings.from_orderings(
        [[[0, 1]] if winner is None else [winner, 1 - winner] for *_, winner in rows],
        rankers=[row[0] for row in rows],
        shown=[[first, 1 - first] for _, first, _ in rows],
    )
    level = {"effects": ["side"]} if term == "side" else {"ties": "close"}
    prior = papers(alpha=ALPHA, gamma=GAMMA, p_informative=P, max_groups=3, personal=True, **level)
    sites = run_chains(wj.WANDKernel(sweeps=2), rankings, prior, chains=64, draws=1000)
    drawn = {
        "spread": sites["spread"],
        "habit_sd": sites["habit_sd"][..., 0],
        "mean": sites["effect_mean"][..., 0]
        if term == "side"
        else np.log(sites["tie_parameter"] - 1),
        "together": sites["group"][..., 0] == sites["group"][..., 1],
        "informative": sites["informative"][..., 2],
    }
    for name, expected in by_quadrature(votes, term).items():
        assert_within_monte_carlo_error(drawn[name].mean(axis=1), expected, name)


ONE_GROUP = dict(max_groups=1, p_informative=1, gamma=1e6)  # so each entity has a tier of its own
CHAINS = 16


def assert_agree(ours, theirs):
    for name, draws in ours.items():
        for power in 1, 2:
            gap = (draws**power).mean(axis=1) - (theirs[name] ** power).mean(axis=1)
            assert_within_monte_carlo_error(gap, 0, name)


@long
def test_one_group_matches_nuts():
    prior = papers(**ONE_GROUP, ties="close", personal=True, effects=["side"])
    design = dict(num_considered=2, rankings_per_ranker=25, skill=[8, 4, 2, 1])
    rankings = wj.simulate(10, 4, prior, spread=0.8, tie_parameter=1.6, **design).rankings
    (left, right), who, is_tie = rankings.shown.T, rankings.ranker, rankings.tied[:, 1]
    verdict = np.where(is_tie, 2, rankings.ordering[:, 0] == right)

    def by_hand():
        def normals(name, *shape):
            return numpyro.sample(name, dist.Normal().expand(shape).to_event())

        skill = numpyro.sample("skill", dist.Exponential().expand([4]).to_event())
        sd = numpyro.sample("sd", dist.HalfNormal(1.5).expand([3]).to_event())
        mean = 1.5 * normals("mean", 2)
        own = jnp.log(skill) + sd[0] * normals("departure", 10, 4)
        side, tie = numpyro.deterministic("habit", mean + sd[1:] * normals("z", 10, 2))[who].T
        gap, log_theta = own[who, left] - own[who, right] + side, jax.nn.softplus(tie)
        wins = jax.nn.log_sigmoid(jnp.stack([gap, -gap]) - log_theta)
        tied = wins.sum(axis=0) + tie + jnp.logaddexp(tie, jnp.log(2))
        numpyro.factor("votes", jnp.vstack([wins, tied])[verdict, np.arange(len(who))].sum())

    theirs = run_chains(
        NUTS(by_hand, target_accept_prob=0.95), chains=CHAINS, draws=1000, warmup=500
    )
    ours = run_chains(wj.WANDKernel(sweeps=2), rankings, prior, chains=CHAINS, draws=2000)
    mean = np.dstack([ours["effect_mean"], np.log(ours["tie_parameter"] - 1)]) / 1.5
    sd = np.dstack([ours["spread"], ours["habit_sd"]])
    share = special.log_softmax(ours["log_skill"][:, :, 0], axis=-1)
    theirs["share"] = special.log_softmax(np.log(theirs["skill"]), axis=-1)
    assert_agree({"mean": mean, "sd": sd, "share": share, "habit": ours["habit"]}, theirs)


@slow
def test_an_offset_from_another_block_is_an_effect(no_splits):
    rng = np.random.default_rng(0)
    size = rng.normal(size=(30, 3))
    orderings = np.argsort(-(size - np.arange(3) + rng.gumbel(size=size.shape)))
    rankings = wj.Rankings.from_orderings(orderings, entity_attributes={"size": size})
    scale = 1.5 / math.sqrt(2 * size.var(axis=1, ddof=1).mean())

    def model(rankings):
        beta = numpyro.sample("beta", dist.Normal(0, scale))
        wj.wand_model(rankings, papers(**ONE_GROUP), offset=beta * size)

    kernel = Gibbs([(wj.WANDKernel(model, sweeps=2), wj.wand_sites), (NUTS(model), None)])
    options = dict(num_chains=CHAINS, chain_method=jax.vmap, progress_bar=False)
    mcmc = MCMC(kernel, num_warmup=200, num_samples=600, **options)
    mcmc.run(jax.random.key(0), rankings)
    theirs = jax.device_get(mcmc.get_samples(group_by_chain=True))
    prior = papers(**ONE_GROUP, effects=["size"])
    ours = run_chains(wj.WANDKernel(sweeps=2), rankings, prior, chains=CHAINS, draws=600)
    theirs["share"] = special.log_softmax(theirs["log_skill"][:, :, 0], axis=-1)
    assert_agree({"beta": ours["effect_mean"][..., 0], "share": ours["mean_log_share"]}, theirs)
    offset = wj.Posterior.from_mcmc(mcmc).prior.offset
    np.testing.assert_allclose(offset, theirs["beta"].mean() * size, rtol=1e-3)


@slow
def test_chains_reach_the_tie_parameter_and_the_side_from_afar_on_a_million_votes():
    theta, side, gap = 2.0, 0.5, 0.3
    rows, counts = [], []
    for first, second, lead in ("a", "b", side + gap), ("b", "a", side - gap):
        wins = special.expit(np.array([lead, -lead]) - np.log(theta))
        rows += [(first, second, winner) for winner in ("left", "right", "tie")]
        counts += [*wins, 1 - wins.sum()]
    table = pd.DataFrame(rows, columns=["left", "right", "winner"])
    rankings = wj.read_rankings(table.assign(count=np.round(5e5 * np.array(counts)).astype(int)))
    posterior = wj.fit(rankings, max_seconds=20, progress_bar=False)
    assert posterior.converged
    for name, truth in ("tie_parameter", theta), ("effect_mean", side):
        draws = posterior.monitor[name].values
        assert abs(draws.mean() - truth) < draws.std() < 0.01
