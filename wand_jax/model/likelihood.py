"""Each ranker's exact likelihood, for analyses of the draws. Ties are summed over."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from wand_jax.data.rankings import Rankings
from wand_jax.model.plackett_luce import log_probability, log_random_probability
from wand_jax.model.stages import Stages, fixed_stages, log_likelihoods, log_pool_totals, rows_of

SlotLikelihood = Callable[[Float[Array, "slots entities"]], Float[Array, "rankers slots"]]


@jax.jit
def log_random(rankings: Rankings) -> Float[Array, " rankers"]:
    """The log probability of each ranker's rankings if it answers at random."""
    rows = rows_of(rankings)
    by_row = log_random_probability(rows.ordering, rows.considered, rows.tied)
    return _by_ranker(rankings, by_row)


def slot_likelihood(rankings: Rankings, reverse: bool) -> SlotLikelihood:
    """A function from log skills to each ranker's log likelihood in each slot, if informative.

    It is a pytree, so a jitted function can take it, and the data in it, as an argument.
    """
    if rankings.has_ties:
        return jax.tree_util.Partial(_summed_over_ties, rankings)
    return jax.tree_util.Partial(_reversed if reverse else _strict, fixed_stages(rankings, reverse))


def own_log_likelihood(
    rankings: Rankings,
    reverse: bool,
    log_skill: Float[Array, "slots entities"],
    group: Int[Array, " rankers"],
) -> Float[Array, " rankers"]:
    """Each ranker's log likelihood in its own group, if informative."""
    rows = rows_of(rankings, reverse)
    by_row = jax.vmap(log_probability)(
        jnp.asarray(-log_skill if reverse else log_skill)[group[rows.ranker]],
        rows.ordering,
        rows.considered,
        rows.tied if rankings.has_ties else None,
    )
    return _by_ranker(rankings, by_row)


def _strict(
    stages: Stages, log_skill: Float[Array, "slots entities"]
) -> Float[Array, "rankers slots"]:
    return log_likelihoods(stages, log_skill, log_pool_totals(stages, log_skill))


def _reversed(
    stages: Stages, log_skill: Float[Array, "slots entities"]
) -> Float[Array, "rankers slots"]:
    return _strict(stages, -log_skill)


def _summed_over_ties(
    rankings: Rankings, log_skill: Float[Array, "slots entities"]
) -> Float[Array, "rankers slots"]:
    def all_in(slot: Int[Array, ""]) -> Float[Array, " rankers"]:
        return own_log_likelihood(rankings, False, log_skill, jnp.full(rankings.num_rankers, slot))

    return jax.lax.map(all_in, jnp.arange(len(log_skill))).T


def _by_ranker(rankings: Rankings, by_row: Float[Array, " rows"]) -> Float[Array, " rankers"]:
    return jax.ops.segment_sum(by_row, rankings.ranker, rankings.num_rankers)
