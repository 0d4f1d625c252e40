"""The kernel's chains, each on a thread of its own, and what may be set between their batches."""

import dataclasses
import importlib
import os
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jaxtyping import Bool

from wand_jax.data.rankings import Rankings
from wand_jax.draws.run import compact
from wand_jax.draws.sample import count_by_row
from wand_jax.fitting import batches, hosts
from wand_jax.fitting.forks import Seen, with_fork
from wand_jax.fitting.memory import site_spacing
from wand_jax.fitting.progress import Chain, Draws, Progress
from wand_jax.interrupts import heeding_ctrl_c
from wand_jax.likelihood.layouts import rounded_up
from wand_jax.likelihood.rows import padded
from wand_jax.model.prior import WANDPrior
from wand_jax.sampler.kernel import WANDKernel
from wand_jax.sampler.label_free import of_draws
from wand_jax.sampler.prior_draws import with_more_slots
from wand_jax.sampler.state import Slots
from wand_jax.sampler.target import Target, resized, target_of
from wand_jax.sampler.updates.forks import fit_fork

_BATCH_SECONDS = 0.2
"""Short enough for Ctrl-C, deadlines and the progress bar."""
_STAGES_A_DRAW, _MOST_FIRST_SWEEPS = 5000, 5
"""On small data, keeping a draw costs more than a sweep."""


