"""`Camps`: similar groups, pooled so that a person can read them."""

import dataclasses
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd
from jaxtyping import Float, Int
from scipy.special import bdtrc

from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.pooling import Pooling
from wand_jax.summaries.standings import Standings
from wand_jax.summaries.uncertainty import INTERVAL, agreement, interval

_SHARES_APART = 0.05
_LEAST_DIFFERENCE = 0.05
_MOST_DIFFERENCES = 2
_SINCERE_ODDS, _BEYOND_CHANCE = 3, 0.001
"""Where each entity has four times the skill of the next, their order is about three times as
common as the same with two neighbours swapped."""


@dataclasses.dataclass(frozen=True, eq=False)
class Camp:
    """Rankers with broadly one view.

    Attributes:
        number: from 1.
        share: of the rankers who follow some group, with `low` and `high` for its 90% interval.
            It is 0 if the survey weights leave the camp none, and its scores are then unweighted.
        order: the entities as on its leaderboard: best first, one set after another.
        more: up to two entities that it surely scores higher than the other camps do.
        less: the same for lower.
        probability: that the camp exists: that it has 2% of the rankers who follow a group, and
            at least two of them if they are more than ten.
        settled: whether the chains agree on its share and scores.
        as_shown: how many of its rankers gave exactly the order shown, if that is beyond chance.
        standings: its scores by draw.
        tier: if it is built around a group, a label for each entity's tier there.
    """

    number: int
    share: float
    low: float
    high: float
    order: tuple[Hashable, ...]
    more: tuple[Hashable, ...]
    less: tuple[Hashable, ...]
    probability: float
    settled: bool
    as_shown: int
    standings: Standings = dataclasses.field(repr=False)
    tier: Int[np.ndarray, " entities"] | None = dataclasses.field(repr=False)


class Camps:
    """A sequence of `Camp`, from `Posterior.camps`. It is empty if the rankings look random.

    Attributes:
        are_groups: whether each is built around the group of its number in `Posterior.groups()`.
        explained: the share of the variance between rankers' scores that lies between the camps.
    """

    def __init__(
        self, pooling: Pooling, weights: Float[np.ndarray, " rankers"] | None, overall: Standings
    ) -> None:
        self.analysis, self.overall, self._pooling = pooling.scores.analysis, overall, pooling
        self._numbers = pd.RangeIndex(1, len(pooling) + 1, name="camp")
        followers = pooling.scores.weight_of_followers(weights) * (pooling.camp < len(pooling))
        if weights is not None:
            # Rankers of other camps stray in now and then, and must not stand for it.
            for camp in set(pooling.likeliest) - set(pooling.likeliest[weights > 0]):
                followers[pooling.camp == camp] = 0
        self.are_groups, self.explained = bool(pooling.tiers), pooling.explained
        as_shown = _as_shown(self.analysis)
        as_shown = pooling.likeliest[as_shown] if len(as_shown) else as_shown
        self._camps = [
            self._camp(camp, followers, int(np.sum(as_shown == camp)))
            for camp in range(len(pooling))
        ]

    def __len__(self) -> int:
        return len(self._camps)

    def __iter__(self) -> Iterator[Camp]:
        return iter(self._camps)

    def __getitem__(self, index: int) -> Camp:
        return self._camps[index]

    def __repr__(self) -> str:
        return f"Camps({', '.join(f'{camp.share:.0%}' for camp in self)})"

    def sizes(self) -> pd.DataFrame:
        """Each camp's `share`, `low`, `high`, `probability`, `settled` and `as_shown`."""
        names = "share", "low", "high", "probability", "settled", "as_shown"
        columns = {name: [getattr(camp, name) for camp in self] for name in names}
        return pd.DataFrame(columns, self._numbers)

    def scores(self) -> pd.DataFrame:
        """By camp and entity, the chance of being ranked above another, with its 90% interval."""
        columns = ["score", "low", "high"]
        tables = {camp.number: camp.standings.leaderboard[columns] for camp in self}
        empty = pd.DataFrame(index=self.analysis.entities[:0], columns=columns, dtype=float)
        return pd.concat(tables or {0: empty}, names=["camp"])

    def membership(self) -> pd.DataFrame:
        """Each ranker's probability of following each camp. The rest is that of following none."""
        membership = self._pooling.membership
        return pd.DataFrame(membership, self.analysis.rankers, self._numbers, copy=True)

    def _camp(
        self, camp: int, followers: Float[np.ndarray, "draws slots+1"], as_shown: int
    ) -> Camp:
        pooling, scores = self._pooling, self._pooling.scores
        is_own = pooling.camp == camp
        own, others = followers * is_own, followers * ~is_own
        total = followers.sum(axis=1)
        shares = own.sum(axis=1) / np.where(total > 0, total, np.nan)
        drawn = shares[total > 0] if total.any() else np.zeros(1)
        share = float(drawn.mean())
        low, high = interval(drawn, share).tolist()
        standings = self.overall  # a lone camp is everybody, and has no second set of figures
        if len(pooling) > 1:
            standings = Standings.of(scores, own if own.any() else scores.followers * is_own)
        lead = standings.draws - Standings.of(scores, others).draws if others.any() else None
        agree = not share or agreement(scores.by_chain(shares), min(_SHARES_APART, share / 4))
        return Camp(
            camp + 1,
            share,
            low,
            high,
            standings.order,
            () if lead is None else self._surely_above(lead),
            () if lead is None else self._surely_above(-lead),
            float(pooling.is_present[:, camp].mean()),
            standings.settled and bool(agree),
            as_shown,
            standings,
            pooling.tiers[camp] if pooling.tiers else None,
        )

    def _surely_above(self, lead: Float[np.ndarray, "draws entities"]) -> tuple[Hashable, ...]:
        """The largest leads first."""
        if not len(lead := lead[~np.isnan(lead[:, 0])]):
            return ()
        mean, low = lead.mean(axis=0), np.quantile(lead, INTERVAL[0], axis=0)
        largest = np.argsort(-mean, kind="stable")
        sure = largest[((mean >= _LEAST_DIFFERENCE) & (low > 0))[largest]]
        return self.analysis.names_in([sure[:_MOST_DIFFERENCES]])


def _as_shown(analysis: Analysis) -> Int[np.ndarray, " rankers"]:
    """Those who gave the order shown, if it is far commoner than the orders one swap away.

    The model cannot judge that, since it gives any common order a group that fits it.
    """
    rankings = analysis.rankings
    (rankers,) = np.nonzero(() if rankings.as_shown is None else rankings.as_shown)
    ordering, is_theirs = np.asarray(rankings.ordering), np.isin(rankings.ranker, rankers)
    if not len(rankers) or ordering.shape[1] < 4:
        return rankers[:0]
    orders, counts = np.unique(ordering[is_theirs], axis=0, return_counts=True)
    differs = ordering != orders[counts.argmax()]
    is_swap = (differs.sum(axis=1) == 2) & (differs[:, 1:] & differs[:, :-1]).any(axis=1)
    chance = _SINCERE_ODDS / (_SINCERE_ODDS + ordering.shape[1] - 1)
    as_many = bdtrc(counts.max() - 1, counts.max() + is_swap.sum(), chance)
    return rankers if as_many < _BEYOND_CHANCE else rankers[:0]
