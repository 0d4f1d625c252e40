"""What each group thinks in each draw, on a scale that needs no labels."""

import numpy as np
from jaxtyping import Float, Int, Shaped

from wand_jax.budget import affordable, spaced
from wand_jax.draws.sample import are_alike, once
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.logs import MOST_OPPONENTS, NO_VIEW
from wand_jax.summaries.uncertainty import LEAST_DRAWS


class SlotScores:
    """Evenly spaced draws of each chain. The halves of a lone chain count as two.

    Attributes:
        score: by draw, slot and entity. One more slot, the last, holds no view.
        followed: each ranker's slot by draw. It is the last for a ranker who answers at random, or
            whose group has one tier, which is the same thing.
        followers: by draw and slot, how many.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        whole, num_entities = analysis.sample, len(analysis.entities)
        pairs = num_entities * min(num_entities, MOST_OPPONENTS) * int(whole.num_groups.max())
        work = max(whole.num_distinct, whole.log_skill[0].size, pairs // 4)
        self.num_chains = min(max(analysis.num_chains, 2), len(whole))
        length, most = len(whole) // self.num_chains, affordable(work, 2e7, least=40, most=1000)
        kept = spaced(length, max(most // self.num_chains, LEAST_DRAWS))
        self.sample = sample = whole[(length * np.arange(self.num_chains)[:, None] + kept).ravel()]

        num_slots = sample.log_skill.shape[1]
        has_view = (np.ptp(sample.log_skill, axis=2) > 0) & (sample.slot_sizes(True) > 0)
        group, informative = once(sample.group), once(sample.informative)
        follows = informative & np.take_along_axis(has_view, group, axis=1)
        self.followed = np.broadcast_to(np.where(follows, group, num_slots), sample.group.shape)
        self.score = np.full((len(sample), num_slots + 1, num_entities), NO_VIEW, np.float32)
        self.score[:, :-1][has_view] = analysis.scores_of(sample.log_skill[has_view])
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

    def of_rankers(
        self, rankers: Int[np.ndarray, " kept"]
    ) -> tuple[Float[np.ndarray, "kept entities"], Float[np.ndarray, "kept entities"]]:
        """The mean and standard deviation of these rankers' scores."""
        shape = len(rankers), self.score.shape[2]
        rankers = rankers[:1] if are_alike(self.followed) else rankers
        total, squares = np.zeros((2, len(rankers), shape[1]))
        draws = spaced(len(self.score), affordable(total.size, 1e8, least=40))
        for draw in draws:
            own = self.score[draw][self.followed[draw, rankers]] - NO_VIEW
            total += own
            squares += own * own
        mean = total / len(draws)
        spread = np.sqrt(np.maximum(squares / len(draws) - mean**2, 0))
        return np.broadcast_to(mean + NO_VIEW, shape).copy(), np.broadcast_to(spread, shape).copy()
