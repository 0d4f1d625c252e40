"""Whether the computation can be relied on, in words."""

import math
import re

from wand_jax.data.labels import printable
from wand_jax.draws.convergence import (
    MAX_R_HAT,
    MIN_ESS,
    Convergence,
    is_unprobed,
    stuck_apart,
)
from wand_jax.draws.run import Run
from wand_jax.findings.words import UNSETTLED, listed

HOW_TO_UNCAP = "Raise max_groups for MCMC, or give fit more time to do so itself."
_SHARED = f"They agree on the findings below, except those marked {UNSETTLED}"
_TOTALS = {
    "num_groups": ("the number of groups", ".1f"),
    "log_likelihood": ("the log likelihood", ",.0f"),
    "num_informative": ("the number of informative rankers", ",.0f"),
    "together": ("the chance that two rankers share a group", ".2f"),
    "mean_num_tiers": ("the number of tiers", ".1f"),
}
_UNPROBED = "the time ended before tempering had looked for solutions that all of them missed"


def trust(run: Run, convergence: Convergence) -> list[str]:
    figures = convergence_figures(convergence)
    if convergence.converged:
        lines = [f"The chains converged ({figures})."]
    elif disputes := _disputes(run):
        lines = [
            f"NOT CONVERGED: the chains are stuck apart, and disagree on {disputes}. {_SHARED}."
        ]
    elif _only_lacks_the_probe(run, convergence):
        lines = [
            f"NOT CONVERGED: the chains agree ({figures}), but {_UNPROBED}. Sample for longer."
        ]
    elif math.isnan(convergence.max_r_hat):
        lines = [f"NOT CONVERGED ({figures}). Do not rely on what follows: sample for longer."]
    else:
        figures += f"; the chains need {MAX_R_HAT} and {MIN_ESS}"
        lines = [f"NOT CONVERGED ({figures}). {_SHARED}. To settle those, sample for longer."]
    if run.is_capped:
        lines.append(
            f"CAPPED: the limit of {run.prior.max_groups} groups was reached "
            f"{run.time_at_cap:.1%} of the time, and shapes the result. {HOW_TO_UNCAP}"
        )
    return lines


def shortfall(run: Run, convergence: Convergence, min_ess: int, max_seconds: float) -> str:
    """Why `fit` ended without what was asked for."""
    failed = f"reached ESS {min_ess}" if convergence.converged else "converged"
    opening = f"The chains have not {failed} in {max_seconds:g} s"
    if not convergence.converged and (disputes := _disputes(run)):
        return f"{opening}: they are stuck apart, and disagree on {disputes}."
    effect = "" if convergence.converged else ", so some findings may be unsettled"
    if _only_lacks_the_probe(run, convergence):
        effect = f": they agree, but {_UNPROBED}"
    return (
        f"{opening} ({convergence_figures(convergence)}){effect}. Allow more time with max_seconds."
    )


def convergence_figures(convergence: Convergence) -> str:
    if math.isnan(convergence.max_r_hat):
        return "too few draws to judge"
    r_hat = "above 10" if convergence.max_r_hat > 10 else f"{convergence.max_r_hat:.3f}"
    return f"R-hat {r_hat}, ESS {convergence.min_ess:,.0f}"


def _only_lacks_the_probe(run: Run, convergence: Convergence) -> bool:
    is_mixed = convergence.max_r_hat <= MAX_R_HAT and convergence.min_ess >= MIN_ESS
    return is_mixed and is_unprobed(run.monitor)


def _disputes(run: Run) -> str:
    """What stuck chains disagree on; empty if they are not stuck."""
    stuck, parts = stuck_apart(run.monitor), []
    for name, (words, style) in _TOTALS.items():
        if name in stuck:
            low, high = (format(pick(stuck[name]), style) for pick in (min, max))
            parts.append(f"{words} ({low} to {high})")

    def places(pattern: str) -> list[str]:
        found = (re.fullmatch(rf"{pattern}\[(.*)\]", name, re.S) for name in stuck)
        return [match[1] for match in found if match]

    if bands := sorted(set(map(int, places("band_log_likelihood")))):
        rankers, num_bands = run.rankings.rankers, run.monitor.sizes["band"]
        names = [name for band in bands for name in rankers[band::num_bands]]
        some = "some of " * (len(rankers) > num_bands)
        parts.append(f"where {some}these rankers belong: {listed(names, 5)}")
    if entities := places("mean_log_share"):
        parts.append(f"the skill of {listed(entities, 3)}")
    return "; ".join(parts[:3] or map(printable, list(stuck)[:3]))
