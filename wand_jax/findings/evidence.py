"""What the data of a run show, as against what the prior assumes. Each part is found once."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool

from wand_jax.checks import chance, replicates
from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import MIN_ESS, OF_GROUPS, Convergence, assess, worst
from wand_jax.draws.export import with_terms
from wand_jax.draws.run import Run
from wand_jax.draws.storage import shareable_of
from wand_jax.likelihood.layouts import lay_out_rows
from wand_jax.model.prior import is_learned
from wand_jax.summaries.aggregate import Aggregate, aggregate, random_ranker
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.counts import count_table
from wand_jax.summaries.figures import figures
from wand_jax.summaries.groups import Groups, find_groups
from wand_jax.summaries.habits import Habits
from wand_jax.summaries.pooling import Pooling, pool
from wand_jax.summaries.profiles import Attribute
from wand_jax.summaries.residuals import Residuals
from wand_jax.summaries.slot_scores import SlotScores
from wand_jax.summaries.standings import Standings
from wand_jax.summaries.uncertainty import LEAST_DRAWS, agreement, interval

_CONFLICT = 3.0
"""In standard errors."""


class Estimate(NamedTuple):
    """A posterior mean and its 90% interval."""

    mean: float
    low: float
    high: float
    settled: bool


class Evidence:
    def __init__(self, run: Run) -> None:
        self.run, self.analysis = with_terms(run), Analysis(run.rankings, run.prior, run.draws)
        self._groups: dict[tuple[int | None, str | None], Groups] = {}
        self._poolings: dict[int | None, Pooling] = {}
        self._modes: dict[str, Aggregate] = {}

    @cached_property
    def convergence(self) -> Convergence:
        """Of all that the findings give.

        Where too few draws kept their sites to judge the camps by, the groups stand in for them.
        """
        monitored = assess(self.run.monitor.drop_vars(OF_GROUPS, errors="ignore"))
        if len(self.analysis.sample) < 2 * MIN_ESS:
            return worst(monitored, self.group_convergence)
        reported = worst(monitored, assess(figures(pooling := self.pooling(None))))
        return worst(reported, self.group_convergence) if pooling.tiers else reported

    @cached_property
    def group_convergence(self) -> Convergence:
        return assess(self.run.monitor[[name for name in OF_GROUPS if name in self.run.monitor]])

    @property
    def is_too_short(self) -> bool:
        """To tell whether any finding is settled."""
        return len(self.analysis.sample) < LEAST_DRAWS * max(self.analysis.num_chains, 2)

    @property
    def is_one_group(self) -> bool:
        """By assumption."""
        return self.run.cap_is_meant and self.run.prior.max_groups == 1

    @cached_property
    def can_show_groups(self) -> bool:
        """With one choice or pair from each ranker, any mix of groups looks like one group."""
        return bool(np.bincount(self.analysis.rows.ranker, self.analysis.num_choices).max() > 1)

    @cached_property
    def scores(self) -> SlotScores:
        return SlotScores(self.analysis)

    @cached_property
    def habits(self) -> Habits:
        return Habits(self.analysis)

    def ranks_with_effects(self, overall: Standings) -> pd.Series:
        """The ranks that the effects changed, as they would be with those left in."""
        if not self.run.prior.effects:
            return pd.Series(index=self.analysis.entities[:0], dtype=int, name="rank")
        return overall.ranks_after(np.subtract(*self.analysis.scores_of(self.residuals.log_skills)))

    @cached_property
    def structure(self) -> chance.Structure:
        return chance.structure(self.scores)

    @cached_property
    def outsiders(self) -> chance.Outsiders:
        return chance.outsiders(self.scores, self.structure, self.habits.is_decided)

    @property
    def is_named(self) -> Bool[np.ndarray, " rankers"]:
        """As random, or as ruled by a habit."""
        return self.analysis.rankers.isin(self.outsiders.log_odds.index) | self.habits.is_decided

    @cached_property
    def frequency_checks(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Of first choices, and of pairs."""
        return replicates.frequencies(self.analysis, None, np.random.default_rng(0))

    @property
    def surprises(self) -> chance.Surprises:
        return chance.Surprises.among(*(check["p_value"] for check in self.frequency_checks))

    @cached_property
    def prior_conflict(self) -> float | None:
        """The informative share that was found, if every chain refutes a fixed one."""
        p = self.analysis.prior_informative
        if len(self.analysis.sample.p_informative) > 1 or (variance := p @ (1 - p)) < 1e-9:
            return None
        counts = self.scores.by_chain(self.scores.sample.informative.sum(axis=1))
        # The data's information about p is the prior's variance of the count less the posterior's.
        information = max(variance - counts.var(axis=1).mean(), variance / 4)
        excess = (counts.mean(axis=1) - p.sum()) / np.sqrt(information + 1)
        is_refuted = max(excess.min(), -excess.max()) >= _CONFLICT
        return float(counts.mean() / len(p)) if is_refuted else None

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.run.rankings, self.analysis.mean_shift)

    @cached_property
    def shareable(self) -> Rankings:
        """A file that was saved long ago may hold any column."""
        return shareable_of(self.run)

    @cached_property
    def attributes(self) -> dict[str, Attribute]:
        """The columns that can be tested."""
        columns: dict[str, Any] = self.shareable.attributes | self.shareable.ranking_attributes
        found = {name: Attribute(name, values) for name, values in columns.items()}
        return {
            n: a for n, a in found.items() if a.can_be_tested and not self._restates(columns[n])
        }

    def num_groups(self) -> pd.DataFrame:
        run = self.run
        counts = run.monitor["num_groups"].values.ravel().astype(int)
        most = run.prior.max_groups if run.cap_is_meant else None
        table = count_table(counts, run.prior.alpha, run.rankings.num_rankers, "groups", most)
        return table.assign(settled=self.group_convergence.converged)

    def estimate(self, name: str, tolerance: float) -> Estimate | None:
        """Of a monitored quantity, if it was learned."""
        is_fixed = hasattr(self.run.prior, name) and not is_learned(getattr(self.run.prior, name))
        if is_fixed or name not in self.run.monitor:
            return None
        draws = self.run.monitor[name].values.astype(float)
        halves = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
        low, high = interval(draws.ravel(), mean := float(draws.mean())).tolist()
        return Estimate(mean, low, high, bool(agreement(halves, tolerance)))

    def groups(self, count: int | None = None, loss: str | None = None) -> Groups:
        if (count, loss) not in self._groups:
            settled = self.group_convergence.converged
            self._groups[count, loss] = find_groups(self.analysis, count, loss, settled)
        return self._groups[count, loss]

    def pooling(self, count: int | None) -> Pooling:
        if count not in self._poolings:
            is_open = self.can_show_groups or self.run.prior.max_groups == 1
            groups, size = (self.groups(), count) if is_open else (None, 1)
            self._poolings[count] = pool(
                self.scores, groups, size if self.structure.is_found else 0
            )
        return self._poolings[count]

    def mode(self, method: str) -> Aggregate:
        if method not in self._modes:
            self._modes[method] = aggregate(self.analysis, random_ranker(self.analysis), method)
        return self._modes[method]

    @cached_property
    def _ballot(self) -> list[int]:
        return lay_out_rows(self.analysis.rows, len(self.analysis.entities)).ballot.tolist()

    def _restates(self, values: Sequence[Any]) -> bool:
        """Whether each answer has a value of its own, as the ranks run together do."""
        ballot = self._ballot
        count = len(set(ballot))
        return (
            3 * count <= len(values) == len(ballot)
            and count == len(set(values)) == len(set(zip(ballot, values, strict=True))) > 2
        )
