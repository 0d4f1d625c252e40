"""The report as one self-contained page, for a reader who is not a statistician."""

from importlib.resources import files

from wand_jax.checks.chance import Surprises
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import answers, legend, status
from wand_jax.posterior import Posterior
from wand_jax.report import about_trust, about_views
from wand_jax.report.about_views import Tables
from wand_jax.report.markup import Html, grid, items, tag
from wand_jax.report.plots import style

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(posterior: Posterior, found: Findings, tables: Tables) -> str:
    title = posterior.title or "Groups and tiers in the rankings"
    with style.off_screen():
        body = [tag("h1", title), _status(found, tables), *_body(posterior, found, tables)]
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
    said, rankings = status(found), Surprises.among(tables["check_rankings"]["diagnostic"])
    if rankings.are_too_many and found.overall.settled:
        said.append(
            f"POOR FIT: {rankings.failed} of the {rankings.tried} rankings that were checked are "
            "surprises, so the model misses something in these data."
        )
    is_sound = found.evidence.convergence.converged and len(said) == 1
    return tag("div", *(tag("p", s) for s in said), class_="status" + " warning" * (not is_sound))


def _body(posterior: Posterior, found: Findings, tables: Tables) -> list[Html]:
    said, are_pairs = answers(found), found.analysis.are_pairs
    opening = [items(map(str, said))]
    if found.evidence.is_too_short:
        return opening
    board = []
    if len(found.camps) or (are_pairs and found.analysis.sets):
        board, are_divided = about_views.leaderboard(found), len(found.camps) > 1 and not are_pairs
        chart = (
            about_views.camp_scores(found)
            if are_divided
            else about_views.chart(found.leaderboard())
        )
        words = (
            "A ranker is whoever gave a ranking or compared a pair, and an entity is a thing that "
            "was ranked. A group is a set of rankers with the same preferences, and a camp pools "
            "similar groups. The sign > means “is preferred to”, and entities in one pair of "
            "braces are treated as about equal."
        )
        note = tag("p", " ".join([words, *legend(found, said)]), class_="note")
        opening = [grid(chart, *opening), note]
    return [
        *opening,
        *board,
        *about_views.camps(posterior, found),
        *about_views.profiles(found),
        *about_views.groups(posterior, found),
        *about_views.rankers(posterior, found, tables),
        *about_trust.checks(posterior, tables),
        *about_trust.method(posterior),
    ]
