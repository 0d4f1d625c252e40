"""Rankings simulated from the posterior, and frequencies in them beside the observed ones."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from wand_jax.budget import affordable, blocks, scattered
from wand_jax.data.assemble import assemble
from wand_jax.data.details import objects
from wand_jax.data.encode import PAD, Encoded
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import positions
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.rows import pairs_of, rows_of
from wand_jax.model.close_ties import best_first
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.answers import Answers, entity_places
from wand_jax.summaries.marginal import newcomers
from wand_jax.summaries.uncertainty import INTERVAL

_MOST_CELLS = 300_000
_MOST_PAIRED = 30
_IN_CACHE = 2**16

Shares = Float[np.ndarray, "draws cells"]
Orders = tuple[Int[np.ndarray, "draws rows width"], Bool[np.ndarray, "draws rows width"]]


def replicate(analysis: Analysis, rng: np.random.Generator) -> Rankings:
    """The same rankers answer again, from one draw: as many places, of the same set, as shown.

    Ties stay where they were, except those of pairs where ties mean "close".
    """
    rankings, asked = analysis.rankings, _as_asked(analysis)
    ballots, sample = asked.rows, analysis.sample[[int(rng.integers(len(analysis.sample)))]]
    some = blocks(rankings.num_rankings, rankings.num_entities)
    answers = (_answer_again(sample, asked.take(rows), rng) for rows in some)
    ordering, tied = (np.concatenate(parts, axis=1)[0] for parts in zip(*answers, strict=True))
    listed = np.hstack([ballots.ordering, ballots.unranked])
    pools = zip(listed, ballots.considered_all, strict=True)
    seen: Any = [None if is_all else pool[pool != PAD].tolist() for pool, is_all in pools]
    rankers = [rankings.rankers[index] for index in ballots.ranker.tolist()]
    encoded = Encoded(rankings.entities, ordering, tied, seen)
    columns = {name: objects(cells)[ballots.ranker] for name, cells in rankings.attributes.items()}
    columns |= (details := rankings.tree_flatten()[1].details).by_ranking
    beside: Any = {"rankers": rankers, "attributes": columns, "details": details}
    return Rankings(*assemble(encoded, unranked="below", **beside))


def new_rankers(analysis: Analysis, num_rankers: int, rng: np.random.Generator) -> Rankings:
    """Complete rankings by new rankers, each from a draw of its own, and free of effects."""
    sample, prior, num_old = analysis.sample, analysis.prior, len(analysis.rankers)
    draw = rng.integers(len(sample), size=num_rankers)
    slot = sample.group[draw, rng.integers(num_old, size=num_rankers)]
    p = np.broadcast_to(sample.p_informative.mean(axis=1), len(sample))[draw]
    alpha = sample.new_group_weight(sample.num_groups, num_old)[draw]
    chance, num_slots = rng.random(num_rankers), sample.log_skill.shape[1]
    slot = np.where(chance < p * num_old / (num_old + alpha), slot, num_slots + (chance >= p))
    log_skill, habit = newcomers(prior, sample, draw, slot, rng)
    ordering, tied = best_first(_with_noise(log_skill, prior.reverse, rng), habit, prior.ties)
    return Rankings(*assemble(Encoded(analysis.rankings.entities, ordering, tied, None)))


def frequencies(
    analysis: Analysis, entities: Iterable[Hashable] | None, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Shares in the data and in replicates of it: of first choices, and of pairs of `entities`.

    A tie for first is split evenly. A pair counts the rankings that separate the two.
    """
    asked = _as_asked(analysis, few=True)
    ballots, is_seen = asked.rows, asked.considered()
    kept = np.unique(positions(analysis.entities, entities))
    if entities is None:
        placed = ballots.ordering[ballots.ordering != PAD]
        times_placed = np.bincount(placed, minlength=asked.num_entities)
        kept = np.sort(np.argsort(-times_placed, kind="stable")[:_MOST_PAIRED])
    first, second = np.triu_indices(len(kept), 1)

    def shares(orders: Orders) -> tuple[Shares, Shares]:
        place = entity_places(*orders, is_seen)
        is_first = place == 1
        of_first = np.einsum("dr,dre->de", 1 / is_first.sum(axis=2), is_first) / place.shape[1]
        place = np.ascontiguousarray(place.transpose(2, 0, 1)[kept])
        ahead = np.array([np.sum(own < place, axis=2, dtype=np.int32) for own in place])
        separated = ahead[first, second] + ahead[second, first]
        return of_first, (ahead[first, second] / np.where(separated, separated, np.nan)).T

    sample = analysis.sample.at_most(affordable(is_seen.size, 1e7, least=100, most=400))
    parts = blocks(len(sample), is_seen.size, _IN_CACHE)
    found = [shares((ballots.ordering[None], ballots.tied[None]))]
    found += [shares(_answer_again(sample[part], asked, rng)) for part in parts]
    of_first, of_pairs = map(np.vstack, zip(*found, strict=True))
    names = analysis.entities[kept]
    index = pd.MultiIndex.from_arrays([names[first], names[second]], names=["entity", "ahead of"])
    return _compared(of_first, analysis.entities), _compared(of_pairs, index)


