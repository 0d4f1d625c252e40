"""Operations that take JAX or NumPy arrays alike, so that one likelihood serves both.

The summaries ask for likelihoods once each, in many shapes. Compiling for each would take longer
than the arithmetic, so they pass NumPy arrays.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

Numbers = Any
"""A JAX or a NumPy array."""

_SHORT = 5
_BAND = 40.0
"""Float32 holds twice this many nats, and terms this far apart do not show in their sum."""


def namespace(values: Any) -> Any:
    return jnp if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)) else np


def with_row(table: Numbers, fill: float) -> Numbers:
    """The table and one more row, for padding to point at."""
    xp = namespace(table)
    return xp.concatenate([table, xp.full((1, *table.shape[1:]), fill, table.dtype)])


def scan(
    step: Callable[[Any, Any], tuple[Any, Any]], state: Any, items: Any, reverse: bool = False
) -> tuple[Any, Any]:
    """As `jax.lax.scan`, for a tuple of items. A short one is written out, for XLA to fuse."""
    xp, length = namespace((state, items)), len(items[0])
    if xp is jnp and not 0 < length <= _SHORT:
        return jax.lax.scan(step, state, items, reverse=reverse)
    outputs: list[Any] = [None] * length
    for index in range(length)[:: -1 if reverse else 1]:
        state, outputs[index] = step(state, tuple(part[index] for part in items))
    return state, jax.tree.map(lambda *parts: xp.stack(parts), *outputs) if outputs else None


def add_up(values: Float[Numbers, "terms *rest"]) -> Float[Numbers, "*rest"]:
    """XLA is slow to reduce a short first axis."""
    return sum(values[1:], values[0]) if len(values) <= _SHORT else values.sum(axis=0)


def segment_sum(
    values: Float[Numbers, "terms *rest"], owner: Int[Numbers, " terms"], size: int
) -> Float[Numbers, "size *rest"]:
    """As `jax.ops.segment_sum`: an owner past the last gets nothing."""
    if namespace((values, owner)) is jnp:
        return jax.ops.segment_sum(values, owner, size)
    if (np.diff(owner) < 0).any():
        order = np.argsort(owner, kind="stable")
        values, owner = values[order], owner[order]
    starts = np.flatnonzero(np.diff(owner, prepend=-1))
    sums = np.zeros((size + 1, *values.shape[1:]))
    each_has_one = len(starts) == len(owner)
    sums[np.minimum(owner[starts], size)] = (
        values if each_has_one else np.add.reduceat(values, starts)
    )
    return sums[:-1]


def log_add(a: Float[Numbers, "*shape"], b: Float[Numbers, "*shape"]) -> Float[Numbers, "*shape"]:
    """`logaddexp` of finite numbers, at a third of its cost."""
    xp = namespace((a, b))
    high, low = (xp.where(a > b, a, b), xp.where(a > b, b, a))
    return high + xp.log(1 + xp.exp(xp.maximum(low - high, -_BAND)))


def log_of_sums(
    summed: Callable[[Numbers], Numbers], log_terms: Float[Numbers, "*terms"]
) -> Float[Numbers, "..."]:
    """log(summed(exp(log_terms))), for any spread of terms, at the cost of one `summed`.

    A pass settles the sums that hold a term within `_BAND` of the largest, which is nearly always
    all of them. The rest, as under a small skill shape, get further passes without those terms.
    """
    xp = namespace(log_terms)
    flat = log_terms.ravel()  # the largest of a table takes XLA far more code

    def settle(state: tuple[Numbers, ...]) -> tuple[Numbers, ...]:
        settled, left, _ = state
        top = xp.max(left, initial=xp.finfo(left.dtype).min)
        log_sums = xp.log(summed(xp.exp(left - top).reshape(log_terms.shape)))
        found = xp.where(log_sums < -_BAND - 1, -xp.inf, log_sums + top)
        left = xp.where(left < top - _BAND, left, -xp.inf)
        return xp.where(settled == -xp.inf, found, settled), left, xp.any(left != -xp.inf)

    if xp is jnp:
        start = jnp.full(jax.eval_shape(summed, log_terms).shape, -jnp.inf, log_terms.dtype)
        return jax.lax.while_loop(lambda state: state[2], settle, (start, flat, True))[0]
    with np.errstate(divide="ignore"):
        state = settle((-np.inf, flat, True))
        while state[2]:
            state = settle(state)
    return state[0]


def log_totals(sums: Any, log_skill: Float[Numbers, "entities slots"]) -> Float[Numbers, "..."]:
    """log(sums.of(skill)), with a gradient."""
    if namespace(log_skill) is jnp:
        return _log_totals(sums, log_skill)
    return log_of_sums(sums.of, log_skill)


@jax.custom_vjp
def _log_totals(sums: Any, log_skill: Float[Array, "entities slots"]) -> Float[Array, "..."]:
    return log_of_sums(sums.of, log_skill)


def _log_totals_backward(kept: tuple[Any, Array, Array], slope: Array) -> tuple[None, Array]:
    """JAX cannot go back through the loop. This holds within the floating-point range."""
    sums, log_skill, log_total = kept
    top = log_skill.max(axis=0, keepdims=True)
    inverse = jnp.where(log_total > -jnp.inf, jnp.exp(top - log_total), 0.0)
    return None, jnp.exp(log_skill - top) * jax.vjp(sums.of, log_skill)[1](slope * inverse)[0]


_log_totals.defvjp(
    lambda *given: (logs := _log_totals(*given), (*given, logs)), _log_totals_backward
)
