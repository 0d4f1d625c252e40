"""What a run is for: when its draws are enough, and the evidence that they give."""

import dataclasses
from typing import TYPE_CHECKING

from wand_jax.data.rankings import Rankings
from wand_jax.draws.convergence import OF_GROUPS, Convergence, assess, worst
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.draws.run import Run, draws_dataset
from wand_jax.fitting.progress import Progress
from wand_jax.model.prior import WANDPrior

if TYPE_CHECKING:  # it loads while the sweep compiles
    from wand_jax.findings.evidence import Evidence

_MOST_LOOKED_AT = 24


@dataclasses.dataclass(frozen=True)
class Goal:
    rankings: Rankings
    prior: WANDPrior
    chosen: tuple[str, ...]
    cap_is_meant: bool
    min_ess: int
    waits_for_groups: bool

    def monitored(self, progress: Progress) -> Convergence:
        """A cheap first look. Until it passes, nothing is summarised."""
        monitor = monitor_dataset(progress.after_warm_up("monitor"), self.rankings)
        is_whole = self.waits_for_groups or progress.max_groups == 1
        return assess(monitor if is_whole else monitor.drop_vars(OF_GROUPS), _MOST_LOOKED_AT)

    def evidence(self, progress: Progress) -> "Evidence":
        from wand_jax.findings.evidence import Evidence

        prior = dataclasses.replace(self.prior, max_groups=progress.max_groups)
        draws = draws_dataset(progress.after_warm_up("sites"), self.rankings)
        monitor = monitor_dataset(progress.after_warm_up("monitor"), self.rankings)
        facts = progress.time_at_cap(), self.cap_is_meant, self.chosen
        return Evidence(Run(self.rankings, prior, draws, monitor, *facts))

    def verdict(self, evidence: "Evidence") -> Convergence:
        if self.waits_for_groups:
            return worst(evidence.convergence, evidence.group_convergence)
        return evidence.convergence
