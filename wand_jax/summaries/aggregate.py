"""Aggregate rankings: the modes of a predictive distribution."""

import dataclasses
import math
from collections.abc import Hashable

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.arguments import one_of
from wand_jax.budget import affordable, spaced
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import log_sum, safe_log, shrinkage, strengths
from wand_jax.summaries.mixture import MOST_OUTCOMES, OUTCOME_LIMIT, Mixture, all_orderings

_METHODS = ("auto", "enumerate", "ascent", "mean")
_MOST_ASCENDED = 60
_RESTARTS = 8
_MOST_CYCLES = 100
_NEARLY_ALL = 0.9
_RIVAL_ODDS = 0.01
_RIVAL_DISCORD = 0.25


@dataclasses.dataclass(frozen=True, eq=False)
class Aggregate:
    """The likeliest single ranking, which is the paper's aggregate.

    It belongs to the sharpest group, however small. The overall order is the leaderboard's.

    Attributes:
        order: the entities, best first, one set after another.
        log_probability: that one of these rankers, picked at random, would give exactly it.
        method: "enumerate", "ascent" or "mean".
        modes: the local modes that were found, most probable first, each with its `discord`: the
            share of pairs that it puts the other way round from `order`.
        fair: whether one ranking does justice to the rankers.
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


def aggregate(analysis: Analysis, mixture: Mixture, method: str) -> Aggregate:
    """The mode of the mixture. Each set is searched alone, and rival modes are the largest's."""
    sets, step = analysis.sets, -1 if analysis.prior.reverse else 1
    method = _resolve(method, max(map(len, sets), default=1))
    mixture = mixture.at_most(affordable(len(analysis.entities), 2e5))
    searched, mixture = _with_spread(analysis, mixture)
    found = [members[_modes(searched.of(members), method)] for members in sets]
    rivals = found[0] if found else np.zeros((1, 0), int)
    candidates = [[order, *(orders[0] for orders in found[1:])] for order in rivals]
    logs = np.array([_log_probability(mixture, orders) for orders in candidates])
    best = np.argsort(-logs.round(9), kind="stable")
    columns = {
        "order": [analysis.names_in(o[::step] for o in orders) for orders in candidates],
        "probability": np.exp(logs),
        "log_probability": logs,
        "discord": [_discord(rivals[best[0]], order) for order in rivals],
    }
    modes = pd.DataFrame(columns).iloc[best].set_axis(pd.RangeIndex(1, len(best) + 1, name="mode"))
    objection = _objection(modes, mixture.random)
    reason = objection or "no very different one rivals it"
    verdict = f"One ranking is {'not ' if objection else ''}a fair summary: {reason}."
    return Aggregate(modes["order"][1], float(logs.max()), method, modes, not objection, verdict)


def _with_spread(analysis: Analysis, groups: Mixture) -> tuple[Mixture, Mixture]:
    """A mixture to search, and one of simulated members that gives the probabilities.

    A search among those members would only find the sharpest of them.
    """
    if (spread := analysis.sample.spread) is None:
        return groups, groups
    rng, shrunk = np.random.default_rng(0), groups.strength ** shrinkage(analysis.sample).mean()
    copies = affordable(groups.strength.size, 1e6, least=1)
    logs = np.log(groups.strength).repeat(copies, axis=0)
    logs += rng.choice(spread, (len(logs), 1)) * rng.standard_normal(logs.shape)
    members = Mixture(groups.weight.repeat(copies) / copies, strengths(logs, reverse=False))
    return groups._replace(strength=shrunk), members


def _modes(mixture: Mixture, method: str) -> Int[np.ndarray, "modes entities"]:
    """The most probable first."""
    size, share = mixture.strength.shape[1], mixture.strength / mixture.strength.sum(1)[:, None]
    searched = mixture.at_most(affordable(size**2, 6e5, most=2000))
    found = [np.argsort(-(mixture.weight @ share), kind="stable")]
    if method != "mean":
        rough = searched.at_most(100)
        found += list(np.argsort(-rough.strength[spaced(len(rough.weight), _RESTARTS)]))
        # A rough climb on few parts does most of the way, and merges most of the starts.
        nearly = np.unique([_ascend(rough, start) for start in found], axis=0)
        found = [_ascend(searched, start) for start in nearly]
    if method == "enumerate":
        found.append(all_orderings(size, size)[searched.enumerate_informative(size).argmax()])
    orders = np.unique(np.array(found, int), axis=0)
    return orders[np.argsort(-mixture.log_informative(orders), kind="stable")]


def _log_probability(mixture: Mixture, orders: list[Int[np.ndarray, " _"]]) -> float:
    """That one ranker gives all these orders, each of its own entities."""
    logs = safe_log(np.append(mixture.weight, mixture.random))
    strength = np.pad(mixture.strength, ((0, 1), (0, 0)), constant_values=1)
    for order in orders:
        logs += _log_chances(strength[:, order])
    return float(log_sum(logs))


def _log_chances(strength: Float[np.ndarray, "parts places"]) -> Float[np.ndarray, " parts"]:
    return np.log(strength[:, ::-1] / strength[:, ::-1].cumsum(axis=1)).sum(axis=1)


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


def _objection(modes: pd.DataFrame, random: float) -> str | None:
    if random > _NEARLY_ALL:
        return "nearly all the rankings look random"
    odds = np.exp(modes["log_probability"] - modes["log_probability"][1])
    rivals = odds[(odds >= _RIVAL_ODDS) & (modes["discord"] >= _RIVAL_DISCORD)]
    return f"a very different ranking is {rivals.max():.0%} as probable" if len(rivals) else None


def _discord(a: Int[np.ndarray, " entities"], b: Int[np.ndarray, " entities"]) -> float:
    place = pd.Index(a).get_indexer(b)
    return float(np.triu(place[:, None] > place).sum() / max(math.comb(len(a), 2), 1))


def _ascend(mixture: Mixture, order: Int[np.ndarray, " entities"]) -> Int[np.ndarray, " entities"]:
    """Cyclic coordinate ascent: move each entity in turn to its best place, until none moves."""
    # Single precision is several times faster, and will do unless the skills are far apart.
    real, least_gain = (np.float32, 1e-4) if mixture.strength.min() > 1e-9 else (float, 1e-9)
    strength, size = np.ascontiguousarray(mixture.strength.T, real), len(order)
    below = np.triu(np.ones((size, size), real))  # a product is faster than `cumsum`
    log_chance = (_log_chances(mixture.strength[:, order]) + safe_log(mixture.weight)).astype(real)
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
