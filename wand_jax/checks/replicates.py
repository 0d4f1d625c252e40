"""Rankings simulated from the posterior, and frequencies in them beside the observed ones."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple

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
from wand_jax.likelihood.rows import considered, pairs_of, rows_of
from wand_jax.model.close_ties import are_close
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.answers import Answers
from wand_jax.summaries.marginal import newcomers

_MOST_CELLS = 300_000
_MOST_PAIRED = 30
_IN_CACHE = 2**16


class _Orders(NamedTuple):
    ordering: Int[np.ndarray, "draws rows width"]
    tied: Bool[np.ndarray, "draws rows width"]


def replicate(analysis: Analysis, rng: np.random.Generator) -> Rankings:
    """The same rankers answer again, from one draw: as many places, of the same set, as shown.

    Ties stay where they were, except those of pairs where ties mean "close".
    """
    rankings, asked = analysis.rankings, _as_asked(analysis)
    ballots = asked.rows
    draw = int(rng.integers(len(analysis.sample)))
    answers = (
        _answer_again(analysis, analysis.sample[draw : draw + 1], asked.take(rows), rng)
        for rows in blocks(rankings.num_rankings, rankings.num_entities)
    )
    ordering, tied = (np.concatenate(parts, axis=1)[0] for parts in zip(*answers, strict=True))
    pools = zip(
        np.hstack([ballots.ordering, ballots.unranked]), ballots.considered_all, strict=True
    )
    seen: Any = [None if is_all else pool[pool != PAD].tolist() for pool, is_all in pools]
    rankers = [rankings.rankers[index] for index in ballots.ranker.tolist()]
    encoded = Encoded(rankings.entities, ordering, tied, seen)
    columns = {name: objects(cells)[ballots.ranker] for name, cells in rankings.attributes.items()}
    columns |= (details := rankings.tree_flatten()[1].details).by_ranking
    beside: Any = {"rankers": rankers, "attributes": columns, "details": details}
    return Rankings(*assemble(encoded, unranked="below", **beside))


def new_rankers(analysis: Analysis, num_rankers: int, rng: np.random.Generator) -> Rankings:
    """Complete rankings by new rankers, each from a draw of its own, and free of effects."""
    sample, num_old = analysis.sample, len(analysis.rankers)
    draw = rng.integers(len(sample), size=num_rankers)
    slot = sample.group[draw, rng.integers(num_old, size=num_rankers)]
    p = np.broadcast_to(sample.p_informative.mean(axis=1), len(sample))[draw]
    alpha = sample.new_group_weight(sample.num_groups, num_old)[draw]
    chance, num_slots = rng.random(num_rankers), sample.log_skill.shape[1]
    slot = np.where(chance < p * num_old / (num_old + alpha), slot, num_slots + (chance >= p))
    log_skill, habit = newcomers(analysis.prior, sample, draw, slot, rng)
    is_pair = analysis.prior.ties == "close" and len(analysis.entities) == 2
    theta = 1 + np.exp(habit[:, -1]) if is_pair else None
    ordering, is_close = _best_first(log_skill, analysis.prior.reverse, theta, rng)
    tied = is_close[:, None] & (np.arange(ordering.shape[1]) == 1)
    return Rankings(*assemble(Encoded(analysis.rankings.entities, ordering, tied, None)))


def first_choices(analysis: Analysis, rng: np.random.Generator) -> pd.DataFrame:
    """The share of rankings that put each entity first; a tie for first is split evenly."""
    asked = _as_asked(analysis, few=True)

    def shares(answers: _Orders) -> Float[np.ndarray, "draws entities"]:
        is_first = np.cumsum(~answers.tied, axis=2) == 1
        (draw, row, place), size = np.nonzero(is_first), len(analysis.entities)
        weight = 1 / is_first.sum(axis=2)[draw, row] / is_first.shape[1]
        cell = draw * size + answers.ordering[draw, row, place]
        return np.bincount(cell, weight, len(is_first) * size).reshape(-1, size)

    return _compared(shares, analysis.entities, analysis, asked, rng)


def pairs(
    analysis: Analysis, entities: Iterable[Hashable] | None, rng: np.random.Generator
) -> pd.DataFrame:
    """Of the rankings that separate two entities, the share that put the first ahead."""
    asked, num_entities = _as_asked(analysis, few=True), len(analysis.entities)
    ballots = asked.rows
    kept = np.unique(positions(analysis.entities, entities))
    if entities is None:
        times_placed = np.bincount(ballots.ordering[ballots.ordering != PAD], None, num_entities)
        kept = np.sort(np.argsort(-times_placed, kind="stable")[:_MOST_PAIRED])
    first, second = np.triu_indices(len(kept), 1)
    unplaced = np.where(considered(ballots, num_entities), np.inf, np.nan).astype(np.float32)

    def shares(answers: _Orders) -> Float[np.ndarray, "draws pairs"]:
        place = np.pad(unplaced, ((0, 0), (0, 1)))  # a spare column for padding
        place = place[None].repeat(len(answers.tied), axis=0)
        np.put_along_axis(place, answers.ordering, np.cumsum(~answers.tied, axis=2), axis=2)
        place = np.ascontiguousarray(place.transpose(2, 0, 1)[kept])
        ahead = np.array([np.sum(own < place, axis=2, dtype=np.int32) for own in place])
        separated = ahead[first, second] + ahead[second, first]
        return (ahead[first, second] / np.where(separated, separated, np.nan)).T

    names = analysis.entities[kept]
    index = pd.MultiIndex.from_arrays([names[first], names[second]], names=["entity", "ahead of"])
    return _compared(shares, index, analysis, asked, rng)


def _compared(
    shares: Callable[[_Orders], Float[np.ndarray, "draws cells"]],
    index: pd.Index,
    analysis: Analysis,
    asked: Answers,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The shares in the data and in replicates of it, where both have one."""
    ballots = asked.rows
    work = len(ballots.ranker) * len(analysis.entities)
    sample = analysis.sample.at_most(affordable(work, 1e7, least=100, most=400))
    parts = blocks(len(sample), work, _IN_CACHE)
    replicated = np.vstack([shares(_answer_again(analysis, sample[p], asked, rng)) for p in parts])
    observed = shares(_Orders(ballots.ordering[None], ballots.tied[None]))[0]
    seen = ~np.isnan(observed) & ~np.isnan(replicated).all(axis=0)
    observed, replicated = observed[seen], replicated[:, seen]
    quantile: Any = np.nanquantile if np.isnan(replicated).any() else np.quantile  # far faster
    lower, upper = quantile(replicated, [0.05, 0.95], axis=0).reshape(2, -1)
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
    """Best first. Where any pair could be tied, each has both its entities placed."""
    asked = analysis.answers._replace(rows=rows_of(analysis.rankings))
    if few:
        most = max(_MOST_CELLS // len(analysis.entities), 1000)
        asked = asked.take(scattered(np.arange(analysis.rankings.num_rankings), most))
    if analysis.prior.ties != "close":
        return asked
    ballots = asked.rows
    is_pair, _, _, second = pairs_of(ballots, len(analysis.entities))
    spare = (0, 0), (0, max(2 - ballots.tied.shape[1], 0))
    ordering = np.pad(ballots.ordering, spare, constant_values=PAD)
    ordering[is_pair, 1] = second[is_pair]
    unranked = np.where(is_pair[:, None], PAD, ballots.unranked)
    rows = ballots._replace(ordering=ordering, tied=np.pad(ballots.tied, spare), unranked=unranked)
    return asked._replace(rows=rows)


def _answer_again(
    analysis: Analysis, sample: Sample, asked: Answers, rng: np.random.Generator
) -> _Orders:
    """Once for each draw."""
    ballots, draw = asked.rows, np.arange(len(sample))
    num_entities, (num_rows, width) = len(analysis.entities), ballots.tied.shape
    log_skill = sample.log_skill[draw[:, None], sample.group[:, ballots.ranker]]
    log_skill += 0 if sample.departure is None else sample.departure[:, ballots.ranker]
    log_skill = np.where(sample.informative[:, ballots.ranker, None], log_skill, 0.0)
    habit = sample.habits()[:, ballots.ranker % sample.habits().shape[1]]
    log_skill = log_skill + asked.shift(habit, np.arange(num_entities)[None])
    log_skill = log_skill + np.where(considered(ballots, num_entities), 0, -np.inf)
    theta = 1 + np.exp(habit[..., -1].ravel()) if analysis.prior.ties == "close" else None
    tied = ballots.tied[None].repeat(len(draw), 0)
    ordering, is_close = _best_first(
        log_skill.reshape(-1, num_entities), analysis.prior.reverse, theta, rng
    )
    if theta is not None:
        is_pair = pairs_of(ballots, num_entities).is_pair
        tied[:, is_pair, 1] = is_close.reshape(-1, num_rows)[:, is_pair]
    ordering = ordering[:, :width].reshape(tied.shape)
    return _Orders(np.where(ballots.ordering != PAD, ordering, PAD), tied)


def _best_first(
    log_skill: Float[np.ndarray, "rows entities"],
    reverse: bool,
    theta: Any,
    rng: np.random.Generator,
) -> tuple[Int[np.ndarray, "rows entities"], Bool[np.ndarray, " rows"]]:
    """Orderings from a race of exponential times, and whether the first two came close."""
    log_time = np.log(rng.standard_exponential(log_skill.shape))
    score = log_skill + log_time if reverse else log_skill - log_time
    ordering = np.argsort(-score, axis=1)
    is_close = np.zeros(len(score), bool) if theta is None else are_close(score, ordering, theta)
    return ordering, is_close
