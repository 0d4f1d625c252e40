"""Complete a statement with the one guess that has evidence, or refuse and offer them all."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wand_jax.data.account import Offer, UnclearError, abridged
from wand_jax.reading import missing
from wand_jax.reading.cells import name_key
from wand_jax.reading.guess import roles, tasks
from wand_jax.reading.guess.evidence import ENTITY, Guess
from wand_jax.reading.guess.propose import propose
from wand_jax.reading.layouts import reshape
from wand_jax.reading.statement import Statement, unused
from wand_jax.reading.table import Column, Table

Agree = Callable[[list[Statement]], bool]
"""Tells whether several statements give the same rankings."""

_KIN = {("choices", "long"), ("choices", "best-worst"), ("best-worst", "choices")}
_IN_WORDS = {
    "orderings": "entities listed best first in",
    "ranks": "a number for each entity in",
    "long": "a row for each ranker and entity, from",
    "choices": "a row for each option, from",
    "pairs": "comparisons, from",
    "wins": "a square table of wins, from",
    "best-worst": "best-worst tasks, from",
}


def settle(table: Table, stated: Statement, agree: Agree) -> Statement:
    table = missing.without_codes(table, stated)
    chosen = _choose(table, stated, propose(table, stated), agree)
    table.account.question = chosen.title
    table.account.repairs += chosen.repairs
    statement = _apply(table, stated, chosen)
    if statement.layout == "long" and statement.question is None and stated.columns is None:
        for column in table.pick(statement.columns)[3:]:
            if reshape.QUESTION.fullmatch(column.words):
                raise reshape.ask_for_question(table, column)
    is_open = stated.scores and statement.layout == "ranks" and not stated.unranked
    if is_open and any(np.isnan(column.scores).any() for column in table.pick(statement.columns)):
        table.account.notes.append("An entity with no score is unseen, unless --unranked says.")
        statement = replace(statement, unranked="unseen")
    return roles.with_roles(table, statement)


def _agrees(found: Guess, stated: Statement) -> bool:
    layout, is_told = found.parts["layout"], stated.columns is not None or not found.columns
    says_scores = found.parts.get("scores") in (True, stated.scores) and "scores" in found.parts
    is_turned = is_told or "transpose" in found.parts
    return not found.columns or (
        (stated.layout in (None, layout) or (layout, stated.layout) in _KIN)
        and (says_scores or not stated.scores)
        and (is_turned or not stated.transpose)
        and (is_told or not (unused(stated, layout) or (stated.codes and "scores" in found.parts)))
    )


def _choose(table: Table, stated: Statement, guesses: list[Guess], agree: Agree) -> Guess:
    source, given = table.account.source, stated.parts().keys()
    kept = [each for each in guesses if _agrees(each, stated)]
    is_asked = bool(given & {"layout", "scores", "transpose", "codes", "columns"})
    if is_asked:  # but scores with an entity in each row may still have a ranker in each column
        may_turn = [g for g in kept if g.shown and ENTITY.fullmatch(g.shown[0].words)]
        may_turn *= "scores" in given and not given & {"layout", "columns"}
        kept = [each for each in kept if each.needs <= given or each in may_turn] or kept
    if stated.question is not None and stated.columns is None and any(g.title for g in kept):
        titles = _matching(stated.question, kept)
        is_of_rows = not titles and _has_questions(table)
        if len(titles) != 1 and not is_of_rows:
            raise UnclearError(
                f"{source} has {len(titles) or 'no'} ranking questions that match "
                f"{stated.question!r}. Choose one with --question (question=):",
                [(title, {"question": title}) for title in titles or _titles(_best(kept))],
            )
        kept, is_asked = [g for g in kept if is_of_rows or g.title in titles], True
    top = _best(kept)
    is_settled = top and (top[0].fit or is_asked) and all(each.needs <= given for each in top)
    if is_settled and agree([_apply(table, stated, each) for each in top]):
        others = [g for g in kept if g.fit and not (g.needs or {*g.columns} & {*top[0].columns})]
        if titles := _titles(others):
            table.account.repairs.append(
                f"Questions less like rankings, kept as attributes: {abridged(titles)}. "
                "To read one, give --question."
            )
        return top[0]
    if is_settled and len(titles := _titles(top)) > 1 and all(each.title for each in top):
        raise UnclearError(
            f"{source} has {len(titles)} ranking questions. Choose one with --question "
            "(question=), by its number or some of its words:",
            [(title, {"question": str(number)}) for number, title in enumerate(titles, 1)],
        )
    message = f"{table.where(0)} and those after it can be read in several ways. Say which:"
    if not (top and top[0].fit):
        labels = abridged([column.label for column in table.columns], 12)
        message = (
            f"{source}: found no rankings{f' as {stated.layout}' * bool(stated.layout)} for "
            f"certain in the columns {labels}; numbers may be ratings or other answers. Give "
            "--layout, and name the columns with --columns."
        )
        if tasks.picks_by_header(table.sample):
            kept = guesses = [each for each in guesses if each.columns[0].holds_names]
            message = (
                f"{source} may have best-worst answers, but does not say what each task showed. "
                "Give the survey's design to --design FILE (design=), or the columns to --shown."
            )
    offered = top if top and top[0].fit else sorted(kept or guesses, key=lambda each: -each.fit)
    raise UnclearError(message, [o for each in offered[:5] for o in _offers(table, stated, each)])


def _best(guesses: list[Guess]) -> list[Guess]:
    return [each for each in guesses if each.fit == max(other.fit for other in guesses)]


def _titles(guesses: list[Guess]) -> list[str]:
    return list(dict.fromkeys(each.title for each in guesses if each.title))


def _matching(text: str, guesses: list[Guess]) -> list[str]:
    """The titles that the text picks. An exact one counts for most: Q1 is not Q12."""
    key, titles = name_key(" ".join(text.split())), _titles(_best(guesses))
    if key.isdecimal() and 1 <= int(key) <= len(titles):
        return [titles[int(key) - 1]]
    key = re.escape(key)
    words = rf"(?<![^\W_]){key}(?![^\W_])"
    texts = ("\n".join([g.title, *(f"{c.name}\n{c.label}" for c in g.columns)]) for g in guesses)
    pairs = list(zip(guesses, map(name_key, texts), strict=True))
    patterns = [rf"{key}[:\n]", rf".*{words}", rf"(?s).*{words}", rf"(?s).*{key}"]
    for least, pattern in [(1, p) for p in patterns[:3]] + [(0, p) for p in patterns]:
        if found := [g for g, text in pairs if g.fit >= least and re.match(pattern, text)]:
            return _titles(_best(found))
    return []


def _has_questions(table: Table) -> bool:
    return any(reshape.QUESTION.fullmatch(column.words) for column in table.columns)


def _in_names(table: Table, value: Any) -> Any:
    if isinstance(value, list):
        return [_in_names(table, item) for item in value]
    return table.name_of(value) if isinstance(value, Column) else value


def _apply(table: Table, stated: Statement, found: Guess) -> Statement:
    """The guess arranges the columns; in all else the user's word stands."""
    parts = {k: _in_names(table, v) for k, v in found.parts.items() if v is not True}
    given = stated.parts() | {"layout": parts["layout"]}
    if not (_has_questions(table) and parts["layout"] in ("long", "pairs", "choices")):
        given.pop("question", None)  # it chose among the guesses, and not among the rows
    if found.columns or stated.best or stated.wins:
        given.pop("columns", None)
    return Statement(**parts | given)


def _offers(table: Table, stated: Statement, found: Guess) -> Iterator[Offer]:
    parts = {name: _in_names(table, value) for name, value in found.parts.items()}
    words = f"{_IN_WORDS[parts['layout']]} {abridged([c.label for c in found.columns], 4)}"
    if parts["layout"] == "wins":
        yield f"{words}, with each row's wins over each column", parts | {"transpose": False}
    if "transpose" in parts:
        words += ", with a column for each " + ("winner" if parts["layout"] == "wins" else "ranker")
    if "scores" not in found.needs:
        yield words + ", 1 the best" * (parts["layout"] in ("ranks", "long")), parts
        return
    for way in [stated.scores] if stated.scores else ("high", "low"):
        yield f"{words}, with {way} scores best", parts | {"scores": way}
