import gc
import json
import os
from pathlib import Path

import jax
import pytest
from hypothesis import settings

from tests.public_data import PublicData, require_papers_data
from tests.unoptimised import unoptimised

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Workers and the processes that tests start share what they compile."""
    folder = os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(config.cache.mkdir("jax")))
    jax.config.update("jax_compilation_cache_dir", folder)
    # Most tests spend longer compiling than running. The Makefile clears these for exactness tests.
    flags = ["--xla_backend_optimization_level=1"]
    flags += ["--xla_backend_extra_options=-unroll-max-count=1,-unroll-full-max-count=1"]
    flags += ["--xla_cpu_use_fusion_emitters=false"] * (jax.__version_info__ < (0, 11))
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))
    gc.set_threshold(200_000)  # as the command does
    jax.config.update("jax_traceback_in_locations_limit", 0)
    os.environ["WAND_JAX_CACHE"] = "off"
    if data := os.environ.get("WAND_JAX_DATA"):
        os.environ["WAND_JAX_DATA"] = str(Path(data).resolve())  # tests change folder


@pytest.fixture(scope="session")
def public_data():
    """`public_data / name` is the path of a public data set."""
    return PublicData()


@pytest.fixture
def papers_data():
    """For a test that calls `wand_jax.datasets`."""
    require_papers_data()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A test may not skip in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def reference():
    """Reads a file of reference results."""
    return lambda name: json.loads((Path(__file__).with_name("reference") / name).read_text())


@pytest.fixture
def compiles_quickly():
    with unoptimised():
        yield


@pytest.fixture
def no_splits(monkeypatch):
    """They take half the time to compile, and are too rare to show. Other tests make them often."""
    from wand_jax.sampler.collapsed import Collapsed  # not before jaxtyping's hook is in place

    monkeypatch.setattr(Collapsed, "suited_to", lambda rankings: Collapsed())


@pytest.fixture
def float64():
    with jax.enable_x64():
        yield


@pytest.fixture
def strict_ranks():
    """Broadcasting between arrays of different rank is an error."""
    with jax.numpy_rank_promotion("raise"):
        yield
