"""Aggregate rankings: the modes of a predictive distribution."""

import dataclasses
import math
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from jaxtyping import Int

from wand_jax.arguments import one_of
from wand_jax.budget import affordable, spaced
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import log_sum, safe_log, strengths
from wand_jax.summaries.mixture import MOST_OUTCOMES, OUTCOME_LIMIT, Mixture, all_orderings

_METHODS = ("auto", "enumerate", "ascent", "mean")
_MOST_ASCENDED = 60
_RESTARTS = 4
_MOST_CYCLES = 100
_NEARLY_ALL = 0.9
_RIVAL_ODDS = 0.01
_RIVAL_DISCORD = 0.25


@dataclasses.dataclass(frozen=True, eq=False)
class Aggregate:
    """One ranking for many rankers.

    Attributes:
        order: the entities, best first.
        log_probability: that one of these rankers, picked at random, would give exactly it.
        method: "enumerate", "ascent" or "mean".
        modes: the local modes that were found, most probable first, each with its `discord`: the
            share of pairs that it puts the other way round from `order`.
        fair: whether this one ranking does justice to the rankers.
        verdict: the same as a sentence, with the reason.
    """

    order: tuple[Hashable, ...]
    log_probability: float
    method: str
    modes: pd.DataFrame = dataclasses.field(repr=False)
    fair: bool
    verdict: str

    @property
    def probability(self) -> float:
        return math.exp(self.log_probability)


def random_ranker(analysis: Analysis) -> Mixture:
    """The predictive distribution of one of the rankers, picked at random."""
    work = max(analysis.sample.num_distinct, analysis.sample.log_skill[0].size)
    sample = analysis.sample.at_most(affordable(work, 5e6))
    counts = sample.slot_sizes(informative_only=True)
    kept = counts > 0 if counts.any() else sample.slot_sizes() > 0
    strength = strengths(sample.log_skill[kept], analysis.prior.reverse)
    return Mixture(counts[kept] / sample.group.size, strength)


def aggregate(
    analysis: Analysis,
    mixture: Mixture,
    method: str,
    camps: Sequence[tuple[int, Mixture]] = (),
) -> Aggregate:
    """The mode of the mixture. `camps` are the numbered groups that it has to be fair to."""
    num_entities, reverse = len(analysis.entities), analysis.prior.reverse
    method = _resolve(method, num_entities)
    mixture = mixture.at_most(affordable(num_entities, 2e5))
    searched = mixture.at_most(affordable(num_entities**2, 6e5, most=2000))
    found = [_by_mean(mixture)]
    if method != "mean":
        rough = searched.at_most(100)
        restarts = rough.strength[spaced(len(rough.weight), _RESTARTS)]
        starts = found + [_by_mean(camp) for _, camp in camps] + list(np.argsort(-restarts))
        # A rough climb on few parts does most of the way, and merges most of the starts.
        nearly = np.unique([_ascend(rough, start) for start in starts], axis=0)
        found = [_ascend(searched, start) for start in nearly]
    if method == "enumerate":
        best = searched.enumerate_informative(num_entities).argmax()
        found.append(all_orderings(num_entities, num_entities)[best])

    orders = np.unique(np.array(found, int), axis=0)
    log_uniform = -math.lgamma(num_entities + 1)
    log_probability = np.logaddexp(
        mixture.log_informative(orders), safe_log(mixture.random) + log_uniform
    )
    best_first = np.argsort(-log_probability)
    orders, log_probability = orders[best_first], log_probability[best_first]
    modes = pd.DataFrame(
        {
            "order": [tuple(analysis.entities[o[::-1] if reverse else o].tolist()) for o in orders],
            "probability": np.exp(log_probability),
            "log_probability": log_probability,
            "discord": [_discord(orders[0], order) for order in orders],
        },
        pd.RangeIndex(1, len(orders) + 1, name="mode"),
    )
    opposed = [
        number
        for number, camp in camps
        if camp.log_informative(orders[:1])[0] < safe_log(camp.weight.sum()) + log_uniform
    ]
    objection = _objection(modes, opposed, mixture.random)
    support = (
        "no large group is against it" if method == "mean" else "no very different one rivals it"
    )
    verdict = f"One ranking is {'not ' if objection else ''}a fair summary: {objection or support}."
    return Aggregate(
        modes["order"][1], float(log_probability[0]), method, modes, not objection, verdict
    )


def _resolve(method: str, num_entities: int) -> str:
    one_of("method", method, _METHODS)
    outcomes = math.factorial(num_entities)
    if method == "enumerate" and outcomes > OUTCOME_LIMIT:
        raise ValueError(f'{num_entities} entities have too many orders to list. Use "ascent".')
    if method != "auto":
        return method
    if outcomes <= MOST_OUTCOMES:
        return "enumerate"
    return "ascent" if num_entities <= _MOST_ASCENDED else "mean"


def _objection(modes: pd.DataFrame, opposed: Sequence[int], random: float) -> str | None:
    if random > _NEARLY_ALL:
        return "nearly all the rankings look random"
    if opposed:
        return f"it suits group {opposed[0]} less than a random order would"
    odds = np.exp(modes["log_probability"] - modes["log_probability"][1])
    rivals = odds[(odds >= _RIVAL_ODDS) & (modes["discord"] >= _RIVAL_DISCORD)]
    return f"a very different ranking is {rivals.max():.0%} as probable" if len(rivals) else None


def _by_mean(mixture: Mixture) -> Int[np.ndarray, " entities"]:
    share = mixture.strength / mixture.strength.sum(axis=1, keepdims=True)
    return np.argsort(-(mixture.weight @ share), kind="stable")


def _discord(a: Int[np.ndarray, " entities"], b: Int[np.ndarray, " entities"]) -> float:
    place = np.argsort(a)[b]
    return float(np.triu(place[:, None] > place).sum() / math.comb(len(a), 2))


def _ascend(mixture: Mixture, order: Int[np.ndarray, " entities"]) -> Int[np.ndarray, " entities"]:
    """Cyclic coordinate ascent: move each entity in turn to its best place, until none moves."""
    # Single precision is several times faster, and will do unless the skills are far apart.
    real, least_gain = (np.float32, 1e-4) if mixture.strength.min() > 1e-9 else (float, 1e-9)
    strength, size = np.ascontiguousarray(mixture.strength.T, real), len(order)
    below = np.triu(np.ones((size, size), real))  # a product is faster than `cumsum`
    log_chance = np.log(strength[order] / (below @ strength[order])).sum(axis=0)
    log_chance += safe_log(mixture.weight)
    at_rest = 0
    for entity in np.tile(np.arange(size), _MOST_CYCLES):
        others, now = order[order != entity], np.argmax(order == entity)
        # Each step down changes one pool: it loses the entity above, and keeps this one.
        pools = below[:, :-1] @ strength[others]
        steps = np.log(pools[:-1] / (pools[1:] + strength[entity]))
        by_place = log_chance + (below[1:] - below[1:, [now]]).T @ steps
        score = log_sum(by_place)
        if score[best := score.argmax()] > score[now] + least_gain:
            order, log_chance, at_rest = np.insert(others, best, entity), by_place[best], 0
        if (at_rest := at_rest + 1) == size:
            break
    return order
