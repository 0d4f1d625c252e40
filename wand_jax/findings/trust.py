"""Whether the computation can be relied on, in words."""

import math
import re

from wand_jax.data.labels import printable
from wand_jax.draws.convergence import MAX_R_HAT, MIN_ESS, Convergence, stuck_apart
from wand_jax.draws.run import Run
from wand_jax.findings.words import UNSETTLED, listed

HOW_TO_UNCAP = "Raise max_groups for MCMC, or give fit more time to do so itself."
_SHARED = f"They agree on the findings below, except those marked {UNSETTLED}"
_MORE_TIME = " Allow more time with max_seconds."
_TOTALS = {
    "num_groups": ("the number of groups", ".1f"),
    "log_likelihood": ("the log likelihood", ",.0f"),
    "num_informative": ("the number of informative rankers", ",.0f"),
    "together": ("the chance that two rankers share a group", ".2f"),
    "mean_num_tiers": ("the number of tiers", ".1f"),
}


def trust(run: Run, convergence: Convergence, of_groups: Convergence) -> list[str]:
    lines = [f"The chains converged ({convergence_figures(convergence)})."]
    if not of_groups.converged:
        lines[0] += (
            " The number and sizes of the model's groups, which no finding gives, have not "
            f"({convergence_figures(of_groups)})."
        )
    if not convergence.converged:
        cause, more_would_help = _cause(run, convergence)
        advice = " To settle those, sample for longer." * more_would_help
        lines = [f"NOT CONVERGED: {cause}. {_SHARED}.{advice}"]
    if run.is_capped:
        lines.append(
            f"CAPPED: the limit of {run.prior.max_groups} groups was reached "
            f"{run.time_at_cap:.1%} of the time, and shapes the result. {HOW_TO_UNCAP}"
        )
    return lines


def shortfall(run: Run, convergence: Convergence, min_ess: int, max_seconds: float) -> str:
    """Why `fit` ended without what was asked for."""
    if convergence.converged:
        text = f"reached ESS {min_ess} in {max_seconds:g} s ({convergence_figures(convergence)})"
        return f"The chains have not {text}.{_MORE_TIME}"
    cause, more_would_help = _cause(run, convergence)
    advice = _MORE_TIME * more_would_help
    return f"The chains have not converged in {max_seconds:g} s: {cause}.{advice}"


def convergence_figures(convergence: Convergence) -> str:
    if math.isnan(convergence.max_r_hat):
        return "too few finite draws to judge"
    r_hat = "above 10" if convergence.max_r_hat > 10 else f"{convergence.max_r_hat:.3f}"
    return f"R-hat {r_hat}, ESS {convergence.min_ess:,.0f}"


def _cause(run: Run, convergence: Convergence) -> tuple[str, bool]:
    """Why the chains have not converged, and whether more draws would help."""
    if disputes := _disputes(run):
        return f"the chains are stuck apart, and disagree on {disputes}", False
    need = f", where the chains need {MAX_R_HAT} and {MIN_ESS}" * (convergence.max_r_hat > 0)
    return convergence_figures(convergence) + need, True


def _disputes(run: Run) -> str:
    """What stuck chains disagree on; empty if they are not stuck."""
    stuck, parts = stuck_apart(run.monitor), []
    for name, (words, style) in _TOTALS.items():
        if name in stuck:
            low, high = (format(pick(stuck[name]), style) for pick in (min, max))
            parts.append(f"{words} ({low} to {high})" if low != high else f"{words} (about {low})")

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
