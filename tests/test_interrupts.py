import gc
import importlib
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wand_jax as wj
from tests.constructed import planted
from tests.fitting.camps import CAMPS, assert_same_draws, fit
from wand_jax.cli import inspect, main
from wand_jax.fitting import batches, chains, point_estimate
from wand_jax.fitting.checkpoint import Checkpoint
from wand_jax.interrupts import heeding_ctrl_c


@pytest.fixture(autouse=True)
def dropped(monkeypatch):
    """The kinds of exception that Python could not raise."""
    kinds = []
    monkeypatch.setattr(sys, "unraisablehook", lambda lost: kinds.append(lost.exc_type))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    yield kinds
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press_in_a_collection(*_):
    def press(phase, info):
        gc.callbacks.remove(press)
        signal.raise_signal(signal.SIGINT)

    gc.callbacks.append(press)
    gc.collect(0)


def press_in_an_extension():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error


def press_before(monkeypatch, owner, name):
    """At the next call only."""
    function = getattr(owner, name)

    def pressed(*arguments):
        monkeypatch.setattr(owner, name, function)
        press_in_a_collection()
        return function(*arguments)

    monkeypatch.setattr(owner, name, pressed)


@pytest.mark.parametrize("press", [press_in_a_collection, press_in_an_extension])
def test_a_lost_interrupt_ends_the_block(press):
    with pytest.raises(KeyboardInterrupt), heeding_ctrl_c():
        press()
    with heeding_ctrl_c() as later:
        assert not later.heard


def test_an_import_is_finished_before_the_interrupt_is_raised(tmp_path, monkeypatch):
    """jaxlib crashes if it is interrupted as it loads."""
    code = "import signal, time; signal.raise_signal(signal.SIGINT); time.sleep(0.05); is_whole = 1"
    (tmp_path / "fragile.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt), heeding_ctrl_c():
        importlib.import_module("fragile")
        for _ in range(3000):
            time.sleep(0.01)
        sys.modules["fragile"].is_whole = "but never stopped"
    assert sys.modules.pop("fragile").is_whole == 1


def test_a_block_within_an_import_stops_at_once(tmp_path, monkeypatch):
    (tmp_path / "analysis.py").write_text(
        "import signal, wand_jax.interrupts\n"
        "with wand_jax.interrupts.heeding_ctrl_c():\n"
        "    signal.raise_signal(signal.SIGINT)\n"
        "    print('went on', file=open(__file__ + '.txt', 'w'))"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        importlib.import_module("analysis")
    assert not (tmp_path / "analysis.py.txt").exists()


def test_a_save_is_finished_before_the_interrupt_is_raised(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), heeding_ctrl_c():
        planted().save(tmp_path / "posterior.nc")
    assert wj.Posterior.load(tmp_path / "posterior.nc").seed == 7


def test_other_errors_pass():
    with pytest.raises(ValueError, match="other"), heeding_ctrl_c():
        raise ValueError("other")


def test_a_programs_own_handler_stays_in_charge():
    heard = []
    signal.signal(signal.SIGINT, lambda number, frame: heard.append(number))
    with heeding_ctrl_c():
        signal.raise_signal(signal.SIGINT)
    signal.raise_signal(signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert heard == [signal.SIGINT] * 2


TERMINATED = """
import signal, sys
from wand_jax.cli import inspect, main
from wand_jax.interrupts import heeding_ctrl_c

def work(*_):
    with heeding_ctrl_c():
        try:
            signal.raise_signal(signal.SIGTERM)
            print("went on")
        finally:
            signal.raise_signal(signal.SIGTERM)
            print("saved", flush=True)

inspect.run = work
"""


@pytest.mark.parametrize(
    ("code", "status", "out", "err"),
    [
        ("sys.exit(main(['inspect', 'a.csv']))", 143, "saved\n", "wand-jax: terminated\n"),
        ("try: work()\nexcept BaseException: print('lived')", -signal.SIGTERM, "saved\n", ""),
        ("signal.signal(signal.SIGTERM, lambda *_: None); work()", 0, "went on\nsaved\n", ""),
    ],
    ids=["command", "program", "own handler"],
)
def test_sigterm_saves_and_ends_the_process(code, status, out, err):
    result = subprocess.run(
        [sys.executable, "-c", TERMINATED + code], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout, result.stderr) == (status, out, err)


def test_work_on_another_thread_goes_on():
    def is_stopped():
        with heeding_ctrl_c() as ctrl_c:
            return bool(ctrl_c.heard)

    with pytest.raises(KeyboardInterrupt), heeding_ctrl_c(), ThreadPoolExecutor(1) as pool:
        press_in_a_collection()
        answer = pool.submit(is_stopped)
    assert answer.result() is False


@pytest.mark.parametrize(
    ("owner", "name", "most_draws"),
    [(Checkpoint, "load", 0), (chains.Chains, "start", 0), (batches, "lowered", 100)],
)
def test_a_fit_stops_saves_and_resumes(tmp_path, monkeypatch, dropped, owner, name, most_draws):
    path = tmp_path / "run.npz"
    press_before(monkeypatch, owner, name)
    with pytest.raises(KeyboardInterrupt):
        fit(checkpoint=path)
    assert dropped == [KeyboardInterrupt]
    with np.load(path) as saved:
        assert len(saved["0/draws/at_cap"]) <= most_draws
    assert_same_draws(fit(checkpoint=path), fit())


def test_an_estimate_makes_no_more_restarts(monkeypatch):
    calls = []
    monkeypatch.setattr(
        point_estimate, "_minimise", lambda *_: calls.append(press_in_a_collection())
    )
    with pytest.raises(KeyboardInterrupt):
        wj.estimate(CAMPS, num_groups=2, skill_shape=1)
    assert len(calls) == 1


def test_the_command_says_that_it_was_interrupted(monkeypatch, capsys, dropped):
    monkeypatch.setattr(inspect, "run", press_in_a_collection)
    assert main(["inspect", "survey.csv"]) == 130
    assert dropped == [KeyboardInterrupt]
    assert capsys.readouterr().err == "wand-jax: interrupted\n"
