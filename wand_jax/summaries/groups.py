"""`Groups`: who is in each group, and what each prefers."""

from collections.abc import Hashable
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.arguments import one_of, whole_number
from wand_jax.budget import affordable, spaced
from wand_jax.summaries import clustering, relabel
from wand_jax.summaries.aggregate import Aggregate, aggregate
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.clustering import Dendrogram, MapPartition
from wand_jax.summaries.counts import count_table
from wand_jax.summaries.logs import shrinkage, strengths
from wand_jax.summaries.mixture import Mixture
from wand_jax.summaries.relabel import FOLLOWS, Alignment
from wand_jax.summaries.uncertainty import interval as central
from wand_jax.summaries.uncertainty import rank_chances

MOST_LEADING = 6
_LOSSES = {"vi": "variation of information", "binder": "Binder loss"}
_LEADING_SHARE, _LARGE_SHARE = 0.02, 0.05


class Groups:
    """Groups that mean the same in every draw, from `Posterior.groups`.

    They are numbered from 1, largest first. A member is a ranker that fits the group best and
    is more probably informative than not. Shares, tiers and ranks hold within a set of entities.

    Attributes:
        basis: how the groups were found, in words.
        settled: whether the chains have converged on the groups' number, sizes and skills.
    """

    def __init__(self, analysis: Analysis, alignment: Alignment, basis: str, settled: bool) -> None:
        self.analysis, self.alignment, self.settled = analysis, alignment, settled
        self.basis = basis + ", not settled" * (not settled)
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
        """Each group's `members`, their mean Pr(`informative`), its mean `share`, and `settled`."""
        informative = self.analysis.informative
        is_member = informative >= FOLLOWS
        group = self.alignment.assignment[is_member]
        members = np.bincount(group, minlength=len(self))
        total = np.bincount(group, informative[is_member], len(self))
        mean = total / np.where(members, members, np.nan)
        share = self.alignment.membership[:, :-1].mean(axis=0, dtype=float)
        columns = {"members": members, "informative": mean, "share": share, "settled": self.settled}
        return pd.DataFrame(columns, self._numbers)

    def assignment(self) -> pd.Series:
        """Each ranker's group; missing where Pr(informative) is below 0.5."""
        is_random = self.analysis.informative < FOLLOWS
        group = pd.arrays.IntegerArray(self.alignment.assignment + 1, is_random)
        return pd.Series(group, self.analysis.rankers, name="group")

    def membership(self) -> pd.DataFrame:
        """Each ranker's probability of being in each group, or in some "other" one."""
        columns = pd.Index([*self._numbers, "other"], name="group")
        return pd.DataFrame(self.alignment.membership, self.analysis.rankers, columns, dtype=float)

    def skills(self, group: int | None = None, *, interval: float = 0.9) -> pd.DataFrame:
        """A row per entity, best first; for all groups unless one is given.

        `share` is the mean of skill / total skill, `lower` and `upper` are its central interval,
        and `tier` is from `tiers`. `skill` is the mean on the prior's scale, as in the paper;
        in the reverse model, where that mean is infinite, it is 1 / mean(1 / skill).
        Unless all entities are of one set, there is a column `set`.
        """
        if not 0 < interval < 1:
            raise ValueError(f"interval must be between 0 and 1, not {interval!r}.")
        if group is None:
            tables = {number: self.skills(number, interval=interval) for number in self._numbers}
            return pd.concat(tables, names=["group"])
        analysis, share = self.analysis, self._shares(group)
        sign, mean = -1 if analysis.prior.reverse else 1, share.mean(axis=0)
        lower, upper = central(share, mean, ((1 - interval) / 2, (1 + interval) / 2))
        columns = {
            "set": analysis.set_of,
            "tier": pd.Series(self.tier_labels(group)).groupby(analysis.set_of).rank("dense"),
            "skill": np.exp(sign * self.log_skill(group)).mean(axis=0) ** sign,
            "share": mean,
            "lower": lower,
            "upper": upper,
        }
        order = np.concatenate([np.zeros(0, int), *analysis.best_first(mean)])
        table = analysis.by_entity(pd.DataFrame(columns).astype({"tier": int}).iloc[order])
        return table.drop(columns="set") if (analysis.set_of == 1).all() else table

    def tiers(
        self, group: int, *, height: float | None = None, count: int | None = None
    ) -> list[list[Hashable]]:
        """Entities that the group treats alike, best tier first, one set after another.

        They are a cut of `dendrogram`: by default, the one that gets the fewest pairs wrong, but
        into no more than the posterior's median number of tiers.
        """
        label, tiers = self.tier_labels(group, height, count), []
        for order in self.analysis.best_first(self._shares(group).mean(axis=0)):
            tiers += [order[label[order] == number] for number in np.unique(label[order])]
        return [self.analysis.entities[tier].tolist() for tier in tiers]

    def num_tiers(self, group: int) -> pd.DataFrame:
        """The posterior and prior probability of each number of tiers."""
        counts = _num_tiers(self.alignment.sample.tier[self._slot(group)])
        return count_table(counts, self.analysis.prior.gamma, len(self.analysis.entities), "tiers")

    def coclustering(self, group: int) -> pd.DataFrame:
        """The probability that two entities share a tier."""
        return clustering.together(self._tier(group), self.analysis.entities)

    def dendrogram(self, group: int) -> Dendrogram:
        """The complete-linkage tree of the entities."""
        return clustering.complete_linkage(self.coclustering(group))

    def map_partition(self, group: int) -> MapPartition:
        """The most frequent partition of the entities into tiers."""
        return clustering.most_frequent(self._tier(group), self.analysis.entities)

    def beats(self, group: int, *, by: str = "ranking") -> pd.DataFrame:
        """Pr(the row's entity beats the column's).

        Args:
            group: its number.
            by: "ranking" for the chance that an informative member ranks it higher; "skill" for
                the probability that its skill is strictly greater, which a shared tier is not.
        """
        one_of("by", by, ("ranking", "skill"))
        entities, log_skill = self.analysis.entities, self.on_average(group)
        kept = spaced(len(log_skill), affordable(len(entities) ** 2, 1e8))
        total = np.zeros((len(entities), len(entities)))
        for skill in strengths(log_skill[kept], reverse=False):
            own = skill[:, None]
            total += own > skill if by == "skill" else own / (own + skill)
        return pd.DataFrame(total / len(kept), entities, entities).where(self.analysis.are_linked())

    def rank_distribution(self, group: int) -> pd.DataFrame:
        """The probability of each rank by skill, 1 the best. A tier shares its ranks equally."""
        log_skill, size = self.log_skill(group), len(self.analysis.entities)
        chances = np.full((size, size), np.nan)
        for members in self.analysis.sets:
            unreached = (0, 0), (0, size - len(members))
            chances[members] = np.pad(rank_chances(log_skill[:, members]), unreached)
        ranks = pd.RangeIndex(1, size + 1, name="rank")
        return pd.DataFrame(chances, self.analysis.entities, ranks)

    def top(self, group: int, places: int) -> pd.Series:
        """The probability of being among the `places` strongest entities."""
        if whole_number("places", places) > (size := len(self.analysis.entities)):
            raise ValueError(f"places must be at most {size}, not {places}.")
        chances = self.rank_distribution(group).iloc[:, :places].sum(axis=1, skipna=False)
        chances = chances.clip(0, 1).rename(f"top {places}")
        return chances.sort_values(ascending=False, kind="stable")

    def aggregate(self, group: int, *, method: str = "auto") -> Aggregate:
        """The group's most probable ranking. `method` is as for `Posterior.aggregate`."""
        sample, slot = self.alignment.sample, self._slot(group)
        informative = sample.slot_sizes(True)[slot] / np.maximum(sample.slot_sizes()[slot], 1)
        strength = strengths(self.log_skill(group), self.analysis.prior.reverse)
        return aggregate(self.analysis, Mixture(informative / len(informative), strength), method)

    def log_skill(self, group: int) -> Float[np.ndarray, "draws entities"]:
        """The group's own draws."""
        return self.alignment.sample.log_skill[self._slot(group)].astype(float)

    def on_average(self, group: int) -> Float[np.ndarray, "draws entities"]:
        """The log skills that give its members' average chances in pairs, spread included."""
        return self.log_skill(group) * shrinkage(self.alignment.sample)[:, None]

    def tier_labels(
        self, group: int, height: float | None = None, count: int | None = None
    ) -> Int[np.ndarray, " entities"]:
        """Of `tiers`, from 0. Within a set, a better tier has a lower label."""
        if (asked := (group, height, count)) in self._cuts:
            return self._cuts[asked]
        together = self.coclustering(group)
        tree = clustering.complete_linkage(together)
        if height is None and count is None:
            median = int(np.quantile(_num_tiers(self._tier(group)), 0.5, method="lower"))
            count = min(clustering.least_binder_count(tree, together.to_numpy()), median)
        cluster = clustering.by_size(self._split(tree.cut(height=height, count=count).to_numpy()))
        mean_share = np.bincount(cluster, self._shares(group).mean(axis=0)) / np.bincount(cluster)
        return self._cuts.setdefault(asked, np.argsort(np.argsort(-mean_share))[cluster])

    def _slot(self, group: int) -> tuple[Int[np.ndarray, " draws"], Int[np.ndarray, " draws"]]:
        if whole_number("group", group) > len(self):
            raise ValueError(f"There is no group {group}. They are numbered 1 to {len(self)}.")
        return np.arange(len(self.alignment.slot)), self.alignment.slot[:, group - 1]

    def _tier(self, group: int) -> Int[np.ndarray, "draws entities"]:
        return self._split(self.alignment.sample.tier[self._slot(group)])

    def _split(
        self, tier: Int[np.ndarray, "*draws entities"]
    ) -> Int[np.ndarray, "*draws entities"]:
        """No tier spans two sets, or holds an entity that was never compared beside another."""
        set_of = self.analysis.set_of
        return np.where(set_of, tier + len(set_of) * set_of, -1 - np.arange(len(set_of)))

    def _shares(self, group: int) -> Float[np.ndarray, "draws entities"]:
        return self.analysis.shares_of(self.log_skill(group))


