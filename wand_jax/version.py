"""The installed version."""

import importlib.metadata


def name_and_version() -> str:
    try:
        return f"wand-jax {importlib.metadata.version('wand-jax')}"
    except importlib.metadata.PackageNotFoundError:
        return "wand-jax (not installed)"
