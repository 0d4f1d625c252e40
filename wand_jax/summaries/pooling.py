"""Which camp each group of each draw belongs to: the one whose centre is nearest to its scores."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float, Int
from scipy.cluster.vq import kmeans2, vq

from wand_jax.arguments import whole_number
from wand_jax.budget import affordable, spaced
from wand_jax.summaries.groups import MOST_LEADING, Groups
from wand_jax.summaries.relabel import membership
from wand_jax.summaries.slot_scores import SlotScores

_MOST_CAMPS = 12
_LEAST_SHARE = 0.02
_FEW_RANKERS = 10
"""Up to this many, one ranker can be a camp."""
_PRESENT = 0.95
_LEAST_GAIN = 0.07
"""A further camp has to explain this much more of the disagreement."""
_CLEAR, _HELD, _WITHIN_TIERS = 0.6, 0.85, 0.2
_RESTARTS = 10


class Pooling:
    """Camps count from 0 here, and one past the last stands for no view.

    Attributes:
        camp: by draw and slot.
        is_present: by draw and camp, whether it has two rankers and 2% of those with a view.
        tiers: each camp's tier labels, if the camps are built around groups.
    """

    def __init__(
        self,
        scores: SlotScores,
        centres: Float[np.ndarray, "camps entities"],
        tiers: Sequence[Int[np.ndarray, " entities"]] = (),
    ) -> None:
        self.scores, self.centres, self.tiers = scores, centres, tiers
        followers = np.pad(scores.followers[:, :-1], ((0, 0), (0, 1)))
        self.camp = np.full(followers.shape, len(centres))
        if len(centres) and followers.any():
            self.camp[followers > 0] = vq(scores.score[followers > 0], centres)[0]
        self.sizes = np.einsum("ds,dsc->dc", followers, self.camp[..., None] == range(len(centres)))
        total = followers.sum(axis=1, keepdims=True)
        self.is_present = self.sizes >= np.maximum(_LEAST_SHARE * total, 1 + (total > _FEW_RANKERS))

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def is_shown(self) -> list[bool]:
        """One chain that nearly always has a camp will do, so that stuck chains cannot hide it."""
        return (self.scores.by_chain(self.is_present).mean(axis=1).max(axis=0) >= _PRESENT).tolist()

    @cached_property
    def membership(self) -> Float[np.ndarray, "rankers camps"]:
        return membership(self.scores.followed, self.camp, len(self))[:, :-1]

    @cached_property
    def likeliest(self) -> Int[np.ndarray, " rankers"]:
        return np.pad(self.membership, ((0, 0), (0, 1)), constant_values=1e-9).argmax(axis=1)

    @cached_property
    def explained(self) -> float:
        """The share of the variance between followers, within a draw, that lies between camps."""
        if len(self) < 2:
            return 0.0
        score, weight = self.scores.score, self.scores.followers * (self.camp < len(self))
        within = sum(_squares(score, weight * (self.camp == camp)) for camp in range(len(self)))
        between = (_squares(score, weight) - within) / weight.sum()
        total = _squares(*self.scores.views) / max(self.scores.views[1].sum(), 1)
        return float(np.clip(between / total, 0, 1)) if total > 1e-12 else 0.0


def _squares(
    score: Float[np.ndarray, "draws views entities"], weight: Float[np.ndarray, "draws views"]
) -> float:
    """Their weighted sum, about each draw's mean."""
    sums = np.einsum("ds,dse->de", weight, score)
    of_mean = np.sum((sums**2).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-300))
    return float(np.einsum("ds,dse,dse->", weight, score, score, dtype=float) - of_mean)


def camp_count(name: str, count: Any) -> int | None:
    if count is not None and whole_number(name, count) > _MOST_CAMPS:
        raise ValueError(f"{name} must be at most {_MOST_CAMPS}, not {count}.")
    return None if count is None else int(count)


def pool(scores: SlotScores, groups: Groups | None, count: int | None) -> Pooling:
    """The groups if they are few and clear, and otherwise camps by k-means."""
    if groups is not None and (found := _of_groups(scores, groups)) and count in (None, len(found)):
        return found
    if count is not None:
        return _by_k_means(scores, count)
    best = found = _by_k_means(scores, 1)
    for size in range(2, MOST_LEADING + 1):
        fewer, found = found, _by_k_means(scores, size)
        if found.explained - fewer.explained < _LEAST_GAIN:
            break
        best = found if all(found.is_shown) else best
    return best


def _of_groups(scores: SlotScores, groups: Groups) -> Pooling | None:
    """None unless the leading groups hold nearly all members, each firmly, and have clear tiers."""
    group = groups.assignment().to_numpy(int, na_value=0)
    is_led = np.isin(group, groups.leading)
    if not is_led.any() or is_led.sum() < _HELD * np.count_nonzero(group):
        return None
    in_own = groups.alignment.membership[is_led, group[is_led] - 1]
    if len(groups.leading) > 1:
        in_own = in_own * scores.analysis.informative[is_led]
    if in_own.mean() < _CLEAR:
        return None
    log_skills = (logs[spaced(len(logs), 200)] for logs in map(groups.on_average, groups.leading))
    centres = [scores.analysis.scores_of(logs).mean(axis=0) for logs in log_skills]
    tiers = [groups.tier_labels(number) for number in groups.leading]
    for tier, centre in zip(tiers, centres, strict=True):
        within = centre - (np.bincount(tier, centre) / np.bincount(tier))[tier]
        if within.var() > _WITHIN_TIERS * centre.var():
            return None
    found = Pooling(scores, np.array(centres), tiers)
    exist = found.sizes.any(axis=0).all() and (len(found) == 1 or all(found.is_shown))
    return found if exist else None


def _by_k_means(scores: SlotScores, count: int) -> Pooling:
    """Largest first. There are fewer than `count` if the groups are too alike."""
    followers, rng = scores.followers[:, :-1], np.random.default_rng(0)
    if not (count and followers.any()):
        return Pooling(scores, scores.score[0, :0])
    # SciPy's k-means takes no weights, so each group is repeated in proportion to its own.
    size = affordable(scores.score.shape[2], 3e5, least=200, most=3000)
    picks = rng.choice(followers.size, size, p=followers.ravel() / followers.sum())
    points = scores.score[np.unravel_index(picks, followers.shape)].astype(float)
    count = min(count, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of an empty cluster
        tries = [kmeans2(points, count, 20, minit="++", seed=rng)[0] for _ in range(_RESTARTS)]
    centres = min(tries, key=lambda centres: np.sum(vq(points, centres)[1] ** 2))
    sizes = Pooling(scores, centres).sizes.sum(axis=0)
    return Pooling(scores, centres[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]])