def find_groups(analysis: Analysis, count: int | None, loss: str | None, settled: bool) -> Groups:
    """As `Posterior.groups`."""
    drawn = analysis.sample.num_groups
    if count is not None:
        basis = f"from the {np.sum(drawn == count):,} of {len(drawn):,} draws that have {count}"
        return Groups(analysis, relabel.given_count(analysis, count), basis, settled)
    one_of("loss", "vi" if loss is None else loss, tuple(_LOSSES))
    basis = f"from all draws, by least expected {_LOSSES[loss or 'vi']}"
    found = Groups(analysis, relabel.against_summary(analysis, loss or "vi"), basis, settled)
    sizes = analysis.sample.at_most(100).slot_sizes(informative_only=True)
    num_large = np.sum((sizes > 1) & (sizes >= _LARGE_SHARE * sizes.sum(1, keepdims=True)), axis=1)
    if loss or len(found.leading) >= min(np.quantile(num_large, 0.1), MOST_LEADING):
        return found
    return find_groups(analysis, int(np.bincount(drawn).argmax()), None, settled)


def _num_tiers(tier: Int[np.ndarray, "draws entities"]) -> Int[np.ndarray, " draws"]:
    return 1 + np.count_nonzero(np.diff(np.sort(tier, axis=1), axis=1), axis=1)
