"""The page's closing section: diagnostics, priors, flags and the model's own groups."""

import numpy as np
import pandas as pd

from wand_jax.checks.chance import SURPRISING
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import status
from wand_jax.findings.words import UNSETTLED, counted, joined
from wand_jax.model.prior import is_learned
from wand_jax.posterior import Posterior
from wand_jax.report import plots
from wand_jax.report.for_client import Said
from wand_jax.report.markup import Html, details, figure, grid, tag
from wand_jax.report.tables import Tables

_CHECKS = (
    "The fit to the data along each chain. The lines should overlap, with no drift.",
    "How often each entity came first. Dots should mostly lie in the grey ranges, which come from "
    "surveys simulated from the fitted model.",
    "How often one entity was ranked above another. Dots should lie near the diagonal.",
    "How probable each number of groups is, the smallest included. Bars show the posterior, and "
    "the dashed line what was assumed beforehand.",
    "How well the other rankers predict each ranking. A mark near 0 is a surprise.",
    "The probability that each ranker is informative, and so follows a group. It depends on the "
    "prior too, so a low value alone names nobody.",
)
_GROUPS = (
    "How probable each number of tiers is. More tiers mean finer distinctions.",
    "Each dark square on the diagonal is a set of rankers who almost surely share a group.",
    "A tree of the rankers. The further left two join, the more surely they share a group.",
)
_SKILLS = "A group's skills, best first. Lines are 90% intervals, and bands are tiers."
_TIERS = "A tree of the entities. The further left two join, the more surely they are tied."


def section(posterior: Posterior, found: Findings, tables: Tables, said: Said) -> list[Html]:
    check, first, pairs = (tables[f"check_{n}"] for n in ("rankings", "first_choices", "pairs"))
    part = " sampled" * (len(check) < posterior.rankings.num_rankings)
    figures = [plots.trace(posterior), *map(plots.frequencies, (first, pairs))]
    figures += plots.num_groups(posterior), plots.diagnostic(check)
    figures += [plots.informative(posterior)] if found.evidence.outsiders.share_untold < 1 else []
    lines = [
        " ".join(status(found)).replace(
            f" below, except those marked {UNSETTLED}", ", except those said to be not settled"
        ),
        "R-hat measures the disagreement of independent chains, and should be at most 1.01. ESS is "
        "the number of independent draws that they are worth, and should be at least 400. Short of "
        "that, a finding is settled if the chains agree on it, which is a weaker claim.",
        f"Predictive checks with p below 0.05: {_surprises(check['diagnostic'])}{part} rankings, "
        f"{_surprises(first['p_value'])} first choices, and {_surprises(pairs['p_value'])} pairs. "
        "Chance alone gives up to about 1 in 20.",
    ]
    if (listed := len(tables["scores"])) < posterior.rankings.num_rankers:
        lines.append(f"The tables have the scores of the first {listed:,} rankers.")
    content = [
        tag("h2", "For the analyst"),
        *(tag("p", line) for line in lines),
        *said.take(None),
        tag("p", _method(posterior)),
        details("The checks, as figures", grid(*map(figure, figures, _CHECKS))),
        *_groups(posterior, found),
    ]
    return [tag("section", *content, class_="analyst")]


def _surprises(p_values: pd.Series) -> str:
    return f"{np.sum(p_values < SURPRISING)} of {len(p_values):,}"


def _method(posterior: Posterior) -> str:
    prior, sizes, p = posterior.prior, posterior.draws.sizes, posterior.informative()["prior"]

    def law(given: tuple[float, float] | float) -> str:
        return ("Gamma({:g}, {:g})" if is_learned(given) else "{:g}").format(*np.ravel(given))

    level = ["a personal spread"] * prior.personal + ["close ties"] * (prior.ties == "close")
    level += [f"the effect {effect}" for effect in prior.effects]
    return (
        "Model: the Bayesian WAND of Johnson, Henderson and Boys, fitted with wand-jax"
        + ", with the worst entity chosen first" * prior.reverse
        + f", with {joined(level, 20)}" * bool(level)
        + f". Prior: skill shape {law(prior.skill_shape)}, alpha {law(prior.alpha)}, gamma "
        + f"{law(prior.gamma)}, Pr(informative) {p.min():.3g}"
        + f" to {p.max():.3g}" * bool(p.max() > p.min())
        + ", learned from the data" * ("p_informative" in posterior.draws)
        + f", at most {counted(prior.max_groups, 'group')}"
        + f". Draws: {counted(sizes['chain'], 'chain')} of {sizes['draw']:,}"
        + f", with seed {posterior.seed}" * (posterior.seed is not None)
        + f". Groups: {posterior.groups().basis}."
    )


def _groups(posterior: Posterior, found: Findings) -> list[Html]:
    """Only groups that are few and clear are worth describing. Of pairs, one adds nothing."""
    if not found.camps.are_groups or (found.analysis.are_pairs and len(found.camps) == 1):
        return []
    groups, figures = posterior.groups(), []
    for group in groups.leading:
        figures.append(figure(plots.skills(groups, group), _SKILLS))
        figures.append(figure(plots.tier_dendrogram(groups, group), _TIERS))
    whole = plots.num_tiers(groups), plots.coclustering(posterior), plots.dendrogram(posterior)
    summary = "The groups around which the camps are built, and their tiers"
    return [details(summary, grid(*figures, *map(figure, whole, _GROUPS)))]
