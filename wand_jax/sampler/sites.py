"""Translate between the sampler's latents and the NumPyro sites of `wand_model`."""

from collections.abc import Mapping
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from wand_jax.likelihood.arrays import namespace
from wand_jax.model.close_ties import THETA
from wand_jax.model.labels import SMALLEST_CONCENTRATION, by_entity
from wand_jax.model.prior import WANDPrior, has_level, is_learned, is_traced
from wand_jax.sampler.state import Latents, Level, Slots

SHARED = ("alpha", "p_informative", "skill_shape", "effect_mean", THETA, "spread", "habit_sd")
"""The sites of the model that belong to no ranker or slot, and so are free of labels."""
BY_RANKER = ("group", "informative", "departure", "habit")
_LABELLED = "labelled"
_OF_ANY_SIGN = {"log_skill", "log_likelihood", "mean_log_share", "num_informative"}
_OF_ANY_SIGN |= {"effect_mean", "departure", "habit"}


@jax.tree_util.register_pytree_node_class
class Sites(dict[str, Any]):
    """`MCMC.print_summary` reports on the keys, so the sites with labels are one level down.

    They are looked up as the others are.
    """

    @classmethod
    def of(cls, label_free: Mapping[str, Any], labelled: Mapping[str, Any]) -> Self:
        return cls({**label_free, _LABELLED: dict(labelled)})

    def __missing__(self, name: str) -> Any:
        return self[_LABELLED][name]

    def label_free(self) -> dict[str, Any]:
        return {name: value for name, value in self.items() if name != _LABELLED}

    def of_model(self) -> dict[str, Any]:
        return {name: self[name] for name in SHARED if name in self} | self[_LABELLED]

    def whole(self) -> dict[str, Any]:
        return self.label_free() | self[_LABELLED]

    def tree_flatten(self) -> tuple[tuple[dict[str, Any]], None]:
        return (dict(self),), None

    @classmethod
    def tree_unflatten(cls, _: None, leaves: tuple[dict[str, Any]]) -> Self:
        return cls(*leaves)


def to_sites(latents: Latents, prior: WANDPrior) -> dict[str, Any]:
    """Given NumPy's arrays, it compiles nothing."""
    slots = latents.slots
    sites = {
        "alpha": latents.alpha,
        "gamma": slots.gamma,
        "group": latents.group,
        "informative": latents.informative.astype(latents.group.dtype),
        "log_skill": -slots.log_skill if prior.reverse else slots.log_skill,
        "tier": slots.tier,
        "p_informative": latents.p_informative,
        "skill_shape": latents.skill_shape,
    }
    if (level := latents.level) is not None:
        sites |= _level_sites(level, prior)
    return {name: value for name, value in sites.items() if value is not None}


def _level_sites(level: Level, prior: WANDPrior) -> dict[str, Any]:
    sites: dict[str, Any] = {}
    if prior.effects:
        sites["effect_mean"] = level.mean[..., : len(prior.effects)]
    if prior.ties == "close":
        sites[THETA] = 1 + namespace(level).exp(level.mean[..., -1])
    if prior.personal:
        sites["spread"] = level.sd[..., 0]
        sites["departure"] = -level.departure if prior.reverse else level.departure
    if prior.personal and prior.terms:
        sites |= {"habit_sd": level.sd[..., 1:], "habit": level.habit}
    return sites


def level_of(sites: Mapping[str, Any], prior: WANDPrior) -> Level | None:
    """From the sites of one draw."""
    if not has_level(prior):
        return None
    mean = sites.get("effect_mean", jnp.zeros(0))
    mean = jnp.append(mean, jnp.log(sites[THETA] - 1)) if THETA in sites else mean
    if not prior.personal:
        return Level(mean)
    departure = -sites["departure"] if prior.reverse else sites["departure"]
    deviation = jnp.hstack([departure, sites.get("habit", departure[:, :0]) - mean[None]])
    return Level(mean, jnp.append(sites["spread"], sites.get("habit_sd", mean)), deviation)


def from_sites(sites: Mapping[str, Array], prior: WANDPrior, strict_order: Any = None) -> Latents:
    log_skill = -sites["log_skill"] if prior.reverse else sites["log_skill"]
    latents = Latents(
        sites["alpha"],
        sites["group"],
        sites["informative"].astype(bool),
        Slots(sites["gamma"], sites["tier"], log_skill),
        strict_order,
        sites.get("p_informative"),
        clock=jnp.zeros((), int),
        level=level_of(sites, prior),
        skill_shape=sites.get("skill_shape"),
    )
    return with_concentrations_of(prior, latents)


def with_concentrations_of(prior: WANDPrior, latents: Latents) -> Latents:
    """A fixed one comes from the prior, which another block of `Gibbs` may just have changed."""

    def taken(given: Any, value: Array) -> Array:
        value = value if is_learned(given) else jnp.full_like(value, given)
        return jnp.maximum(value, SMALLEST_CONCENTRATION)

    slots = latents.slots._replace(gamma=taken(prior.gamma, latents.slots.gamma))
    return latents._replace(alpha=taken(prior.alpha, latents.alpha), slots=slots)


def check_start(given: Mapping[str, Any], start: Sites, prior: WANDPrior) -> None:
    """Refuse `init_params` that name other sites, or do not fit theirs."""
    shapes = start.whole()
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
        elif name in _OF_ANY_SIGN:
            is_valid, rule = np.isfinite(value), "finite"
        elif name == "p_informative":
            is_valid, rule = (value > 0) & (value < 1), "between 0 and 1"
        elif name == THETA:
            is_valid, rule = np.isfinite(value) & (value > 1), "finite and above 1"
        else:
            is_valid, rule = np.isfinite(value) & (value > 0), "positive and finite"
        if not is_valid.all():
            raise ValueError(f"init_params[{name!r}] has {value[~is_valid][0]}. It must be {rule}.")


def override(sites: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Put `init_params` in place, keeping the entities of a tier at one skill."""
    sites = {name: jnp.asarray(given.get(name, old), old.dtype) for name, old in sites.items()}
    log_skill, tier = sites["log_skill"], sites["tier"]
    if "skill" in given and "log_skill" not in given:
        log_skill = jnp.log(jnp.asarray(given["skill"], log_skill.dtype))
    if "tier" not in given and given.keys() & {"skill", "log_skill"}:
        tier = jnp.argmax(log_skill[:, :, None] == log_skill[:, None, :], axis=2)
    by_tier = (
        jnp.full_like(log_skill, -jnp.inf).at[jnp.arange(len(tier))[:, None], tier].max(log_skill)
    )
    return sites | {"tier": tier, "log_skill": by_entity(by_tier, tier)}
