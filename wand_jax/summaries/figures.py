"""The figures that the findings give, in every draw, for the chains to be judged by."""

import numpy as np
import xarray as xr
from jaxtyping import Float

from wand_jax.summaries.pooling import Pooling
from wand_jax.summaries.slot_scores import SlotScores
from wand_jax.summaries.standings import Standings

_DIGITS = 6
"""R-hat ranks the values, and would see rounding errors."""


def figures(pooling: Pooling) -> xr.Dataset:
    """The overall scores, and each camp's share and scores. Pairs are scored in log skills."""
    analysis = pooling.scores.analysis
    scores = SlotScores(analysis, every_draw=True)

    def by_chain(draws: Float[np.ndarray, "draws size"]) -> Float[np.ndarray, "chains _ size"]:
        """A draw that lacks a camp shows in its share, and otherwise gets the others' mean."""
        known = np.ma.masked_invalid(draws)
        return scores.by_chain(known.filled(known.mean(axis=0).filled(0)).round(_DIGITS))

    def scored(weight: Float[np.ndarray, "draws slots+1"]) -> Float[np.ndarray, "chains _ size"]:
        return by_chain(Standings.of(scores, weight).on_own_scale)

    found = {"score": (["chain", "draw", "entity"], scored(scores.followers))}
    camps = np.arange(len(pooling))
    if len(pooling) > 1:
        camp = Pooling(scores, pooling.centres).camp
        weights = scores.followers * (camp == camps[:, None, None])
        sizes = np.ma.array(weights.sum(axis=2).T)
        shares = (sizes / sizes.sum(axis=1, keepdims=True)).filled(np.nan)
        found["camp_share"] = ["chain", "draw", "camp"], by_chain(shares)
        found["camp_score"] = ["camp", "chain", "draw", "entity"], np.array([*map(scored, weights)])
    coords = {"entity": analysis.entities.to_numpy(), "camp": 1 + camps}
    return xr.Dataset(found, coords).transpose("chain", "draw", ...)
