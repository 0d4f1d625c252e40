"""Everything that differs between ArviZ 0.23 and 1.x."""

import warnings
from types import ModuleType


def import_arviz() -> ModuleType:
    """ArviZ, without 0.23's notice about 1.x. It takes seconds to load, so call this late."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz
    return arviz
