"""What every summary starts from: the data, the prior and the draws, as arrays."""

from collections.abc import Hashable, Iterable
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from jaxtyping import Bool, Float, Int
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from wand_jax.budget import affordable, blocks
from wand_jax.data.assemble import Arrays
from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.draws.names import labels
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.layouts import lay_out_rows
from wand_jax.likelihood.rows import (
    Pairs,
    by_rankers,
    is_stage,
    log_random,
    pairs_of,
    rows_of,
    take,
)
from wand_jax.model.close_ties import tie_chance_of_equals
from wand_jax.model.prior import WANDPrior
from wand_jax.summaries.bradley_terry import Meetings
from wand_jax.summaries.clustering import by_size
from wand_jax.summaries.logs import (
    NO_VIEW,
    log_sum,
    random_by_theta,
    safe_log,
    scores_of,
    strengths,
)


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
    def likelihood(self) -> Likelihood:
        return self.lay_out(self.rows)

    def likelihood_of(self, rankers: Int[np.ndarray, " kept"] | None) -> Likelihood:
        """Of some rankers, in ascending order, or of all."""
        if rankers is None:
            return self.likelihood
        return self.lay_out(by_rankers(self.rows, rankers))

    def lay_out(self, rows: Arrays) -> Likelihood:
        return lay_out_rows(rows, len(self.entities), ties=self.prior.ties)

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
        """Entities that a chain of comparisons links share a number, from 1 for the largest set.

        It is 0 for one that was never compared.
        """
        rows, size = take(self.rows, self.num_choices > 0), len(self.entities)
        if rows.considered_all.any():
            return np.ones(size, int)
        listed = np.hstack([rows.ordering, rows.unranked])
        links = listed[:, 0].repeat(np.sum(listed != PAD, axis=1)), listed[listed != PAD]
        graph = coo_array((np.ones(len(links[0]), bool), links), (size, size))
        number = by_size(connected_components(graph, directed=False)[1])
        return np.where(np.bincount(number)[number] > 1, number + 1, 0)

    @cached_property
    def sets(self) -> list[Int[np.ndarray, " members"]]:
        return [np.flatnonzero(self.set_of == n + 1) for n in range(self.set_of.max())]

    @property
    def share_a_set(self) -> Bool[np.ndarray, "entities entities"]:
        return (self.set_of[:, None] == self.set_of) & (self.set_of > 0)

    def best_first(self, values: Float[np.ndarray, " entities"]) -> list[Int[np.ndarray, " _"]]:
        """Each set's entities, from the highest value down."""
        return [members[np.argsort(-values[members], kind="stable")] for members in self.sets]

    def names_in(self, parts: Iterable[Int[np.ndarray, " _"]]) -> tuple[Hashable, ...]:
        return tuple(self.rankings.entities[entity] for part in parts for entity in part)

    def scores_of(
        self, log_skill: Float[np.ndarray, "groups entities"]
    ) -> Float[np.ndarray, "..."]:
        """Against the others of each entity's set. Without one, there is no view of it."""
        scores = np.full_like(log_skill, NO_VIEW)
        for members in self.sets:
            scores[:, members] = scores_of(log_skill[:, members])
        return scores

    def shares_of(
        self, log_skill: Float[np.ndarray, "groups entities"]
    ) -> Float[np.ndarray, "..."]:
        """Of the total skill of each entity's set."""
        shares = np.full(log_skill.shape, np.nan)
        for members in self.sets:
            logs = log_skill[:, members].astype(float)
            shares[:, members] = np.exp(logs - log_sum(logs)[:, None])
        return shares

    @cached_property
    def log_random(self) -> Float[np.ndarray, " rankers"]:
        """Each ranker's log likelihood at random, with theta at its mean."""
        by_row = np.add(*log_random(self.rows, len(self.entities)))
        if (thetas := self.sample.tie_parameter) is not None:
            tie, (is_pair, is_tie, *_) = tie_chance_of_equals(thetas.mean()), self.pairs
            by_row[is_pair] = np.log(np.where(is_tie[is_pair], tie, (1 - tie) / 2))
        return np.bincount(self.rows.ranker, by_row)

    @cached_property
    def informative(self) -> Float[np.ndarray, " rankers"]:
        """Pr(informative), as the mean of its conditional probability and not of its 0/1 draws."""
        if (self.sample.p_informative == 1).all():
            return np.ones(len(self.rankers))
        work = self.rows.ordering.size * (10 if self.rankings.has_ties else 1)
        sample = self.sample.at_most(affordable(work, 5e7, least=40))
        total = np.zeros(len(self.rankers))
        size = (len(self.rows.ranker) + 16 * len(self.entities)) * int(sample.num_groups.max())
        for part in blocks(len(sample), size, 2**22):
            total += self.informative_by_draw(sample[part]).sum(axis=0)
        return total / len(sample)

    @cached_property
    def prior_informative(self) -> Float[np.ndarray, " rankers"]:
        return np.broadcast_to(
            self.sample.p_informative.mean(axis=0, dtype=float), len(self.rankers)
        )

    def informative_by_draw(
        self, sample: Sample, rankers: Int[np.ndarray, " kept"] | None = None
    ) -> Float[np.ndarray, "draws kept"]:
        """Pr(informative) given each draw's groups and skills, for some rankers or for all."""
        likelihood, who = self.likelihood_of(rankers), slice(None) if rankers is None else rankers
        num_draws, num_slots, num_entities = sample.log_skill.shape
        own = np.arange(num_draws)[:, None] * num_slots + sample.group[:, who]
        is_used = np.bincount(own.ravel(), minlength=num_draws * num_slots) > 0
        log_skill = sample.log_skill.reshape(-1, num_entities)[is_used]
        log_strength = np.log(strengths(log_skill, self.prior.reverse))
        by_slot = likelihood.given_theta(sample.theta_at(np.flatnonzero(is_used) // num_slots))
        log_own = by_slot.own(log_strength, (np.cumsum(is_used) - 1)[own.T]).T
        p, at_random = (
            sample.chances()[:, who].astype(float),
            random_by_theta(likelihood, sample.tie_parameter),
        )
        return expit(safe_log(p) - safe_log(1 - p) + log_own - at_random)
