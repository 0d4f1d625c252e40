"""`Groups`: who is in each group, and what each prefers."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.arguments import one_of, whole_number
from wand_jax.budget import affordable, spaced
from wand_jax.summaries import clustering
from wand_jax.summaries.aggregate import Aggregate, aggregate
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.clustering import Dendrogram, MapPartition
from wand_jax.summaries.counts import count_table
from wand_jax.summaries.logs import log_sum, strengths
from wand_jax.summaries.mixture import Mixture
from wand_jax.summaries.relabel import FOLLOWS, Alignment

MOST_LEADING = 6
_LEADING_SHARE = 0.02


class Groups:
    """Groups that mean the same in every draw, from `Posterior.groups`.

    They are numbered from 1, largest first. A member is a ranker that fits the group best and
    is more probably informative than not.

    Attributes:
        basis: how the groups were found, in words.
    """

    def __init__(self, analysis: Analysis, alignment: Alignment, basis: str) -> None:
        self._analysis, self._alignment, self.basis = analysis, alignment, basis
        self._numbers = pd.RangeIndex(1, alignment.slot.shape[1] + 1, name="group")
        self._cuts: dict[tuple[int, float | None, int | None], np.ndarray] = {}

    def __len__(self) -> int:
        return len(self._numbers)

    def __repr__(self) -> str:
        return f"Groups({len(self)}, {self.basis})"

    @cached_property
    def leading(self) -> tuple[int, ...]:
        """The groups worth describing: up to six, each with two members and 2% of all members."""
        members = self.sizes()["members"]
        large = members.index[members >= max(2, _LEADING_SHARE * members.sum())]
        return tuple(large[:MOST_LEADING].tolist()) or (1,)

    def sizes(self) -> pd.DataFrame:
        """Each group's `members`, their mean Pr(`informative`), and its mean `share` of rankers."""
        informative = self._analysis.informative
        is_member = informative >= FOLLOWS
        group = self._alignment.assignment[is_member]
        members = np.bincount(group, minlength=len(self))
        total = np.bincount(group, informative[is_member], len(self))
        return pd.DataFrame(
            {
                "members": members,
                "informative": total / np.where(members, members, np.nan),
                "share": self._alignment.membership[:, :-1].mean(axis=0, dtype=float),
            },
            self._numbers,
        )

    def assignment(self) -> pd.Series:
        """Each ranker's group; missing where Pr(informative) is below 0.5."""
        group = pd.arrays.IntegerArray(
            self._alignment.assignment + 1, self._analysis.informative < FOLLOWS
        )
        return pd.Series(group, self._analysis.rankers, name="group")

    def membership(self) -> pd.DataFrame:
        """Each ranker's probability of being in each group, or in some "other" one."""
        columns = pd.Index([*self._numbers, "other"], name="group")
        return pd.DataFrame(
            self._alignment.membership, self._analysis.rankers, columns, dtype=float
        )

    def skills(self, group: int | None = None, *, interval: float = 0.9) -> pd.DataFrame:
        """A row per entity, best first; for all groups unless one is given.

        `share` is the mean of skill / total skill, `lower` and `upper` are its central interval,
        and `tier` is from `tiers`. `skill` is the mean on the prior's scale, as in the paper;
        in the reverse model, where that mean is infinite, it is 1 / mean(1 / skill).
        """
        if not 0 < interval < 1:
            raise ValueError(f"interval must be between 0 and 1, not {interval!r}.")
        if group is None:
            tables = {number: self.skills(number, interval=interval) for number in self._numbers}
            return pd.concat(tables, names=["group"])
        sign = -1 if self._analysis.prior.reverse else 1
        share = self._shares(group)
        lower, upper = np.quantile(share, [(1 - interval) / 2, (1 + interval) / 2], axis=0)
        table = {
            "tier": self._tier_numbers(group),
            "skill": np.exp(sign * self._log_skill(group)).mean(axis=0) ** sign,
            "share": share.mean(axis=0),
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(table, self._analysis.entities).iloc[self._best_first(group)]

    def tiers(
        self, group: int, *, height: float | None = None, count: int | None = None
    ) -> list[list[Hashable]]:
        """Entities that the group treats alike, best tier first.

        They are a cut of `dendrogram`: by default, the one that gets the fewest pairs wrong, but
        into no more than the posterior's median number of tiers.
        """
        order = self._best_first(group)
        numbers = self._tier_numbers(group, height, count)[order]
        names = self._analysis.entities[order]
        return [names[numbers == number].tolist() for number in range(1, numbers.max() + 1)]

    def num_tiers(self, group: int) -> pd.DataFrame:
        """The posterior and prior probability of each number of tiers."""
        gamma, num_entities = self._analysis.prior.gamma, len(self._analysis.entities)
        return count_table(self._tier_counts(group), gamma, num_entities, "tiers")

    def coclustering(self, group: int) -> pd.DataFrame:
        """The probability that two entities share a tier."""
        return clustering.together(self._tier(group), self._analysis.entities)

    def dendrogram(self, group: int) -> Dendrogram:
        """The complete-linkage tree of the entities."""
        return clustering.complete_linkage(self.coclustering(group))

    def map_partition(self, group: int) -> MapPartition:
        """The most frequent partition of the entities into tiers."""
        return clustering.most_frequent(self._tier(group), self._analysis.entities)

    def beats(self, group: int, *, by: str = "ranking") -> pd.DataFrame:
        """Pr(the row's entity beats the column's).

        Args:
            group: its number.
            by: "ranking" for the chance that an informative member ranks it higher; "skill" for
                the probability that its skill is strictly greater, which a shared tier is not.
        """
        one_of("by", by, ("ranking", "skill"))
        entities, log_skill = self._analysis.entities, self._log_skill(group)
        kept = spaced(len(log_skill), affordable(len(entities) ** 2, 1e8))
        total = np.zeros((len(entities), len(entities)))
        for skill in strengths(log_skill[kept], reverse=False):
            own = skill[:, None]
            total += own > skill if by == "skill" else own / (own + skill)
        return pd.DataFrame(total / len(kept), entities, entities)

    def rank_distribution(self, group: int) -> pd.DataFrame:
        """The probability of each rank by skill, 1 the best. A tier shares its ranks equally."""
        log_skill = self._log_skill(group)
        num_draws, num_entities = log_skill.shape
        steps, entity = np.zeros((num_entities, num_entities + 1)), np.arange(num_entities)
        for worse in -log_skill:
            ascending = np.sort(worse)
            first, end = ascending.searchsorted(worse), ascending.searchsorted(worse, "right")
            steps[entity, first] += 1 / (end - first)
            steps[entity, end] -= 1 / (end - first)
        chances = np.clip(steps.cumsum(axis=1)[:, :-1] / num_draws, 0, 1)
        ranks = pd.RangeIndex(1, num_entities + 1, name="rank")
        return pd.DataFrame(chances, self._analysis.entities, ranks)

    def top(self, group: int, places: int) -> pd.Series:
        """The probability of being among the `places` strongest entities."""
        if whole_number("places", places) > len(self._analysis.entities):
            raise ValueError(
                f"places must be at most {len(self._analysis.entities)}, not {places}."
            )
        chances = self.rank_distribution(group).iloc[:, :places].sum(axis=1).clip(upper=1)
        return chances.sort_values(ascending=False, kind="stable").rename(f"top {places}")

    def aggregate(self, group: int, *, method: str = "auto") -> Aggregate:
        """The group's most probable ranking. `method` is as for `Posterior.aggregate`."""
        return aggregate(self._analysis, self._mixture(group), method)

    def _mixture(self, group: int) -> Mixture:
        """The predictive distribution of one of the group's rankers, picked at random."""
        slot = self._slot(group)
        informative = self._informative_shares[slot]
        strength = strengths(self._log_skill(group), self._analysis.prior.reverse)
        return Mixture(informative / len(informative), strength)

    @cached_property
    def _informative_shares(self) -> Float[np.ndarray, "draws slots"]:
        sample = self._alignment.sample
        return sample.slot_sizes(informative_only=True) / np.maximum(sample.slot_sizes(), 1)

    def _slot(self, group: int) -> tuple[Int[np.ndarray, " draws"], Int[np.ndarray, " draws"]]:
        if whole_number("group", group) > len(self):
            raise ValueError(f"There is no group {group}. They are numbered 1 to {len(self)}.")
        return np.arange(len(self._alignment.slot)), self._alignment.slot[:, group - 1]

    def _tier(self, group: int) -> Int[np.ndarray, "draws entities"]:
        return self._alignment.sample.tier[self._slot(group)]

    def _tier_counts(self, group: int) -> Int[np.ndarray, " draws"]:
        return 1 + np.count_nonzero(np.diff(np.sort(self._tier(group), axis=1), axis=1), axis=1)

    def _log_skill(self, group: int) -> Float[np.ndarray, "draws entities"]:
        return self._alignment.sample.log_skill[self._slot(group)].astype(float)

    def _shares(self, group: int) -> Float[np.ndarray, "draws entities"]:
        log_skill = self._log_skill(group)
        return np.exp(log_skill - log_sum(log_skill)[:, None])

    def _best_first(self, group: int) -> Int[np.ndarray, " entities"]:
        return np.argsort(-self._shares(group).mean(axis=0), kind="stable")

    def _tier_numbers(
        self, group: int, height: float | None = None, count: int | None = None
    ) -> Int[np.ndarray, " entities"]:
        if (asked := (group, height, count)) not in self._cuts:
            self._cuts[asked] = self._cut(*asked)
        return self._cuts[asked]

    def _cut(
        self, group: int, height: float | None, count: int | None
    ) -> Int[np.ndarray, " entities"]:
        together = self.coclustering(group)
        tree = clustering.complete_linkage(together)
        if height is None and count is None:
            median = int(np.quantile(self._tier_counts(group), 0.5, method="lower"))
            count = min(clustering.least_binder_count(tree, together.to_numpy()), median)
        cluster = tree.cut(height=height, count=count).to_numpy() - 1
        mean_share = np.bincount(cluster, self._shares(group).mean(axis=0)) / np.bincount(cluster)
        return np.argsort(np.argsort(-mean_share))[cluster] + 1
