"""How far the chains have got, and that state as plain arrays."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, UInt32

from wand_jax.fitting.warm_up import warm_up_length
from wand_jax.sampler.state import Forks, Latents, Level, Slots

Tables = dict[str, np.ndarray]


@dataclasses.dataclass(frozen=True)
class Draws:
    """Of one chain, along the first axis. They can be sliced and added, as a list can."""

    at_cap: Float[np.ndarray, " draws"]
    has_sites: Bool[np.ndarray, " draws"]
    """On large data, only every few draws keep theirs."""
    monitor: Tables
    sites: Tables

    def __len__(self) -> int:
        return len(self.at_cap)

    def __getitem__(self, which: slice) -> "Draws":
        rows = (np.cumsum(self.has_sites) - 1)[which][self.has_sites[which]]
        monitor, sites = _taken(self.monitor, which), _taken(self.sites, rows)
        return Draws(self.at_cap[which], self.has_sites[which], monitor, sites)

    def __add__(self, later: "Draws") -> "Draws":
        at_cap = np.append(self.at_cap, later.at_cap)
        tables = _joined(self.monitor, later.monitor), _joined(self.sites, later.sites)
        return Draws(at_cap, np.append(self.has_sites, later.has_sites), *tables)

    def with_sites_of(self, is_kept: Bool[np.ndarray, " draws"]) -> "Draws":
        sites = _taken(self.sites, is_kept[self.has_sites])
        return dataclasses.replace(self, has_sites=self.has_sites & is_kept, sites=sites)


def _taken(tables: Tables, rows: Any) -> Tables:
    """Empty if there are no rows."""
    return {name: kept for name, table in tables.items() if len(kept := table[rows])}


def _joined(first: Tables, second: Tables) -> Tables:
    if not first or not second:
        return first or second
    return {name: np.concatenate([first[name], second[name]]) for name in second}


class Chain(NamedTuple):
    key: UInt32[Any, " words"]
    latents: Latents
    draws: Draws = Draws(np.zeros(0), np.zeros(0, bool), {}, {})


class Progress(NamedTuple):
    """It is only ever replaced whole, so Ctrl-C cannot leave it half changed."""

    max_groups: int
    sweeps: int
    """Between draws."""
    chains: tuple[Chain, ...]
    earlier: "Progress | None" = None
    """The run under a lower cap, or without a fork, until this one is as long."""
    due: int = 0
    """The sweeps a chain before which the findings are not judged again."""

    @property
    def num_draws(self) -> int:
        return min(len(chain.draws) for chain in self.chains)

    @property
    def num_sweeps(self) -> int:
        return self.num_draws * self.sweeps

    @property
    def is_behind(self) -> bool:
        return bool(self.earlier and self.earlier.num_sweeps > self.num_sweeps)

    def longest(self) -> "Progress":
        return self.earlier if self.earlier and self.is_behind else self._replace(earlier=None)

    def after_warm_up(self, part: Literal["monitor", "sites"]) -> Tables:
        """As [chain, draw, ...] arrays."""
        kept = self._kept()
        tables = [getattr(chain.draws[kept], part) for chain in self.chains]
        return {name: np.stack([table[name] for table in tables]) for name in tables[0]}

    def time_at_cap(self) -> float:
        kept = self._kept()
        return float(np.mean([chain.draws.at_cap[kept] for chain in self.chains]))

    def with_chain(self, number: int, chain: Chain) -> "Progress":
        return self._replace(chains=(*self.chains[:number], chain, *self.chains[number + 1 :]))

    def _kept(self) -> slice:
        levels = [chain.draws.monitor["log_likelihood"][: self.num_draws] for chain in self.chains]
        return slice(warm_up_length(np.array(levels, float)), self.num_draws)


def to_arrays(chains: Mapping[int, Chain], prefix: str = "") -> dict[str, Any]:
    """Named "number/part/name", as docs/long_runs.md describes."""
    return {
        f"{prefix}{number}/{part}/{name}": np.asarray(value)
        for number, chain in chains.items()
        for part, values in _parts(chain).items()
        for name, value in values.items()
        if value is not None
    }


def from_arrays(arrays: Mapping[str, np.ndarray], prefix: str = "") -> dict[int, Chain]:
    parts: dict[int, dict[str, Tables]] = {}
    for path in arrays:
        if match := re.fullmatch(rf"{prefix}(\d+)/(.+)/(.+)", path):
            number, part, name = match.groups()
            parts.setdefault(int(number), {}).setdefault(part, {})[name] = arrays[path]
    return {number: _chain(**parts[number]) for number in sorted(parts)}


def _parts(chain: Chain) -> dict[str, dict[str, Any]]:
    state, draws = chain.latents._asdict(), chain.draws
    slots, level, forks = (state.pop(name) for name in ("slots", "level", "forks"))
    state |= {f"level_{name}": part for name, part in level._asdict().items()} if level else {}
    return {
        "state": {"key": chain.key, **slots._asdict(), **state},
        "forks": forks._asdict() if forks else {},
        "draws": {"at_cap": draws.at_cap, "has_sites": draws.has_sites},
        "monitor": draws.monitor,
        "sites": draws.sites,
    }


def _chain(state: dict[str, Any], draws: Tables, **parts: dict[str, Any]) -> Chain:
    fields: dict[str, Any] = {name: state.get(name) for name in Latents._fields}
    fields["slots"] = Slots(*(state[name] for name in Slots._fields))
    fields["forks"] = Forks(**parts["forks"]) if "forks" in parts else None
    fields["clock"] = state.get("clock", np.zeros((), state["group"].dtype))  # version 1 has none
    if "level_mean" in state:
        fields["level"] = Level(*(state.get(f"level_{name}") for name in Level._fields))  # type: ignore[arg-type]
    elif "theta" in state:  # up to version 3
        fields["level"] = Level(np.log(state["theta"] - 1)[..., None])
    tables = parts.get("monitor", {}), parts.get("sites", {})
    kept = Draws(draws["at_cap"], draws["has_sites"] > 0, *tables)
    return Chain(state["key"], Latents(**fields), kept)
