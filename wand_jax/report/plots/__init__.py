"""Matplotlib figures. Each draws on `ax=`, or on a new figure, and returns the axes.

A group and its camp have one colour throughout, from Okabe and Ito's colour-blind safe palette.
"""

from wand_jax.report.plots.checks import diagnostic, frequencies, predictive, trace
from wand_jax.report.plots.decisions import habits, shares, versus
from wand_jax.report.plots.groups import (
    coclustering,
    dendrogram,
    informative,
    num_groups,
    num_tiers,
    skills,
    tier_dendrogram,
)
from wand_jax.report.plots.scores import camps, leaderboard, ranker_map

__all__ = [
    "camps",
    "coclustering",
    "dendrogram",
    "diagnostic",
    "frequencies",
    "habits",
    "informative",
    "leaderboard",
    "num_groups",
    "num_tiers",
    "predictive",
    "ranker_map",
    "shares",
    "skills",
    "tier_dendrogram",
    "trace",
    "versus",
]
