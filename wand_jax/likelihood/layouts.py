"""Pick the layout that makes a sweep cheapest."""

import dataclasses

import numpy as np

from wand_jax.data.assemble import Arrays
from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.guide import guide_of
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.lists import lists_of
from wand_jax.likelihood.places import distinct_rankings, places_of
from wand_jax.likelihood.pooled import pooled
from wand_jax.likelihood.rows import Room, distinct_answers, is_stage, rows_of, take
from wand_jax.likelihood.shifted import Shifted
from wand_jax.likelihood.tabulate import tabulate
from wand_jax.model.effects import covariates_of
from wand_jax.model.prior import WANDPrior, as_in_paper, habit_scales, has_level, is_traced

_SMALL_SIZE, _LEAST_ROOM = 1024, 64
_STEPS_A_DOUBLING = 16
_FREE_POOLS = 1024
_COST_OF_A_COUNT = 4
"""A row that stands for many needs a gamma draw, and a single one only an exponential."""


def lay_out(rankings: Rankings, prior: WANDPrior | None = None, room: Room = int) -> Likelihood:
    """Its arrays are on the host, unless the rankings are traced."""
    prior = as_in_paper(prior)
    if has_level(prior):
        return _lay_out_shifted(rankings, prior, room)
    rows, num_entities = rows_of(rankings, prior.reverse), rankings.num_entities
    if is_traced(rankings):
        return lists_of(rows, num_entities, rankings.num_rankers, room, rankings.has_ties)
    return lay_out_rows(rows, num_entities, room)


def lay_out_pooled(rankings: Rankings, prior: WANDPrior, room: Room = int) -> Likelihood:
    """All rankers as one, with equal rankings only counted."""
    if has_level(prior):
        return _lay_out_shifted(rankings, prior, room, as_one=True)
    rows, num_entities = rows_of(rankings, prior.reverse), rankings.num_entities
    first, kind = distinct_answers(rows, num_entities)
    rows = take(rows, first)._replace(ranker=np.arange(len(first)))
    distinct = lay_out_rows(rows, num_entities, room)
    return pooled(distinct, np.bincount(kind), rankings.num_rankers)


def _lay_out_shifted(
    rankings: Rankings, prior: WANDPrior, room: Room, as_one: bool = False
) -> Shifted:
    rows, size = rows_of(rankings, prior.reverse), rankings.num_entities
    rows = rows._replace(ranker=0 * rows.ranker) if as_one else rows
    covariates, count = covariates_of(rankings, prior.effects), None
    traced = (rankings.num_rankers, rankings.has_ties) if is_traced(rankings) else None
    if not (traced or rankings.has_ties or prior.offset is not None):
        first, kind = distinct_rankings(rows, size, covariates, rows.ranker)
        if _COST_OF_A_COUNT * len(first) <= len(kind):
            rows, count = take(rows, first), np.bincount(kind)
            covariates = tuple(covariate.take(first) for covariate in covariates)
    places = places_of(rows, size, prior, covariates, count=count, room=room, traced=traced)
    places = dataclasses.replace(places, num_rankers=1) if as_one else places
    unused = np.zeros(places.num_rankers)
    return Shifted(
        ballot=np.arange(places.num_rankers, dtype=np.int32),
        wins=np.zeros(size),
        log_strict_random=unused,
        log_num_orders=unused,
        power=None,
        places=places.with_offset(prior.offset, prior.reverse),
        guide=guide_of(places, habit_scales(rankings, prior), prior.personal),
        habit=np.zeros((1, len(prior.terms))),
        departure=None,
        pooled=np.array(1.0 * rankings.num_rankers) if as_one else None,
        has_counts=count is not None,
    )


def lay_out_rows(rows: Arrays, num_entities: int, room: Room = int) -> Likelihood:
    """Concrete rows in the order of choosing, by rankers who are numbered from 0."""
    num_rankers = int(rows.ranker.max()) + 1
    # For each slot, a pool costs about as much as a place in a list and a sixth of its size.
    in_pool = num_entities if rows.considered_all.any() else rows.ordering.shape[1]
    most_pools = _FREE_POOLS + room(len(rows.ranker)) * rows.ordering.shape[1] / (1 + in_pool / 6)
    if (tables := tabulate(rows, num_entities, num_rankers, room, most_pools)) is not None:
        return tables
    has_ties = bool(np.any(rows.tied & is_stage(rows, num_entities)))
    return lists_of(rows, num_entities, num_rankers, room, has_ties)


def rounded_up(size: int) -> int:
    """Room that data of about the same size share, and with it their compiled code.

    >>> [rounded_up(size) for size in (34, 39, 400, 30_000)]
    [64, 64, 512, 30720]
    """
    whole = 1 << max(size - 1, 1).bit_length()
    step = whole if size <= _SMALL_SIZE else whole // (2 * _STEPS_A_DOUBLING)
    return max(-(-size // step) * step, _LEAST_ROOM)
