"""Several chains, each advanced on a thread of its own, and the draws that they have kept."""

import dataclasses
import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from wand_jax.data.rankings import Rankings
from wand_jax.model.likelihood import likelihood_of
from wand_jax.model.prior import WANDPrior
from wand_jax.posterior.arviz_compat import import_arviz
from wand_jax.posterior.convergence import monitor_draw
from wand_jax.posterior.draws import compact
from wand_jax.sampler import collapsed
from wand_jax.sampler.sites import from_sites, override, to_sites
from wand_jax.sampler.start import draw_start
from wand_jax.sampler.state import Data, Latents, prepare
from wand_jax.sampler.steps import run_sweeps


class Draw(NamedTuple):
    sites: dict[str, np.ndarray] | None
    """On large data, only every few draws keep theirs."""
    monitor: dict[str, np.ndarray]
    at_cap: float


@dataclasses.dataclass
class Chain:
    key: PRNGKeyArray
    latents: Latents
    draws: list[Draw] = dataclasses.field(default_factory=list)


class Chains:
    """A chain's draws depend on the seed and its number alone, not on cores or timing."""

    def __init__(self, rankings: Rankings, prior: WANDPrior, seed: int, num_chains: int) -> None:
        self.prior = prior
        self._data = jax.device_put(prepare(rankings, prior))
        self._likelihood = jax.device_put(likelihood_of(rankings, prior.reverse))
        self._site_spacing = _site_spacing(rankings.num_rankers)
        self._shape = rankings.num_rankers, rankings.num_entities
        self.chains = [
            Chain(*_start(self._shape, jax.random.key(seed), number, self._data, prior))
            for number in range(num_chains)
        ]

    @property
    def num_draws(self) -> int:
        return min(len(chain.draws) for chain in self.chains)

    def start_from(self, init_params: Mapping[str, np.ndarray]) -> None:
        """`init_params` has a leading axis of chains."""
        for number, chain in enumerate(self.chains):
            given = {name: values[number] for name, values in init_params.items()}
            sites = override(to_sites(chain.latents, self.prior), given)
            chain.latents = from_sites(sites, self.prior, chain.latents.strict_order)

    def extend(self, num_draws: int, sweeps: int, deadline: float, tick: Callable[[], Any]) -> None:
        """Bring every chain to `num_draws`, `sweeps` apart, or as far as the deadline allows."""
        stop, turn = threading.Event(), threading.Lock()
        idle = list(self.chains)
        prior = jax.device_put(self.prior)

        def work() -> None:
            # Always the chain that is furthest behind, so that a deadline finds them level.
            while not stop.is_set():
                with turn:
                    idle.sort(key=lambda chain: -len(chain.draws))
                    if not idle or len(idle[-1].draws) >= num_draws:
                        return
                    if idle[-1].draws and time.monotonic() > deadline:
                        return
                    chain = idle.pop()
                self._advance(chain, prior, sweeps)
                with turn:
                    idle.append(chain)
                    tick()

        # A compiled step runs without the interpreter lock, so threads use all the cores.
        num_threads = min(len(self.chains), _usable_cores())
        with ThreadPoolExecutor(num_threads) as pool:
            try:
                jobs = [pool.submit(work) for _ in range(num_threads)]
                if not self.chains[0].draws:
                    self._prepare_diagnostics(prior)
                for job in jobs:
                    job.result()
            finally:
                stop.set()

    def _prepare_diagnostics(self, prior: WANDPrior) -> None:
        """Load and compile them on the core that would idle while the sweep compiles."""
        self._monitor(
            prior,
            jax.tree.map(
                lambda site: np.zeros(site.shape, site.dtype),
                jax.eval_shape(to_sites, self.chains[0].latents, prior),
            ),
        )
        import_arviz()

    def _monitor(self, prior: WANDPrior, sites: dict[str, Any]) -> dict[str, np.ndarray]:
        with_p = sites | {"p_informative": prior.p_informative}
        monitor = monitor_draw(self._likelihood, with_p)
        return {name: np.asarray(value) for name, value in monitor.items()}

    def _advance(self, chain: Chain, prior: WANDPrior, sweeps: int) -> None:
        chain.key, chain.latents, sites, at_cap = _step(
            chain.key, self._data, prior, chain.latents, sweeps
        )
        kept = compact(sites) if self._keeps_sites(len(chain.draws)) else None
        chain.draws.append(Draw(kept, self._monitor(prior, sites), float(at_cap)))

    def _keeps_sites(self, index: int) -> bool:
        # The first few too, so that the shortest run has some.
        return index < self._site_spacing or (index + 1) % self._site_spacing == 0

    def thin(self) -> None:
        """Keep every second draw."""
        for chain in self.chains:
            pairs = zip(chain.draws[::2], chain.draws[1::2], strict=True)
            chain.draws = [
                Draw(
                    b.sites if self._keeps_sites(index) else None,
                    b.monitor,
                    (a.at_cap + b.at_cap) / 2,
                )
                for index, (a, b) in enumerate(pairs)
            ]

    def widen(self, max_groups: int) -> None:
        """Add empty slots, and drop the draws that were made under the lower cap."""
        self.prior = dataclasses.replace(self.prior, max_groups=max_groups)
        for chain in self.chains:
            chain.key, fresh = _start(self._shape, chain.key, 0, self._data, self.prior)
            slots = jax.tree.map(
                lambda old, new: np.concatenate([old, np.asarray(new)[len(old) :]]),
                chain.latents.slots,
                fresh.slots,
            )
            chain.latents, chain.draws = chain.latents._replace(slots=jax.device_put(slots)), []

    def stacked(self, start: int, part: Callable[[Draw], Any]) -> Any:
        """A part of the draws from `start` on, as [chain, draw, ...] arrays."""
        stop = self.num_draws
        flat = [part(draw) for chain in self.chains for draw in chain.draws[start:stop]]
        flat = [value for value in flat if value is not None]
        shape = len(self.chains), len(flat) // len(self.chains)
        return jax.tree.map(lambda *leaves: np.reshape(leaves, shape + np.shape(leaves[0])), *flat)


def _site_spacing(num_rankers: int) -> int:
    """Every ranker's group in every draw would be gigabytes, and adds little to the summaries."""
    return min(1 << (num_rankers // 10_000).bit_length(), 16)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@partial(jax.jit, static_argnums=0)
def _start(
    shape: tuple[int, int], key: PRNGKeyArray, number: int, data: Data, prior: WANDPrior
) -> tuple[PRNGKeyArray, Latents]:
    key, start_key = jax.random.split(jax.random.fold_in(key, number))
    return key, draw_start(start_key, data, prior, shape)


@jax.jit
def _step(
    key: PRNGKeyArray, data: Data, prior: WANDPrior, latents: Latents, sweeps: int
) -> tuple[PRNGKeyArray, Latents, dict[str, Array], Float[Array, ""]]:
    key, sweep_key = jax.random.split(key)
    latents, at_cap = run_sweeps(collapsed.sweep, sweep_key, data, prior, latents, sweeps)
    return key, latents, to_sites(latents, prior), at_cap
