"""Rankings as a table of stages: at each, a ranker chose one entity from a pool.

This is all that the samplers see of the data. They ask two things of it: each ranker's
likelihood in each slot, and the wins and exposure of each entity.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from wand_jax.data.assemble import count_stages
from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.model.prior import is_traced

_BAND = 60.0
"""Terms within this many nats of the largest can be added as float32 without underflow."""


class Rows(NamedTuple):
    """Rankings cut to the places that were real choices, and where each stage sits in them."""

    ordering: Int[Array, "rows width"]
    tied: Bool[Array, "rows width"]
    considered: Bool[Array, "rows entities"]
    ranker: Int[Array, " rows"]
    stage_row: Int[Array, " stages"]
    stage_place: Int[Array, " stages"]


class Stages(NamedTuple):
    ranker: Int[Array, " stages"]
    chosen: Int[Array, " stages"]
    pool: Int[Array, " stages"]
    pools: Bool[Array, "pools entities"]
    log_random: Float[Array, " rankers"]
    """The log probability of each ranker's choices if it answers at random."""


def rows_of(rankings: Rankings, reverse: bool = False) -> Rows:
    """On the host if the rankings are concrete, and with JAX if they are traced."""
    xp: Any = jnp if is_traced(rankings) else np
    rankings = jax.tree.map(xp.asarray, rankings)
    ordering = rankings.ordering[:, ::-1] if reverse else rankings.ordering
    considered = rankings.considered
    anything_below = considered.sum(axis=1) > (ordering != PAD).sum(axis=1)
    num_stages = count_stages(ordering, rankings.tied, anything_below)
    is_stage = xp.arange(ordering.shape[1])[None] < num_stages[:, None]
    row, place = xp.nonzero(is_stage, **({} if xp is np else {"size": rankings.num_stages}))
    ordering, tied = xp.where(is_stage, ordering, PAD), rankings.tied & is_stage
    return Rows(ordering, tied, considered, rankings.ranker, row, place)


def stages_of(rows: Rows, num_rankers: int) -> Stages:
    """The stages of strict orders, with a pool each. Ties are read in the order listed."""
    (num_rows, width), num_entities = rows.ordering.shape, rows.considered.shape[1]
    place = jnp.full((num_rows, num_entities + 1), width)  # padding lands in the spare column
    place = place.at[jnp.arange(num_rows)[:, None], rows.ordering].set(jnp.arange(width)[None])
    place = jnp.where(rows.considered, place[:, :-1], -1)
    pools = place[rows.stage_row] >= rows.stage_place[:, None]
    ranker = jnp.asarray(rows.ranker)[rows.stage_row]
    return Stages(
        ranker=ranker,
        chosen=jnp.asarray(rows.ordering)[rows.stage_row, rows.stage_place],
        pool=jnp.arange(len(pools)),
        pools=pools,
        log_random=jax.ops.segment_sum(-jnp.log(pools.sum(axis=1)), ranker, num_rankers),
    )


def share_pools(stages: Stages) -> Stages:
    """Keep each distinct pool once: ten entities have 1,013 of them, however many rankers."""
    pools = np.asarray(stages.pools)
    packed = np.packbits(pools, axis=1)
    as_bytes = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, pool = np.unique(as_bytes, return_index=True, return_inverse=True)
    return stages._replace(pool=jnp.asarray(pool), pools=jnp.asarray(pools[first]))


def fixed_stages(rankings: Rankings, reverse: bool = False) -> Stages:
    """The stages of rankings without ties, with shared pools if the rankings are concrete."""
    build = jax.jit(stages_of, static_argnums=1)
    if is_traced(rankings):
        return build(rows_of(rankings, reverse), rankings.num_rankers)
    with jax.core.eval_context():  # the kernel asks for them while it is being traced
        return share_pools(build(rows_of(rankings, reverse), rankings.num_rankers))


def log_pool_totals(
    stages: Stages, log_skill: Float[Array, "slots entities"]
) -> Float[Array, "pools slots"]:
    return _log_pool_totals(stages.pools.astype(log_skill.dtype), log_skill.T)


@jax.custom_jvp
def _log_pool_totals(
    pools: Float[Array, "pools entities"], log_skill: Float[Array, "entities slots"]
) -> Float[Array, "pools slots"]:
    return _log_of_sums(lambda skill: _matmul(pools, skill), log_skill)


@_log_pool_totals.defjvp
def _log_pool_totals_jvp(
    primals: tuple[Array, Array], tangents: tuple[Array, Array]
) -> tuple[Array, Array]:
    """JAX cannot go back through the loop. This holds within the floating-point range."""
    pools, log_skill = primals
    log_total, top = _log_pool_totals(pools, log_skill), log_skill.max(axis=0, keepdims=True)
    return log_total, _matmul(pools, jnp.exp(log_skill - top) * tangents[1]) * jnp.exp(
        top - log_total
    )


def log_likelihoods(
    stages: Stages,
    log_skill: Float[Array, "slots entities"],
    log_total: Float[Array, "pools slots"],
) -> Float[Array, "rankers slots"]:
    """Each ranker's Plackett-Luce log likelihood in each slot."""
    by_stage = log_skill.T[stages.chosen] - log_total[stages.pool]
    return jax.ops.segment_sum(by_stage, stages.ranker, len(stages.log_random))


def wins_and_log_exposure(
    stages: Stages, log_time: Float[Array, " stages"], owner: Int[Array, " stages"], num_owners: int
) -> tuple[Float[Array, "owners entities"], Float[Array, "owners entities"]]:
    """How often each entity was chosen, and the log of the time that it spent in a pool.

    Each stage counts for its `owner`, or not at all if that is `num_owners` or more.
    """
    pools = stages.pools.astype(log_time.dtype)

    def exposure(time: Float[Array, " stages"]) -> Float[Array, "owners entities"]:
        by_pool = jnp.zeros((num_owners, len(pools)), time.dtype)
        return _matmul(by_pool.at[owner, stages.pool].add(time, mode="drop"), pools)

    wins = jnp.zeros((num_owners, pools.shape[1]), log_time.dtype)
    return wins.at[owner, stages.chosen].add(1, mode="drop"), _log_of_sums(exposure, log_time)


def _matmul(a: Float[Array, "i j"], b: Float[Array, "j k"]) -> Float[Array, "i k"]:
    return jnp.matmul(a, b, precision="highest")  # accelerators round their inputs otherwise


def _log_of_sums(
    add_up: Callable[[Array], Array], log_terms: Float[Array, "*terms"]
) -> Float[Array, "..."]:
    """log(add_up(exp(log_terms))), for any spread of terms, at the cost of a matrix product.

    One product covers the terms within `_BAND` of the largest, which is nearly always all of
    them. Smaller ones, which a small skill shape or unanimous rankers give, get further passes.
    """

    def largest_band(log_terms: Array) -> tuple[Array, Array]:
        top = jnp.max(log_terms, initial=-jnp.inf)
        in_band = log_terms >= top - _BAND
        log_sums = jnp.log(add_up(jnp.where(in_band, jnp.exp(log_terms - top), 0.0))) + top
        return log_sums, jnp.where(in_band, -jnp.inf, log_terms)

    def add_band(state: tuple[Array, Array]) -> tuple[Array, Array]:
        log_sums, left = largest_band(state[1])
        return jnp.logaddexp(state[0], log_sums), left

    def terms_remain(state: tuple[Array, Array]) -> Array:
        return jnp.max(state[1], initial=-jnp.inf) > -jnp.inf  # false for NaN too

    return jax.lax.while_loop(terms_remain, add_band, largest_band(log_terms))[0]
