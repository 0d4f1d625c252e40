"""Translate between the sampler's latents and the NumPyro sites of `wand_model`."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from wand_jax.model.close_ties import THETA
from wand_jax.model.labels import SMALLEST_CONCENTRATION, by_entity, count_occupied
from wand_jax.model.plackett_luce import positive_skill
from wand_jax.model.prior import WANDPrior, is_learned, is_traced
from wand_jax.sampler.state import Latents, Slots

Sites = dict[str, Array]


def to_sites(latents: Latents, prior: WANDPrior) -> Sites:
    log_skill = -latents.slots.log_skill if prior.reverse else latents.slots.log_skill
    learned = {"p_informative": latents.p_informative, THETA: latents.theta}
    learned["skill_shape"] = latents.skill_shape
    return {name: value for name, value in learned.items() if value is not None} | {
        "alpha": latents.alpha,
        "gamma": latents.slots.gamma,
        "group": latents.group,
        "informative": latents.informative.astype(int),
        "log_skill": log_skill,
        "num_groups": count_occupied(latents.group, prior.max_groups),
        "skill": positive_skill(log_skill),
        "tier": latents.slots.tier,
    }


def from_sites(
    sites: Mapping[str, Array], prior: WANDPrior, strict_order: Any = None, clock: Any = 0
) -> Latents:
    def concentration(name: str) -> Array:
        # A fixed one comes from the prior, which another Gibbs block may just have changed.
        given = getattr(prior, name)
        value = sites[name] if is_learned(given) else jnp.full_like(sites[name], given)
        return jnp.maximum(value, SMALLEST_CONCENTRATION)

    log_skill = -sites["log_skill"] if prior.reverse else sites["log_skill"]
    slots = Slots(concentration("gamma"), sites["tier"], log_skill)
    informative = sites["informative"].astype(bool)
    p = sites["p_informative"] if is_learned(prior.p_informative) else None
    alpha, clock = concentration("alpha"), jnp.asarray(clock, int)
    theta = sites[THETA] if prior.ties == "close" else None
    latents = Latents(alpha, sites["group"], informative, slots, strict_order, p, clock)
    shape = sites["skill_shape"] if is_learned(prior.skill_shape) else None
    return latents._replace(theta=theta, skill_shape=shape)


def check_start(given: Mapping[str, Any], shapes: Mapping[str, Any], prior: WANDPrior) -> None:
    """Refuse `init_params` that name other sites, or do not fit theirs."""
    for name, value in given.items():
        if name not in shapes:
            raise ValueError(f"init_params has {name!r}. The sites are {', '.join(shapes)}.")
        if jnp.shape(value) != shapes[name].shape:
            raise ValueError(
                f"init_params[{name!r}] has shape {jnp.shape(value)}, not {shapes[name].shape}."
            )
        if is_traced(value):
            continue
        value = np.asarray(value)
        labels = {"group": prior.max_groups, "tier": shapes["tier"].shape[-1], "informative": 2}
        if name in labels:
            is_valid, rule = np.isin(value, range(labels[name])), f"from 0 to {labels[name] - 1}"
        elif name == "log_skill":
            is_valid, rule = np.isfinite(value), "finite"
        elif name == "p_informative":
            is_valid, rule = (value > 0) & (value < 1), "between 0 and 1"
        elif name == THETA:
            is_valid, rule = np.isfinite(value) & (value > 1), "finite and above 1"
        else:
            is_valid, rule = np.isfinite(value) & (value > 0), "positive and finite"
        if not is_valid.all():
            raise ValueError(f"init_params[{name!r}] has {value[~is_valid][0]}. It must be {rule}.")


def override(sites: Sites, given: Mapping[str, Any]) -> Sites:
    """Put `init_params` in place, keeping the entities of a tier at one skill."""
    if not given:
        return sites
    sites = sites | {name: jnp.asarray(value, sites[name].dtype) for name, value in given.items()}
    log_skill, tier = sites["log_skill"], sites["tier"]
    if "skill" in given and "log_skill" not in given:
        log_skill = jnp.log(sites["skill"])
    if "tier" not in given and given.keys() & {"skill", "log_skill"}:
        tier = jnp.argmax(log_skill[:, :, None] == log_skill[:, None, :], axis=2)
    by_tier = (
        jnp.full_like(log_skill, -jnp.inf).at[jnp.arange(len(tier))[:, None], tier].max(log_skill)
    )
    return sites | {"tier": tier, "log_skill": by_entity(by_tier, tier)}
