"""Chains on several devices and hosts, once `jax.distributed.initialize` has been called.

Every host holds all the draws, and so takes the same decisions. With one host, nothing is sent.
"""

import io
import json
from typing import Any

import jax
import numpy as np
from jax.experimental.multihost_utils import process_allgather

from wand_jax.fitting.progress import Progress, from_arrays, to_arrays


def own_chains(num_chains: int) -> dict[int, Any]:
    """This host's chains by number, each with its device. Chains are dealt to hosts in turn."""
    chosen = jax.default_device.value  # a device, the name of a backend, or None
    devices = jax.local_devices(backend=chosen) if isinstance(chosen, str | None) else [chosen]
    if devices[0].platform == "cpu":  # these share their cores, and each would compile again
        devices = devices[:1]
    numbers = range(jax.process_index(), num_chains, jax.process_count())
    return {number: devices[turn % len(devices)] for turn, number in enumerate(numbers)}


def with_other_hosts_draws(before: Progress, now: Progress) -> Progress:
    """Send the draws that this host has made since `before`, and add those of the others."""
    if jax.process_count() == 1:
        return now
    own, message = own_chains(len(now.chains)), io.BytesIO()
    news = {
        n: now.chains[n]._replace(draws=now.chains[n].draws[len(before.chains[n].draws) :])
        for n in own
    }
    np.savez(message, **to_arrays(news))
    for received in _gather(message.getvalue()):
        for number, new in from_arrays(np.load(io.BytesIO(received))).items():
            draws = before.chains[number].draws + new.draws
            now = now.with_chain(number, new._replace(draws=draws))
    return now


def on_any_host(holds: bool) -> bool:
    return b"\x01" in _gather(bytes([holds]))


def check_hosts_agree(facts: Any) -> None:
    if len(set(_gather(json.dumps(facts).encode()))) > 1:
        raise ValueError(
            "The hosts were given different work. Each must call fit with the same rankings, "
            "prior and options, and see the same checkpoint file."
        )


def _gather(message: bytes) -> list[bytes]:
    """Every host's message, through an array that is sharded over the hosts."""
    if jax.process_count() == 1:
        return [message]
    sizes = process_allgather(np.array(len(message)))
    padded = message.ljust(1 << int(sizes.max()).bit_length())  # each new size is compiled
    rows = process_allgather(np.frombuffer(padded, np.uint8))
    return [row[:size].tobytes() for row, size in zip(rows, sizes, strict=True)]
