"""Simulated rankings in each layout, among unrelated columns and in a shuffled order.

The result must be those rankings or a refusal, and never other rankings.
"""

import numpy as np
import pandas as pd
import pytest

NAMES = ["tea", "cola", "milk", "juice", "beer", "wine", "cider"]
UNRELATED = {
    "ticket": lambda rng, n: 1000 + rng.permutation(n),
    "uuid": lambda rng, n: [f"{number:08x}" for number in rng.integers(2**32, size=n)],
    "liking": lambda rng, n: rng.integers(1, 6, n),
    "mood": lambda rng, n: rng.integers(1, 4, n),
    "rating": lambda rng, n: rng.integers(0, 11, n),
    "visits": lambda rng, n: rng.poisson(2, n),
    "age": lambda rng, n: rng.integers(18, 80, n),
    "when": lambda rng, n: [f"2025-03-{day:02}" for day in rng.integers(1, 29, n)],
    "member": lambda rng, n: rng.integers(0, 2, n),
    "arm": lambda rng, n: rng.integers(1, 3, n),
    "mobile": lambda rng, n: rng.choice(["TRUE", "FALSE"], n),
    "town": lambda rng, n: rng.choice(["Oslo", "Lima", "Pune"], n),
}


def orders(rng, size=None, ties=False):
    """Each ranker's blocks, from some of the names with uneven skills."""
    names = NAMES[: rng.integers(size + 1 if size else 3, 8)]
    skill = rng.normal(0, 0.7, len(names))
    for _ in range(rng.integers(15, 60)):
        shown = rng.permutation(len(names))[:size]
        blocks = []
        for index in sorted(shown, key=lambda i: -skill[i] - rng.gumbel()):
            if not (ties and blocks and rng.random() < 0.2):
                blocks.append([])
            blocks[-1].append(names[index])
        yield blocks


def ranks_of(blocks, dense=False):
    ranks = {}
    for number, block in enumerate(blocks, 1):
        ranks |= dict.fromkeys(block, number if dense else len(ranks) + 1)
    return ranks


def places(rng):
    truth = list(orders(rng))
    return truth, [{f"choice {n}": b[0] for n, b in enumerate(row, 1)} for row in truth], {}


def lists(rng):
    truth = list(orders(rng, ties=True))
    return truth, [{"ranking": " > ".join(map(" = ".join, row))} for row in truth], {}


def ranks(rng):
    truth = list(orders(rng))
    return truth, list(map(ranks_of, truth)), {}


def top_ranks(rng):
    truth = [row[:2] for row in orders(rng)]
    return truth, list(map(ranks_of, truth)), {}


def tied_ranks(rng):
    truth, dense = list(orders(rng, ties=True)), rng.random() < 0.5
    return truth, [ranks_of(row, dense) for row in truth], {}


def scores(rng):
    truth = list(orders(rng))
    draw = lambda row: np.sort(rng.uniform(40, 100, len(row)))[::-1]  # noqa: E731
    rows = [dict(zip(ranks_of(row), draw(row), strict=True)) for row in truth]
    return truth, rows, {"scores": "high"}


def long(rng, value="rank", of_rank=lambda rank: rank, **options):
    truth = list(orders(rng, ties=True))
    rows = [
        {"judge": f"j{who}", "item": name, value: of_rank(rank)}
        for who, row in enumerate(truth)
        for name, rank in sorted(ranks_of(row).items())
    ]
    return truth, rows, options


def long_scores(rng):
    return long(rng, "points", lambda rank: 20 - 2 * rank, scores="high")


def winners(rng):
    truth = list(orders(rng, 2))
    return truth, [{"winner": a[0], "loser": b[0]} for a, b in truth], {}


def sides(rng, result=lambda a, b: {"winner": ["right", "tie", "left"][np.sign(b - a) + 1]}):
    truth = list(orders(rng, 2, ties=True))
    pairs = [sorted(ranks_of(row).items(), key=lambda _: rng.random()) for row in truth]
    return truth, [{"left": a, "right": b} | result(i, j) for (a, i), (b, j) in pairs], {}


def goals(rng):
    truth, rows, _ = sides(rng, lambda a, b: {"goals_left": 3 - a, "goals_right": 3 - b})
    return truth, rows, {"scores": "high"}


def counts(rng):
    return sides(rng, lambda a, b: {"wins_left": a < b, "wins_right": b < a, "ties": a == b})


def tasks(rng, has_worst):
    full = [[block[0] for block in row] for row in orders(rng, 4)]
    truth = [[r[:1], r[1:3], r[3:]] if has_worst else [r[:1], r[1:]] for r in full]
    return truth, full


def best_worst(rng):
    truth, full = tasks(rng, True)
    shown = [{f"item{n}": name for n, name in enumerate(rng.permutation(r), 1)} for r in full]
    return truth, [s | {"best": r[0], "worst": r[3]} for s, r in zip(shown, full, strict=True)], {}


def choices(rng):
    truth, full = tasks(rng, False)
    rows = [
        {"id": n // 3, "task": n % 3, "option": name, "chosen": int(name == row[0])}
        for n, row in enumerate(full)
        for name in sorted(row)
    ]
    return truth, rows, {}


def shown_ranks(rng):
    truth, rows = list(orders(rng, 3)), []
    for row in truth:
        cells = enumerate(sorted(ranks_of(row).items()), 1)
        rows.append(
            {k: v for n, c in cells for k, v in zip((f"wine{n}", f"rank{n}"), c, strict=True)}
        )
    return truth, rows, {}


LAYOUTS = [places, lists, ranks, top_ranks, tied_ranks, scores, long, long_scores, winners, sides]
LAYOUTS += [goals, counts, best_worst, choices, shown_ranks]


def outcome(read, layout, seed):
    rng = np.random.default_rng(seed)
    truth, rows, options = layout(rng)
    frame = pd.DataFrame(rows)
    for name in rng.choice(list(UNRELATED), rng.integers(1, 6), replace=False):
        frame[name] = UNRELATED[name](rng, len(frame))
    text = frame[rng.permutation(frame.columns)].to_csv(index=False)
    try:
        found = read(text, unranked="unseen", **options).orders
    except ValueError:
        return "refused"
    expected = [">".join("=".join(sorted(block)) for block in row) for row in truth]
    return "read" if found == expected else text


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_result_is_those_rankings_or_a_refusal(read, layout):
    outcomes = [outcome(read, layout, seed) for seed in range(12)]
    assert set(outcomes) <= {"read", "refused"}
    assert outcomes.count("read") >= (1 if layout is scores else 6)  # any number may be a score


@pytest.mark.parametrize(("num_entities", "num_ratings"), [(80, 2), (8, 30), (15, 15)])
def test_ranks_are_found_among_many_columns(read, num_entities, num_ratings):
    rng = np.random.default_rng(0)
    ranks = rng.random((100, num_entities)).argsort(axis=1) + 1
    names = [a + b for a in "bcdfghjklm" for b in "qrstuvwxyz"]
    cells = np.hstack([ranks, rng.integers(1, 6, (100, num_ratings))])
    frame = pd.DataFrame(cells, columns=names[: cells.shape[1]])
    found = read(frame[rng.permutation(frame.columns)]).rankings.entities
    assert sorted(found) == names[:num_entities]
