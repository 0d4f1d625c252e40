"""The exact WAND posterior of tiny data, by enumeration and quadrature. It needs no wand_jax."""

import itertools
import math
from functools import cache

import numpy as np
from scipy import integrate, special, stats


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [(items[0],), *rest]
        for index, block in enumerate(rest):
            yield [*rest[:index], (items[0], *block), *rest[index + 1 :]]


@cache
def restaurant_probability(sizes, concentration):
    """Of one partition with these block sizes, for a fixed or a (shape, rate) concentration."""

    def given(value):
        orders = math.prod(math.factorial(size - 1) for size in sizes)
        return orders * value ** len(sizes) / special.poch(value, sum(sizes))

    if not isinstance(concentration, tuple):
        return given(concentration)
    density = stats.gamma(concentration[0], scale=1 / concentration[1]).pdf
    return integrate.quad(lambda value: given(value) * density(value), 0, np.inf)[0]


def dirichlet_grid(shape, size, nodes=40):
    """Points and weights for a mean over Dirichlet(shape, ..., shape), by breaking a stick."""
    points, weights, left = np.empty((1, 0)), np.ones(1), np.ones(1)
    for remaining in range(size - 1, 0, -1):
        x, w = special.roots_jacobi(nodes, shape * remaining - 1, shape - 1)
        piece = np.outer(left, (x + 1) / 2).ravel()
        points = np.column_stack([np.repeat(points, nodes, axis=0), piece])
        weights, left = np.outer(weights, w / w.sum()).ravel(), np.repeat(left, nodes) - piece
    return np.column_stack([points, left]), weights


def ranking_probability(skill, ordering, unranked, power=1, theta=None):
    """For each row of `skill`, summed over the strict orders that agree with the ties.

    With `theta`, a pair follows Rao and Kupper's model instead.
    """
    blocks = [block if isinstance(block, list) else [block] for block in ordering]
    if theta is not None and len(pair := [*itertools.chain(*blocks), *unranked]) == 2:
        a, b = skill[:, pair].T
        win, loss = a / (a + theta * b), b / (b + theta * a)
        return ((theta**2 - 1) * win * loss if len(blocks[0]) == 2 else win) ** power
    total = 0.0
    for arranged in itertools.product(*map(itertools.permutations, blocks)):
        order = [entity for block in arranged for entity in block]
        pools = [[*order[place:], *unranked] for place in range(len(order))]
        chances = [skill[:, pool[0]] / skill[:, pool].sum(axis=1) for pool in pools]
        total += np.prod(chances, axis=0) ** power
    return total


def skill_grid(num_entities, skill_shape, gamma):
    """Skill vectors, their prior weights and their numbers of tiers."""
    parts = []
    for tiers in partitions(tuple(range(num_entities))):
        shares, weights = dirichlet_grid(skill_shape, len(tiers))
        label = [next(t for t, tier in enumerate(tiers) if e in tier) for e in range(num_entities)]
        weights = weights * restaurant_probability(tuple(map(len, tiers)), gamma)
        parts.append((shares[:, label], weights, np.full(len(weights), len(tiers))))
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def exact_posterior(
    problem,
    skill_shape=1.0,
    alpha=(1.0, 1.0),
    gamma=(3.0, 3.0),
    p_informative=0.5,
    max_groups=16,
    reverse=False,
    power=1,
    theta=None,
):
    """The summaries of the reference files, and Pr(data, at most `max_groups` groups)."""
    rankers, num_entities = problem["rankers"], problem["num_entities"]
    n, p = len(rankers), np.broadcast_to(p_informative, len(rankers))[:, None]
    strength, weight, num_tiers = skill_grid(num_entities, skill_shape, gamma)

    def likelihood(strength):
        def of(row):
            return ranking_probability(
                strength, row["ordering"][:: -1 if reverse else 1], row["unranked"], power, theta
            )

        return np.array([np.prod([of(row) for row in rows], axis=0) for rows in rankers])

    informative = p * likelihood(strength)
    either = informative + (1 - p) * likelihood(np.ones((1, num_entities)))
    skill = 1 / strength if reverse else strength
    share = skill / skill.sum(axis=1, keepdims=True)

    sums = {
        "num_groups": np.zeros(n),
        "same_group": np.zeros((n, n)),
        "informative": np.zeros(n),
        "skill_share": np.zeros((n, num_entities)),
        "num_tiers": np.zeros(n),
    }
    for groups in partitions(tuple(range(n))):
        if len(groups) > max_groups:
            continue
        joints = [weight * either[list(group)].prod(axis=0) for group in groups]
        mass = restaurant_probability(tuple(map(len, groups)), alpha) * math.prod(
            map(np.sum, joints)
        )
        sums["num_groups"][len(groups) - 1] += mass
        for members, joint in zip(map(list, groups), joints, strict=True):
            weighted = mass * joint / joint.sum()
            sums["same_group"][np.ix_(members, members)] += mass
            sums["informative"][members] += (informative[members] / either[members]) @ weighted
            sums["skill_share"][members] += weighted @ share
            sums["num_tiers"][members] += weighted @ num_tiers
    evidence = sums["num_groups"].sum()
    return {name: total / evidence for name, total in sums.items()}, evidence


def with_learned_share(problem, a, b, **prior):
    """The summaries under a Beta(a, b) prior on p_informative, and its own posterior mean."""
    nodes, weights = special.roots_jacobi(len(problem["rankers"]), b - 1, a - 1)
    nodes = (nodes + 1) / 2
    return _averaged(problem, "p_informative", nodes, weights, prior, {"p_informative": nodes})


def with_learned_shape(problem, shape, rate, **prior):
    """The summaries under a gamma prior on the skill shape, and two of its own moments."""
    nodes, weights = special.roots_genlaguerre(40, shape - 1)
    nodes = nodes / rate
    own = {"skill_shape": nodes, "skill_shape_squared": nodes**2}
    return _averaged(problem, "skill_shape", nodes, weights, prior, own)


def with_close_ties(problem, **prior):
    """The summaries where log(theta - 1) is Normal(0, 1.5), and two of its own moments."""
    nodes, weights = special.roots_hermitenorm(32)
    own = {"log_excess": 1.5 * nodes, "log_excess_squared": (1.5 * nodes) ** 2}
    return _averaged(problem, "theta", 1 + np.exp(1.5 * nodes), weights, prior, own)


def _averaged(problem, name, nodes, weights, prior, own):
    summaries, evidence = zip(
        *(exact_posterior(problem, **{name: node}, **prior) for node in nodes), strict=True
    )
    weights = weights * evidence / (weights @ evidence)
    by_node = {name: [s[name] for s in summaries] for name in summaries[0]} | own
    return {name: np.tensordot(weights, values, 1) for name, values in by_node.items()}


def problem(num_entities, *rankers):
    """Each ranker is a list of (ordering, unranked)."""
    return {
        "num_entities": num_entities,
        "rankers": [[{"ordering": o, "unranked": u} for o, u in rows] for rows in rankers],
    }
