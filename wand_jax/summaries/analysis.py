"""What every summary starts from: the data, the prior and the draws, as arrays."""

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Bool, Float, Int
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, logit, softmax

from wand_jax.budget import affordable, blocks
from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import labels
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.rows import Pairs, is_stage, pairs_of, rows_of, take
from wand_jax.model.effects import covariates_of
from wand_jax.model.prior import WANDPrior
from wand_jax.summaries.answers import Answers
from wand_jax.summaries.bradley_terry import Meetings
from wand_jax.summaries.clustering import by_size
from wand_jax.summaries.logs import NO_VIEW, ByEntity, scores_of
from wand_jax.summaries.marginal import COST_OF_INTEGRAL, Marginal


class Analysis:
    def __init__(self, rankings: Rankings, prior: WANDPrior, draws: xr.Dataset) -> None:
        self.rankings, self.prior = rankings, prior
        self.sample, self.num_chains = Sample.of(draws, prior), draws.sizes["chain"]
        self.rows = rows_of(rankings, prior.reverse)
        self.entities = labels(rankings.entities, "entity")

    @cached_property
    def rankers(self) -> pd.Index:
        return labels(self.rankings.rankers, "ranker")

    @cached_property
    def answers(self) -> Answers:
        offset = None if self.prior.offset is None else np.asarray(self.prior.offset)
        covariates = covariates_of(self.rankings, self.prior.effects)
        return Answers(self.rows, len(self.entities), self.prior, covariates, offset)

    def marginal(self, rankers: Int[np.ndarray, " kept"] | None = None) -> Marginal:
        """Of some rankers, in ascending order, or of all."""
        return Marginal(self.answers if rankers is None else self.answers.of_rankers(rankers))

    def work_for(self, num_places: float) -> float:
        """For the likelihood of so many places in every group of a draw."""
        cost = COST_OF_INTEGRAL * (1 + self.rankings.has_ties) if self.prior.personal else 1
        return (cost * num_places + len(self.entities)) * int(self.sample.num_groups.max())

    def mean_shift(
        self, rows: Int[np.ndarray, " cells"], entity: Int[np.ndarray, " cells"]
    ) -> Float[np.ndarray, " cells"]:
        """What the effects add to an entity's log skill in a row, at their posterior means."""
        answers, habit = self.answers._replace(offset=None).take(rows), self.sample.habits().mean(0)
        shift = answers.shift(habit[answers.rows.ranker % len(habit)], entity[:, None])
        offset = self.answers.offset
        return np.ravel(shift) + (np.zeros(len(rows)) if offset is None else offset[rows, entity])

    @cached_property
    def pairs(self) -> Pairs:
        return pairs_of(self.rows, len(self.entities))

    @property
    def are_pairs(self) -> bool:
        return bool(self.pairs.is_pair.all())

    @cached_property
    def num_choices(self) -> Int[np.ndarray, " rows"]:
        """A tie that means "close" is one, and any other tie hides some."""
        is_close = self.pairs.is_tie & (self.prior.ties == "close")
        return is_stage(self.rows, len(self.entities)).sum(axis=1) + is_close

    @cached_property
    def meetings(self) -> Meetings:
        kept = self.pairs.is_pair & (self.num_choices > 0)
        return Meetings.of(self.pairs.first[kept], self.pairs.second[kept], len(self.entities))

    @cached_property
    def set_of(self) -> Int[np.ndarray, " entities"]:
        return set_numbers(take(self.rows, self.num_choices > 0), len(self.entities))

    @cached_property
    def sets(self) -> list[Int[np.ndarray, " members"]]:
        return [np.flatnonzero(self.set_of == n + 1) for n in range(self.set_of.max())]

    def are_linked(self, entities: Any = slice(None)) -> Bool[np.ndarray, "kept kept"]:
        sets = self.set_of[entities]
        return (sets[:, None] == sets) & (sets > 0)

    def best_first(self, values: Float[np.ndarray, " entities"]) -> list[Int[np.ndarray, " _"]]:
        """Each set's entities, from the highest value down."""
        return [members[np.argsort(-values[members], kind="stable")] for members in self.sets]

    def names_in(self, parts: Iterable[Int[np.ndarray, " _"]]) -> tuple[Hashable, ...]:
        return tuple(self.rankings.entities[entity] for part in parts for entity in part)

    def by_entity(self, table: pd.DataFrame) -> pd.DataFrame:
        """With names for its entities' numbers. Those that it lacks come last, with no values."""
        if len(lacking := np.setdiff1d(np.arange(len(self.entities)), table.index)):
            table = table.astype(dict.fromkeys(table.select_dtypes(int), "Int64"))
            table = table.reindex([*table.index, *lacking])
        return table.set_axis(self.entities[table.index])

    def scores_of(self, log_skill: ByEntity) -> ByEntity:
        """Against the others of each entity's set. Without one, there is no view of it."""
        scores = np.full_like(log_skill, NO_VIEW)
        for members in self.sets:
            scores[:, members] = scores_of(log_skill[:, members])
        return scores

    def shares_of(self, log_skill: ByEntity) -> ByEntity:
        """Of the total skill of each entity's set."""
        shares = np.full(log_skill.shape, np.nan)
        for members in self.sets:
            shares[:, members] = softmax(log_skill[:, members].astype(float), axis=1)
        return shares

    @cached_property
    def informative(self) -> Float[np.ndarray, " rankers"]:
        """Pr(informative), as the mean of its conditional probability and not of its 0/1 draws."""
        if (self.sample.p_informative == 1).all():
            return np.ones(len(self.rankers))
        if self.prior.personal:  # given a ranker's departures, that is nearly 0 or 1 as well
            return self.sample.informative.mean(axis=0)
        work = self.rows.ordering.size * (10 if self.rankings.has_ties else 1)
        sample = self.sample.at_most(affordable(work, 5e7, least=40))
        total, marginal = np.zeros(len(self.rankers)), self.marginal()
        size = (len(self.rows.ranker) + 16 * len(self.entities)) * int(sample.num_groups.max())
        for part in blocks(len(sample), size, 2**22):
            total += informative_by_draw(marginal, sample[part]).sum(axis=0)
        return total / len(sample)

    @cached_property
    def prior_informative(self) -> Float[np.ndarray, " rankers"]:
        mean = self.sample.p_informative.mean(axis=0, dtype=float)
        return np.broadcast_to(mean, len(self.rankers))


def informative_by_draw(
    marginal: Marginal, sample: Sample, rankers: Any = slice(None)
) -> Float[np.ndarray, "draws kept"]:
    """Pr(informative) of the marginal's rankers, given each draw's groups and skills."""
    p, own = sample.chances()[:, rankers], marginal.in_own_group(sample, sample.group[:, rankers])
    return expit(logit(p.astype(float)) + own - marginal.at_random(sample)[:, marginal.ballot])


def set_numbers(rows: Arrays, size: int) -> Int[np.ndarray, " entities"]:
    """Entities that a chain of comparisons links share a number, from 1 for the largest set.

    It is 0 for one that was never compared.
    """
    if rows.considered_all.any():
        return np.ones(size, int)
    listed = np.hstack([rows.ordering, rows.unranked])
    links = listed[:, 0].repeat(np.sum(listed != PAD, axis=1)), listed[listed != PAD]
    graph = coo_array((np.ones(len(links[0]), bool), links), (size, size))
    number = by_size(connected_components(graph, directed=False)[1])
    return np.where(np.bincount(number)[number] > 1, number + 1, 0)
