"""The same analysis under several priors."""

import dataclasses
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from wand_jax.data.rankings import Rankings
from wand_jax.findings.words import tiers_in_words
from wand_jax.fitting.fit import fit
from wand_jax.model.prior import WANDPrior, prior_for
from wand_jax.posterior import Posterior


@dataclasses.dataclass(frozen=True, eq=False)
class Sensitivity:
    """Results side by side, with a column per prior.

    Attributes:
        posteriors: each prior's posterior, by name.
    """

    posteriors: Mapping[Hashable, Posterior]

    def summary(self) -> pd.DataFrame:
        """The main conclusions, a row per prior."""
        rows = [_conclusions(posterior) for posterior in self.posteriors.values()]
        return pd.DataFrame(rows, pd.Index(list(self.posteriors), name="prior"))

    def num_groups(self) -> pd.DataFrame:
        """The posterior probability of each number of groups."""
        columns = {name: p.num_groups()["posterior"] for name, p in self.posteriors.items()}
        table = pd.DataFrame(columns).fillna(0.0).rename_axis(columns="prior")
        return table.loc[: table.index[table.any(axis=1)][-1]]

    def informative(self) -> pd.DataFrame:
        """The posterior probability that each ranker is informative."""
        columns = {name: p.informative()["posterior"] for name, p in self.posteriors.items()}
        return pd.DataFrame(columns).rename_axis(columns="prior")

    def __str__(self) -> str:
        return str(self.summary().to_string())


def prior_sensitivity(
    rankings: Rankings, priors: Mapping[Any, WANDPrior], **options: Any
) -> Sensitivity:
    """Fit the rankings under each prior.

    Args:
        rankings: the data.
        priors: by name, such as `{p: WANDPrior(p_informative=p) for p in (0.5, 0.9)}`.
        options: for each `fit`.
    """
    if not isinstance(priors, Mapping) or not priors:
        raise ValueError('Give priors by name, such as {"default": WANDPrior()}.')
    if options.get("checkpoint") is not None:
        raise ValueError("A checkpoint holds one run. Call fit for each prior, with its own file.")
    for prior in priors.values():  # before any time goes into a fit
        prior_for(rankings, prior)
    return Sensitivity({name: fit(rankings, prior, **options) for name, prior in priors.items()})


def _conclusions(posterior: Posterior) -> dict[str, Any]:
    chances, groups = posterior.num_groups()["posterior"], posterior.groups()
    return {
        "converged": posterior.converged and groups.settled,
        "num_groups": int(chances.idxmax()),
        "probability": chances.max(),
        "num_random": int(groups.assignment().isna().sum()),
        "fair": posterior.aggregate().fair,
        "largest_group": tiers_in_words(groups.tiers(1)),
    }
