"""How many draws of each chain are warm-up."""

import numpy as np
from jaxtyping import Float

_SPELL = 50
_FEWEST_SPELLS = 4
"""A shorter run has no draws to spare, and no settled level to compare with."""


def warm_up_length(log_likelihood: Float[np.ndarray, "chains draws"]) -> int:
    """A quarter of them, or up to half if a chain needed that long to join the others.

    A chain has joined with its first spell of draws whose mean lies between the quartiles of all
    chains' later halves. One that joins and strays later gains nothing by this, unless it strayed
    within the first spell, which thinning makes ever longer.
    """
    num_chains, num_draws = log_likelihood.shape
    least, num_spells = num_draws // 4, num_draws // 2 // _SPELL
    if num_spells < _FEWEST_SPELLS:
        return least
    low, high = np.quantile(log_likelihood[:, num_draws // 2 :], [0.25, 0.75])
    spells = log_likelihood[:, : num_spells * _SPELL].reshape(num_chains, num_spells, _SPELL)
    is_level = (low <= spells.mean(axis=2)) & (spells.mean(axis=2) <= high)
    if not is_level.any(axis=1).all():
        return least
    return max(least, (int(is_level.argmax(axis=1).max()) + 1) * _SPELL)
