"""Ways around the slow paths of XLA's CPU compiler. Other backends get plain JAX."""

from collections.abc import Callable
from functools import partial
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
    if _needs_marks():
        return _marked(lambda same: same)(values)  # JAX 0.10 drops the barrier before it fuses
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


def tight_scan(step: Callable[[Any, Any], tuple[Any, Any]], start: Any, items: Any) -> Any:
    """`jax.lax.scan` for a step of elementwise operations and `fold`s: no sort, scatter or sum.

    JAX 0.10 dispatches each operation of each step by itself unless the step is tiny, which
    costs more than the arithmetic. The mark has it compile the loop whole, as later versions do.
    """
    scan = partial(jax.lax.scan, step)
    return (_as_one_kernel(scan) if _needs_marks() else scan)(start, items)


def options_for_one_core() -> dict[str, Any]:
    """Compiler options for a program that runs once on each core, and so needs no threads."""
    if jax.default_backend() != "cpu":
        return {}
    options: dict[str, Any] = {
        "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
        "xla_cpu_multi_thread_eigen": False,
        "xla_cpu_prefer_vector_width": 512,
    }
    if _needs_marks():  # XLA's own loops beat its library here, and level 1 compiles sooner
        options |= {"xla_cpu_experimental_ynn_fusion_type": "", "xla_backend_optimization_level": 1}
    return options


def _needs_marks() -> bool:
    return jax.__version_info__ < (0, 11) and jax.default_backend() == "cpu"


def _as_one_kernel(function: Callable[..., Any]) -> Any:
    # XLA aborts if it finds that a kernel has no use for an argument. The inner call uses them all.
    return _marked(_marked(function), xla_cpu_small_call="true")


def _marked(function: Callable[..., Any], **marks: str) -> Any:
    from jax.experimental.scheduling_groups import xla_metadata_call

    return xla_metadata_call(function, inlineable="false", **marks)
