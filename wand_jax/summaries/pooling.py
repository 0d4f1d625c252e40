"""Which camp each group of each draw belongs to: the one whose centre is nearest to its scores."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np
from jaxtyping import Float
from scipy.cluster.vq import kmeans2, vq

from wand_jax.budget import affordable, spaced
from wand_jax.summaries.groups import MOST_LEADING, Groups
from wand_jax.summaries.views import Views, scores_of

MOST_CAMPS = 12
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
        tiers: each camp's, if the camps are groups.
        is_asked: whether the user chose their number.
    """

    def __init__(
        self,
        views: Views,
        centres: Float[np.ndarray, "camps entities"],
        tiers: Sequence[Sequence[Sequence[Hashable]]] = (),
        is_asked: bool = False,
    ) -> None:
        self.views, self.centres, self.tiers, self.is_asked = views, centres, tiers, is_asked
        followers = views.followers()
        followers[:, -1] = 0
        self.camp = np.full(followers.shape, len(centres))
        if len(centres) and followers.any():
            self.camp[followers > 0] = vq(views.score[followers > 0], centres)[0]
        self.sizes = self.by_camp(followers)
        total = followers.sum(axis=1, keepdims=True)
        self.is_present = self.sizes >= np.maximum(_LEAST_SHARE * total, 1 + (total > _FEW_RANKERS))

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def is_shown(self) -> list[bool]:
        """One chain that nearly always has a camp will do, so that stuck chains cannot hide it."""
        return (self.views.by_chain(self.is_present).mean(axis=1).max(axis=0) >= _PRESENT).tolist()

    def by_camp(
        self, values: Float[np.ndarray, "draws slots+1"]
    ) -> Float[np.ndarray, "draws camps"]:
        return np.einsum("ds,dsc->dc", values, self.camp[..., None] == np.arange(len(self)))

    def explained(self, followers: Float[np.ndarray, "draws slots+1"]) -> float:
        """The share of the variance between groups, within a draw, that lies between camps."""
        if len(self) < 2:
            return 0.0
        score = self.views.score

        def squares_of_mean(weight: Float[np.ndarray, "draws slots+1"]) -> float:
            sums = np.einsum("ds,dse->de", weight, score)
            return float(np.sum((sums**2).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-300)))

        weight = followers * (self.camp < len(self))
        common = squares_of_mean(weight)
        between = sum(squares_of_mean(weight * (self.camp == c)) for c in range(len(self))) - common
        total = np.einsum("ds,dse,dse->", weight, score, score, dtype=float) - common
        return float(np.clip(between / total, 0, 1)) if total > 0 else 0.0


def no_camps(views: Views) -> Pooling:
    return Pooling(views, views.score[0, :0])


def pool(views: Views, groups: Groups | None, count: int | None) -> Pooling:
    """The groups if they are few and clear, and otherwise camps by k-means."""
    if groups is not None and (found := _of_groups(views, groups)) and count in (None, len(found)):
        return found
    if count is not None:
        return Pooling(views, _by_k_means(views, count).centres, is_asked=True)
    followers, best, explained = views.followers(), _by_k_means(views, 1), 0.0
    for size in range(2, MOST_LEADING + 1):
        found = _by_k_means(views, size)
        gain = found.explained(followers) - explained
        if gain < _LEAST_GAIN:
            break
        explained += gain
        best = found if all(found.is_shown) else best
    return best


def _of_groups(views: Views, groups: Groups) -> Pooling | None:
    """None unless the leading groups hold nearly all members, each firmly, and have clear tiers."""
    group = groups.assignment().to_numpy(int, na_value=0)
    is_led = np.isin(group, groups.leading)
    if not is_led.any() or is_led.sum() < _HELD * np.count_nonzero(group):
        return None
    in_own = groups._alignment.membership[is_led, group[is_led] - 1]
    if len(groups.leading) > 1:
        in_own = in_own * groups._analysis.informative[is_led]
    if in_own.mean() < _CLEAR:
        return None
    log_skills = (groups._log_skill(number) for number in groups.leading)
    centres = [scores_of(logs[spaced(len(logs), 200)]).mean(axis=0) for logs in log_skills]
    for number, centre in zip(groups.leading, centres, strict=True):
        tier = groups._tier_numbers(number) - 1
        within = centre - (np.bincount(tier, centre) / np.bincount(tier))[tier]
        if within.var() > _WITHIN_TIERS * centre.var():
            return None
    found = Pooling(views, np.array(centres), [groups.tiers(number) for number in groups.leading])
    exist = found.sizes.any(axis=0).all() and (len(found) == 1 or all(found.is_shown))
    return found if exist else None


def _by_k_means(views: Views, count: int) -> Pooling:
    """Largest first. There are fewer than `count` if the groups are too alike."""
    followers, rng = views.followers()[:, :-1], np.random.default_rng(0)
    if not followers.any():
        return no_camps(views)
    # SciPy's k-means takes no weights, so each group is repeated in proportion to its own.
    size = affordable(views.score.shape[2], 3e5, least=200, most=3000)
    picks = rng.choice(followers.size, size, p=followers.ravel() / followers.sum())
    points = views.score[np.unravel_index(picks, followers.shape)].astype(float)
    count = min(count, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of an empty cluster
        tries = [kmeans2(points, count, 20, minit="++", seed=rng)[0] for _ in range(_RESTARTS)]
    centres = min(tries, key=lambda centres: np.sum(vq(points, centres)[1] ** 2))
    sizes = Pooling(views, centres).sizes.sum(axis=0)
    return Pooling(views, centres[np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]])
