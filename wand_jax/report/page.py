"""The report as one self-contained page: the answer for a client, and last the analyst's part."""

from importlib.resources import files

from wand_jax.checks.chance import Surprises
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import answers, headline, status
from wand_jax.posterior import Posterior
from wand_jax.report import for_analyst, for_client
from wand_jax.report.for_client import Said
from wand_jax.report.markup import Html, tag
from wand_jax.report.plots import style
from wand_jax.report.tables import Tables

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_SOUND = "The checks passed: the computation converged, and the model passed its tests of fit."
_PLAIN = {
    "NOT CONVERGED": "the computation had not finished when it stopped, so figures may still move.",
    "CAPPED": "the model had too little room for all the rankers' views, which shapes the result.",
    "PRIOR CONFLICT": "the data refute what was assumed about how many rankers answer at random.",
}


def page(posterior: Posterior, found: Findings, tables: Tables) -> str:
    title, said = posterior.title or "What the rankers prefer", Said(answers(found))
    body = [tag("h1", title), *said.take("data", class_="note"), _status(found, tables)]
    if not found.evidence.is_too_short:
        said.take("overall tiers camp")  # the page has these with no notation
        said.sentences[:0] = headline(found)
        with style.off_screen():
            body += for_client.sections(posterior, found, said)
            body += for_analyst.section(posterior, found, tables, said)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("title", title),
        tag("style", Html(files("wand_jax.report").joinpath("page.css").read_text("utf-8"))),
    )
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", *body), lang="en")


def _status(found: Findings, tables: Tables) -> Html:
    """The check of each ranking is too slow for the printed summary, so only the page has it."""
    faults = status(found)
    if not found.evidence.is_too_short:
        parts = [line.split(": ", 1) for line in faults[found.evidence.convergence.converged :]]
        faults = [f"{kind}: {_PLAIN.get(kind, text)}" for kind, text in parts]
    rankings = Surprises.among(tables["check_rankings"]["diagnostic"])
    if rankings.are_too_many and found.overall.settled:
        faults.append(
            f"POOR FIT: {rankings.failed} of the {rankings.tried} rankings that were checked are "
            "surprises, so the model misses something in these data."
        )
    lines = (tag("p", line) for line in faults or [_SOUND])
    return tag("div", *lines, class_="status" + " warning" * bool(faults))
