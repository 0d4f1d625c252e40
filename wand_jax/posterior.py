"""The `Posterior`: draws, and the answers that they give."""

import html
import warnings
from collections.abc import Hashable, Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from wand_jax.arguments import one_of, whole_number
from wand_jax.budget import affordable
from wand_jax.checks import diagnostic, replicates
from wand_jax.data.assemble import Unranked
from wand_jax.data.rankings import Rankings
from wand_jax.decisions import choices
from wand_jax.decisions.questions import Questions
from wand_jax.decisions.reach import reach
from wand_jax.draws import export, storage
from wand_jax.draws.convergence import Convergence
from wand_jax.draws.names import positions
from wand_jax.draws.run import Run
from wand_jax.draws.sample import Sample
from wand_jax.findings.evidence import Evidence
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import lines
from wand_jax.findings.trust import HOW_TO_UNCAP
from wand_jax.summaries import clustering, prediction
from wand_jax.summaries.aggregate import Aggregate
from wand_jax.summaries.analysis import Analysis
from wand_jax.summaries.camps import Camps
from wand_jax.summaries.clustering import Dendrogram, MapPartition
from wand_jax.summaries.groups import Groups
from wand_jax.summaries.profiles import Profile


class CapWarning(UserWarning):
    """The chains used every group slot, so `max_groups` shapes the result."""


class ConvergenceWarning(UserWarning):
    """The chains had not converged when the time ran out."""


