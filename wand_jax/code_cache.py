"""Keep compiled programs on disk, so that a later process neither traces nor compiles them.

JAX's own cache is keyed by the traced program, so it saves the compiling alone. This one is keyed
by all that tracing could depend on. Whatever goes wrong with it, the program is compiled afresh.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import io
import os
import pickle
import platform
import re
import sys
import threading
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from wand_jax.cache_folder import CacheFolder, cache_folder

_LIBRARIES = "jax", "jaxlib", "numpy", "numpyro", "scipy"
# Modules that load later add settings, which must not change the key between runs.
_SETTINGS = sorted(jax.config.values)


class _Call(NamedTuple):
    """What selects a program within one process."""

    static: tuple[Hashable, ...]
    structure: Any
    types: tuple[Any, ...]
    device: Any
    settings: tuple[str, ...]


class CachedJit:
    """`jax.jit` for a function of this package, with positional arguments that are pytrees.

    The function may depend on its arguments and the package's source, but on no other state.
    Without a cache folder, inside another transformation, or over several devices or hosts, it
    is plain `jax.jit`.

    Args:
        function: what to compile.
        static_argnums: as for `jax.jit`.
        compiler_options: called with the static arguments, and late: it may ask for the backend.

    Attributes:
        is_traced: set once the interpreter is first free, and XLA has the work.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        static_argnums: Sequence[int] = (),
        compiler_options: Callable[..., dict[str, Any]] = lambda *static: {},
    ) -> None:
        self._function, self._static, self._options = function, static_argnums, compiler_options
        self._programs: dict[_Call, Callable[..., Any]] = {}
        self._jitted = functools.cache(self._jit)
        self._lock, self.is_traced = threading.Lock(), threading.Event()

    def __call__(self, *arguments: Any) -> Any:
        try:
            folder = cache_folder()
            static = tuple(arguments[number] for number in self._static)
            dynamic = [a for number, a in enumerate(arguments) if number not in self._static]
            if folder is None or (call := _describe(static, dynamic)) is None:
                with self._lock:  # so that threads share one compilation
                    jitted = self._jitted(static)
                return jitted(*arguments)
            with self._lock:
                if call not in self._programs:
                    self._programs[call] = self._program(folder, call, arguments)
            return self._programs[call](*dynamic)
        finally:
            self.is_traced.set()

    def _jit(self, static: tuple[Hashable, ...]) -> Any:
        @functools.wraps(self._function)
        def traced(*arguments: Any) -> Any:
            result = self._function(*arguments)
            self.is_traced.set()
            return result

        options = self._options(*static)
        return jax.jit(traced, static_argnums=self._static, compiler_options=options)

    def _program(self, folder: CacheFolder, call: _Call, arguments: Any) -> Callable[..., Any]:
        # The exceptions of pickle and XLA are of too many kinds to list, and none may end a run.
        name = None
        with contextlib.suppress(Exception):
            name = self._name(call)
            if content := folder.read(name):
                code, result_structure = pickle.loads(content)
                self.is_traced.set()
                client, devices = call.device.client, [call.device]
                return deserialize_and_load(code, call.structure, result_structure, client, devices)
        program = self._jitted(call.static).lower(*arguments).compile()
        with contextlib.suppress(Exception):
            code, _, result_structure = serialize(program)
            if name and b"lapack_" not in code:  # only tracing would link those routines
                folder.write(name, pickle.dumps((code, result_structure)))
        return program

    def _name(self, call: _Call) -> str:
        device, content = call.device, io.BytesIO()
        pickler = pickle.Pickler(content)
        pickler.fast = True  # equal values give equal bytes, whether or not they are one object
        pickler.dump(
            (
                (self._function.__module__, self._function.__qualname__),
                self._options(*call.static),
                (call.static, call.structure, repr(call.types), call.settings),
                (device.id, device.device_kind, device.client.platform_version),
                (_source_digest(), _installation(), os.environ.get("XLA_FLAGS")),
            )
        )
        return hashlib.sha256(content.getvalue()).hexdigest()


def default_device() -> Any:
    """The device that `jax.default_device` names, if any."""
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str) else chosen


def _describe(static: tuple[Hashable, ...], dynamic: list[Any]) -> _Call | None:
    """None where a stored program will not do."""
    leaves, structure = jax.tree.flatten((tuple(dynamic), {}))
    if (
        jax.config.values["jax_compilation_cache_dir"]  # what that loads cannot be stored again
        or jax.config.values["jax_disable_jit"]
        or jax.process_count() > 1
        or any(isinstance(leaf, jax.core.Tracer) for leaf in leaves)
    ):
        return None
    placed = [leaf for leaf in leaves if isinstance(leaf, jax.Array) and leaf.committed]
    devices = {device for leaf in placed for device in leaf.devices()}
    if len(devices) > 1:
        return None
    device = devices.pop() if devices else default_device() or jax.local_devices()[0]
    types = tuple((t.shape, t.dtype, t.weak_type) for t in map(jax.typeof, leaves))
    values = jax.config.values
    return _Call(static, structure, types, device, tuple(repr(values[n]) for n in _SETTINGS))


@functools.cache
def _source_digest() -> str:
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in files)).hexdigest()


@functools.cache
def _installation() -> tuple[str, ...]:
    """A home folder may be shared by machines whose processors have other instructions."""
    try:
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        processor = re.findall(r"^(?:model name|flags|Features|CPU part)\s*:.*", first, re.M)
    except OSError:
        processor = []
    versions = map(importlib.metadata.version, _LIBRARIES)
    return sys.version, *versions, platform.machine(), *(processor or [platform.node()])
