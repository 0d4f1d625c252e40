"""Find in the draws so far where two solutions fork, so that the chains can jump between them."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float, Int

from wand_jax.data.rankings import Rankings
from wand_jax.fitting.progress import Progress
from wand_jax.sampler.state import Forks
from wand_jax.sampler.updates.fitted import Fit

_MOST_FORKS = 8
_MOST_RANKERS = 48
"""Of those who gave the most, since they are the slowest to move."""
_LEAST_SWEEPS, _LEAST_DRAWS, _MOST_SPELLS = 2000, 16, 20
"""A chain is cut into spells. A stay that is shorter than one costs less than jumps would."""
_THROUGHOUT = 0.9
"""Of a spell. Rankers also leave their groups for a few draws."""
_LEAST_STEADY = 0.75
"""The share of the spells through which a pair must stay together, or stay apart."""


class Seen(NamedTuple):
    """A fork, as the draws show it. Its three groups are those of `Forks`."""

    pair: Int[np.ndarray, " 2"]
    size: Float[np.ndarray, " 3"]
    weight: Float[np.ndarray, "3 rankers"]
    """How often each ranker was an informative member."""


def find_fork(progress: Progress, rankings: Rankings) -> Seen | None:
    """The steadiest new pair that has been together through one spell, and apart through another.

    Warm-up counts too: a solution that held a chain at its start may be part of the posterior.
    """
    known, made = _pairs(progress.chains[0].latents.forks), progress.num_draws
    sites = [chain.draws[:made].sites for chain in progress.chains]
    count = len(sites[0]["group"])
    by_sweeps, by_draws = progress.num_sweeps // _LEAST_SWEEPS, count // _LEAST_DRAWS
    if not (num_spells := min(by_sweeps, by_draws, _MOST_SPELLS)) or len(known) == _MOST_FORKS:
        return None
    group, informative = (
        np.concatenate([chain[name][count % num_spells :] for chain in sites])
        for name in ("group", "informative")
    )

    watched = np.argsort(-np.bincount(rankings.ranker), kind="stable")[:_MOST_RANKERS]
    pairs = watched[np.column_stack(np.triu_indices(len(watched), 1))]
    together = group[:, pairs[:, 0]] == group[:, pairs[:, 1]]
    spells = together.reshape(len(sites) * num_spells, -1, len(pairs))
    always, never = (np.mean(s.mean(axis=1) >= _THROUGHOUT, axis=0) for s in (spells, ~spells))
    is_fork = (always > 0) & (never > 0) & (always + never >= _LEAST_STEADY)
    is_fork &= ~(pairs[:, None] == known[None]).all(axis=2).any(axis=1)
    if not is_fork.any():
        return None
    return _seen(pairs[np.argmax(is_fork * (always + never))], group, informative > 0)


def _seen(
    pair: Int[np.ndarray, " 2"],
    group: Int[np.ndarray, "draws rankers"],
    informative: Bool[np.ndarray, "draws rankers"],
) -> Seen:
    apart = group[:, pair[0]] != group[:, pair[1]]
    sizes, weights = [], []
    for ranker, draws in (pair[0], apart), (pair[1], apart), (pair[0], ~apart):
        is_member = group[draws] == group[draws, ranker, None]
        sizes.append(is_member.sum(axis=1).mean())
        weights.append((is_member & informative[draws]).mean(axis=0))
    return Seen(pair, np.array(sizes), np.array(weights))


def with_fork(forks: Forks | None, seen: Seen, fits: Fit) -> Forks:
    """The forks are repeated to fill one shape, so that a further one needs no compiling."""
    new = Forks(seen.pair.astype(np.int32), seen.size.astype(fits.wins.dtype), *fits)  # type: ignore[arg-type]
    rows = [jax.tree.map(lambda t, n=n: t[n], forks) for n in range(len(_pairs(forks)))] + [new]
    filled = [rows[number % len(rows)] for number in range(_MOST_FORKS)]
    return jax.tree.map(lambda *parts: np.stack(parts), *filled)


def _pairs(forks: Forks | None) -> Int[np.ndarray, "forks 2"]:
    return np.unique(forks.pair, axis=0) if forks else np.zeros((0, 2), int)
