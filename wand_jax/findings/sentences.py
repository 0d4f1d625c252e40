"""The findings in plain sentences."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from wand_jax.data.labels import printable
from wand_jax.findings import decided, level
from wand_jax.findings.findings import Findings
from wand_jax.findings.trust import trust
from wand_jax.findings.words import (
    UNSETTLED,
    UNSURE,
    Sentence,
    chance,
    counted,
    listed,
    percent,
    quoted,
    span,
    tiers_in_words,
)
from wand_jax.summaries.camps import Camp
from wand_jax.summaries.standings import Standings

_MOST_PROFILES = _MOST_SETS = _LEADERS = 3
_DOUBTED, _MANY = 0.9, 0.1


def lines(found: Findings) -> list[str]:
    """Whether the computation and the model hold comes first: nothing else counts without it."""
    said = answers(found)
    return [*status(found), *map(str, said), *_legend(found, said)]


def status(found: Findings) -> list[str]:
    evidence = found.evidence
    if evidence.is_too_short:
        return [
            "NOT CONVERGED: the run is too short to tell whether any finding is settled, so none "
            "is given. Sample for longer."
        ]
    said = trust(found.run, evidence.convergence, evidence.group_convergence)
    if found.has_prior_conflict:
        expected = found.analysis.prior_informative.mean()
        said.append(
            f"PRIOR CONFLICT: the prior takes {expected:.0%} of rankers to be informative, and the "
            f"data show {'more' if evidence.prior_conflict > expected else 'fewer'}. Fit again "
            "with --p-informative learn, which is the default."
        )
    if found.has_poor_fit:
        said.append(
            f"POOR FIT: {evidence.surprises.failed} of {evidence.surprises.tried} checks of first "
            "choices and pairs fail, so the model misses something in these data."
        )
    return said


def answers(found: Findings) -> list[Sentence]:
    writer = _Writer(found)
    if found.evidence.is_too_short:
        return [writer.data(), *writer.left_out()]
    said = [writer.data(), *level.defaults(found), *level.ties(found), *writer.sets()]
    if len(found.camps):
        said += [*writer.overall(), *level.effects(found), *writer.camps()]
        said += [*level.spread(found), *writer.outsiders(), *level.odd_habits(found)]
    else:
        said += [writer.no_structure(), *level.effects(found), *level.odd_habits(found)]
    if len(found.camps) and not found.analysis.are_pairs:
        said += decided.head_to_head(found)
    said += [*decided.asked(found), *writer.profiles(), *level.unused(found), *writer.left_out()]
    if found.weights is not None:
        text = "All shares and scores are weighted. The weights do not enter the likelihood."
        said.append(Sentence("weights", text))
    return said


def headline(found: Findings) -> list[Sentence]:
    """The overall result for a page: the leaders, with no notation."""
    return list(_Writer(found).leaders(is_plain=True)) if len(found.camps) else []


def _legend(found: Findings, said: list[Sentence]) -> list[str]:
    notes = []
    if any(f" {UNSURE} " in sentence.text for sentence in said):
        notes.append(f"{UNSURE} marks a gap that is uncertain.")
    if not all(sentence.settled for sentence in said) and UNSETTLED not in status(found)[0]:
        notes.append(f"{UNSETTLED} marks a finding on which the chains still differ.")
    return [" ".join(notes)] if notes else []


def share_of(camp: Camp) -> str:
    ends = f"{camp.low:.0%} to {camp.high:.0%}"
    return f"{camp.share:.0%}; {ends}" if camp.share else "0%: its rankers have no weight"


def doubt_of(camp: Camp) -> str:
    return " The data do not show that it exists." * (camp.probability < _DOUBTED and camp.settled)


class _Writer:
    """A method for each topic."""

    def __init__(self, found: Findings) -> None:
        self.found, self.evidence, self.analysis = found, found.evidence, found.analysis
        self.names, self._list = list(found.short_name.values()), found.named

    def data(self) -> Sentence:
        rankings = self.analysis.rankings
        parts = [counted(rankings.num_rankers, "ranker"), f"{rankings.num_entities:,} entities"]
        if rankings.num_rankings > rankings.num_rankers:
            parts.append(counted(rankings.num_rankings, "ranking"))
        parts += ["with ties"] * rankings.has_ties
        parts += ["worst chosen first"] * self.analysis.prior.reverse
        text = f"Data: {', '.join(parts)}."
        if any(ends := (self.found.shared_start, self.found.shared_end)):
            form = " … ".join(map(printable, ends)).strip()
            text += f' Names are short for "{form}".'
        return Sentence("data", text)

    def sets(self) -> Iterator[Sentence]:
        if (count := len(self.analysis.sets)) > 1:
            text = f"The entities form {count:,} sets that never met. Nothing compares across sets."
            text += f" The largest {_MOST_SETS} are given here." * (count > _MOST_SETS)
            yield Sentence("sets", text)
        if len(unseen := self.analysis.entities[self.analysis.set_of == 0]):
            yield Sentence("unseen", f"Never compared, so without a score: {self._list(unseen)}.")

    def no_structure(self) -> Sentence:
        text = "No structure: the rankings cannot be told from random orders"
        if self.evidence.is_one_group:
            text = "One group was assumed. Opposed groups might beat chance, but one does not"
        if self.analysis.are_pairs:
            text += ", so the leaderboard's order may be luck."
        else:
            text += ", so no camps, tiers or overall order are given."
        return Sentence("structure", text + self._allowed(), self.evidence.structure.settled)

    def overall(self) -> Iterator[Sentence]:
        overall, camps = self.found.overall, self.found.camps
        if self.analysis.are_pairs:
            yield from self.leaders(is_plain=False)
        else:
            order = self._order(overall, camps[0].tier if len(camps) == 1 else None, 180)
            yield Sentence("overall", f"Overall: {order}.{self._inferred()}", overall.settled)

    def leaders(self, is_plain: bool) -> Iterator[Sentence]:
        for number in range(1, min(len(self.analysis.sets), _MOST_SETS) + 1):
            yield from self._leaders(number, is_plain)

    def camps(self) -> Iterator[Sentence]:
        camps, evidence = self.found.camps, self.evidence
        yield self._num_groups()
        for camp in camps if len(camps) > 1 else ():
            order = self._order(camp.standings, camp.tier, min(540 // len(camps), 180))
            parts = [f"Camp {camp.number} ({share_of(camp)}): {order}."]
            parts += [f"Keener on {self._list(camp.more)}."] * bool(camp.more)
            parts += [f"Cooler on {self._list(camp.less)}."] * bool(camp.less)
            yield Sentence("camp", " ".join(parts) + doubt_of(camp), camp.settled)
        if not evidence.is_one_group:
            settled = all(camp.settled for camp in camps) or not evidence.can_show_groups
            yield Sentence("fair", self.found.fairness[1], settled)
        if as_shown := [camp for camp in camps if camp.as_shown]:
            where = (f" in camp {camp.number}" * (len(camps) > 1) for camp in as_shown)
            who = map(
                "".join, zip((counted(c.as_shown, "ranker") for c in as_shown), where, strict=True)
            )
            text = "gave exactly the order shown, which is beyond chance, and may be no opinion."
            yield Sentence("as_shown", f"{' and '.join(who)} {text}")
            yield Sentence("advice", "--drop-as-shown leaves out those who gave the order shown.")

    def outsiders(self) -> Iterator[Sentence]:
        share, outsiders = self.evidence.estimate("p_informative", 0.03), self.evidence.outsiders
        if share and self.evidence.can_show_groups:
            text = "About {:.0%} of rankers are informative ({:.0%} to {:.0%}).".format(*share)
            text = "Over 99% of rankers are informative." if share.low > 0.99 else text
            yield Sentence("p_informative", text, share.settled)
        if names := outsiders.names:
            text = (
                f"{counted(len(names), 'ranker')} fit{'s' * (len(names) == 1)} no group: "
                f"{listed(names, 8)}. The scores leave them out."
            )
        elif (self.analysis.prior_informative == 1).all():
            if "p_informative" not in self.found.run.chosen:
                yield Sentence("outsiders", "The prior takes every ranker to be informative.")
            return
        elif outsiders.share_untold == 1:
            yield Sentence("outsiders", "Each ranker gave too little to tell if they fit a group.")
            return
        else:
            text = "No ranker's answers stand out as random."
        if outsiders.share_untold >= _MANY:
            text += f" {outsiders.share_untold:.0%} of the rankers gave too little to tell."
        yield Sentence("outsiders", text, outsiders.settled)

    def profiles(self) -> Iterator[Sentence]:
        links = [
            f"{quoted(p.attribute)} ({printable(p.value)}: {'keener' if p.keener else 'cooler'} "
            f"on {self._list([p.entity])})"
            for p in self.found.profiles
            if p.differs
        ]
        if links:
            more = [f"and {len(links) - _MOST_PROFILES} more"] * (len(links) > _MOST_PROFILES)
            text = "; ".join(links[:_MOST_PROFILES] + more)
            yield Sentence("profiles", f"Preferences differ by {text}. This is association only.")
        told = None if self.found.by is None else self.found.by.index.names[0]
        if unlinked := [
            quoted(p.attribute)
            for p in self.found.profiles
            if not (p.differs or p.attribute == told)
        ]:
            tried = f" That allows for the {len(self.found.profiles)} columns tried." * bool(links)
            text = f"No link was found between preferences and {listed(unlinked, 5)}.{tried}"
            yield Sentence("no_link", text)

    def left_out(self) -> Iterator[Sentence]:
        if names := self.evidence.shareable.left_out:
            text = f"Columns left out, as they are no category or measure: {listed(names, 10)}."
            yield Sentence("left_out", text)

    def _num_groups(self) -> Sentence:
        camps, evidence = self.found.camps, self.evidence
        if not evidence.can_show_groups:
            text = "Groups cannot be identified: each ranker gave only one choice or pair."
            return Sentence("num_groups", text)
        if evidence.is_one_group:
            return Sentence("num_groups", "One group was assumed.")
        text, settled = "", all(camp.settled for camp in camps)
        if camps.are_groups:  # else they are too many and too vague to be worth counting
            count = evidence.estimate("num_groups", 0.5)
            settled = bool(count and count.settled)
            chances = evidence.num_groups()["posterior"]
            low, high = chances.index[chances.cumsum().searchsorted([0.05, 0.95])]
            text = f"Most probably {counted(chances.idxmax(), 'group')} ({percent(chances.max())})"
            text += f"; {low} to {high} are plausible. " if low < high else ". "
        if len(camps) == 1:
            text += "No camps are described." if self.found.count else "No camps stand out."
            return Sentence("num_groups", text + self._allowed(), settled)
        whom = "rankers" if self.analysis.prior.personal else "them"
        text += (
            f"{len(camps)} camps pool the model's groups, and explain {percent(camps.explained)} "
            f"of the disagreement between {whom}. "
            "Shares are of the rankers who follow a group."
        )
        topic = "num_groups" if camps.are_groups else "camps"
        return Sentence(topic, text + self._allowed(), settled)

    def _leaders(self, number: int, is_plain: bool) -> Iterator[Sentence]:
        board = self.found.leaderboard()
        board = board[board["set"].isin([number])]
        rows, rest, top = board[:_LEADERS], board.iloc[_LEADERS:], board[board["tier"] == 1]
        whose = f" of set {number}" * (len(self.analysis.sets) > 1)
        if not is_plain:
            text = "; ".join(
                f"{self._list([r.Index])} ({r.elo:.0f}, rank {span(r.rank_low, r.rank_high)})"
                for r in rows.itertuples()
            )
            text += f"; and {len(rest):,} more" * bool(len(rest))
            if rows["settled"].all() and (num_unsettled := (~rest["settled"]).sum()):
                text += f", with {num_unsettled:,} of those unsettled"
            text = f"Leaderboard{whose}, in Elo: {text}."
        else:
            form = "{} ({elo:.0f} Elo)" if "elo" in board else "{} ({score:.0%})"
            ends = pd.concat([rows, rest[-1:]]).iterrows()
            first, *more, last = (form.format(self._list([name]), **row) for name, row in ends)
            text = f"{first} has the highest score{whose}"
            text += f", followed by {' and '.join(more)}" * bool(more)
            text += f". {last} has the lowest."
        yield Sentence("overall", text, all(rows["settled"]))

        leader = self._list(board.index[:1])
        if len(top) == len(board):
            text = f"The data do not divide the entities{whose} into tiers."
        elif len(top) == 1:
            text = f"{leader} is clearly ahead of the rest."
        else:
            text = f"{self._list(top.index)} form the top tier, whose order is not certain."
        text += f" The chance that {leader} is first is {chance(board['chance_first'].iloc[0])}."
        text += self._inferred() * is_plain
        yield Sentence("tiers", text, all(top["settled"]))

    def _order(self, standings: Standings, tier: np.ndarray | None, letters: int) -> str:
        """The order of the leaderboard. Neighbours that share a group's tier share braces."""
        parts, sets = [], standings.by_set[:_MOST_SETS]
        for number, places in enumerate(sets, 1):
            label = places if tier is None else tier[places]
            runs = np.split(places, np.flatnonzero(np.diff(label)) + 1)
            sure = list(itertools.starmap(standings.is_ahead, itertools.pairwise(runs)))
            names = [[self.names[entity] for entity in run] for run in runs]
            text = tiers_in_words(names, sure, letters // len(sets), tier is not None)
            parts.append(f"in set {number}, " * (len(sets) > 1) + text)
        return "; ".join(parts)

    def _inferred(self) -> str:
        is_short = self.analysis.num_choices < len(self.names) - 1
        is_common = bool(np.mean(is_short & self.analysis.rows.considered_all) > _MANY)
        return " Where a list stops short, the rest is inferred from like rankers." * is_common

    def _allowed(self) -> str:
        is_limited = self.found.run.cap_is_meant and not self.evidence.is_one_group
        return f" At most {self.analysis.prior.max_groups} groups were allowed." * is_limited
