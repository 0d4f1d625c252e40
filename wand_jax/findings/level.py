"""The ranker level in sentences: what the defaults chose, ties, effects, spread and odd habits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import expit, ndtri

from wand_jax.data.labels import printable
from wand_jax.decisions.choices import ELO_A_NAT
from wand_jax.findings.findings import Findings
from wand_jax.findings.words import Sentence, counted, joined, listed, percent
from wand_jax.model.close_ties import THETA, tie_chance_of_equals
from wand_jax.model.effects import SELF, SIDE, TIE, columns_of, parsed, usable_columns
from wand_jax.model.prior import PAPERS, is_learned, prior_mean
from wand_jax.summaries.profiles import SIGNIFICANT

_MOST_MOVED, _MOST_CLEAR, _MOST_ODD = 4, 5, 8
_CLEAR, _NOTABLE_SPREAD = 0.01, 0.25


def defaults(found: Findings) -> Iterator[Sentence]:
    chosen, prior = found.run.chosen, found.run.prior
    shape = found.evidence.estimate("skill_shape", np.inf)
    ways = "every ranker is informative", "the informative share is learned"
    own = f"each ranker has skills{' and habits' * bool(prior.terms)} of their own"
    allowed = f"{joined(prior.effects)} {'are' if prior.effects[1:] else 'is'} allowed for"
    value = f"learned ({shape.mean:.2g})" if shape else f"{prior_mean(prior.skill_shape):g}"
    said = {
        "max_groups": "there is one group" * (prior.max_groups == 1),
        "p_informative": ways[is_learned(prior.p_informative)],
        "personal": own * prior.personal,
        "ties": "a tie means close" * (prior.ties == "close"),
        "effects": allowed * bool(prior.effects),
        "skill_shape": f"the skill shape is {value}",
        "gamma": "entities are seldom exactly equal" * (prior.gamma != PAPERS.gamma),
    }
    if parts := [text for name, text in said.items() if text and name in chosen]:
        yield Sentence("prior", f"Defaults chosen for these data: {'; '.join(parts)}.")


def ties(found: Findings) -> Iterator[Sentence]:
    num_pairs, num_tied = (int(marks.sum()) for marks in found.analysis.pairs[:2])
    tied = f"{num_tied:,} of {counted(num_pairs, 'pair')} ({num_tied / max(num_pairs, 1):.0%})"
    tied += " was tied" if num_tied == 1 else " were tied"
    if num_pairs and (theta := found.evidence.estimate(THETA, 0.02)):
        text = (
            f"{tied}, which is read as close. Two equal entities tie "
            f"{tie_chance_of_equals(theta.mean):.0%} of the time"
            f"{' for the median ranker' * found.run.prior.personal} (theta {theta.mean:.2f}; "
            f"{theta.low:.2f} to {theta.high:.2f})."
        )
        yield Sentence("ties", text, theta.settled)
    elif found.run.prior.ties == "close":
        yield Sentence("ties", "There are no paired comparisons, so --ties close changes nothing.")
    elif num_tied:
        advice = " With --ties close, a tie is evidence." * ("ties" in found.run.chosen)
        yield Sentence("ties", f"{tied}, and so ignored.{advice}")


def cause_of(found: Findings, effect: str) -> tuple[str, float]:
    """What an effect is the pull of, and how much of its covariate that is."""
    if effect in (SIDE, SELF):
        return {SIDE: "being shown first", SELF: "being the ranker's own entry"}[effect], 1
    column, is_log = parsed(found.run.rankings, effect)
    is_edge = column not in found.run.rankings.tree_flatten()[1].details.by_entity
    name = printable(column) + " for the first side" * is_edge
    if is_log:
        return f"doubling {name}", np.log(2)
    unit = found.evidence.habits.effects.loc[effect, "unit"]
    step = 1 if 0.1 < unit < 5 else 10 ** np.round(np.log10(unit))
    return f"each {'unit' if step == 1 else f'{step:,.10g}'} of {name}", step


def effects(found: Findings) -> Iterator[Sentence]:
    table = found.evidence.habits.effects.drop(TIE, errors="ignore")
    for row in table.itertuples():
        cause, step = cause_of(found, row.Index)
        mean, low, high = (_size(found, step * x) for x in (row.mean, row.low, row.high))
        size = f"{mean} Elo ({low} to {high})"
        if not found.analysis.are_pairs:
            size = f"a factor of {mean} ({low} to {high}) in the odds"
        text = f"{cause[0].upper()}{cause[1:]} is worth {size}"
        if row.is_clear:
            text += f": between equals, it wins {percent(expit(step * row.mean))} of the time."
        else:
            average = " on average" * found.run.prior.personal
            text = f"An effect of {cause} is not certain{average}: the estimate is {size}."
        own = "" if row.is_clear else _by_ranker(found, row.Index, step)
        yield Sentence("effect" if row.is_clear or own else "no_effect", text + own, row.settled)
    moved = found.evidence.ranks_with_effects(found.overall)
    if len(moved) or table["is_clear"].any():
        rank, it = found.leaderboard()["rank"], "them" if len(table) > 1 else "it"
        text = f"The scores have the effect{'s' * (len(table) > 1)} taken out"
        changes = [
            f"{found.named([entity])} would rank {other} and not {rank[entity]}"
            for entity, other in moved.iloc[:_MOST_MOVED].items()
        ]
        changes += [f"{len(moved) - _MOST_MOVED} more would move"] * (len(moved) > _MOST_MOVED)
        text += f". With {it}, {'; '.join(changes)}." if changes else ". No rank clearly changes."
        yield Sentence("effect_ranks", text, found.overall.settled)


def _by_ranker(found: Findings, effect: str, step: float) -> str:
    """With few rankers the mean stays in doubt, however clear each one's own habit is."""
    if not found.run.prior.personal:
        return ""
    mean, sd = (found.evidence.habits.table(name)[effect] for name in ("mean", "sd"))
    is_clear = mean.abs() > sd * ndtri(1 - min(_CLEAR, SIGNIFICANT / len(mean)) / 2)
    clear, unit = mean[is_clear].sort_values(key=abs)[::-1], " Elo" * found.analysis.are_pairs
    named = [f"{printable(r)} ({_size(found, step * x)}{unit})" for r, x in clear.items()]
    return f" It is clear for {joined(named, _MOST_CLEAR)}." * bool(named)


