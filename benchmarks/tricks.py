"""What each move and speed trick is worth: the chains of `fit`, with one of them taken out.

python benchmarks/tricks.py [NAME ...]

The variants of a file take turns, each with five seeds. A move is judged by the slowest
monitored quantity's effective draws a CPU second, and a trick by its sweeps. On NBA the
quantities are those of efficiency.py, since single rankers' skills mix slower there.
"""

import argparse
import itertools
import math
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import public
from efficiency import smallest_ess

from wand_jax.draws.convergence import assess
from wand_jax.draws.monitor import monitor_dataset
from wand_jax.fitting import batches
from wand_jax.fitting.start import new_chains
from wand_jax.likelihood import sums, xla
from wand_jax.likelihood.categorical import categorical
from wand_jax.model.prior import prior_for
from wand_jax.sampler import collapsed, noise, steps
from wand_jax.sampler.noise import Noise
from wand_jax.sampler.updates import groups, tiers

SEEDS, TURNS, TRICK_SECONDS = 5, 8, 2.5
MOVE_SECONDS = {"nba": 10, "game.csv": 15, "carconf.csv": 30, "beans.csv": 30, "apa.csv": 40}


class Without(NamedTuple):
    file: str
    patches: list[tuple[Any, str, Any]]
    is_move: bool = False


def everywhere(function: Any, replacement: Any) -> list[tuple[Any, str, Any]]:
    modules = [module for name, module in sys.modules.items() if name.startswith("wand_jax")]
    name = function.__name__
    return [(m, name, replacement) for m in modules if vars(m).get(name) is function]


def library_gamma(noise: Noise, shape: jax.Array) -> tuple[jax.Array, jax.Array]:
    return jax.random.loggamma(noise.key(), shape), jnp.ones(shape.shape, bool)


def library_uniforms(key: jax.Array, stream: Any, size: int) -> jax.Array:
    return jax.random.uniform(jax.random.fold_in(key, stream), (size,), minval=1e-7)


def library_rows(table: Any, weight: Any, row: Any, uniform: Any, *_: Any) -> Any:
    weighted = (table * weight[None])[row].T
    return categorical(weighted, uniform), weighted.any(axis=0)


def scattered(bundles: sums.Bundles, table: jax.Array) -> jax.Array:
    owner = jnp.arange(bundles.size) if bundles.owner is None else bundles.owner
    terms = jnp.pad(table, ((0, 1), (0, 0)))[bundles.term.ravel()]
    return jax.ops.segment_sum(terms, jnp.tile(owner, len(bundles.term)), bundles.size)


def unstretched(noise: Noise, prior: Any, slots: Any, choices: Any) -> tuple[Any, jax.Array]:
    return slots, choices.log_totals(slots.log_skill)


WITHOUT = {
    "the stretch": Without("nba", [(collapsed, "stretch_skills", unstretched)], True),
    "gradient steps": Without("apa.csv", [(collapsed, "_has_few_ballots", lambda *_: False)], True),
    "momentum": Without("carconf.csv", [(steps, "_FEW_RANKERS", math.inf)], True),
    "births and deaths": Without("beans.csv", [(collapsed, "_FEW_CHOICES", 0)], True),
    "extra rounds of groups": Without(
        "game.csv", [(collapsed, "_group_rounds", lambda *_: 1)], True
    ),
    "updating only some slots": Without(
        "nba", [(collapsed, "_affordable_slots", lambda likelihood, slots: slots)], True
    ),
    "trying few labels for tiers": Without(
        "nascar.csv", everywhere(tiers.labels_tried, lambda entities: entities)
    ),
    "gamma draws with no loop": Without("roskam", [(Noise, "try_log_gamma", library_gamma)]),
    "unrolled Threefry": Without("dublin_west.csv", [(noise, "uniforms", library_uniforms)]),
    "drawing groups in lanes": Without("sushi.soc", [(groups, "categorical_by_row", library_rows)]),
    "maxima in lanes": Without("sushi.soc", [(groups, "largest_by_row", lambda t: t.max(axis=1))]),
    "sums by bundles of look-ups": Without("sushi.soc", [(sums.Bundles, "of", scattered)]),
    "fusion barriers": Without("sushi.soc", everywhere(xla.computed_once, lambda same: same)),
    "compiler options": Without("sushi.soc", everywhere(xla.options_for_one_core, dict)),
}


@contextmanager
def patched(patches: list[tuple[Any, str, Any]]) -> Iterator[None]:
    jax.clear_caches()
    batches._jitted.cache_clear()
    with ExitStack() as stack:
        for patch in patches:
            stack.enter_context(mock.patch.object(*patch))
        yield


class Variant:
    def __init__(self, without: Without) -> None:
        rankings, prior = public.read(without.file)
        with patched(without.patches):
            prior = prior_for(rankings, prior)
            cap = 1 if prior.max_groups == 1 else None
            self.chains = new_chains(rankings, prior, 0, SEEDS, cap)[0]
            first = self.chains.progress.chains[0]
            self.program = batches.lowered(first, self.chains.target, jax.devices()[0]).compile()
        self.file, self.seconds, self.rates = without.file, 0.0, []

    def run_until(self, seconds: float) -> None:
        """The draws are thinned as in `fit`, but not on NBA, where their number would cap ESS."""
        chains, sweeps, before = self.chains, 0, self.seconds
        with (
            mock.patch.object(batches, "_program", lambda *_: self.program),
            mock.patch.object(batches, "lowered"),
            mock.patch("wand_jax.fitting.chains._usable_cores", lambda: 1),
        ):
            while self.seconds < seconds:
                if chains.progress.num_draws == 1200 and self.file != "nba":
                    chains.thin()
                made, started = chains.progress.num_draws, time.process_time()
                chains.extend(made + 20, math.inf, lambda _: None)
                self.seconds += time.process_time() - started
                sweeps += 20 * SEEDS * chains.progress.sweeps
        self.rates += [sweeps / (self.seconds - before)] if sweeps else []

    def rate(self, is_move: bool) -> float:
        if not is_move:
            return max(self.rates)
        if self.file == "nba":
            sites = self.chains.progress.after_warm_up("sites")
            group = sites["group"].astype(int)
            own = np.take_along_axis(sites["log_skill"].astype(float), group[..., None], axis=2)
            return smallest_ess(group, sites["informative"], own) / self.seconds
        drawn = self.chains.progress.after_warm_up("monitor")
        return assess(monitor_dataset(drawn, self.chains.rankings)).min_ess / self.seconds


def gains(file: str, tried: dict[str, Without]) -> dict[str, float]:
    everything = Without(file, [], any(without.is_move for without in tried.values()))
    variants = {name: Variant(without) for name, without in (tried | {"": everything}).items()}
    for turn, (name, variant) in itertools.product(range(1, TURNS + 1), variants.items()):
        seconds = MOVE_SECONDS[file] if tried.get(name, everything).is_move else TRICK_SECONDS
        variant.run_until(seconds * turn / TURNS)
    return {
        name: variants[""].rate(without.is_move) / variants[name].rate(without.is_move)
        for name, without in tried.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(WITHOUT))
    chosen = {name: WITHOUT[name] for name in parser.parse_args().names or WITHOUT}
    print("| move or trick | data | gain |\n|---|---|---|")
    for file in dict.fromkeys(without.file for without in chosen.values()):
        tried = {name: without for name, without in chosen.items() if without.file == file}
        for name, gain in gains(file, tried).items():
            print(f"| {name} | `{file}` | {gain:.2f} |", flush=True)


if __name__ == "__main__":
    main()
