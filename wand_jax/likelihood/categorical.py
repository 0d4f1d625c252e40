"""Categorical draws from given uniforms."""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from wand_jax.likelihood.xla import computed_once

_LANES = 8
"""How many float32 numbers a CPU adds at once."""


def categorical(
    weight: Float[Array, "choices draws"], uniform: Float[Array, " draws"]
) -> Int[Array, " draws"]:
    """An index along the first axis, in proportion to `weight`. Rounding cannot pick one of 0."""
    passed = jnp.where(weight > 0, jnp.cumsum(weight, axis=0), 0)
    is_far_enough = passed >= (uniform * passed.max(axis=0))[None]
    return jnp.where(is_far_enough, jnp.arange(len(weight))[:, None], len(weight) - 1).min(axis=0)


def largest_by_row(table: Float[Array, "rows choices"]) -> Float[Array, " rows"]:
    """XLA goes through a long row number by number, and through its lines by vectors."""
    lines = jnp.unstack(_in_lines(table, -jnp.inf), axis=1)
    return computed_once(reduce(jnp.maximum, lines)).max(axis=1)


def _in_lines(values: Float[Array, "*rows choices"], fill: float) -> Float[Array, "*rows _ lanes"]:
    spare = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % _LANES)]
    return jnp.pad(values, spare, constant_values=fill).reshape(*values.shape[:-1], -1, _LANES)


class Rotation(NamedTuple):
    """The columns lie round a circle. A draw goes `turn` of the way round from an `old` choice's.

    It keeps the law of the choices, and the opposite turn is its reverse.
    """

    old: Int[Array, " draws"]
    turn: Float[Array, " draws"]
    uniform: Float[Array, " draws"]


@jax.jit
def categorical_by_row(
    table: Float[Array, "rows choices"],
    weight: Float[Array, " choices"],
    row: Int[Array, " draws"],
    uniform: Float[Array, " draws"],
    rotation: Rotation | None = None,
) -> tuple[Int[Array, " draws"], Bool[Array, " draws"]]:
    """Choices in proportion to a row of the table times the weights, and whether each has any.

    The choices lie in lines that fill a vector register. A draw picks a column, then a line of it.
    """
    table, weight = _in_lines(table, 0), _in_lines(weight, 0)
    num_lines = len(weight)
    by_column: Any = computed_once(sum(table[:, i] * weight[None, i] for i in range(num_lines)))

    def walk(terms: list[Array], target: Array) -> tuple[Array, Array]:
        """Where the running sum passes the target, and what is left of the target there."""
        index, so_far, left = jnp.zeros(len(row), int), jnp.zeros_like(target), target
        for term in terms[:-1]:
            so_far += term
            index, left = (
                index + (so_far < target),
                jnp.where(so_far < target, target - so_far, left),
            )
        return index, left

    columns = [by_column[row, lane] for lane in range(_LANES)]
    total = sum(columns)
    if rotation is None:
        column, left = computed_once(walk(columns, uniform * total))
    else:
        place = rotation.old % _LANES + rotation.uniform
        start = sum(term * jnp.clip(place - lane, 0, 1) for lane, term in enumerate(columns))
        end = start + rotation.turn * total
        column = computed_once(walk(columns, jnp.where(end > total, end - total, end))[0])
        left = uniform * by_column[row, column]
    line = walk([table[row, i, column] * weight[i, column] for i in range(num_lines)], left)[0]
    line = computed_once(line)
    return line * _LANES + column, table[row, line, column] * weight[line, column] > 0
