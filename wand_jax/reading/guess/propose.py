"""All the guesses at a table, given what the user has stated of it."""

from wand_jax.data.account import abridged
from wand_jax.data.limits import LIMITS
from wand_jax.reading.guess import long, pairs, tasks, wide
from wand_jax.reading.guess.evidence import MOST, Fit, Guess, guess
from wand_jax.reading.guess.rank_columns import matrix, shares_of
from wand_jax.reading.layouts import best_worst
from wand_jax.reading.statement import Statement
from wand_jax.reading.table import Column, Table


def propose(table: Table, stated: Statement) -> list[Guess]:
    if table.is_written:
        return [guess(Fit.SURE, "ranks", columns=[c for c in table.sample if c.heading.question])]
    if (stated.shown and not stated.design) or stated.best or stated.worst or stated.wins:
        if stated.layout is None:
            raise ValueError("With --shown, --best, --worst or --wins, also give --layout.")
        return [guess(Fit.SURE, stated.layout)]
    if stated.columns is not None:
        return _named(table, stated)
    roles = list(map(table.role, (stated.ranker, stated.count)))
    return _among(table, [c for c in table.sample if table.whole(c) not in roles], stated)


def _among(table: Table, free: list[Column], stated: Statement) -> list[Guess]:
    """A guess that explains a result outranks one that takes the same columns for a ranking."""
    plain = [tasks.pointing_to(each, free) for each in wide.propose(table, free)]
    picks = {column for each in tasks.picks_by_header(free).values() for column in each}
    numbered = {column for column in picks if column.holds_ranks}  # by a design
    plain = [g for g in plain if g.fit is Fit.SURE or numbered.isdisjoint(g.columns)]
    sure = [each for each in plain if each.fit is Fit.SURE]
    # But numbers that rank cleanly across the rows are no entities or tasks.
    strict = [g.columns for g in sure if shares_of(matrix(g.columns)).strict >= MOST]
    ranked = {column for columns in strict for column in columns if column.holds_ranks}
    found = [*tasks.marked(table, free, stated), *tasks.picked(free, stated), *tasks.ranked(free)]
    if not any(each.fit is Fit.SURE and ranked.isdisjoint(each.shown) for each in found):
        if not stated.layout:
            pairs.refuse_teams(table, pairs.teams(free))
        found += pairs.propose([column for column in free if column not in picks])
    found = [each for each in found if ranked.isdisjoint(each.shown)]
    if explained := {column for each in found if each.fit for column in each.columns}:
        found += [g for g in sure if explained.isdisjoint(g.columns) and len(g.columns) != 2]
        return sorted(found, key=lambda each: min(column.number for column in each.columns))
    if stated.layout == "pairs" and 1 < len(free) < 4:
        return [pairs.in_order(free, has_scores=bool(stated.scores))]
    many = {column for columns in strict if len(columns) > 2 for column in columns}
    widely = len(free) <= 40 and (not sure or bool(stated.scores))
    rows = [g for g in long.propose(table, free, stated, widely) if many.isdisjoint(g.columns)]
    if any(each.fit is Fit.SURE for each in rows):
        for each in rows[: not stated.layout]:
            pairs.refuse_teams(table, long.teams(table, free, each.columns))
        return rows
    plain.sort(key=lambda each: min(column.number for column in each.columns))
    may_turn = len(table) <= (LIMITS["entities"] if stated.transpose or not sure else len(free))
    return [*found, *plain, *(wide.turned(table, free) if may_turn else ()), *rows]


def _named(table: Table, stated: Statement) -> list[Guess]:
    """What the user's columns mean: by their order if the layout is given, or else by evidence."""
    names, layout, scores = list(stated.columns or ()), stated.layout, bool(stated.scores) or None
    if len(names) == 1 and str(names[0]) not in [column.name for column in table.columns]:
        names = list(str(names[0]).split(","))
    columns = [table.sample[table.find(name)] for name in names]
    if not columns or len(set(columns)) < len(columns):
        raise ValueError(f"--columns names {abridged(names) or 'nothing'}. Give each column once.")
    numeric = [column for column in columns if column.holds_scores or not column.holds_names]
    if layout == "wins" or (stated.transpose and layout != "orderings" and numeric):
        heads = [column for column in columns if column not in numeric]
        heads = heads or [c for c in table.sample if c not in columns and c.is_unique]
        shown = [[column] for column in sorted(heads, key=lambda column: column.holds_scores)[:1]]
        return [guess(Fit.SURE, layout or "ranks", shown=shown, columns=numeric, scores=scores)]
    marks = best_worst.levels(columns[:3][-1], stated.codes).tolist()
    is_plain = {"long": best_worst.WORST not in marks, "choices": best_worst.UNKNOWN not in marks}
    if layout == "pairs" and (scores or len(columns) < 4):
        return [pairs.in_order(columns, has_scores=bool(scores))]
    if not (layout in ("orderings", "ranks") or is_plain.get(layout or "") or stated.transpose):
        found = [g for g in _among(table, columns, stated) if set(g.columns) >= set(columns[1:])]
        found = [g for g in found if g.shown or g.parts["layout"] not in ("orderings", "ranks")]
        found = [g._replace(fit=Fit.SURE) if g.columns == columns else g for g in found]
        found = [g for g in found if (g.fit or scores) and ("scores" in g.parts) == bool(scores)]
        if found := [each for each in found if "transpose" not in each.parts]:
            ranker = {} if columns[0] in found[0].columns else {"ranker": columns[0]}
            return [each._replace(parts=each.parts | ranker) for each in found]
    if layout == "pairs":
        return [pairs.in_order(columns, has_scores=False)]
    if layout is None and len(numeric) > max(1, len(columns) / 2):
        found = list(wide.of_numbers(columns, ""))
        return found + [guess(found[0].fit, "orderings", columns=columns)] * (not table.has_header)
    separator = wide.find_separator(columns[0]) if len(columns) == 1 else None
    parts = {"columns": columns, "separator": separator, "scores": scores}
    return [guess(Fit.SURE, layout or "orderings", **parts)]