def _compared(shares: Shares, index: pd.Index) -> pd.DataFrame:
    """The data's, which come first, with the replicates', where both have one."""
    observed, replicated = shares[0], shares[1:]
    seen = ~np.isnan(observed) & ~np.isnan(replicated).all(axis=0)
    observed, replicated = observed[seen], replicated[:, seen]
    quantile: Any = np.nanquantile if np.isnan(replicated).any() else np.quantile  # far faster
    lower, upper = quantile(replicated, INTERVAL, axis=0).reshape(2, -1)
    tails = (replicated <= observed + 1e-9).sum(axis=0), (replicated >= observed - 1e-9).sum(axis=0)
    table = {
        "observed": observed,
        "predicted": np.nanmean(replicated, axis=0),
        "lower": lower,
        "upper": upper,
        "p_value": np.minimum(2 * np.minimum(*tails) / np.isfinite(replicated).sum(axis=0), 1),
    }
    return pd.DataFrame(table, index[seen])


def _as_asked(analysis: Analysis, few: bool = False) -> Answers:
    """Best first, even in the reverse model."""
    asked = analysis.answers._replace(rows=rows_of(analysis.rankings))
    most = max(_MOST_CELLS // len(analysis.entities), 1000)
    return asked.take(scattered(np.arange(analysis.rankings.num_rankings), most)) if few else asked


def _answer_again(sample: Sample, asked: Answers, rng: np.random.Generator) -> Orders:
    """Once for each draw."""
    ballots, prior = asked.rows, asked.prior
    log_skill = sample.log_skill[np.arange(len(sample))[:, None], sample.group[:, ballots.ranker]]
    log_skill += 0 if sample.departure is None else sample.departure[:, ballots.ranker]
    log_skill = np.where(sample.informative[:, ballots.ranker, None], log_skill, 0.0)
    habit = sample.habits()[:, ballots.ranker % sample.habits().shape[1]]
    log_skill = log_skill + asked.shift(habit, np.arange(asked.num_entities)[None])
    score = _with_noise(log_skill, prior.reverse, rng) + np.where(asked.considered(), 0, -np.inf)
    width = ballots.tied.shape[1]  # but a pair that ties needs two places
    ordering, tied = (every[..., : max(width, 2)] for every in best_first(score, habit, prior.ties))
    is_free = pairs_of(ballots, asked.num_entities).is_pair & (prior.ties == "close")
    tied[..., :width] |= ballots.tied & ~is_free[:, None]
    is_placed = np.arange(tied.shape[2]) < np.sum(ballots.ordering != PAD, axis=1, keepdims=True)
    return np.where(is_placed | tied, ordering, PAD), tied


def _with_noise(
    log_skill: Float[np.ndarray, "*rows entities"], reverse: bool, rng: np.random.Generator
) -> Float[np.ndarray, "*rows entities"]:
    """From a race of exponential times, which the best wins, or in the reverse model the worst."""
    log_time = np.log(rng.standard_exponential(log_skill.shape))
    return log_skill + log_time if reverse else log_skill - log_time