class Posterior:
    """The result of an analysis. Get one from `wand_jax.fit` or `Posterior.from_mcmc`.

    Attributes:
        rankings: the data.
        prior: the prior that was used, with what the defaults chose. What other blocks of `Gibbs`
            learned is at its posterior mean.
        draws: the sites by chain and draw. Slot labels mean nothing across draws.
        monitor: quantities that do not depend on slot labels, by chain and draw.
        time_at_cap: the share of sweeps in which every group slot was taken.
        seed: the seed given to `fit`; None for other runs.
        title: the report's heading, which you may set. It is saved too.
    """

    def __init__(self, run: Run | Evidence, seed: int | None = None) -> None:
        self._evidence = run if isinstance(run, Evidence) else Evidence(run)
        run = self._evidence.run
        self.rankings, self.prior, self.draws, self.monitor, self.time_at_cap = run[:5]
        self.run, self.seed = run, seed
        self.title: str | None = None
        if run.is_capped:
            warnings.warn(
                f"All {self.prior.max_groups} group slots were taken {self.time_at_cap:.1%} of the "
                "time, so this is the posterior given at most that many groups. " + HOW_TO_UNCAP,
                CapWarning,
                stacklevel=3,
            )

    @classmethod
    def from_mcmc(cls, mcmc: Any) -> Self:
        """From a finished `numpyro.infer.MCMC` of `WANDKernel`, alone or inside `Gibbs`."""
        from wand_jax.draws.from_mcmc import run_of_mcmc  # `fit` has no use for NumPyro's samplers

        return cls(run_of_mcmc(mcmc))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Open a file written by `save`."""
        run, seed, title = storage.load(Path(path))
        posterior = cls(run, seed)
        posterior.title = title
        return posterior

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the data, prior, seed and draws as netCDF: wholly, or not at all."""
        storage.save(self.run, self.seed, self.title, Path(path), overwrite)

    def __str__(self) -> str:
        return "\n".join(lines(self.findings()))

    def __repr__(self) -> str:
        sizes = self.draws.sizes
        return f"Posterior({self.rankings!r}, {sizes['chain']} chains of {sizes['draw']} draws)"

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(line)}</li>" for line in lines(self.findings()))
        # The classes keep MathJax from reading names with dollar signs as formulas.
        return f'<ul class="tex2jax_ignore mathjax_ignore">{items}</ul>'

    def findings(self, count: int | None = None, weights: Any = None, **asked: Any) -> Findings:
        """What the text, JSON, tables and page are made from, given `write_report`'s arguments."""
        return Findings(self._evidence, count, weights, Questions(**asked))

    @property
    def convergence(self) -> Convergence:
        return self._evidence.convergence

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01 and ESS at least 400, for all that the findings give."""
        return self.convergence.converged

    @property
    def group_convergence(self) -> Convergence:
        """Of the groups' number, sizes and skills, which can lag behind that of the camps."""
        return self._evidence.group_convergence

    def num_groups(self) -> pd.DataFrame:
        """The `posterior` and `prior` probability of each number of groups, and if `settled`."""
        return self._evidence.num_groups()

    def informative(self) -> pd.DataFrame:
        """The posterior and prior probability that each ranker did not answer at random."""
        analysis = self._analysis
        table = {"posterior": analysis.informative, "prior": analysis.prior_informative}
        return pd.DataFrame(table, analysis.rankers)

    def groups(self, num_groups: int | None = None, *, loss: str | None = None) -> Groups:
        """Groups with label switching undone: their members, skills, tiers and rankings.

        With no argument, they are those of `loss="vi"`. If that merges large groups, as it does
        when rankings are too short to place their rankers, the most probable `num_groups` is used.

        Args:
            num_groups: use only the draws with this many groups, as the paper does.
            loss: use all draws, matched to the partition of the informative rankers with the
                least expected loss: "vi" (variation of information) or "binder".
        """
        if num_groups is not None and loss is not None:
            raise ValueError("Give num_groups or loss, not both.")
        count = None if num_groups is None else whole_number("num_groups", num_groups)
        return self._evidence.groups(count, loss)

    def camps(self, count: int | None = None, *, weights: Any = None) -> Camps:
        """A few broad camps, each with its share, its order and what sets it apart.

        Each pools similar groups, around one of `groups()` if those are few and clear. There is
        one camp if the data show no division, and none if the rankings look random.

        Args:
            count: how many to pool them into, up to 12; by default, as many as the data show.
            weights: survey weights, as a column's name or a value for each ranker. They reweight
                the shares and scores, and do not enter the likelihood.
        """
        return self.findings(count, weights).camps

    def leaderboard(
        self,
        camp: int | None = None,
        *,
        count: int | None = None,
        weights: Any = None,
        by: Any = None,
    ) -> pd.DataFrame:
        """A row per entity, best first, for every ranker but those who are named as random.

        `score` is the chance of being ranked above another entity, with `low` and `high` for its
        90% interval. `rank_low` to `rank_high` is the 90% range of its rank, and `chance_first` the
        probability of rank 1. A `tier`'s leader is surely ahead of every entity in a later tier.
        `settled` says whether the chains agree. Pairs also get `elo`, `elo_low` and `elo_high`.
        `logit` is the scores as zero-centred log odds, and `share` the same as points out of 100.
        All these hold within a `set`, and are missing for an entity that was never compared.

        Args:
            camp: the number of one of `camps(count)`; by default, everybody.
            count: as for `camps`.
            weights: as for `camps`.
            by: a column's name, or a value for each ranker. Each value, or range of numbers or
                dates, then has its own rows, with its `rankers`, each score's `difference` from
                the other values' (`difference_low`, `difference_high`), and if it really `differs`.
        """
        if by is not None and camp is not None:
            raise ValueError("Give camp or by, not both.")
        found = self.findings(count, weights)
        return found.leaderboard(camp).copy() if by is None else found.subgroups(by)

    def shares(
        self, entities: Iterable[Hashable] | None = None, *, weights: Any = None
    ) -> pd.DataFrame:
        """Each entity's `share` of first choices, `low` to `high`, were only these on offer."""
        found = self.findings(None, weights)
        return choices.shares(found.crowd, found.on_offer(entities))

    def reach(
        self,
        size: int,
        top: int = 3,
        *,
        entities: Iterable[Hashable] | None = None,
        weights: Any = None,
    ) -> pd.DataFrame:
        """The ten sets of `size` entities that hold one of the `top` choices of the most rankers.

        Each has its `entities`, the `share` reached with `low` and `high`, its `chance_best`, and
        whether the `search` was "exact" or "greedy". By default, rankers choose among all entities.
        """
        found = self.findings(None, weights)
        return reach(found.crowd, size, top, found.on_offer(entities))

    def versus(
        self,
        entities: Iterable[Hashable] | None = None,
        *,
        statistic: str = "mean",
        weights: Any = None,
    ) -> pd.DataFrame:
        """The share of rankers who prefer each row's entity to each column's, best first.

        The `statistic` is the "mean", or the "low" or "high" end of its 90% interval.
        """
        one_of("statistic", statistic, ("mean", "low", "high"))
        return getattr(self._versus(entities, weights), statistic)

    def beats_all(
        self, entities: Iterable[Hashable] | None = None, *, weights: Any = None
    ) -> pd.Series:
        """Each entity's probability that a majority prefers it to every other one of its set."""
        return self._versus(entities, weights).beats_all

    def scores(
        self,
        rankers: Iterable[Hashable] | None = None,
        *,
        statistic: str = "mean",
        personal: bool = True,
    ) -> pd.DataFrame:
        """By ranker and entity, the chance that they rank it above another of its set.

        Args:
            rankers: only these.
            statistic: the posterior "mean", or its standard deviation, "sd".
            personal: with each ranker's departures, if the model has them; else its groups' scores.
        """
        one_of("statistic", statistic, ("mean", "sd"))
        analysis = self._analysis
        kept = positions(analysis.rankers, rankers)
        table = self._evidence.scores.of_rankers(kept, personal)[statistic == "sd"]
        table = np.where(analysis.set_of, table, np.nan)
        return pd.DataFrame(table, analysis.rankers[kept], analysis.entities)

    def habits(self, statistic: str = "mean") -> pd.DataFrame:
        """By ranker, the size of each effect in log odds, and as "tie" their log(theta - 1).

        The `statistic` is the posterior "mean", its "sd", or the "low" or "high" end of its 90%
        interval. Without `personal` in the prior, all rankers have the same.
        """
        return self._evidence.habits.table(statistic)

    def profile(self, attribute: Any, *, count: int | None = None, weights: Any = None) -> Profile:
        """Whether preferences differ by an attribute, and its figures by camp.

        Args:
            attribute: a column's name, or a value for each ranker: numbers, dates or categories.
            count: as for `camps`.
            weights: as for `camps`. They reweight the table.
        """
        return self.findings(count, weights).profile(attribute)

    def coclustering(self, rankers: Iterable[Hashable] | None = None) -> pd.DataFrame:
        """The probability that two rankers share a group: n by n, unless `rankers` names fewer."""
        analysis = self._analysis
        kept = positions(analysis.rankers, rankers)
        return clustering.together(analysis.sample.group[:, kept], analysis.rankers[kept])

    def dendrogram(self, rankers: Iterable[Hashable] | None = None) -> Dendrogram:
        """The complete-linkage tree of `coclustering(rankers)`."""
        return clustering.complete_linkage(self.coclustering(rankers))

    def map_partition(self) -> MapPartition:
        """The most frequent partition of all the rankers. It is often too rare to mean much."""
        return clustering.most_frequent(self._analysis.sample.group, self._analysis.rankers)

    def aggregate(self, *, method: str = "auto") -> Aggregate:
        """The most probable ranking by a ranker picked at random, as in the paper.

        The overall order is that of `leaderboard`, and `fair` says whether that is fair to all.

        Args:
            method: "enumerate" tries every order; "ascent" climbs from several starts; "mean"
                sorts the mean skills. "auto" takes them for up to 9, up to 60, and more entities.
        """
        return self.findings().aggregate(method)

    def check(
        self,
        *,
        method: str = "auto",
        leave_one_out: bool = False,
        rankers: Iterable[Hashable] | None = None,
        max_draws: int = 1000,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The posterior predictive check of each ranking.

        `diagnostic` is the share of possible rankings that are no more probable than the one
        given, so a low value is a surprise. `row` is the ranking's index in `rankings`.

        Args:
            method: "full" lists every possible ranking. "truncated" compares with simulated
                ones only, and gives lower values. "approximate" also spreads the remaining
                probability evenly over the others. "auto" is "full" for up to 400,000
                possible rankings, and "truncated" beyond.
            leave_one_out: predict each ranker from the others alone.
            rankers: check only these.
            max_draws: the most draws behind each probability, and the most simulated rankings.
            seed: for the simulated rankings.
        """
        analysis = self._analysis
        kept, max_draws = positions(analysis.rankers, rankers), whole_number("max_draws", max_draws)
        distributions = diagnostic.predictive_distributions(
            analysis, kept, method, leave_one_out, max_draws, _generator(seed)
        )
        return diagnostic.check(analysis, distributions)

    def check_first_choices(self, *, seed: int = 0) -> pd.DataFrame:
        """How often each entity came first, beside its mean and 90% interval in replicated data."""
        return replicates.frequencies(self._analysis, None, _generator(seed))[0]

    def check_pairs(
        self, entities: Iterable[Hashable] | None = None, *, seed: int = 0
    ) -> pd.DataFrame:
        """How often one entity was ahead of another, beside replicated data.

        By default it covers the pairs among the 30 entities that were placed most often.
        """
        return replicates.frequencies(self._analysis, entities, _generator(seed))[1]

    def predict(
        self,
        rankings: Rankings | Iterable[Any],
        *,
        unranked: Unranked | None = None,
        p_informative: Any = None,
        groups: Groups | None = None,
    ) -> pd.DataFrame:
        """What new rankers' rankings say about them.

        Each has a row: the probability of each group and of some "other" one, of being
        `informative`, the `log_probability` of its rankings, and the predicted order of the
        `rest` of the entities.

        Args:
            rankings: `Rankings`, or one ordering as a list of names, best first.
            unranked: for such a list, "below" or "unseen", as in `Rankings.from_orderings`.
            p_informative: their prior probability; by default, the mean over the fitted rankers.
            groups: the groups to report on; by default, `groups()`.
        """
        groups = self.groups() if groups is None else groups
        if not isinstance(groups, Groups) or groups.analysis is not self._analysis:
            raise ValueError("groups must come from this posterior's groups().")
        if not isinstance(rankings, Rankings):
            entities = self.rankings.entities
            rankings = Rankings.from_orderings([rankings], entities=entities, unranked=unranked)
        elif unranked is not None:
            raise ValueError(
                "unranked is for a list of names: Rankings already say what they mean."
            )
        return prediction.predict(self._analysis, groups.alignment, rankings, p_informative)

    def simulate(self, num_rankers: int | None = None, *, seed: int = 0) -> Rankings:
        """Complete rankings by that many new rankers; by default, a replicate of the data."""
        if num_rankers is None:
            return replicates.replicate(self._analysis, _generator(seed))
        num_rankers = whole_number("num_rankers", num_rankers)
        return replicates.new_rankers(self._analysis, num_rankers, _generator(seed))

    def log_likelihood(self, *, by: str = "ranker", max_draws: int | None = None) -> xr.DataArray:
        """Pointwise, with each ranker's group and reliability summed out, for PSIS-LOO.

        Args:
            by: "ranker" for all of a ranker's rankings together, or "ranking" for each of them
                given that ranker's others.
            max_draws: thin each chain to at most this many draws. By default it is thinned only
                if the prior is personal, since departures and habits have to be integrated out.
        """
        one_of("by", by, ("ranker", "ranking"))
        draws = self._thinned(self._most_draws(max_draws))
        like, sample = draws["group"], Sample.of(draws, self.prior)
        if by == "ranker":
            values, coords = (
                prediction.pointwise_log_likelihood(self._analysis, sample),
                like.coords,
            )
        else:
            values = prediction.log_likelihood_by_ranking(self._analysis, sample)
            coords = draws["alpha"].coords.assign(ranking=np.arange(values.shape[1]))
        dims = "chain", "draw", by
        return xr.DataArray(values.reshape(*like.shape[:2], -1), coords, dims, "rankings")

    def to_arviz(
        self, *, log_likelihood: bool = True, by: str = "ranker", max_draws: int | None = None
    ) -> Any:
        """An `InferenceData` (ArviZ 0.23) or `DataTree` (1.x), ready for `az.loo` and `az.compare`.

        Its `posterior` holds the quantities that need no slot labels, so that `az.summary` and the
        plots take it as it is. The sites are in `draws`, and are coordinates of `posterior` too.

        Args:
            log_likelihood: whether to compute that group.
            by: what `az.loo` leaves out: a "ranker", or one "ranking".
            max_draws: thin each chain of `posterior` to at most this many draws.
        """
        max_draws = self._most_draws(max_draws) if log_likelihood else max_draws
        pointwise = self.log_likelihood(by=by, max_draws=max_draws) if log_likelihood else None
        dataset = None if pointwise is None else pointwise.to_dataset()
        return export.to_arviz(self.run, self._thinned(max_draws), dataset)

    @property
    def _analysis(self) -> Analysis:
        return self._evidence.analysis

    def _most_draws(self, given: int | None) -> int | None:
        if given is not None or not self.prior.personal:
            return given
        work = self._analysis.work_for(self.rankings.ordering.size)
        return -(-affordable(work, 1e9, least=400) // self.draws.sizes["chain"])

    def _versus(self, entities: Iterable[Hashable] | None, weights: Any) -> choices.Versus:
        found = self.findings(None, weights)
        names = found.leaderboard().index if entities is None else entities
        return choices.versus(found.crowd, found.on_offer(names))

    def _thinned(self, max_draws: int | None) -> xr.Dataset:
        size = self.draws.sizes["draw"]
        step = 1 if max_draws is None else -(-size // whole_number("max_draws", max_draws))
        return export.numbered(self.draws).isel(draw=slice(None, None, step))


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("seed", seed, least=0))
