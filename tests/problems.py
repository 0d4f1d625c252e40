"""Rankings that are few enough for the enumeration."""

from tests.enumeration import problem

MIXED = problem(
    3,
    [([0, 1, 2], [])],
    [([0, 1], []), ([0], [1, 2]), ([0, 2], [])],
    [([2], [0, 1])],
    [([2, 1, 0], [])],
    [([1], [0])],
)
COMPLETE = problem(3, *([(order, [])] for order in ([0, 1, 2], [1, 0, 2], [0, 1, 2], [2, 0, 1])))
TIED = problem(3, [([[0, 1], 2], [])] * 2, [([[1, 2]], [0])], [([2, [0, 1]], [])], [([0, 1], [])])
PAIRS = problem(
    3,
    [([0, 1], []), ([[0, 1]], []), ([0], [2]), ([0, 2], [])],
    [([[1, 2]], []), ([[1, 2]], []), ([1, 0], [])],
    [([2, 0], [])],
    [([0], [1, 2]), ([[0, 2]], [])],
)
PAIRS_AND_TIES = {**PAIRS, "rankers": [*PAIRS["rankers"][:3], *TIED["rankers"][1:3]]}
