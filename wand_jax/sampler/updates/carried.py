"""Let a ranker change its group or its reliability, and carry its departures along.

Holding the departures still would pin a ranker who gave much to its group's skills. Holding its own
log skills still would pin one who gave little. So hold what lies between:

    carried = departure + R log_skill,    R = (H + I / spread^2)^-1 H

With H the precision of the ranker's answers, its law hardly depends on the group, and a move is
nearly one with the departures summed out. A random ranker has none, and is given that same law as
a pseudo-prior (Carlin and Chib, 1995). H need only be rough: every choice of it is exact.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from wand_jax.likelihood.interface import Draw, Local
from wand_jax.likelihood.shifted import Shifted
from wand_jax.likelihood.xla import computed_once
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.state import Latents

_LEAST_TRUST, _DOUBT_CHANCE = 0.55, 0.2
"""Very unequal skills leave less to learn than the guide thinks. So it is scaled down where the
spread is wide, and now and then at random."""
_TINY = 1e-20


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Carried(Shifted):
    """Its `departure` is the carried one. H is diagonal, but for the level, which answers lack."""

    spread: Float[Array, ""]
    pull: Float[Array, "rankers entities"]
    share: Float[Array, "rankers entities"]
    """Of the ranker's total pull."""
    log_pseudo_prior: Float[Array, " rankers"]

    @property
    def say(self) -> Float[Array, " rankers"]:
        """Half of it goes to the rankers who lie furthest from all the others."""
        usual = self.departure.sum(axis=0) / (self.pull.sum(axis=0) + _TINY)
        apart = (self.pull > 0) * self.departures(usual[None, :, None])[..., 0] / self.spread
        excess = jnp.sum(apart**2 - (self.pull > 0), axis=1)
        excess = jnp.maximum(excess * jax.lax.rsqrt(1.0 + jnp.sum(self.pull > 0, axis=1)), 0) ** 2
        plain = super().say
        return plain + plain.sum() * excess / (excess.sum() + _TINY)

    def pulled(self, values: Float[Array, "#rankers entities cases"]) -> Float[Array, "..."]:
        """R times the values."""
        level = computed_once(jnp.sum(self.share[..., None] * values, axis=1, keepdims=True))
        return self.pull[..., None] * (values - level)

    def departures(self, log_skill: Float[Array, "#rankers entities cases"]) -> Float[Array, "..."]:
        return self.departure[..., None] - self.pulled(log_skill)

    def by_ballot(self, log_skill: Float[Array, "slots entities"]) -> Float[Array, "rankers slots"]:
        departure = self.departures(table := log_skill.T[None])
        log_prior = -jnp.sum((departure / self.spread) ** 2, axis=1) / 2
        answers = self.at(self.places.at_places(computed_once(table + departure)))
        return answers + log_prior - self.log_pseudo_prior[:, None]

    def near(
        self, uniform: Draw, log_skill: Float[Array, " entities"], weight: Float[Array, " rankers"]
    ) -> Callable[[Any], Local]:
        def local(at: Float[Array, " entities"]) -> Local:
            places, departure = self.places, self.departures(at[None, :, None])
            slopes = places.slopes(
                places.at_places(at[None, :, None] + departure), self.habit[..., None]
            )
            slope, expected, curvature = (
                places.by_entity(values, len(weight))
                for values in (slopes.place, slopes.expected, slopes.curvature)
            )
            slope = weight @ (slope - self.pulled(slope - departure / self.spread**2))[..., 0]
            held = weight @ ((self.pull / self.spread) ** 2 * (1 - self.share))
            expected, curvature = (
                held + weight @ ((1 - self.pull) ** 2 * v[..., 0]) for v in (expected, curvature)
            )
            wins = jnp.maximum(expected + slope, 0.1 * expected)
            return Local(wins, wins - slope, curvature)

        return local


def carrying(noise: Noise, likelihood: Any, latents: Latents) -> Any:
    """The likelihood for moves on groups, slots and reliabilities. Call `set_down` after them."""
    likelihood = latents.given_level(likelihood)
    if (level := latents.level) is None or level.sd is None:
        return likelihood
    guide, spread, (num_rankers, num_entities) = (
        likelihood.guide,
        level.sd[0],
        level.departure.shape,
    )
    trust = _LEAST_TRUST + (1 - _LEAST_TRUST) / (1 + spread**2)
    trust *= jnp.where(noise.uniform() < _DOUBT_CHANCE, _LEAST_TRUST, 1.0)
    precision = trust * guide.entity_precision
    gain = spread**2 * precision  # of the answers over the prior
    pull, kept = gain / (1 + gain), _total(precision / (1 + gain))
    share = precision / (1 + gain) / kept

    # In units of the spread, the pseudo-prior's variance is diag(1 - pull) + pull share'.
    slope = spread * trust * guide.entity_slope
    mean = (1 - pull) * slope + share * _total(pull * slope)
    drawn = jnp.sqrt(1 - pull) * noise.normal(num_rankers, num_entities)
    drawn += mean + share * spread * jnp.sqrt(kept) * noise.normal(num_rankers, 1)

    fields = {field.name: getattr(likelihood, field.name) for field in dataclasses.fields(Shifted)}
    given = Carried(**fields, spread=spread, pull=pull, share=share, log_pseudo_prior=kept[:, 0])
    held = level.departure + given.pulled(latents.own_log_skill[..., None])[..., 0]
    held = computed_once(jnp.where(latents.informative[:, None], held, spread * drawn))
    gap = held / spread - mean
    contrast = gap - _total(precision * gap) / _total(precision)
    log_density = jnp.sum(jnp.log1p(gain) - gap**2 - gain * contrast**2, axis=1) / 2
    log_density += jnp.log(kept / _total(precision))[:, 0] / 2
    return dataclasses.replace(given, departure=held, log_pseudo_prior=log_density)


def set_down(carried: Any, latents: Latents) -> Latents:
    """Random rankers' departures end up stale."""
    if not isinstance(carried, Carried):
        return latents
    departure = carried.departures(latents.own_log_skill[..., None])[..., 0]
    return latents._replace(level=latents.level.with_departure(departure))


def _total(values: Float[Array, "rankers entities"]) -> Float[Array, "rankers 1"]:
    return values.sum(axis=1, keepdims=True) + _TINY
