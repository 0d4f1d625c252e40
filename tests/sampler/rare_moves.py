"""Turn on, for tiny data, the moves that only large data or a long run would get."""

import dataclasses
from itertools import combinations

import jax.numpy as jnp
import numpy as np

from wand_jax.sampler import collapsed, steps
from wand_jax.sampler.state import Forks


def give_momentum(monkeypatch):
    monkeypatch.setattr(steps, "_FEW_RANKERS", 0)


def hold_groups(monkeypatch):
    """Gibbs steps for the groups would hide a fault in another move."""
    monkeypatch.setattr(collapsed, "draw_groups", lambda noise, now, *rest: now)


@dataclasses.dataclass(frozen=True)
class Forked(collapsed.Collapsed):
    """Each two rankers are a fork. Its fits are random, since the jump is exact for any."""

    num_rankers: int = 0

    def __call__(self, key, likelihood, prior, latents):
        pairs, rng = list(combinations(range(self.num_rankers), 2)), np.random.default_rng(0)
        wins, exposure = rng.uniform(0.2, 1.0, (2, len(pairs), 3, len(likelihood.wins)))
        sizes = rng.uniform(1, 4, (len(pairs), 3))
        forks = Forks(*map(jnp.array, (pairs, sizes, np.log(wins / exposure), wins, exposure)))
        swept = super().__call__(key, likelihood, prior, latents._replace(forks=forks))
        return swept._replace(forks=None)
