"""Sums and draws for the steps of `tight_scan`, which XLA compiles into the loop."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

_UNROLL = 32
LANES = 8
"""How many float32 numbers a CPU adds at once."""


def fold(
    combine: Callable[[Array, Array], Array], values: Float[Array, "choices *batch"]
) -> Float[Array, "*batch"]:
    """Reduce the first axis in order. Unrolled, it fuses with its neighbours, unlike `sum`."""
    return jax.lax.scan(
        lambda so_far, value: (combine(so_far, value), None), values[0], values[1:], unroll=_UNROLL
    )[0]


def categorical(
    weight: Float[Array, "choices *batch"], uniform: Float[Array, "*batch"]
) -> Int[Array, "*batch"]:
    """An index along the first axis, in proportion to `weight`."""
    target = uniform * fold(jnp.add, weight)

    def advance(walk: tuple[Array, Array], weight: Array) -> tuple[tuple[Array, Array], None]:
        so_far = walk[0] + weight
        return (so_far, walk[1] + (so_far < target)), None

    start = jnp.zeros_like(target), jnp.zeros(target.shape, int)
    return jax.lax.scan(advance, start, weight[:-1], unroll=_UNROLL)[0][1]
