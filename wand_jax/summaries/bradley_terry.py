"""The one set of log skills that best fits given chances of winning."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float, Int
from scipy import linalg, sparse
from scipy.special import expit

_MOST_STEPS, _LEAST_STEP = 200, 1e-4


class Meetings(NamedTuple):
    """The distinct pairs of entities that were compared, and how often."""

    first: Int[np.ndarray, " pairs"]
    second: Int[np.ndarray, " pairs"]
    times: Int[np.ndarray, " pairs"]

    @classmethod
    def of(cls, a: Int[np.ndarray, " rows"], b: Int[np.ndarray, " rows"], size: int) -> Self:
        cell = np.minimum(a, b).astype(np.int64) * size + np.maximum(a, b)
        cell, times = np.unique(cell, return_counts=True)
        return cls(cell // size, cell % size, times)

    def chances(self, log_skill: Float[np.ndarray, "fits entities"]) -> Float[np.ndarray, "fits _"]:
        """That the first wins."""
        return expit(log_skill[:, self.first] - log_skill[:, self.second])

    def fit(
        self, chances: Float[np.ndarray, "fits pairs"], start: Float[np.ndarray, "fits entities"]
    ) -> Float[np.ndarray, "fits entities"]:
        """Maximum likelihood, had each pair ended as `chances` say.

        These are Newton steps with the largest curvature that a logistic curve can have, so they
        never overshoot, and one factorisation serves them all (Böhning and Lindsay, 1988).
        """
        entity = sparse.eye_array(start.shape[1], format="csr")
        sides = entity[self.first] - entity[self.second]
        curvature = (sides.T * (self.times / 4) @ sides + 1e-6 * entity).toarray()
        factor, log_skill = linalg.cho_factor(curvature, overwrite_a=True), start
        for _ in range(_MOST_STEPS):
            surplus = (chances - self.chances(log_skill)) * self.times
            step = linalg.cho_solve(factor, sides.T @ surplus.T, check_finite=False).T
            if np.abs(step).max() < _LEAST_STEP:
                break
            log_skill = log_skill + step
        return log_skill