def _size(found: Findings, log_odds: float) -> str:
    return f"{ELO_A_NAT * log_odds:z.0f}" if found.analysis.are_pairs else f"{np.exp(log_odds):.2f}"


def unused(found: Findings) -> Iterator[Sentence]:
    """What could have been allowed for, and was not."""
    rankings, used = found.evidence.shareable, found.run.prior.effects
    if rankings.is_paired and rankings.shown is not None and SIDE not in used:
        first, others = map(np.unique, rankings.shown[:, :2].T)
        if len(first) == 1 or len(others) == 1:
            entity, side = (first[0], "first") if len(first) == 1 else (others[0], "second")
            text = (
                f"{found.named([rankings.entities[entity]])} is always shown {side}, so any edge "
                "of a side cannot be told from its strength, and is not taken out."
            )
            yield Sentence("no_side", text)
    taken = columns_of(found.run.rankings, used)
    if columns := [name for name in usable_columns(rankings) if name not in taken]:
        text = (
            f"Not allowed for, though {'they' if columns[1:] else 'it'} may sway the answers: "
            f'{listed(columns, 8)}. --effect NAME or "log(NAME)" allows for one.'
        )
        yield Sentence("unused", text)


def spread(found: Findings) -> Iterator[Sentence]:
    if (size := found.evidence.estimate("spread", 0.1)) and size.low > _NOTABLE_SPREAD:
        text = (
            "Rankers also differ one by one: even two of one group take opposite views of "
            f"{found.evidence.scores.discord_within:.0%} of pairs."
        )
        yield Sentence("spread", text, size.settled)


def odd_habits(found: Findings) -> Iterator[Sentence]:
    """Those who fit no group have that as their reason."""
    odd, said = found.evidence.habits.odd, []
    odd = odd[~odd["ranker"].isin(found.evidence.outsiders.names)]
    for ranker, rows in list(odd.groupby("ranker", sort=False))[:_MOST_ODD]:
        reasons = " and ".join(reason_of(found, row) for row in rows.itertuples())
        said.append(f"{printable(ranker)} {reasons}")
    if count := odd["ranker"].nunique():
        text = f"{counted(count, 'ranker')} {'have' if count > 1 else 'has'} an extreme habit: "
        text += "; ".join(said + [f"and {count - _MOST_ODD} more"] * (count > _MOST_ODD)) + "."
        if ruled := odd.loc[odd["decides"], "ranker"].unique().tolist():
            whom = "each" if len(ruled) == count > 1 else joined(ruled)
            text += f" The scores leave out {whom}, since the habit decides nearly every answer."
        yield Sentence("odd_habits", text)


def reason_of(found: Findings, odd: Any) -> str:
    deeds = {SIDE: "picked the first shown", SELF: "picked itself", TIE: "called a tie"}
    if odd.habit not in deeds:
        column = printable(parsed(found.run.rankings, odd.habit)[0])
        deeds[odd.habit] = f"picked the one with the most {column}"
    only = "only " * (not odd.is_high and odd.count > 0)
    return f"{deeds[odd.habit]} in {only}{odd.count:,} of {odd.out_of:,}"
