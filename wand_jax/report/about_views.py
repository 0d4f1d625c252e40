"""The sections of the page that say who thinks what."""

from collections.abc import Mapping

import pandas as pd

from wand_jax.data.labels import printable
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import share_of
from wand_jax.findings.words import counted, listed, span
from wand_jax.posterior import Posterior
from wand_jax.report import plots
from wand_jax.report.markup import Html, details, figure, grid, table, tag
from wand_jax.report.plots import style
from wand_jax.summaries.groups import Groups
from wand_jax.summaries.profiles import MEAN

_MOST_ROWS, _MOST_OF_A_CAMP, _MOST_PROFILES = 60, 10, 6
"""So that the page does not grow with the data."""
_SKILLS = "best first. Lines are 90% intervals, and bands are tiers."
_NUM_TIERS = "How probable each number of tiers is. More tiers mean finer distinctions."
_TIERS = "A tree of the entities. The further left two join, the more surely they are tied."
_TREE = "A tree of the rankers. The further left two join, the more surely they share a group."
_TOGETHER = "Each dark square on the diagonal is a set of rankers who almost surely share a group."

Tables = Mapping[str, pd.DataFrame]


def chart(board: pd.DataFrame, whose: str = "The leaderboard", top: int = 25) -> Html:
    caption = (
        f"{whose}. Further right is better, and the lines are 90% intervals. Each band is a tier, "
        "whose first entity is surely ahead of all in later tiers."
    )
    if not style.leaders(board, top)["settled"].all():
        caption += " A hollow mark is one on which the chains still differ."
    return figure(plots.leaderboard(board, top=top), caption)


def camp_scores(found: Findings) -> Html:
    caption = "What each camp prefers. Further right is better, and the lines are 90% intervals."
    return figure(plots.camps(found.camps), caption)


def leaderboard(found: Findings) -> list[Html]:
    board, are_pairs = found.leaderboard(), found.analysis.are_pairs
    shown = style.leaders(board, _MOST_ROWS)
    words = (
        "An entity's score is the chance that a ranker puts it above another entity"
        + " of its set" * (len(found.analysis.sets) > 1)
        + ", both picked at random"
        + ", if no tie is allowed" * (found.run.prior.ties == "close")
        + ". Every ranker counts, but for any who are named as fitting no group."
        + " The weights apply." * (found.weights is not None)
        + " A lead of 400 in Elo means odds of ten to one." * are_pairs
        + " A rank lies in its plausible range with a probability of at least 90%."
        + " The first entity of a tier is surely ahead of all in later tiers."
        + f" The table has {len(shown)} entities, and leaderboard.csv has all {len(board):,}."
        * (len(shown) < len(board))
    )
    cells = _entities(shown)
    if are_pairs:
        cells["Elo"] = shown["elo"].map("{:.0f}".format)
    cells |= {
        "score": shown["score"].map("{:.0%}".format),
        "90% interval": map("{:.0%} to {:.0%}".format, shown["low"], shown["high"]),
        "plausible ranks": map(span, shown["rank_low"], shown["rank_high"]),
        "chance of first": shown["chance_first"].map("{:.0%}".format),
    }
    if not shown["settled"].all():
        cells["chains agree"] = shown["settled"].map({True: "yes", False: "no"})
    said = [
        tag("h2", "How does each entity do overall?"),
        tag("p", words),
        details("As a table", table(pd.DataFrame(cells))),
    ]
    if are_pairs and len(found.camps) > 1:
        charts = (
            chart(camp.standings.leaderboard, f"The leaders of camp {camp.number}", _MOST_OF_A_CAMP)
            for camp in found.camps
        )
        said.append(details("Each camp's own leaderboard", grid(*charts)))
    return said


def camps(posterior: Posterior, found: Findings) -> list[Html]:
    if len(found.camps) < 2:
        return []
    rows = [(c.number, share_of(c), "yes" if c.settled else "no") for c in found.camps]
    return [
        tag("h2", "How do the camps differ?"),
        grid(
            *([camp_scores(found)] if found.analysis.are_pairs else []),
            figure(
                plots.ranker_map(posterior, camps=found.camps),
                "A map of the rankers, coloured by their likeliest camp. Rankers who lie close "
                "together have like preferences. Each axis names the entities that pull hardest.",
            ),
            table(pd.DataFrame(rows, columns=["camp", "share; 90% interval", "chains agree"])),
        ),
    ]


