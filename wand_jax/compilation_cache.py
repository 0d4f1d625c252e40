"""Turn JAX's compilation cache on, in the folder that WAND_JAX_CACHE names."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import platformdirs

VARIABLE = "WAND_JAX_CACHE"
MOST_BYTES = 200_000_000


@contextlib.contextmanager
def keeping_compiled_code() -> Iterator[None]:
    """A cache that the user has given JAX is left in charge."""
    import jax

    folder = None if jax.config.values["jax_compilation_cache_dir"] else _private_folder()
    if folder is None:
        yield
        return
    settings = {
        "jax_compilation_cache_dir": str(folder),
        "jax_compilation_cache_max_size": MOST_BYTES,
        "jax_persistent_cache_min_compile_time_secs": 0,
    }
    before = {name: jax.config.values[name] for name in settings}
    try:
        _configure(settings)
        yield
    finally:
        _configure(before)


@contextlib.contextmanager
def users_cache_by_default() -> Iterator[None]:
    """The command keeps compiled code unless told not to; the library, only if told to."""
    if VARIABLE in os.environ:
        yield
        return
    os.environ[VARIABLE] = str(platformdirs.user_cache_path("wand_jax") / "compiled")
    try:
        yield
    finally:
        del os.environ[VARIABLE]


def _configure(settings: dict[str, Any]) -> None:
    import jax
    from jax.experimental.compilation_cache.compilation_cache import reset_cache

    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # JAX reads them only once


def _private_folder() -> Path | None:
    """An entry is code, so a folder that others can write in is not trusted."""
    named = os.environ.get(VARIABLE, "")
    if named.lower() in ("", "0", "off"):
        return None
    folder = Path(named).expanduser()
    try:
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except OSError:
        return None
    is_private = os.name != "posix" or (
        status.st_uid == os.geteuid() and not status.st_mode & 0o022
    )
    return folder if is_private and os.access(folder, os.W_OK) else None
