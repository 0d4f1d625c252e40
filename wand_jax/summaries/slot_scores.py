"""What each group thinks in each draw, on a scale that needs no labels."""

from functools import cached_property

import numpy as np
from jaxtyping import Float, Int, Shaped
from scipy.special import ndtr

from wand_jax.budget import affordable, scattered, spaced
from wand_jax.draws.sample import are_alike, once
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import MOST_OPPONENTS, NO_VIEW, shrinkage
from wand_jax.summaries.uncertainty import LEAST_DRAWS

_SLIGHT_SPREAD = 0.5


class SlotScores:
    """Evenly spaced draws of each chain. The halves of a lone chain count as two.

    Attributes:
        log_skill: by draw, slot and entity, shrunk so that they hold for the members on average.
        score: from those. One more slot, the last, holds no view.
        followed: each ranker's slot by draw. It is the last for a ranker who answers at random, or
            whose group has one tier and little spread, which is the same thing.
        followers: by draw and slot, how many.
    """

    def __init__(self, analysis: Analysis, every_draw: bool = False) -> None:
        self.analysis = analysis
        whole, num_entities = analysis.sample, len(analysis.entities)
        pairs = num_entities * min(num_entities, MOST_OPPONENTS) * int(whole.num_groups.max())
        work = max(whole.num_distinct, whole.log_skill[0].size, pairs // 4)
        self.num_chains = min(max(analysis.num_chains, 2), len(whole))
        length, most = len(whole) // self.num_chains, affordable(work, 2e7, least=40, most=1000)
        kept = spaced(length, length if every_draw else max(most // self.num_chains, LEAST_DRAWS))
        self.sample = sample = whole[(length * np.arange(self.num_chains)[:, None] + kept).ravel()]

        num_slots = sample.log_skill.shape[1]
        self.log_skill = sample.log_skill * shrinkage(sample)[:, None, None]
        is_wide = sample.spread is not None and sample.spread[:, None] > _SLIGHT_SPREAD
        has_view = (np.ptp(sample.log_skill, axis=2) > 0) | is_wide
        has_view &= sample.slot_sizes(informative_only=True) > 0
        group, informative = once(sample.group), once(sample.informative)
        follows = informative & np.take_along_axis(has_view, group, axis=1)
        self.followed = np.broadcast_to(np.where(follows, group, num_slots), sample.group.shape)
        self.score = np.full((len(sample), num_slots + 1, num_entities), NO_VIEW, np.float32)
        self.score[:, :-1][has_view] = analysis.scores_of(self.log_skill[has_view])
        self.followers = self.weight_of_followers(np.ones(self.followed.shape[1]))

    def weight_of_followers(
        self, weights: Float[np.ndarray, " rankers"] | None
    ) -> Float[np.ndarray, "draws slots+1"]:
        if weights is None:
            return self.followers
        weights = weights.sum(keepdims=True) if are_alike(self.followed) else weights
        return np.array([np.bincount(s, weights, self.score.shape[1]) for s in once(self.followed)])

    def by_chain(self, values: Shaped[np.ndarray, "all *rest"]) -> Shaped[np.ndarray, "..."]:
        return values.reshape(self.num_chains, -1, *values.shape[1:])

    def some_draws(self, most: int) -> Int[np.ndarray, " kept"]:
        """As many from each chain."""
        every = self.by_chain(np.arange(len(self.sample)))
        return every[:, spaced(every.shape[1], max(most // self.num_chains, LEAST_DRAWS))].ravel()

    def of_rankers(
        self, rankers: Int[np.ndarray, " kept"], personal: bool = True
    ) -> tuple[Float[np.ndarray, "kept entities"], Float[np.ndarray, "kept entities"]]:
        """The mean and standard deviation of these rankers' own scores, or their groups'."""
        shape = len(rankers), self.score.shape[2]
        rankers = rankers[:1] if are_alike(self.followed) else rankers
        total, squares = np.zeros((2, len(rankers), shape[1]))
        personal = personal and self.sample.departure is not None
        work = total.size * (min(shape[1], MOST_OPPONENTS) if personal else 1)
        draws = spaced(len(self.score), affordable(work, 1e8, least=40))
        for draw in draws:
            own = self._own(draw, rankers, personal) - NO_VIEW
            total += own
            squares += own * own
        mean = total / len(draws)
        spread = np.sqrt(np.maximum(squares / len(draws) - mean**2, 0))
        return np.broadcast_to(mean + NO_VIEW, shape).copy(), np.broadcast_to(spread, shape).copy()

    @cached_property
    def views(self) -> tuple[Float[np.ndarray, "draws views _"], Float[np.ndarray, "draws views"]]:
        """The followers' own scores, and how many hold each. With a spread, they are a sample."""
        if self.sample.departure is None:
            return self.score[:, :-1], self.followers[:, :-1]
        size, num_slots = self.score.shape[2], self.score.shape[1] - 1
        most = affordable(size * min(size, MOST_OPPONENTS), 4e5, least=20, most=1000)
        rankers = scattered(np.arange(self.followed.shape[1]), most)
        draws = spaced(len(self.score), 60)
        own = np.array([self._own(draw, rankers, True) for draw in draws])
        return own, 1.0 * (self.followed[draws][:, rankers] < num_slots)

    @cached_property
    def discord_within(self) -> float:
        """The share of pairs on which the own log skills of two members of a group disagree."""
        sample, weight, rng = self.sample, self.followers[:, :-1], np.random.default_rng(0)
        if sample.spread is None or not (weight.any() and self.analysis.sets):
            return 0.0
        picks = rng.choice(weight.size, 20_000, p=weight.ravel() / weight.sum())
        (draw, slot), members = np.unravel_index(picks, weight.shape), self.analysis.sets[0]
        first, step = rng.integers([[0], [1]], len(members), (2, len(draw)))
        a, b = sample.log_skill[draw, slot, members[[first, (first + step) % len(members)]]]
        chance = ndtr((a - b) / (2**0.5 * sample.spread[draw]))
        return float(np.mean(2 * chance * (1 - chance)))

    def _own(self, draw: int, rankers: Int[np.ndarray, " kept"], personal: bool) -> np.ndarray:
        if personal:
            return self.analysis.scores_of(self.sample.own_log_skill(draw)[rankers])
        return self.score[draw][self.followed[draw, rankers]]
