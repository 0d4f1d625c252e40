"""Sequential scans, written so that XLA compiles each to one tight loop on a CPU."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

_UNROLL = 32


def tight_scan(step: Callable[[Any, Any], tuple[Any, Any]], start: Any, items: Any) -> Any:
    """`jax.lax.scan` for a step of elementwise operations and `fold`s: no sort, scatter or sum.

    JAX 0.10 dispatches each operation of each step by itself unless the step is tiny, which
    costs more than the arithmetic. The mark has it compile the loop whole, as later versions do.
    """
    scan = partial(jax.lax.scan, step)
    if jax.__version_info__ < (0, 11) and jax.default_backend() == "cpu":
        from jax.experimental.scheduling_groups import xla_metadata_call

        scan = xla_metadata_call(scan, xla_cpu_small_call="true", inlineable="false")
    return scan(start, items)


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
