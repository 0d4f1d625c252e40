"""One Hamiltonian Monte Carlo transition, with its random numbers from the sweep's block."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from wand_jax.sampler.noise import Noise


def hamiltonian_step(
    noise: Noise,
    log_density: Callable[[Float[Array, "*shape"]], Float[Array, ""]],
    start: Float[Array, "*shape"],
    step_size: Float[Array, "*shape"],
    num_steps: int,
) -> Float[Array, "*shape"]:
    """Each coordinate has its own step size, and 0 holds it still.

    NumPyro's HMC keeps a mass matrix in its state and adapts it. Here the coordinates and their
    scales change with every sweep.
    """
    value_and_gradient = jax.value_and_grad(log_density)

    def leapfrog(_: Array, current: tuple[Array, ...]) -> tuple[Array, ...]:
        position, momentum, _, gradient = current
        momentum += step_size / 2 * gradient
        position += step_size * momentum
        value, gradient = value_and_gradient(position)
        return position, momentum + step_size / 2 * gradient, value, gradient

    momentum = noise.normal(*start.shape)
    value, gradient = value_and_gradient(start)
    end, end_momentum, end_value, _ = jax.lax.fori_loop(
        0, num_steps, leapfrog, (start, momentum, value, gradient)
    )
    log_ratio = end_value - value - jnp.sum(end_momentum**2 - momentum**2) / 2
    return jnp.where(log_ratio + noise.exponential() > 0, end, start)  # NaN rejects
