"""Find the distinct answers, strict orders and pools of concrete rankings, for `Tables`."""

import itertools
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int, UInt8

from wand_jax.data.assemble import Arrays
from wand_jax.likelihood.arrays import segment_sum
from wand_jax.likelihood.rows import (
    Room,
    considered,
    distinct_answers,
    distinct_rows,
    is_stage,
    log_random,
    padded,
    take,
)
from wand_jax.likelihood.sums import Sums, sums_of
from wand_jax.likelihood.tables import Entries, SmallTies, Tables

_MOST_FLAGS = 200_000_000
"""Looking for equal pools takes a flag for each entity at each place."""
_MOST_ORDERS, _ORDERS_PER_ROW, _FREE_ORDERS = 120, 4, 1000


class _Orders(NamedTuple):
    ordering: Int[np.ndarray, "orders width"]
    answer: Int[np.ndarray, " orders"]
    of_answer: Int[np.ndarray, "variants answers"]
    """Padded with -1."""


def tabulate(
    rows: Arrays, num_entities: int, num_rankers: int, room: Room, most_pools: float
) -> Tables | None:
    """None if there are too many strict orders or pools."""
    first, answer = distinct_answers(rows, num_entities)
    answers = take(rows, first)
    was_choice = is_stage(answers, num_entities)
    log_strict, log_ways = log_random(answers, num_entities)
    most = min(_MOST_ORDERS, (_ORDERS_PER_ROW * len(answer) + _FREE_ORDERS) / len(first))
    if log_ways.max() > np.log(most) + 1e-9:
        return None
    orders = _strict_orders(answers.ordering, answers.tied & was_choice)
    if orders.ordering.size * num_entities > _MOST_FLAGS:
        return None

    in_pool = considered(answers, num_entities)[orders.answer]
    is_chosen = was_choice[orders.answer]
    by_stage, by_winners = _sets(orders.ordering, is_chosen, in_pool)
    (of_pools, kind), (of_winners, winner) = distinct_rows(by_stage), distinct_rows(by_winners)
    if room(max(len(of_pools), 1)) > most_pools:
        return None
    pools = _sums_over(by_stage[of_pools], num_entities, room)
    winners = _sums_over(by_winners[of_winners], num_entities, room)
    pool = np.full(is_chosen.shape, pools.size, np.int32)
    pool[is_chosen] = kind
    order, place = np.nonzero(pool < pools.size)
    shape = room(len(pool)), winners.size + pools.size
    terms = np.append(winner, winners.size + pool[order, place])
    by_order = sums_of(np.append(np.arange(len(pool)), order), terms, shape, room)

    num_answers = room(len(first))
    log_strict, log_ways = (padded(logs, num_answers, 0) for logs in (log_strict, log_ways))
    if len(answer) == num_rankers:
        rankers, ballot = None, padded(answer[np.argsort(rows.ranker)], room(num_rankers), 0)
    else:
        ballot = np.arange(room(num_rankers))
        rankers = sums_of(rows.ranker, answer, (len(ballot), num_answers), room)
        log_strict, log_ways = (
            segment_sum(logs[answer], rows.ranker, len(ballot)) for logs in (log_strict, log_ways)
        )

    def indices(values: np.ndarray, fill: int) -> np.ndarray:
        return padded(values.astype(np.int32), room(len(values)), fill)

    row, place = np.nonzero(was_choice[answer])
    first_order, nobody = orders.of_answer[0, answer], len(ballot)
    by_row = Entries(indices(rows.ranker, nobody), indices(winner[first_order], 0))
    stages = Entries(indices(rows.ranker[row], nobody), indices(pool[first_order[row], place], 0))
    ties = None
    if len(orders.of_answer) > 1:
        variants = padded(
            np.where(orders.of_answer < 0, shape[0], orders.of_answer).T, num_answers, 0
        )
        by_place = padded(pool, shape[0], 0).T.copy()
        at = (indices(values, 0) for values in (answer, row, place))
        ties = SmallTies(variants.T.astype(np.int32), by_place, *at)
    wins = np.bincount(rows.ordering[row, place], minlength=num_entities).astype(float)
    shared = ballot.astype(np.int32), wins, log_strict, log_ways, None
    return Tables(*shared, pools, winners, by_order, ties, rankers, by_row, stages)


def _strict_orders(
    ordering: Int[np.ndarray, "answers width"], tied: Bool[np.ndarray, "answers width"]
) -> _Orders:
    """Without ties, each answer is the order of the same number."""
    first, pattern = distinct_rows(np.packbits(tied, axis=1))
    arrangements = [_arrangements(tied[row]) for row in first]
    counts = np.array([len(places) for places in arrangements])[pattern]
    starts, answer = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
    strict = np.empty((len(answer), ordering.shape[1]), ordering.dtype)
    for number, places in enumerate(arrangements):
        (alike,) = np.nonzero(pattern == number)
        strict[starts[alike, None] + np.arange(len(places))] = ordering[alike][:, places]
    variant = np.arange(counts.max())[:, None]
    return _Orders(strict, answer, np.where(variant < counts, starts + variant, -1))


def _arrangements(tied: Bool[np.ndarray, " width"]) -> Int[np.ndarray, "variants width"]:
    blocks = np.split(np.arange(len(tied)), np.flatnonzero(~tied)[1:])
    arranged = itertools.product(*(itertools.permutations(block) for block in blocks))
    return np.array([list(itertools.chain(*blocks)) for blocks in arranged])


def _sets(
    ordering: Int[np.ndarray, "orders width"],
    was_choice: Bool[np.ndarray, "orders width"],
    in_pool: Bool[np.ndarray, "orders entities"],
) -> tuple[UInt8[np.ndarray, "stages bytes"], UInt8[np.ndarray, "orders bytes"]]:
    """Each stage's pool and each order's set of winners, as packed flags."""
    left, by_place = np.pad(in_pool, ((0, 0), (0, 1))), []  # padding lands in the spare column
    for chosen in np.where(was_choice, ordering, -1).T:
        by_place.append(np.packbits(left[:, :-1], axis=1))
        left[np.arange(len(left)), chosen] = False
    return np.stack(by_place, axis=1)[was_choice], np.packbits(in_pool & ~left[:, :-1], axis=1)


def _sums_over(packed: UInt8[np.ndarray, "sets bytes"], num_entities: int, room: Room) -> Sums:
    """Spare rows hold the first entity, so that every total has a logarithm."""
    size = room(max(len(packed), 1))
    flags = np.unpackbits(padded(packed, size, 0), axis=1, count=num_entities)
    flags[len(packed) :, 0] = True
    owner, entity = np.nonzero(flags)
    return sums_of(owner, entity, (size, num_entities), room)
