"""Ways around the slow paths of XLA's CPU compiler. Other backends get plain JAX."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from wand_jax.likelihood.arrays import namespace

T = TypeVar("T")


def computed_once(values: T) -> T:
    """Stop XLA from fusing the work behind `values` into each use, and so repeating it.

    It also parts a look-up from a logarithm, which are not vectorised when fused.
    """
    return _barrier(values) if namespace(values) is jnp else values


def _behind_a_barrier(values: T) -> T:
    if _is_old_xla():  # it drops a barrier before it fuses
        from jax.experimental.scheduling_groups import xla_metadata_call

        return xla_metadata_call(lambda same: same, inlineable="false")(values)
    return jax.lax.optimization_barrier(values)


_barrier = jax.custom_jvp(_behind_a_barrier)
_barrier.defjvp(lambda primals, tangents: (_barrier(*primals), *tangents))


def only_if(is_due: Bool[Array, ""], update: Callable[[T], T], value: T) -> T:
    """`jax.lax.cond`, except that under `vmap` the update is skipped unless some chain needs it.

    The update must read its argument, or XLA moves it out of the loop and always runs it.
    """
    return jax.lax.while_loop(
        lambda state: state[0], lambda state: (jnp.array(False), update(state[1])), (is_due, value)
    )[1]


def options_for_one_core() -> dict[str, Any]:
    """Compiler options for a program that runs once on each core, and so needs no threads."""
    if jax.default_backend() != "cpu":
        return {}
    options: dict[str, Any] = {
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
        "xla_cpu_multi_thread_eigen": False,
        "xla_cpu_prefer_vector_width": 512,
    }
    if _is_old_xla():  # XLA's own loops beat its library here, and level 1 compiles sooner
        options |= {"xla_cpu_experimental_ynn_fusion_type": "", "xla_backend_optimization_level": 1}
    return options


def _is_old_xla() -> bool:
    return jax.__version_info__ < (0, 11) and jax.default_backend() == "cpu"
