"""NumPyro distributions over orderings."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.lax import stop_gradient
from jax.typing import ArrayLike
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.util import validate_sample

from wand_jax.data.encode import PAD
from wand_jax.model.partitions import jit_sample
from wand_jax.model.plackett_luce import log_probability, log_random_probability


class _Orderings(constraints.ParameterFreeConstraint):
    """Distinct entity indices, followed by nothing but padding."""

    is_discrete = True
    event_dim = 1

    @jax.jit
    def __call__(self, value: Int[Array, "*batch width"]) -> Bool[Array, "*batch"]:
        is_placed = value != PAD
        ascending = jnp.sort(value, axis=-1)
        repeats = (ascending[..., 1:] == ascending[..., :-1]) & (ascending[..., 1:] != PAD)
        gaps = is_placed[..., 1:] & ~is_placed[..., :-1]
        return jnp.all((value >= PAD) & (value % 1 == 0), -1) & ~jnp.any(repeats | gaps, -1)

    def feasible_like(self, prototype: Int[Array, "*batch width"]) -> Int[Array, "*batch width"]:
        return jnp.broadcast_to(jnp.arange(prototype.shape[-1]), prototype.shape)


class PlackettLuce(Distribution):
    """Orderings made by choosing entities one at a time, each in proportion to its skill.

        Pr(x) = prod_j skill[x_j] / (total skill of the considered entities not yet chosen)

    A value lists entity indices, best first, padded with -1. The four ranking types are:
    complete (the default), partial (`considered`), top-M (`num_ranked`) and top-M partial (both).

    Args:
        skill: positive strengths, `[..., entities]`. Only their ratios matter.
        log_skill: their logarithms, in place of `skill`.
        considered: which entities are in the pool, `[..., entities]`. By default, all.
        num_ranked: how many places `sample` fills. An int also sets the length of a value,
            which is otherwise the number of entities. `log_prob` goes by a value's own padding.
        tied: which places of a value are tied with the one before, `[..., length]`. `log_prob`
            then sums over the strict orders that agree.
        reverse: choose the worst first, in proportion to 1 / skill. For complete rankings.

    >>> top_two = PlackettLuce(jnp.array([3.0, 2.0, 1.0]), num_ranked=2)
    >>> print(f"{jnp.exp(top_two.log_prob(jnp.array([0, 1]))):.3f}")  # 3/6 * 2/3
    0.333

    Reference: Plackett (1975), The analysis of permutations.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {"log_skill": constraints.real_vector}
    support = _Orderings()
    pytree_data_fields: tuple[str, ...] = ("log_skill", "considered", "num_ranked", "tied")
    pytree_aux_fields = ("reverse",)

    def __init__(
        self,
        skill: Float[ArrayLike, "*#batch entities"] | None = None,
        *,
        log_skill: Float[ArrayLike, "*#batch entities"] | None = None,
        considered: Bool[ArrayLike, "*#batch entities"] | None = None,
        num_ranked: Int[ArrayLike, "*#batch"] | None = None,
        tied: Bool[ArrayLike, "*#batch length"] | None = None,
        reverse: bool = False,
        validate_args: bool | None = None,
    ) -> None:
        self.log_skill = _log_skill(skill, log_skill)
        num_entities = self.log_skill.shape[-1]
        length = int(num_ranked) if isinstance(num_ranked, int | np.integer) else num_entities
        if not 1 <= length <= num_entities:
            raise ValueError(f"num_ranked must be from 1 to {num_entities}, not {length}.")
        if reverse and any(option is not None for option in (considered, num_ranked, tied)):
            raise ValueError(
                "The reverse model needs complete rankings without ties: "
                "leave out considered, num_ranked and tied."
            )
        self.reverse = reverse
        self.considered = _flags("considered", considered, num_entities)
        self.tied = _flags("tied", tied, length)
        self.num_ranked = None if num_ranked is None else jnp.asarray(num_ranked)
        batch_shape = jnp.broadcast_shapes(*self._batch_shapes())
        super().__init__(batch_shape, (length,), validate_args=validate_args)

    def _batch_shapes(self) -> list[tuple[int, ...]]:
        vectors = [a for a in (self.log_skill, self.considered, self.tied) if a is not None]
        return [a.shape[:-1] for a in vectors] + [getattr(self.num_ranked, "shape", ())]

    @property
    def skill(self) -> Float[Array, "*batch entities"]:
        return jnp.exp(self.log_skill)

    @jit_sample
    def sample(
        self, key: PRNGKeyArray, sample_shape: tuple[int, ...] = ()
    ) -> Int[Array, "*batch length"]:
        shape = (*sample_shape, *self.batch_shape, self.log_skill.shape[-1])
        return self._race(key, jnp.broadcast_to(self.log_skill, shape))

    def _race(
        self, key: PRNGKeyArray, log_skill: Float[Array, "*batch entities"]
    ) -> Int[Array, "*batch length"]:
        """Sort Exp(skill) times, smallest first."""
        noise = jax.random.gumbel(key, log_skill.shape, log_skill.dtype)
        score = log_skill - noise if self.reverse else log_skill + noise
        considered = jnp.broadcast_to(
            True if self.considered is None else self.considered, score.shape
        )
        order = jnp.argsort(jnp.where(considered, -score, jnp.inf))[..., : self.event_shape[0]]
        places = considered.sum(axis=-1)
        if self.num_ranked is not None:
            places = jnp.minimum(places, jnp.broadcast_to(self.num_ranked, places.shape))
        place = jnp.broadcast_to(jnp.arange(order.shape[-1]), order.shape)
        return jnp.where(place < places[..., None], order, PAD)

    @validate_sample
    @jax.jit
    def log_prob(self, value: Int[ArrayLike, "*#batch length"]) -> Float[Array, "*batch"]:
        num_entities = self.log_skill.shape[-1]
        given = jnp.asarray(value).astype(int)
        batch = jnp.broadcast_shapes(self.batch_shape, given.shape[:-1])

        def spread(vector: Any, length: int) -> Any:
            return None if vector is None else jnp.broadcast_to(vector, (*batch, length))

        ordering = spread(given, given.shape[-1])
        considered = spread(True if self.considered is None else self.considered, num_entities)
        tied = spread(self.tied, given.shape[-1])
        log_prob = self._log_prob(spread(self.log_skill, num_entities), ordering, considered, tied)

        in_pool = jnp.take_along_axis(considered, ordering, axis=-1, mode="fill", fill_value=False)
        possible = jnp.all(in_pool | (ordering == PAD), axis=-1)
        if self.reverse:
            possible &= (ordering != PAD).sum(axis=-1) == num_entities
        return jnp.where(possible, log_prob, -jnp.inf)

    def _log_prob(
        self,
        log_skill: Float[Array, "*batch entities"],
        ordering: Int[Array, "*batch length"],
        considered: Bool[Array, "*batch entities"],
        tied: Bool[Array, "*batch length"] | None,
    ) -> Float[Array, "*batch"]:
        if self.reverse:
            log_skill, ordering = -log_skill, ordering[..., ::-1]
        over_batch = log_probability
        for _ in ordering.shape[:-1]:
            over_batch = jax.vmap(over_batch)
        return over_batch(log_skill, ordering, considered, tied)


