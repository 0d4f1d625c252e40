"""What the kernel samples: the posterior given laid-out rankings, and the sweep for them."""

import dataclasses
from typing import Any

import jax
import numpy as np

from wand_jax.data.encode import PAD
from wand_jax.data.rankings import Rankings
from wand_jax.likelihood.interface import Likelihood
from wand_jax.likelihood.layouts import lay_out, lay_out_pooled
from wand_jax.likelihood.rows import Room, padded
from wand_jax.model.prior import WANDPrior, is_learned, is_traced, prior_mean
from wand_jax.sampler.collapsed import Collapsed, has_rich_rankers
from wand_jax.sampler.state import Latents

_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Target:
    """It is a pytree, so one compiled step serves all data of its shapes."""

    likelihood: Likelihood
    prior: WANDPrior
    sweep: Collapsed = dataclasses.field(metadata=_STATIC)
    has_bands: bool = dataclasses.field(metadata=_STATIC)

    @property
    def is_pooled(self) -> bool:
        return self.likelihood.num_pooled is not None

    def with_slots(self, max_groups: int) -> "Target":
        return dataclasses.replace(
            self, prior=dataclasses.replace(self.prior, max_groups=max_groups)
        )


def target_of(
    rankings: Rankings, prior: WANDPrior, room: Room = int, may_pool: bool = True
) -> Target:
    """The prior must be whole. With more `room`, the target has spare rankers."""
    has_bands = needs_bands(rankings, prior)
    if may_pool and can_pool(rankings, prior):
        prior = dataclasses.replace(prior, p_informative=1.0)
        return Target(lay_out_pooled(rankings, prior, room), prior, Collapsed(), has_bands)
    if np.ndim(p := prior_mean(prior.p_informative)):
        prior = dataclasses.replace(prior, p_informative=padded(p, room(len(p)), 1.0))
    sweep = Collapsed.suited_to(rankings)
    return Target(lay_out(rankings, prior, room), prior, sweep, has_bands)


def needs_bands(rankings: Rankings, prior: WANDPrior) -> bool:
    """Whether a single ranker can be stuck in a wrong group."""
    return has_rich_rankers(rankings) and prior.max_groups > 1


def can_pool(rankings: Rankings, prior: WANDPrior) -> bool:
    """Whether all rankers can be sampled as one. Each tie has a strict order of its own."""
    p = prior.p_informative
    if prior.max_groups > 1 or prior.personal or rankings.has_ties:
        return False
    if is_learned(p) or is_traced((rankings, p)):
        return False
    return bool(np.all(np.asarray(p) == 1))


def resized(latents: Latents, num_rankers: int, num_rankings: int) -> Latents:
    """Cut short, or padded with spare rankers and rankings."""

    def fitted(array: Any, axis: int, size: int, fill: Any) -> Any:
        return padded(array.swapaxes(0, axis)[:size], size, fill).swapaxes(0, axis)

    order, level = latents.strict_order, latents.level
    if level is not None and level.sd is not None:
        level = level._replace(deviation=fitted(level.deviation, -2, num_rankers, 0))
    return latents._replace(
        group=fitted(latents.group, -1, num_rankers, latents.slots.gamma.shape[-1]),
        informative=fitted(latents.informative, -1, num_rankers, False),
        strict_order=None if order is None else fitted(order, -2, num_rankings, PAD),
        level=level,
    )
