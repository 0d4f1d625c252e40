"""The answers to a client's questions, in sentences."""

from collections.abc import Iterator

import pandas as pd

from wand_jax.data.labels import printable
from wand_jax.data.privacy import FEWEST
from wand_jax.findings.findings import Findings
from wand_jax.findings.words import Sentence, chance, counted, estimated, quoted

_SURE, _MOST_NAMED, _MOST_VALUES = 0.9, 6, 3


def asked(found: Findings) -> Iterator[Sentence]:
    settled = found.overall.settled
    if (shares := found.shares) is not None:
        rows = shares[:_MOST_NAMED].itertuples()
        text = "; ".join(f"{found.named([name])} {estimated(*row)}" for name, *row in rows)
        text += f"; and {len(shares) - _MOST_NAMED} more" * (len(shares) > _MOST_NAMED)
        text = f"Shares of first choices, if only these {len(shares)} were on offer: {text}."
        yield Sentence("shares", text, settled)
    if (reach := found.reach) is not None:
        (best, second), top = reach[:2].itertuples(), found.asked.reach_top
        text = (
            f"The set of {len(best.entities)} that reaches the most rankers is "
            f"{found.named(best.entities)}: {estimated(best.share, best.low, best.high)} have "
            f"{f'one of their top {top}' if top > 1 else 'their first choice'} in it. The chance "
            f"that it is the best set is {chance(best.chance_best)}. Next is "
            f"{found.named(second.entities)} ({second.share:.0%}). "
        )
        greedy = "The sets are too many to try, so the search was greedy, with swaps."
        text += "Every set was tried." if best.search == "exact" else greedy
        yield Sentence("reach", text, settled)
    if found.by is not None:
        yield differences(found, found.by)


def head_to_head(found: Findings) -> Iterator[Sentence]:
    if (versus := found.versus) is None:
        return
    chances, size = versus.beats_all, len(versus.beats_all)
    best, is_all = chances.argmax(), size == len(found.analysis.sets[0])
    rival = versus.mean.iloc[best].argmin()
    name, other = (found.named([chances.index[place]]) for place in (best, rival))
    others = "all the others" if is_all else f"the other {size - 1} leaders"
    others += " of set 1" * (len(found.analysis.sets) > 1)
    odds = chance(chances.iloc[best])
    share = estimated(*(table.iloc[best, rival] for table in versus[:3]))
    text = f"it is open whether any beats {others}. {name} is the likeliest to (chance {odds})"
    if chances.iloc[best] >= _SURE:
        text = f"{name} beats {others} (chance {odds})"
    text = f"Head to head, {text}. Against its closest rival, {other}, it wins {share}."
    if chances.sum() <= 1 - _SURE:
        text = f"Head to head, none beats {others}."
    yield Sentence("versus", text, found.overall.settled)


def differences(found: Findings, table: pd.DataFrame) -> Sentence:
    """Of two values, the second would only repeat the first."""
    column, values = quoted(table.index.names[0]), table.index.unique(0)
    real = table[table["differs"]].sort_values("difference", key=lambda d: -d.abs() - 1e-6 * d)
    shown = real.index.unique(0)[: 1 if len(values) == 2 else _MOST_VALUES]
    parts = []
    for value in shown:
        rows, ways = real.xs(value), []
        for way, sign in ("higher", 1), ("lower", -1):
            named = [
                f"{found.named([row.Index])} ({row.score:.0%} against "
                f"{row.score - row.difference:.0%})"
                for row in rows[sign * rows["difference"] > 0][:2].itertuples()
            ]
            ways += [f"{way} for {' and '.join(named)}"] * bool(named)
        rest = f"“{printable(values[values != value][0])}”" if len(values) == 2 else "the rest"
        parts.append(f"Scores in “{printable(value)}” against {rest} are {', and '.join(ways)}.")
    count = len(real) if len(values) > 2 else real.index.get_level_values(1).nunique()
    verb = "is" if count == 1 else "are"
    text = f"By {column}, {counted(count, 'difference')} {verb} beyond chance."
    if not parts:
        text = f"By {column}, no difference is shown to be more than chance."
        text += " Some subgroups are too small to tell." * (int(table["rankers"].min()) < FEWEST)
    return Sentence("by", " ".join([text, *parts]), found.overall.settled)
