"""Run the kernel in batches: a call from Python costs as much as 25 sweeps of small data."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, UInt32

from wand_jax.draws.run import KEPT_SITES, compact
from wand_jax.fitting.progress import Chain, Draws
from wand_jax.likelihood.layouts import rounded_up
from wand_jax.likelihood.xla import options_for_one_core
from wand_jax.sampler.kernel import WANDKernel, WANDState
from wand_jax.sampler.sites import BY_RANKER
from wand_jax.sampler.state import Latents
from wand_jax.sampler.target import Target, resized

_MOST_DRAWS = 100
_MOST_NUMBERS = 1_000_000
_MOST_PROGRAMS = 8
"""Each holds thousands of memory mappings, and a process that passes Linux's 65,530 crashes."""


def advance(
    chain: Chain, target: Target, device: Any, sweeps: int, most: int
) -> tuple[Latents, Draws]:
    """Up to `most` more draws, `sweeps` apart. They are the same however they are batched."""
    key, start = _on_device(chain, target, device)
    count = min(most, _capacity(start))
    latents, rows = jax.device_get(_program(start, target)(key, start, target, sweeps, count))
    sites, monitor, at_cap = jax.tree.map(lambda table: table[:count], rows)
    num_rankers, num_rankings = _sizes(chain.latents)
    sites |= {name: sites[name][:, :num_rankers] for name in sites.keys() & BY_RANKER}
    draws = Draws(at_cap, np.ones(count, bool), monitor, compact(sites))
    return resized(latents, num_rankers, num_rankings), draws


def lowered(chain: Chain, target: Target, device: Any) -> jax.stages.Lowered:
    """Once this is compiled, `advance` does not wait."""
    key, start = _on_device(chain, target, device)
    return _program(start, target).lower(key, start, target, 1, 1)


def with_spares(latents: Latents, target: Target) -> Latents:
    """Files of about the same size then share their compiled code."""
    return resized(latents, len(target.likelihood.ballot), rounded_up(_sizes(latents)[1]))


def _on_device(chain: Chain, target: Target, device: Any) -> tuple[Array, Latents]:
    return jax.device_put((chain.key, with_spares(chain.latents, target)), device)


def _sizes(latents: Latents) -> tuple[int, int]:
    return len(latents.group), 0 if latents.strict_order is None else len(latents.strict_order)


def _capacity(latents: Latents) -> int:
    numbers = 2 * (latents.group.size + latents.slots.tier.size) + latents.num_terms
    return min(max(_MOST_NUMBERS // numbers, 1), _MOST_DRAWS)


def _program(latents: Latents, target: Target) -> Any:
    leaves, structure = jax.tree.flatten((latents, target))
    return _jitted(structure, *map(np.shape, leaves))


@functools.lru_cache(_MOST_PROGRAMS)
def _jitted(*_shapes: Any) -> Any:
    """JAX keeps a function's compiled code while the function lives, so each shape gets its own."""
    return jax.jit(functools.partial(_batch), compiler_options=options_for_one_core())


def _batch(
    key: UInt32[Array, " words"], latents: Latents, target: Target, sweeps: int, count: int
) -> tuple[Latents, Any]:
    """Fills the first `count` rows, so that one program serves every count and spacing."""
    kernel, typed_key = WANDKernel(), jax.random.wrap_key_data(key, impl="threefry2x32")
    kernel.sweeps = sweeps

    def draw(latents: Latents) -> tuple[Latents, Any]:
        state = kernel.sample(WANDState(latents, typed_key), (target,), {})
        sites = {name: site for name, site in state.z.whole().items() if name in KEPT_SITES}
        return state.latents, (sites, state.monitor, state.at_cap)

    def step(index: Array, now: tuple[Latents, Any]) -> tuple[Latents, Any]:
        latents, row = draw(now[0])
        put = functools.partial(jax.lax.dynamic_update_index_in_dim, index=index, axis=0)
        return latents, jax.tree.map(put, now[1], row)

    row = jax.eval_shape(draw, latents)[1]
    rows = jax.tree.map(lambda part: jnp.zeros((_capacity(latents), *part.shape), part.dtype), row)
    return jax.lax.fori_loop(0, count, step, (latents, rows))
