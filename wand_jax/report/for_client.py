"""The sections of the page that say who prefers what, in words that need no statistics."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from wand_jax.budget import blocks
from wand_jax.data.labels import printable
from wand_jax.decisions.choices import shares
from wand_jax.findings.decided import differences, head_to_head
from wand_jax.findings.findings import Findings
from wand_jax.findings.sentences import doubt_of
from wand_jax.findings.words import Sentence, chance, estimated, quoted, span
from wand_jax.posterior import Posterior
from wand_jax.report import plots
from wand_jax.report.markup import Html, captioned, chart, figure, grid, table, tag
from wand_jax.report.plots import style
from wand_jax.summaries.camps import Camp
from wand_jax.summaries.profiles import MEAN

_MOST_ROWS, _MOST_CHARTED, _MOST_OF_A_PART, _MOST_PLOTTED, _MOST_PROFILES = 60, 20, 13, 4, 3
"""So that the page does not grow with the data."""
_MOST_UNASKED = 300
_RANGES = "Each dot is an estimate, and its bar the range that holds the truth with 90% certainty."
_UNSETTLED = " (This is not settled: a longer run may change it.)"


class Said:
    """The sentences that have no place on the page yet."""

    def __init__(self, sentences: list[Sentence]) -> None:
        self.sentences = sentences

    def take(self, topics: str | None, **attributes: str) -> list[Html]:
        """A paragraph for each of those on these topics, or on any."""
        taken = [s for s in self.sentences if topics is None or s.topic in topics.split()]
        self.sentences = [s for s in self.sentences if s not in taken]
        return [tag("p", s.text + _UNSETTLED * (not s.settled), **attributes) for s in taken]


def sections(posterior: Posterior, found: Findings, said: Said) -> list[Html]:
    is_ranked = len(found.camps) or (found.analysis.are_pairs and found.analysis.sets)
    topics = "sets unseen structure overall tiers effect effect_ranks no_side"
    topics += " fair" * found.evidence.can_show_groups
    answer = tag("div", *said.take(topics), class_="answer")
    parts = {
        "If only some were on offer": _shares(found, said),
        "Which set reaches the most": _reach(found, said),
        "Camps": _camps(posterior, found, said),
        "Subgroups": _subgroups(found, said),
        "Rankers": _rankers(posterior, found, said),
        "Head to head": _versus(found, said) if is_ranked else [],
        "The scores in full": _in_full(found) if is_ranked else [],
    }
    opening = grid(answer, _overall(found)) if is_ranked else answer
    return [opening, *(tag("section", tag("h2", head), *p) for head, p in parts.items() if p)]


def _overall(found: Findings) -> Html:
    board, has_sets = found.leaderboard(), len(found.analysis.sets) > 1
    shown = style.leaders(board, _MOST_CHARTED)
    meaning = "A score is the chance of being ranked above another, so every place counts."
    if found.analysis.are_pairs:
        meaning = "A lead of 100 in Elo means winning 64% of the time, ties aside."
    caption = (
        f"Overall{f', the first {len(shown)} of {len(board):,}' * (len(shown) < len(board))}. "
        f"{meaning} {_RANGES} Each band is a tier, whose first is clearly ahead of all in later "
        f"bands{' of its set' * has_sets}."
    )
    kinds = np.where(shown["tier"] % 2 == 1, "band", "")
    return captioned(_scores(found, shown, kinds.tolist()), caption)


def _scores(found: Findings, rows: pd.DataFrame, kinds: list[str], ends: object = None) -> Html:
    names = _names(found, rows.index)
    if found.analysis.are_pairs:
        return chart(names, rows[["elo", "elo_low", "elo_high"]].to_numpy(), "Elo", "{:.0f}", kinds)
    return chart(names, rows[["score", "low", "high"]].to_numpy(), "score", kinds=kinds, ends=ends)


def _shares(found: Findings, said: Said) -> list[Html]:
    if found.shares is None:
        return []
    shown = found.shares[:_MOST_ROWS]
    bars = chart(_names(found, shown.index), shown.to_numpy(), "share", ends=(0, 1))
    return [grid(*said.take("shares"), captioned(bars, f"Shares of first choices. {_RANGES}"))]


def _reach(found: Findings, said: Said) -> list[Html]:
    if (sets := found.reach) is None:
        return []
    odds = (tag("small", f"chance of being best: {chance(p)}") for p in sets["chance_best"])
    members = (" + ".join(_names(found, each)) for each in sets["entities"])
    names = [tag("span", *parts) for parts in zip(members, odds, strict=True)]
    bars = chart(names, sets[["share", "low", "high"]].to_numpy(), "reach")
    return [grid(*said.take("reach"), captioned(bars, f"The best {len(sets)} sets. {_RANGES}"))]


def _camps(posterior: Posterior, found: Findings, said: Said) -> list[Html]:
    if len(found.camps) < 2:
        return []
    words = (
        f"The rankers fall into {len(found.camps)} camps, each with broadly one view, and each "
        "named by how it differs from the others. Their shares leave out those who seem to answer "
        "at random."
    )
    caption = (
        "A map of the rankers, coloured by their likeliest camp. Rankers who lie close together "
        "have like preferences. Each axis names the entities that pull hardest."
    )
    return [
        tag("p", words),
        *said.take("as_shown spread"),
        grid(*(_camp(found, camp) for camp in found.camps)),
        figure(plots.ranker_map(posterior, camps=found.camps), caption),
        *_who(found),
    ]


def _camp(found: Findings, camp: Camp) -> Html:
    board = found.leaderboard(camp.number)
    traits = [f"keener on {found.named(camp.more)}"] * bool(camp.more)
    traits += [f"cooler on {found.named(camp.less)}"] * bool(camp.less)
    text = f"{estimated(camp.share, camp.low, camp.high)} of the rankers."
    text = (text if camp.share else "Its rankers have no weight.") + doubt_of(camp)
    shown = board.index.isin([*style.leaders(board, _MOST_OF_A_PART).index, *camp.more, *camp.less])
    kinds = np.where(board.index.isin([*camp.more, *camp.less]), "marked", "")[shown].tolist()
    return tag(
        "div",
        tag("h3", f"Camp {camp.number}: {'; '.join(traits)}".removesuffix(": ")),
        tag("p", text + _UNSETTLED * (not camp.settled)),
        _scores(found, board[shown], kinds, (0, 1)),
        class_="card",
        style=f"--ink: {style.colour(camp.number)}",
    )


def _who(found: Findings) -> Iterator[Html]:
    by_ranker = [p for p in found.profiles if p.attribute in found.run.rankings.attributes]
    for profile in [profile for profile in by_ranker if profile.differs][:_MOST_PROFILES]:
        form = _rounded if profile.table.index.tolist() == [MEAN] else "{:.0%}".format
        cells = profile.table.map(form, "ignore").fillna("").rename(index=printable)
        cells.columns = [*(f"camp {camp.number}" for camp in found.camps), "all"]
        yield tag("h3", f"Who is in each camp, by {quoted(profile.attribute)}")
        yield table(cells.reset_index(names=""))


def _subgroups(found: Findings, said: Said) -> list[Html]:
    """Unasked, those of the column with the clearest link."""
    by, links = found.by, [profile.attribute for profile in found.profiles if profile.differs]
    if by is None and links and len(found.camps) and len(found.short_name) <= _MOST_UNASKED:
        with suppress(ValueError):  # the weights may leave it only one value
            said.sentences.append(differences(found, by := found.subgroups(links[0])))
    views = [] if by is None else [_side_by_side(found, by)]
    if by is not None and len(by.index.unique(0)) <= _MOST_PLOTTED:
        caption = "The subgroups' scores, with 90% ranges. Rings mark the same differences."
        views.append(figure(plots.leaderboard(by, top=_MOST_OF_A_PART), caption))
    return said.take("by") + [grid(*views)] * bool(views) + said.take("profiles no_link")


def _side_by_side(found: Findings, by: pd.DataFrame) -> Html:
    order, cells = style.leaders(found.leaderboard(), _MOST_CHARTED).index, {}
    marked = by[by["differs"]].sort_values("difference", key=abs, ascending=False)
    order = order.union(marked.index.unique(1)[:_MOST_OF_A_PART], sort=False)
    for value, rows in by.groupby(level=0, sort=False):
        column = map(_cell, rows.droplevel(0).reindex(order).itertuples())
        cells[printable(value)] = [*column, f"{rows['rankers'].iloc[0]:,}"]
    whole = pd.DataFrame(cells, [*_names(found, order), "(rankers)"], dtype=object)
    parts = (whole.iloc[:, some].reset_index(names="") for some in blocks(len(cells), 1, 7))
    caption = (
        f"{'Elo' if 'elo' in by else 'Scores'} from each subgroup's own answers, with 90% ranges. "
        "“Higher” and “lower” mark where it differs from the rest by more than chance."
    )
    return captioned(tag("div", *map(table, parts)), caption)


def _cell(row: Any) -> Html:
    if pd.isna(row.score):
        return tag("small", "not seen")
    value, ends = f"{row.score:.0%}", f"{row.low:.0%} to {row.high:.0%}"
    if hasattr(row, "elo"):
        value, ends = f"{row.elo:.0f}", f"{row.elo_low:.0f} to {row.elo_high:.0f}"
    way = ("higher" if row.difference > 0 else "lower") * row.differs
    return tag("span", f"{way} {value}".strip(), tag("small", ends), class_=way)


def _rankers(posterior: Posterior, found: Findings, said: Said) -> list[Html]:
    parts = said.take("as_shown spread" + " outsiders odd_habits" * found.evidence.can_show_groups)
    if found.evidence.is_named.any():
        words = (
            "That may be carelessness, or a view that nobody shares: it is no proof of bad faith. "
            "The table of rankers lists them all."
        )
        parts.append(tag("p", words, class_="note"))
    habits = posterior.run.prior.terms * posterior.run.prior.personal
    caption = "Each ranker's own habit, with its 90% range. Red marks an extreme one."
    figures = [figure(plots.habits(posterior, habit), caption) for habit in habits]
    return parts + [grid(*figures)] * bool(figures)


def _versus(found: Findings, said: Said) -> list[Html]:
    if found.versus is None or len(found.versus.mean) < 3:
        return []
    caption = "The percentage of rankers who would prefer each row to each column, ties aside."
    said.sentences += head_to_head(found) if found.analysis.are_pairs else ()
    return [grid(*said.take("versus"), figure(plots.versus(found.versus.mean), caption))]


def _in_full(found: Findings) -> list[Html]:
    board, has_sets = found.leaderboard(), len(found.analysis.sets) > 1
    shown, whose = style.leaders(board, _MOST_ROWS), " of its set" * has_sets
    words = (
        f"A score is the chance that a ranker puts an entity above another{whose}, both picked at "
        "random. The logit is the same as log odds, centred on 0, and the points share out 100: "
        "with twice the points of another, an entity wins about two times in three. A rank lies in "
        "its plausible range with at least 90% certainty."
    )
    words += f" The workbook has all {len(board):,}." * (len(shown) < len(board))
    cells: dict[str, Any] = {"": _names(found, shown.index)}
    cells |= {"Elo": shown["elo"].map("{:.0f}".format)} if "elo" in shown else {}
    cells |= {
        "score": shown["score"].map("{:.0%}".format),
        "logit": shown["logit"].map("{:z.2f}".format),
        "points": shown["share"].map("{:.1f}".format),
        "plausible ranks": list(map(span, shown["rank_low"], shown["rank_high"])),
        "chance of rank 1": shown["chance_first"].map(chance),
        "tier": shown["tier"].map("{:.0f}".format),
    }
    if not (has_sets or found.analysis.are_pairs):
        first = shares(found.crowd, found.on_offer(None))["share"].reindex(shown.index)
        cells["share of first choices"] = first.map("{:.0%}".format)
    if not shown["settled"].all():
        cells["settled"] = shown["settled"].map({True: "yes", False: "no"})
    return [tag("p", words), table(pd.DataFrame(cells))]


def _names(found: Findings, entities: Iterable[Hashable]) -> list[str]:
    sets = found.leaderboard()["set"].to_dict() if len(found.analysis.sets) > 1 else {}
    return [f"Set {sets.get(e)}: " * bool(sets) + printable(found.short_name[e]) for e in entities]


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if 100 <= abs(number) < 1e12 else f"{number:.3g}"
