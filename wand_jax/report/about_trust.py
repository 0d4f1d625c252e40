"""The sections of the page that say how far it can be trusted, and how it was made."""

import numpy as np

from wand_jax.checks.chance import SURPRISING
from wand_jax.findings.words import counted
from wand_jax.model.prior import LEVEL_SCALE, is_learned
from wand_jax.posterior import Posterior
from wand_jax.report import plots
from wand_jax.report.about_views import Tables
from wand_jax.report.markup import Html, details, figure, grid, items, tag

_CAPTIONS = (
    "The fit to the data along each chain. The lines should overlap, with no drift.",
    "How often each entity came first. Dots should mostly lie in the grey ranges, which come from "
    "surveys simulated from the fitted model.",
    "How often one entity was ranked above another. Dots should lie near the diagonal.",
    "How probable each number of groups is, the smallest included. Bars show the posterior, and "
    "the dashed line what was assumed beforehand.",
    "How well the other rankers predict each ranking. A mark near 0 is a surprise.",
)


def checks(posterior: Posterior, tables: Tables) -> list[Html]:
    check, first, pairs = (tables[f"check_{n}"] for n in ("rankings", "first_choices", "pairs"))
    part = "" if len(check) == posterior.rankings.num_rankings else " in a sample"
    figures = [plots.trace(posterior), *map(plots.frequencies, (first, pairs))]
    figures += plots.num_groups(posterior), plots.diagnostic(check)
    return [
        tag("h2", "Can I trust this?"),
        tag(
            "p",
            "The answers come from several independent runs, called chains, which have to agree. "
            "R-hat measures their disagreement, and should be at most 1.01. ESS is the number of "
            "independent draws that they are worth, and should be at least 400. Short of that, a "
            "finding is settled if the chains agree on it, which is a weaker claim.",
        ),
        tag("p", "The model should also predict the data. These are the surprises:"),
        items(
            [
                f"Rankings: {np.sum(check['diagnostic'] < SURPRISING)} of {len(check):,}{part}.",
                f"First choices: {np.sum(first['p_value'] < SURPRISING)} of {len(first):,}.",
                f"Pairs of entities: {np.sum(pairs['p_value'] < SURPRISING)} of {len(pairs):,}.",
            ]
        ),
        tag("p", "Chance alone gives up to about 1 in 20. Many more point to a poor model."),
        details("The checks, as figures", grid(*map(figure, figures, _CAPTIONS))),
    ]


def method(posterior: Posterior) -> list[Html]:
    prior, sizes, p = posterior.prior, posterior.draws.sizes, posterior.informative()["prior"]

    def law(given: tuple[float, float] | float) -> str:
        return ("Gamma({:g}, {:g})" if is_learned(given) else "{:g}").format(*np.ravel(given))

    return [
        tag("h2", "How this was computed"),
        items(
            [
                "Model: the Bayesian WAND of Johnson, Henderson and Boys, fitted with wand-jax"
                + ", with the worst entity chosen first" * prior.reverse
                + ".",
                f"Prior: skill shape {law(prior.skill_shape)}, alpha {law(prior.alpha)}, gamma "
                f"{law(prior.gamma)}, Pr(informative) {p.min():.3g}"
                + f" to {p.max():.3g}" * bool(p.max() > p.min())
                + ", learned from the data" * ("p_informative" in posterior.draws)
                + f", log(theta - 1) Normal(0, {LEVEL_SCALE:g})" * (prior.ties == "close")
                + f", at most {prior.max_groups} groups.",
                f"Draws: {counted(sizes['chain'], 'chain')} of {sizes['draw']:,}"
                + ("." if posterior.seed is None else f", with seed {posterior.seed}."),
                f"Groups: {posterior.groups().basis}.",
            ]
        ),
    ]
