"""The `Posterior`: draws, and the answers that they give."""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from wand_jax.posterior.convergence import CAP_TOLERANCE, Convergence, assess
from wand_jax.posterior.draws import Run, run_of_mcmc


class CapWarning(UserWarning):
    """The chains used every group slot, so `max_groups` shapes the result."""


class ConvergenceWarning(UserWarning):
    """The chains had not converged when the time ran out."""


class Posterior:
    """The result of an analysis. Get one from `wand_jax.fit` or `Posterior.from_mcmc`.

    Attributes:
        rankings: the data.
        prior: the prior, with the `max_groups` that was used. Learned parts are at their
            posterior means.
        draws: the sites by chain and draw. Slot labels mean nothing across draws.
        monitor: quantities that do not depend on slot labels, by chain and draw.
        time_at_cap: the share of sweeps in which every group slot was taken.
        seed: the seed given to `fit`; None for other runs.
    """

    def __init__(self, run: Run, seed: int | None = None) -> None:
        self.rankings, self.prior, self.draws, self.monitor, self.time_at_cap = run
        self.seed = seed
        if self.time_at_cap > CAP_TOLERANCE:
            warnings.warn(
                f"All {self.prior.max_groups} group slots were taken {self.time_at_cap:.1%} of the "
                "time, so this is the posterior given at most that many groups. Raise max_groups.",
                CapWarning,
                stacklevel=3,
            )

    @classmethod
    def from_mcmc(cls, mcmc: Any) -> Self:
        """From a finished `numpyro.infer.MCMC` of `WANDKernel`, alone or inside `Gibbs`."""
        return cls(run_of_mcmc(mcmc))

    @cached_property
    def convergence(self) -> Convergence:
        return assess(self.monitor)

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01 and ESS at least 400, for everything in `monitor`."""
        return self.convergence.converged

    def num_groups(self) -> pd.Series:
        counts = np.bincount(self.monitor["num_groups"].values.ravel())[1:]
        return pd.Series(counts / counts.sum(), pd.RangeIndex(1, len(counts) + 1))

    def informative(self) -> pd.Series:
        return self.draws["informative"].mean(["chain", "draw"]).to_series()
