import jax
import pytest

from wand_jax.sampler import collapsed


@pytest.fixture
def as_a_crowd(monkeypatch):
    """Give a handful of rankers the sweep of thousands, which no compiled program may outlive."""
    monkeypatch.setattr(collapsed, "CROWD", 1)
    monkeypatch.setattr(collapsed, "_STRIDE", 2)
    jax.clear_caches()
    yield
    jax.clear_caches()
