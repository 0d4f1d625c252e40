"""Skills, scores and likelihoods, on the host."""

from typing import TypeAlias

import numpy as np
from jaxtyping import Float, Real

from wand_jax.budget import blocks
from wand_jax.draws.sample import Sample
from wand_jax.likelihood.interface import Likelihood

NO_VIEW = 0.5
"""Every score of a ranker who answers at random."""
MOST_OPPONENTS = 256
_SMALLEST_LOG = -690.0
_IN_CACHE = 2**17
_PROBIT_SCALE = 1.7
"""expit(1.7 x) is within 0.01 of the normal distribution function."""

ByEntity: TypeAlias = Float[np.ndarray, "*batch entities"]


def strengths(log_skill: ByEntity, reverse: bool) -> ByEntity:
    """What entities are chosen in proportion to, scaled so that the strongest is 1.

    The reverse model chooses the worst first, and its strength is 1 / skill.
    """
    logs = np.asarray(-log_skill if reverse else log_skill, dtype=float)
    return np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), _SMALLEST_LOG))


def shrinkage(sample: Sample) -> Float[np.ndarray, " draws"]:
    """On average, a group's members win pairs as if its log skills were multiplied by this."""
    spread = np.zeros(len(sample), np.float32) if sample.spread is None else sample.spread
    return (1 + 2 * (spread / _PROBIT_SCALE) ** 2) ** -0.5


def scores_of(log_skill: Float[np.ndarray, "groups entities"]) -> Float[np.ndarray, "..."]:
    """The chance of being ranked above another entity picked at random.

    Beyond 256 entities, that many quantiles of the skills stand in for the opponents.
    """
    num_entities = log_skill.shape[1]
    count = min(num_entities, MOST_OPPONENTS)
    opponents = np.sort(log_skill)[:, ((np.arange(count) + 0.5) * num_entities / count).astype(int)]
    wins, own, opponents = np.empty_like(log_skill), log_skill / 2, opponents / 2
    for part in blocks(len(log_skill), num_entities * count):
        # NumPy's tanh is vectorised, and SciPy's logistic function is not.
        wins[part] = (1 + np.tanh(own[part, :, None] - opponents[part, None]).mean(axis=2)) / 2
    return np.clip((num_entities * wins - 0.5) / (num_entities - 1), 0, 1)  # less its own tie


def log_likelihoods(
    likelihood: Likelihood, log_strength: Float[np.ndarray, "vectors entities"]
) -> Float[np.ndarray, "ballots vectors"]:
    """`by_ballot` for any number of vectors, a few at a time."""
    work = likelihood.num_stages // 8 + len(likelihood.wins)
    work = min(work, 8 * likelihood.num_ballots + len(likelihood.wins), _IN_CACHE // 4)
    parts = blocks(len(log_strength), work, _IN_CACHE)
    return np.hstack([likelihood.by_ballot(log_strength[part]) for part in parts])


def log_sum(logs: Float[np.ndarray, "*batch terms"]) -> Float[np.ndarray, "*batch"]:
    """As `scipy.special.logsumexp`, whose generality makes it several times slower."""
    top = np.maximum(logs.max(axis=-1, keepdims=True), np.finfo(logs.dtype).min)
    return safe_log(np.exp(logs - top).sum(axis=-1)) + top[..., 0]


def safe_log(values: Real[np.ndarray, "*shape"] | float) -> Float[np.ndarray, "*shape"]:
    with np.errstate(divide="ignore"):
        return np.log(values)
