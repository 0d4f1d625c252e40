"""A proposal of Hamiltonian Monte Carlo, with its random numbers from the sweep's block."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jaxtyping import Array

from wand_jax.sampler.noise import Noise

T = TypeVar("T")


def hamiltonian_proposal(
    noise: Noise, slope: Callable[[T], T], start: T, step_size: Callable[[T], T], num_steps: int
) -> tuple[T, T]:
    """The end, and what each coordinate's momentum adds to the log acceptance ratio.

    Each coordinate has its own step size, and 0 holds it still.
    A step size may depend on coordinates whose own are constant. Each part of a step is then still
    a shear, and their order is symmetric, so the move is exact (Zhang and Sutton, 2014).
    NumPyro's HMC has one mass matrix, which it adapts. Here the scales change as the groups grow.
    """

    def moved(values: T, share: float, step: T, speed: T) -> T:
        return jax.tree.map(lambda x, size, v: x + share * size * v, values, step, speed)

    def leapfrog(_: Array, current: tuple[T, T]) -> tuple[T, T]:
        position, momentum = current
        step = step_size(moved(position, 0.5, first_step, momentum))
        position = moved(position, 0.5, step, momentum)
        momentum = moved(momentum, 1.0, step, slope(position))
        return moved(position, 0.5, step, momentum), momentum

    first_step = step_size(start)
    before: Any = start, jax.tree.map(lambda x: noise.normal(*x.shape), start)
    after = jax.lax.fori_loop(0, num_steps, leapfrog, before)
    return after[0], jax.tree.map(lambda new, old: (old**2 - new**2) / 2, after[1], before[1])