class Chains:
    """A chain's draws depend on the seed and its number alone, not on cores, hosts or timing."""

    progress: Progress

    def __init__(self, rankings: Rankings, prior: WANDPrior) -> None:
        self.rankings, self.prior = rankings, prior
        self._target = jax.device_put(target_of(rankings, prior, rounded_up))
        self.can_fork = bool(self._target.sweep.split_every) and prior.max_groups > 1
        self._sweeps_a_second = 0.0

    def start(self, seed: int, num_chains: int, given: Mapping[str, np.ndarray]) -> None:
        """`given` holds any of the sites, with a leading axis of chains."""
        keys: Any = np.random.default_rng(seed).integers(
            2**32, size=(num_chains, 2), dtype=np.uint32
        )
        state = WANDKernel().init(keys, 0, given, (self.rankings, self.prior), {})
        starts = jax.device_get(state.latents)
        starts = resized(starts, 1, 0) if self._target.is_pooled else starts
        chains = (
            Chain(key, jax.tree.map(lambda part, n=n: part[n], starts))
            for n, key in enumerate(keys)
        )
        stages = (self._target.likelihood if self._target.is_pooled else self.rankings).num_stages
        sweeps = min(max(_STAGES_A_DRAW // (stages + 1), 1), _MOST_FIRST_SWEEPS)
        self.progress = Progress(self.prior.max_groups, sweeps, tuple(chains))

    def resume(self, saved: Progress) -> None:
        """Go on from a checkpoint. One of an earlier format gets the bands of today."""
        self.progress = saved
        target = self.target

        def completed(chain: Chain) -> Chain:
            draws, monitor = chain.draws, chain.draws.monitor
            if not target.has_bands:
                monitor = {name: monitor[name] for name in monitor if "band" not in name}
            elif draws.sites and "band_group_size" not in monitor:
                last = np.maximum(np.cumsum(draws.has_sites) - 1, 0)  # of those with sites
                monitor = {n: q[last] for n, q in of_draws(target, draws.sites).items()} | monitor
            return chain._replace(draws=dataclasses.replace(draws, monitor=monitor))

        self.progress = saved._replace(chains=tuple(map(completed, saved.chains)))

    def extend(self, num_draws: int, seconds: float, tick: Callable[[int], Any]) -> float:
        """Bring every chain to `num_draws`, or as far as the seconds of sampling allow.

        `tick` counts sweeps. Returns the seconds that were used, which leave compiling out.
        """
        before, device_of = self.progress, hosts.own_chains(len(self.progress.chains))
        target_on = {
            device: jax.device_put(self.target, device) for device in {*device_of.values()}
        }
        stop, turn, idle = threading.Event(), threading.Lock(), set(device_of)

        @jax.enable_x64(jax.enable_x64.value)  # a `with` block's setting holds in one thread
        def work() -> None:
            while not stop.is_set():
                ctrl_c.raise_if_pressed()
                with turn:
                    # The chain that is furthest behind, so that a deadline finds them level.
                    chains = self.progress.chains
                    made, number = min((len(chains[n].draws), n) for n in idle)
                    if made >= num_draws or (made and time.monotonic() > started + seconds):
                        return
                    idle.remove(number)
                device = device_of[number]
                chain = self._advance(chains[number], target_on[device], device, num_draws - made)
                with turn:
                    self.progress = self.progress.with_chain(number, chain)
                    idle.add(number)
                    tick((len(chain.draws) - made) * before.sweeps)

        # XLA compiles and runs without the interpreter lock, so threads use all the cores.
        count = num_threads(len(before.chains))
        with heeding_ctrl_c() as ctrl_c, ThreadPoolExecutor(max(count, 1)) as pool:
            try:
                programs = [batches.lowered(before.chains[0], t, d) for d, t in target_on.items()]
                compiling = pool.map(lambda program: program.compile(), programs)
                for needed_next in ("arviz_stats.base", "wand_jax.posterior"):
                    importlib.import_module(needed_next)
                list(compiling)
                started = time.monotonic()
                for job in [pool.submit(work) for _ in range(count)]:
                    job.result()
            finally:
                stop.set()
        self.progress = hosts.with_other_hosts_draws(before, self.progress)
        if not self.progress.is_behind:
            self.progress = self.progress._replace(earlier=None)
        return time.monotonic() - started

    def thin(self) -> None:
        """Keep every second draw, and space the later ones as widely."""

        def thinned(chain: Chain) -> Chain:
            draws = chain.draws[1::2]
            at_cap = chain.draws.at_cap.reshape(-1, 2).mean(axis=1)
            draws = draws.with_sites_of(self._keeps_sites(chain, 0, len(draws)))
            return chain._replace(draws=dataclasses.replace(draws, at_cap=at_cap))

        now = self.progress
        self.progress = now._replace(sweeps=2 * now.sweeps, chains=tuple(map(thinned, now.chains)))

    def add_fork(self, seen: Seen) -> None:
        """Let the chains jump at one more fork. The draws so far are kept as `earlier`."""
        now, target = self.progress, self.target
        latents = batches.with_spares(now.chains[0].latents, target)
        weight = padded(seen.weight.T, len(latents.group), 0).T
        fits = jax.device_get(fit_fork(target.likelihood, target.prior, latents, weight))
        forks = with_fork(latents.forks, seen, fits)
        chains = (Chain(chain.key, chain.latents._replace(forks=forks)) for chain in now.chains)
        self.progress = now._replace(chains=tuple(chains), earlier=now.longest())

    def add_slots(self, max_groups: int, keep_draws: bool) -> None:
        """If the draws start afresh, the result so far is kept as `earlier`."""
        now, prior = self.progress, self._target.with_slots(max_groups).prior

        def widened(chain: Chain) -> Chain:
            slots = jax.device_get(with_more_slots(chain.key, prior, chain.latents))
            new = Chain(chain.key, chain.latents._replace(slots=slots))
            return new._replace(draws=_with_slots(chain.draws, max_groups)) if keep_draws else new

        chains, earlier = map(widened, now.chains), now.earlier if keep_draws else now.longest()
        self.progress = now._replace(max_groups=max_groups, chains=tuple(chains), earlier=earlier)

    @property
    def target(self) -> Target:
        return self._target.with_slots(self.progress.max_groups)

    def _advance(self, chain: Chain, target: Target, device: Any, most: int) -> Chain:
        sweeps, started = self.progress.sweeps, time.perf_counter()
        most = min(most, max(int(_BATCH_SECONDS * self._sweeps_a_second / sweeps), 1))
        latents, new = batches.advance(chain, target, device, sweeps, most)
        self._sweeps_a_second = len(new) * sweeps / (time.perf_counter() - started)
        new = new.with_sites_of(self._keeps_sites(chain, len(chain.draws), len(new)))
        return Chain(chain.key, latents, chain.draws + new)

    def _keeps_sites(self, chain: Chain, first: int, count: int) -> Bool[np.ndarray, " count"]:
        latents = chain.latents
        spacing = site_spacing(len(latents.group), latents.slots.tier.size, latents.num_terms)
        index = first + np.arange(count)
        return (index < spacing) | ((index + 1) % spacing == 0)  # the shortest run has some too


def _with_slots(draws: Draws, max_groups: int) -> Draws:
    """In each draw, the new slots repeat an empty one."""
    sites, (count, before) = draws.sites, draws.sites["gamma"].shape
    emptiest = count_by_row(sites["group"], before).argmin(axis=1, keepdims=True)
    slot = np.where(np.arange(max_groups) < before, np.arange(max_groups), emptiest)
    wider = {name: sites[name][np.arange(count)[:, None], slot] for name in Slots._fields}
    return dataclasses.replace(draws, sites=compact(sites | wider))


def num_threads(num_chains: int) -> int:
    """One for each core or device of this host, while there are chains for them."""
    devices = list(hosts.own_chains(num_chains).values())
    return min(len(devices), max(len(set(devices)), _usable_cores()))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