def groups(posterior: Posterior, found: Findings) -> list[Html]:
    """Only groups that are few and clear are worth describing. Of pairs, one adds nothing."""
    if not found.camps.are_groups or (found.analysis.are_pairs and len(found.camps) == 1):
        return []
    groups, together = posterior.groups(), figure(plots.coclustering(posterior), _TOGETHER)
    return [
        tag("h2", "What does each group prefer?"),
        tag(
            "p",
            "Each camp is built around the group of the same number. An entity's share of skill "
            "measures how much a group favours it: one with twice the share of another is ranked "
            "above it two times in three.",
        ),
        grid(*(_group(groups, group) for group in groups.leading)),
        details(
            "How many tiers does each group have?", figure(plots.num_tiers(groups), _NUM_TIERS)
        ),
        details(
            "Who belongs with whom?", grid(together, figure(plots.dendrogram(posterior), _TREE))
        ),
    ]


def profiles(found: Findings) -> list[Html]:
    differing, rows = [profile for profile in found.profiles if profile.differs], []
    if not differing or len(found.camps) < 2:
        return []
    for profile in differing[:_MOST_PROFILES]:
        form = _rounded if profile.table.index.tolist() == [MEAN] else "{:.0%}".format
        for value, *figures in profile.table.itertuples():
            cells = ("" if pd.isna(number) else form(number) for number in figures)
            rows.append([f"{printable(profile.attribute)}: {printable(value)}", *cells])
    columns = ["attribute", *(f"camp {camp.number}" for camp in found.camps), "all"]
    return [
        tag("h2", "Who is in each camp?"),
        tag(
            "p",
            f"Preferences differ by {len(differing)} of the "
            f"{counted(len(found.profiles), 'column')} tried, after allowing for that number. "
            "This shows association, and no cause. A ranker counts for each camp by the chance of "
            "being in it, which blurs the differences. All that were tried are in profiles.csv.",
        ),
        table(pd.DataFrame(rows, columns=columns)),
    ]


def rankers(posterior: Posterior, found: Findings, tables: Tables) -> list[Html]:
    if (num_listed := len(tables["rankers"])) < len(found.analysis.rankers):
        text = f"All rankers were assumed alike, so the CSV tables list the first {num_listed:,}."
        return [tag("p", text, class_="note")]
    if not len(found.camps):
        return []
    outsiders, scored = found.evidence.outsiders, len(tables["scores"])
    whose = "Each ranker's" if scored == num_listed else f"The first {scored:,} rankers'"
    names = outsiders.log_odds.sort_values(ascending=False, kind="stable").index.tolist()
    said = [
        tag("h2", "Who fits no group?"),
        tag(
            "p",
            f"A ranker is named only if their own answers are {outsiders.least_odds} times "
            "as likely by chance as from the others' groups, or more. That may be carelessness, or "
            "a view that nobody shares: it is no proof of bad faith.",
        ),
        tag(
            "p", f"Named, the clearest first: {listed(names, 40)}." if names else "Nobody is named."
        ),
        tag(
            "p",
            f"{whose} own scores are in scores.csv, and their uncertainty in scores_sd.csv."
            + " They allow each ranker to depart from the groups." * found.run.prior.personal,
        ),
    ]
    if outsiders.share_untold < 1:
        caption = (
            "The probability that each ranker is informative, and so follows a group. It depends "
            "on the prior too, so a low value alone names nobody."
        )
        said.append(details("As probabilities", figure(plots.informative(posterior), caption)))
    return said


def _group(groups: Groups, group: int) -> Html:
    skills = style.leaders(groups.skills(group), _MOST_ROWS)
    places = min(3, len(skills) - 1)
    cells = _entities(skills) | {
        "share of skill": skills["share"].map("{:.1%}".format),
        "90% interval": map("{:.1%} to {:.1%}".format, skills["lower"], skills["upper"]),
        f"in top {places}": groups.top(group, places).reindex(skills.index).map("{:.0%}".format),
    }
    return tag(
        "section",
        figure(plots.skills(groups, group), f"The preferences of group {group}, {_SKILLS}"),
        details("As a table", table(pd.DataFrame(cells))),
        details("How sure are the tiers?", figure(plots.tier_dendrogram(groups, group), _TIERS)),
        class_="group",
        style=f"border-color: {style.colour(group)}",
    )


def _entities(rows: pd.DataFrame) -> dict[str, object]:
    sets = {"set": rows["set"]} if "set" in rows and rows["set"].nunique() > 1 else {}
    return {"entity": list(map(printable, rows.index)), **sets, "tier": rows["tier"]}


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if 100 <= abs(number) < 1e12 else f"{number:.3g}"