class WeightedPlackettLuce(PlackettLuce):
    """Plackett-Luce with probability `p_informative`, and otherwise a uniformly random order.

        Pr(x) = p PL(x | skill) + (1 - p) PL(x | equal skills)

    A `p_informative` of 0 or 1 is the paper's weight w. The other arguments are those of
    `PlackettLuce`.

    >>> half = WeightedPlackettLuce(jnp.array([3.0, 1.0]), 0.5)
    >>> print(f"{jnp.exp(half.log_prob(jnp.array([0, 1]))):.3f}")  # (3/4 + 1/2) / 2
    0.625

    Reference: Johnson, Henderson and Boys, Revealing subgroup structure in ranked data using a
    Bayesian WAND, section 2.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        **PlackettLuce.arg_constraints,
        "p_informative": constraints.unit_interval,
    }
    pytree_data_fields = ("p_informative",)

    def __init__(
        self,
        skill: Float[ArrayLike, "*#batch entities"] | None = None,
        p_informative: Float[ArrayLike, "*#batch"] = 0.5,
        **options: Any,
    ) -> None:
        self.p_informative = jnp.asarray(p_informative, dtype=float)
        super().__init__(skill, **options)

    def _batch_shapes(self) -> list[tuple[int, ...]]:
        return [*super()._batch_shapes(), self.p_informative.shape]

    def _race(
        self, key: PRNGKeyArray, log_skill: Float[Array, "*batch entities"]
    ) -> Int[Array, "*batch length"]:
        coin_key, race_key = jax.random.split(key)
        p = jnp.broadcast_to(self.p_informative, log_skill.shape[:-1])
        informative = jax.random.bernoulli(coin_key, p)
        return super()._race(race_key, jnp.where(informative[..., None], log_skill, 0.0))

    def _log_prob(
        self,
        log_skill: Float[Array, "*batch entities"],
        ordering: Int[Array, "*batch length"],
        considered: Bool[Array, "*batch entities"],
        tied: Bool[Array, "*batch length"] | None,
    ) -> Float[Array, "*batch"]:
        p = jnp.broadcast_to(self.p_informative, ordering.shape[:-1])
        followed = super()._log_prob(log_skill, ordering, considered, tied)
        random = log_random_probability(ordering, considered, tied)
        mixed = stop_gradient(jnp.logaddexp(jnp.log(p) + followed, jnp.log1p(-p) + random))
        # The gradient comes from the same sum without logs, where it is finite at p = 0 and p = 1.
        a, b = (jnp.exp(jnp.minimum(part - mixed, 80.0)) for part in (followed, random))
        change = jnp.log(p * a + (1 - p) * b)
        return mixed + (change - stop_gradient(change))


def _log_skill(skill: Any, log_skill: Any) -> Float[Array, "*batch entities"]:
    if (skill is None) == (log_skill is None):
        raise ValueError("Give either skill or log_skill.")
    given = jnp.asarray(log_skill if skill is None else skill, dtype=float)
    if given.ndim == 0:
        raise ValueError("The skills need an axis of entities: give one number for each.")
    if skill is None:
        return given
    if not isinstance(given, jax.core.Tracer) and np.any(np.asarray(given) < 0):
        raise ValueError(f"Skills must be positive, not {np.min(given):g}. Is that a log_skill?")
    return jnp.log(jnp.maximum(given, jnp.finfo(given.dtype).tiny))


def _flags(name: str, flags: Any, length: int) -> Bool[Array, "*batch length"] | None:
    if flags is None:
        return None
    array = jnp.asarray(flags)
    if array.shape[-1:] != (length,):
        raise ValueError(f"{name} must end in an axis of {length} flags, not shape {array.shape}.")
    return array.astype(bool)
