import contextlib

import jax


@contextlib.contextmanager
def unoptimised():
    """For programs that run briefly, on little data. They compile in half the time."""
    jax.config.update("jax_disable_most_optimizations", True)
    try:
        yield
    finally:
        jax.config.update("jax_disable_most_optimizations", False)
