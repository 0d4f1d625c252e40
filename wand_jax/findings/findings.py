"""`Findings`: all that is said of a posterior, from which the text, JSON, tables and page come."""

import dataclasses
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from wand_jax.arguments import whole_number
from wand_jax.budget import affordable
from wand_jax.decisions import choices
from wand_jax.decisions.crowd import Crowd
from wand_jax.decisions.questions import Questions, column_of, entities_named
from wand_jax.decisions.reach import reach
from wand_jax.decisions.subgroups import subgroups
from wand_jax.findings.evidence import Evidence
from wand_jax.findings.words import joined, without_shared_ends
from wand_jax.summaries.aggregate import Aggregate
from wand_jax.summaries.camps import Camps
from wand_jax.summaries.pooling import camp_count
from wand_jax.summaries.profiles import SIGNIFICANT, Attribute, Profile
from wand_jax.summaries.rankers import survey_weights
from wand_jax.summaries.standings import Standings

_LARGE_SHARE, _MOST_DISCORD = 0.1, 0.2


class Findings:
    """From the evidence of a run, given a number of camps, survey weights and questions."""

    def __init__(
        self,
        evidence: Evidence,
        count: Any = None,
        weights: Any = None,
        asked: Questions | None = None,
    ) -> None:
        self.evidence, self.run, self.analysis = evidence, evidence.run, evidence.analysis
        self.count = camp_count("count", count)
        self.weights = survey_weights(self.run.rankings, weights)
        self._weight_column = weights if isinstance(weights, str) else None
        self.asked, entities = asked or Questions(), self.run.rankings.entities
        self.shared_start, names, self.shared_end = without_shared_ends(entities)
        self.short_name = dict(zip(entities, names, strict=True))

    def named(self, entities: Iterable[Hashable]) -> str:
        return joined([self.short_name[entity] for entity in entities])

    @cached_property
    def counted(self) -> Float[np.ndarray, " rankers"]:
        """Each ranker's weight, which is 0 for those who are named as random or ruled by a habit.

        How many of the others answer at random is often the prior's doing, and so is any score
        that leaves them out.
        """
        weights = np.ones(len(self.analysis.rankers)) if self.weights is None else self.weights
        counted = weights * ~self.evidence.is_named
        return counted if counted.any() else weights

    @cached_property
    def crowd(self) -> Crowd:
        return Crowd(self.evidence.scores, self.counted)

    @cached_property
    def shares(self) -> pd.DataFrame | None:
        names = self.asked.shares
        return None if names is None else choices.shares(self.crowd, self.on_offer(names))

    @cached_property
    def reach(self) -> pd.DataFrame | None:
        size, top = self.asked.reach, self.asked.reach_top
        return None if size is None else reach(self.crowd, size, top, self.on_offer(None))

    @cached_property
    def versus(self) -> choices.Versus | None:
        """Of as many leaders of the first set as take a second or so."""
        if not self.overall.by_set:
            return None
        most = affordable(np.sqrt(self.crowd.num_whole + self.crowd.num_kinds), 2500, 12, 150)
        return choices.versus(self.crowd, self.overall.by_set[0][:most])

    @cached_property
    def by(self) -> pd.DataFrame | None:
        return None if self.asked.by is None else self.subgroups(self.asked.by)

    def on_offer(self, names: Any) -> Int[np.ndarray, " entities"]:
        """By default, all that were compared."""
        if names is None and self.analysis.sets:
            return np.flatnonzero(self.analysis.set_of)
        return entities_named(self.run.rankings, names)

    def subgroups(self, given: Any) -> pd.DataFrame:
        """The column is the user's choice, so its test does not allow for any others."""
        name, values = column_of(self.evidence.shareable, self.run.rankings, given)
        attribute = Attribute(name, values)
        p = attribute.test(self.evidence.residuals)[0] if attribute.can_be_tested else 1
        return subgroups(self.evidence.scores, self.counted, name, values, p < SIGNIFICANT)

    @cached_property
    def overall(self) -> Standings:
        scores = self.evidence.scores
        return Standings.of(scores, scores.weight_of_followers(self.counted))

    @cached_property
    def camps(self) -> Camps:
        return Camps(self.evidence.pooling(self.count), self.weights, self.overall)

    def leaderboard(self, camp: int | None = None) -> pd.DataFrame:
        if camp is None:
            return self._board
        if whole_number("camp", camp) > (count := len(self.camps)):
            known = f"They are numbered 1 to {count}." if count else "The data show none."
            raise ValueError(f"There is no camp {camp}. {known}")
        return choices.with_scales(self.camps[camp - 1].standings.leaderboard)

    @cached_property
    def _board(self) -> pd.DataFrame:
        return choices.with_scales(self.overall.leaderboard)

    @cached_property
    def fairness(self) -> tuple[bool, str]:
        """Whether the overall order does justice to the camps, and the same as a sentence."""
        camps, overall = self.camps, self.overall
        if len(camps) == 1:  # which may have been asked for
            camps = Camps(self.evidence.pooling(None), self.weights, overall)
        large = [camp for camp in camps if camp.share >= _LARGE_SHARE]
        discord = {camp.number: overall.discord(camp.standings.mean) for camp in large}
        if not len(camps):
            objection = "it predicts no better than chance"
        elif not self.evidence.can_show_groups:
            return False, "These data cannot show whether one ranking is fair to all."
        elif max(discord.values(), default=0) > _MOST_DISCORD:
            worst = max(discord, key=lambda number: float(discord[number]))
            who = f"camp {worst}" if camps is self.camps else "a large camp"
            objection = f"{who} disagrees with much of it"
        elif len(camps) == 1 and self._are_scattered():
            objection = "the rankers disagree, in many ways"
        else:
            return True, "One ranking is a fair summary: no large camp is against it."
        return False, f"One ranking is not a fair summary: {objection}."

    def aggregate(self, method: str = "auto") -> Aggregate:
        fair, verdict = self.fairness
        return dataclasses.replace(self.evidence.mode(method), fair=fair, verdict=verdict)

    @cached_property
    def profiles(self) -> list[Profile]:
        """Of every column that can be tested, the clearest link first."""
        names = [name for name in self.evidence.attributes if name != self._weight_column]
        return sorted(map(self.profile, names), key=lambda profile: profile.p_value)

    def profile(self, given: Any) -> Profile:
        """A column of the file is judged as one of all that could be tried."""
        attributes, is_column = self.evidence.attributes, isinstance(given, str)
        attribute = attributes.get(given) if is_column else None
        attribute = attribute or Attribute(
            *column_of(self.evidence.shareable, self.run.rankings, given)
        )
        if not attribute.can_be_tested:
            raise ValueError(f"{attribute.name!r} lacks two values that are common enough to test.")
        num_tried = max(len(attributes) * is_column, 1)
        return attribute.profile(self.evidence.residuals, num_tried, self.camps, self.weights)

    @property
    def has_prior_conflict(self) -> bool:
        """Chains that have not yet found the overall scores say nothing of the model's faults."""
        return self.evidence.prior_conflict is not None and self.overall.settled

    @property
    def has_poor_fit(self) -> bool:
        return self.evidence.surprises.are_too_many and self.overall.settled

    def _are_scattered(self) -> bool:
        """Whether, in 95% of the draws, most followers disagree with the overall order."""
        score, followers = self.evidence.scores.views
        against = followers * (self.overall.discord(score) > _MOST_DISCORD)
        return bool(np.mean(2 * against.sum(axis=1) > followers.sum(axis=1)) >= 0.95)
