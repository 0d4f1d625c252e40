import os
import subprocess
import sys

import jax
import pytest

from wand_jax import compilation_cache
from wand_jax.compilation_cache import VARIABLE, keeping_compiled_code, users_cache_by_default


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """It is named, and JAX has no cache of the user's."""
    monkeypatch.setenv(VARIABLE, str(tmp_path / "cache"))
    shared = jax.config.values["jax_compilation_cache_dir"]
    compilation_cache._configure({"jax_compilation_cache_dir": None})
    yield tmp_path / "cache"
    compilation_cache._configure({"jax_compilation_cache_dir": shared})


def add(number):
    """Compiles a new function, and returns how often the cache had it."""
    events = []
    jax.monitoring.register_event_listener(listener := lambda event, **_: events.append(event))
    with keeping_compiled_code():
        assert jax.jit(lambda x: x + number)(1) == 1 + number
    jax.monitoring.unregister_event_listener(listener)
    return events.count("/jax/compilation_cache/cache_hits")


def test_a_program_is_compiled_once_and_jax_is_left_as_it_was(folder):
    before = dict(jax.config.values)
    assert [add(1), add(1), add(2)] == [0, 1, 0]
    assert before.items() <= jax.config.values.items()
    assert folder.stat().st_mode & 0o077 == 0


LOWER = """
import jax, wand_jax as wj
from wand_jax.fitting import batches, start
from wand_jax.model.prior import prior_for

rankings = wj.simulate(6, 3, wj.WANDPrior(), rankings_per_ranker=3).rankings
for prior in wj.WANDPrior(personal=False), wj.WANDPrior(personal=True):
    chains = start.new_chains(rankings, prior_for(rankings, prior), 0, 1)[0]
    print(batches.lowered(chains.progress.chains[0], chains.target, jax.devices()[0]).as_text())
"""


@pytest.mark.slow
def test_every_process_asks_for_the_same_program():
    """Python orders a set of names anew in each process, and the cache goes by the text."""
    programs = {
        subprocess.check_output(
            [sys.executable, "-c", LOWER], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "124"
    }
    assert len(programs) == 1


def test_the_size_is_capped(folder, monkeypatch):
    add(1)
    most = int(2.5 * max(entry.stat().st_size for entry in folder.iterdir()))
    monkeypatch.setattr(compilation_cache, "MOST_BYTES", most)
    assert [add(2), add(3), add(3), add(1)] == [0, 0, 1, 0]
    assert sum(entry.stat().st_size for entry in folder.iterdir()) <= most


def test_a_damaged_entry_costs_only_time(folder):
    add(1)
    for entry in folder.glob("*-cache"):
        entry.write_bytes(entry.read_bytes()[:-9])
    with pytest.warns(UserWarning, match="compilation cache"):
        add(1)


def test_a_folder_that_cannot_be_made_or_that_others_can_write_in_is_not_used(folder):
    folder.write_text("a file")
    assert [add(1), add(1)] == [0, 0]
    folder.unlink()
    folder.mkdir()
    folder.chmod(0o777)
    assert [add(1), add(1)] == [0, 0]
    assert not list(folder.iterdir())


def test_it_can_be_turned_off_and_only_the_command_turns_it_on(folder, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: folder / name)
    monkeypatch.setenv(VARIABLE, "off")
    with users_cache_by_default():
        assert [add(1), add(1)] == [0, 0]
    monkeypatch.delenv(VARIABLE)
    assert [add(1), add(1)] == [0, 0] and not folder.exists()
    with users_cache_by_default():
        assert [add(1), add(1)] == [0, 1]
    assert VARIABLE not in os.environ and (folder / "wand_jax" / "compiled").is_dir()
