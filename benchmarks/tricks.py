"""What each speed trick is worth: the default sampler with one of them taken out.

python benchmarks/tricks.py nba
"""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import public
from efficiency import print_table, time_kernel, use_one_core
from scaling import compiled, simulated

import wand_jax as wj
from wand_jax.likelihood import scanning, sums
from wand_jax.sampler import collapsed, noise, threefry
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.updates import groups, tiers

T = TypeVar("T")
Variants = dict[str, list[tuple[Any, str, Any]]]
"""For each, the (owner, name, replacement) of what it patches."""


def _key_from(noise: Noise) -> jax.Array:
    bits = jax.lax.bitcast_convert_type(_block_uniform(noise, 2), jnp.uint32)
    return jax.random.wrap_key_data(bits)


def _library_gamma(noise: Noise, shape: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.random.loggamma(_key_from(noise), shape), jnp.ones(shape.shape, bool)


def _library_uniform(noise: Noise, *shape: int) -> jax.Array:
    return jax.random.uniform(_key_from(noise), shape, minval=1e-7)


def _library_categorical(weight: jax.Array, uniform: jax.Array, unroll: int = 0) -> jax.Array:
    cumulative = jnp.cumsum(weight, axis=0)
    return jnp.sum(cumulative < uniform * cumulative[-1], axis=0)


def _library_block(key: jax.Array, stream: jax.Array, size: int) -> jax.Array:
    return jax.random.uniform(jax.random.fold_in(key, stream), (size,), minval=1e-7)


def _library_rows(
    table: jax.Array, weight: jax.Array, row: jax.Array, uniform: jax.Array, rotation: Any = None
) -> tuple[jax.Array, jax.Array]:
    weighted = (table * weight[None])[row].T
    return _library_categorical(weighted, uniform), weighted.any(axis=0)


def _scattered(bundles: sums.Bundles, table: jax.Array) -> jax.Array:
    owner = jnp.arange(bundles.size) if bundles.owner is None else bundles.owner
    terms = jnp.pad(table, ((0, 1), (0, 0)))[bundles.term.ravel()]
    return jax.ops.segment_sum(terms, jnp.tile(owner, len(bundles.term)), bundles.size)


def _no_stretch(noise: Noise, prior: Any, slots: Any, choices: Any) -> tuple[Any, jax.Array]:
    return slots, choices.log_totals(slots.log_skill)


_block_uniform = Noise.uniform
WITHOUT: Variants = {
    "default": [],
    "`jax.random.loggamma`": [(Noise, "try_log_gamma", _library_gamma)],
    "a `jax.random` call per draw": [(Noise, "uniform", _library_uniform)],
    "`lax.scan` and `cumsum`": [
        (tiers, "tight_scan", jax.lax.scan),
        (tiers, "categorical", _library_categorical),
    ],
    "no stretch move": [(collapsed, "stretch_skills", _no_stretch)],
    "every slot updated": [(collapsed, "_affordable_slots", lambda likelihood, slots: slots)],
    "no fusion barriers": [
        (module, "computed_once", lambda same: same)
        for module in (noise, groups, scanning, sums, threefry)
    ],
}
WITHOUT_ON_ROSKAM: Variants = {
    "default": [],
    "one round of groups": [(collapsed, "_group_rounds", lambda *sizes: 1)],
}
WITHOUT_ON_LARGE_DATA: Variants = {
    "default": [],
    "`cumsum` to draw the groups": [(groups, "categorical_by_row", _library_rows)],
    "`segment_sum` for sums of look-ups": [(sums.Bundles, "of", _scattered)],
    "`jax.random.uniform` for the block": [(noise, "uniforms", _library_block)],
    "every label in the scan of tiers": [(tiers, "labels_tried", lambda entities: entities)],
    "a stretch move in every sweep": [(collapsed, "_MANY_POOLS", math.inf)],
}


def each_variant(variants: Variants, work: Callable[[], T]) -> dict[str, T]:
    results = {}
    for name, replacements in variants.items():
        jax.clear_caches()
        with ExitStack() as patches:
            for replacement in replacements:
                patches.enter_context(mock.patch.object(*replacement))
            results[name] = work()
    return results


def best_in_turns(rivals: Sequence[Iterator[float]]) -> np.ndarray:
    """The machine's speed drifts by more than the smaller tricks are worth."""
    return np.min([[next(spells) for spells in rivals] for _ in range(6)], axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", choices=["roskam", "nba", "large"])
    data = parser.parse_args().data
    use_one_core()
    if data == "large":  # their effective draws would take hours to count
        cases = {
            "sushi": (public.ballots("sushi.soc"), wj.WANDPrior(p_informative=0.75, max_groups=48)),
            "Dublin West": (
                public.ballots("dublin_west.csv"),
                wj.WANDPrior(p_informative=0.5, max_groups=72),
            ),
            "APA": (public.ballots("apa.csv"), wj.WANDPrior(p_informative=0.5, max_groups=48)),
            "top 10 of 1,000": (simulated(1000, 1000, 10), wj.WANDPrior(p_informative=0.5)),
        }
        spells = each_variant(
            WITHOUT_ON_LARGE_DATA, lambda: [compiled(*case)[0] for case in cases.values()]
        )
        costs = np.transpose([best_in_turns(c) for c in zip(*spells.values(), strict=True)])
        print(f"| ms a sweep | {' | '.join(cases)} |\n{'|---' * (1 + len(cases))}|")
        for name, times in zip(spells, costs, strict=True):
            print(f"| {name} | {' | '.join(f'{ms:.2f}' for ms in times)} |")
    else:
        dataset = getattr(wj.datasets, data)()
        variants, draws = (WITHOUT, 1000) if data == "nba" else (WITHOUT_ON_ROSKAM, 3000)
        timings = each_variant(
            variants, lambda: [time_kernel(wj.WANDKernel(), dataset, draws, spells=5)]
        )
        print_table(timings, baseline="default")


if __name__ == "__main__":
    main()
