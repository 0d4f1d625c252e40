"""Where chains start: far apart, so that R-hat shows whether the groups mix."""

from collections.abc import Callable
from typing import Any

import numpy as np
from jaxtyping import Int

from wand_jax.likelihood.arrays import Numbers, namespace
from wand_jax.model.prior import WANDPrior, is_learned, prior_mean
from wand_jax.sampler.sites import Sites, from_sites, override, to_sites
from wand_jax.sampler.state import Latents, Slots

_MOST_TIERS = 8
_SETTLING_SWEEPS = 32


def draw_start(
    uniform: Callable[..., Numbers],
    number: Any,
    prior: WANDPrior,
    shape: tuple[int, int],
    strict_order: Int[Numbers, "rows width"] | None,
) -> Latents:
    """Every fourth chain starts from one group, and the others fill up to half the slots.

    In even chains a group starts with a random share of the rankers, and in odd chains with one
    informative ranker. The first sweeps only fit each group's skills to those.

    `shape` is (rankers, entities). Given NumPy's uniforms, it compiles nothing.
    """
    (num_rankers, num_entities), num_slots, is_odd = shape, prior.max_groups, number % 2 == 1
    how_many, offset, for_theta = uniform(3)
    xp, p = namespace(how_many), prior.p_informative
    num_groups = xp.where(number % 4 == 0, 1, xp.ceil((is_odd + 2 * how_many) * num_slots / 6))
    # Evenly spaced founders, since a file is often sorted by what its rankers gave.
    position = ((xp.arange(num_rankers) / num_rankers + offset) % 1) * num_groups
    is_founder = position % 1 < num_groups / num_rankers
    group = xp.where(is_odd, position, uniform(num_rankers) * num_groups)
    tier = np.arange(num_entities) % _MOST_TIERS
    slots = Slots(
        gamma=xp.full(num_slots, prior_mean(prior.gamma), float),
        tier=xp.tile(tier, (num_slots, 1)),
        log_skill=2 * uniform(num_slots, _MOST_TIERS)[:, tier] - 1,
    )
    return Latents(
        alpha=xp.full((), prior_mean(prior.alpha), float),
        group=xp.minimum(group, num_groups - 1).astype(int),
        informative=is_founder | (number % 2 == 0) | (num_slots == 1),
        slots=slots,
        strict_order=strict_order,
        p_informative=xp.full((), prior_mean(p), float) if is_learned(p) else None,
        clock=xp.full((), -_SETTLING_SWEEPS, int),
        theta=1 + xp.exp(2 * for_theta - 1) if prior.ties == "close" else None,
    )


def start_from(latents: Latents, prior: WANDPrior, given: Sites) -> Latents:
    """Put the sites that a user or a pilot run has `given` in place, and move on from them."""
    if not given:
        return latents
    sites = to_sites(latents._replace(informative=latents.is_ranker), prior)
    return from_sites(override(sites, given), prior, latents.strict_order)
