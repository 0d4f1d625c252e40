"""How far the chains have got, and that state as plain arrays."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import UInt32

from wand_jax.fitting.warm_up import warm_up_length
from wand_jax.sampler.state import Forks, Hotter, Latents, Slots

Probe = Literal["to do", "running", "done"]
"""Whether tempering has looked for solutions that all the chains missed."""


class Draw(NamedTuple):
    sites: dict[str, np.ndarray] | None
    """On large data, only every few draws keep theirs."""
    monitor: dict[str, np.ndarray]
    at_cap: float


class Chain(NamedTuple):
    key: UInt32[Any, " words"]
    latents: Latents
    draws: tuple[Draw, ...]


class Progress(NamedTuple):
    """It is only ever replaced whole, so Ctrl-C cannot leave it half changed."""

    max_groups: int
    sweeps: int
    """Between draws."""
    chains: tuple[Chain, ...]
    earlier: "Progress | None" = None
    """The run under a lower cap, or without tempering or a fork, until this one is as long."""
    probe: Probe = "to do"

    @property
    def num_draws(self) -> int:
        return min(len(chain.draws) for chain in self.chains)

    @property
    def is_behind(self) -> bool:
        """Whether the earlier run made more sweeps than this one has."""
        earlier = self.earlier
        return bool(earlier and earlier.num_draws * earlier.sweeps > self.num_draws * self.sweeps)

    def longest(self) -> "Progress":
        return self.earlier if self.earlier and self.is_behind else self._replace(earlier=None)

    def after_warm_up(self, part: Callable[[Draw], Any]) -> Any:
        """A part of each draw that is kept, as [chain, draw, ...] arrays."""
        levels = [
            [d.monitor["log_likelihood"] for d in c.draws[: self.num_draws]] for c in self.chains
        ]
        kept = slice(warm_up_length(np.array(levels, float)), self.num_draws)
        flat = [part(draw) for chain in self.chains for draw in chain.draws[kept]]
        flat = [value for value in flat if value is not None]
        shape = len(self.chains), len(flat) // len(self.chains)
        return jax.tree.map(lambda *leaves: np.reshape(leaves, shape + np.shape(leaves[0])), *flat)

    def time_at_cap(self) -> float:
        return float(self.after_warm_up(lambda draw: draw.at_cap).mean())

    def with_chain(self, number: int, chain: Chain) -> "Progress":
        return self._replace(chains=(*self.chains[:number], chain, *self.chains[number + 1 :]))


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
    parts: dict[int, dict[str, dict[str, np.ndarray]]] = {}
    for path in arrays:
        if match := re.fullmatch(rf"{prefix}(\d+)/(.+)/(.+)", path):
            number, part, name = match.groups()
            parts.setdefault(int(number), {}).setdefault(part, {})[name] = arrays[path]
    return {number: _chain(**parts[number]) for number in sorted(parts)}


def _parts(chain: Chain) -> dict[str, dict[str, Any]]:
    def by_name(rows: list[Any]) -> dict[str, Any]:
        return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}

    def state(latents: Latents) -> dict[str, Any]:
        fields = latents._replace(hotter=None, forks=None)._asdict()
        return {**fields.pop("slots")._asdict(), **fields}

    hotter, forks, draws = chain.latents.hotter, chain.latents.forks, chain.draws
    return {
        "state": {"key": chain.key, **state(chain.latents)},
        "hotter": {"power": hotter.power, **state(hotter.latents)} if hotter else {},
        "forks": forks._asdict() if forks else {},
        "draws": {
            "at_cap": [draw.at_cap for draw in draws],
            "has_sites": [draw.sites is not None for draw in draws],
        },
        "monitor": by_name([draw.monitor for draw in draws]),
        "sites": by_name([draw.sites for draw in draws if draw.sites is not None]),
    }


def _chain(state: dict[str, Any], draws: dict[str, Any], **tables: dict[str, Any]) -> Chain:
    def rows(part: str) -> Any:
        columns = tables.get(part, {})
        return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))

    latents, sites = _latents(state), rows("sites")
    if hotter := tables.get("hotter"):
        latents = latents._replace(hotter=Hotter(_latents(hotter), hotter["power"]))
    if forks := tables.get("forks"):
        latents = latents._replace(forks=Forks(**forks))
    columns = zip(draws["has_sites"], rows("monitor"), draws["at_cap"].tolist(), strict=True)
    kept = (Draw(next(sites) if has else None, monitor, cap) for has, monitor, cap in columns)
    return Chain(state["key"], latents, tuple(kept))


def _latents(state: dict[str, Any]) -> Latents:
    slots = Slots(*(state[name] for name in Slots._fields))
    optional = state.get("strict_order"), state.get("p_informative")
    clock = state.get("clock", np.zeros((), state["group"].dtype))  # format version 1 has none
    return Latents(
        state["alpha"],
        state["group"],
        state["informative"],
        slots,
        *optional,
        clock,
        theta=state.get("theta"),
        skill_shape=state.get("skill_shape"),
    )
