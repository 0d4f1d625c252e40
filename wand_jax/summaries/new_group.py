"""The likelihood of rankings in a group that nobody else is in."""

import numpy as np
from jaxtyping import Float

from wand_jax.budget import affordable, blocks
from wand_jax.data.assemble import Arrays
from wand_jax.likelihood.rows import by_rankers, log_random, pairs_of
from wand_jax.model.prior import is_learned
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import log_likelihoods, log_sum, strengths

_PRIOR_DRAWS = 4000
_NODE_SPACING, _MOST_NODES = 0.15, 40
"""In log(theta - 1)."""


class NewGroup:
    """Each ranker's likelihood, averaged over the prior of a group's skills.

    The prior treats entities alike, so for one ranking that is its probability in a random order.
    Several rankings depend on each other through the skills, and so does a tie that means "close".
    Those need Monte Carlo, which is done at a few values of theta that span the draws'.
    """

    def __init__(self, analysis: Analysis, rows: Arrays) -> None:
        num_entities, theta = len(analysis.entities), analysis.sample.tie_parameter
        self._nodes, needs_draws = np.zeros(1), np.bincount(rows.ranker) > 1
        if theta is not None:
            low, high = np.log([theta.min() - 1, theta.max() - 1])
            self._nodes = np.linspace(
                low, high, min(int((high - low) / _NODE_SPACING) + 2, _MOST_NODES)
            )
            needs_draws[rows.ranker[pairs_of(rows, num_entities).is_pair]] = True
        random = np.bincount(rows.ranker, np.add(*log_random(rows, num_entities)))
        self._logs = np.tile(random, (len(self._nodes), 1))

        (rankers,) = np.nonzero(needs_draws)
        if len(rankers) and not analysis.prior.max_groups == 1 < len(analysis.rankers):
            work = rows.ordering.size * len(self._nodes)
            num_draws = affordable(work, 2e8, least=500, most=_PRIOR_DRAWS)
            strength = prior_strengths(analysis, num_draws)
            for part in blocks(len(rankers), num_draws):
                some = analysis.lay_out(by_rankers(rows, rankers[part]))
                for logs, node in zip(self._logs, self._nodes, strict=True):
                    by_draw = log_likelihoods(some.given_theta(1 + np.exp(node)), strength)
                    logs[rankers[part]] = log_sum(by_draw)[some.ballot] - np.log(num_draws)

    def at(
        self, theta: Float[np.ndarray, " thetas"] | None
    ) -> Float[np.ndarray, "#thetas rankers"]:
        """Its log."""
        if theta is None:
            return self._logs
        place = np.interp(np.log(theta - 1), self._nodes, np.arange(len(self._nodes)))
        return np.maximum(1 - np.abs(place[:, None] - np.arange(len(self._nodes))), 0) @ self._logs


def prior_strengths(analysis: Analysis, num_draws: int) -> Float[np.ndarray, "draws entities"]:
    """A learned skill shape is drawn from its posterior."""
    rng, num_entities = np.random.default_rng(0), len(analysis.entities)
    gamma, size = analysis.prior.gamma, (num_draws, num_entities)
    if is_learned(gamma):
        gamma = rng.gamma(gamma[0], 1 / gamma[1], num_draws)
    shape = rng.choice(analysis.sample.skill_shape, (num_draws, 1))
    logs = np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape
    for entity in range(1, num_entities):  # joins the tier of an earlier one, or keeps its own
        copied = np.minimum(rng.random(num_draws) * (entity + gamma), entity).astype(int)
        logs[:, entity] = logs[np.arange(num_draws), copied]
    return strengths(logs, reverse=False)
