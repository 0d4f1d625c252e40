"""Everything that differs between ArviZ 0.23 and 1.x."""

import importlib
import tempfile
import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import Any


def import_arviz() -> ModuleType:
    """ArviZ, without 0.23's notice about 1.x. It takes seconds to load, so call this late."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return importlib.import_module("arviz")
        except OSError:  # 0.23 insists on noting, in the user's cache, when it gave the notice
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as folder,
                patch("platformdirs.user_cache_dir", return_value=folder),
            ):
                return importlib.import_module("arviz")


def inference_data(groups: Mapping[str, Any]) -> Any:
    """An `InferenceData` for ArviZ 0.23, and a `DataTree` for 1.x."""
    import xarray as xr

    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)
