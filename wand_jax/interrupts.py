"""Never lose a Ctrl-C, and take SIGTERM for one.

Python raises `KeyboardInterrupt` in whatever code is running. That crashes jaxlib as it loads, and
spoils a save, so there it is put off. Python also drops one that is raised in a finaliser, and some
extension modules turn it into another error, so it is remembered.
"""

import _thread
import contextlib
import inspect
import signal
import threading
import traceback
from collections.abc import Iterator
from types import FrameType

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
_FRAGILE = ("_find_and_load", "_xla_gc_callback", "save")
"""The functions that import, do JAX's part of a garbage collection, and save a run."""


class Terminated(KeyboardInterrupt):
    """SIGTERM came, as from a scheduler or a container."""


class CtrlC:
    """Python's own handler of SIGINT, with a memory."""

    def __init__(self) -> None:
        self.heard: set[int] = set()
        self.is_put_off = False
        self._depth = _fragile_depth(inspect.currentframe())  # the caller may be an import itself

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGTERM and number in self.heard and not self.is_put_off:
            return  # `timeout` sends it twice, and the second must not cut the saving short
        self.heard.add(number)
        if _fragile_depth(frame) <= self._depth:
            self.raise_if_pressed()
        self.is_put_off = True
        threading.Timer(0.01, self._try_again, [signal.Signals(number)]).start()

    def _try_again(self, number: signal.Signals) -> None:
        if self.is_put_off:
            _thread.interrupt_main(number)

    def raise_if_pressed(self) -> None:
        if self.heard:
            self.is_put_off = False
            raise Terminated if signal.SIGTERM in self.heard else KeyboardInterrupt


def _fragile_depth(frame: FrameType | None) -> int:
    return sum(caller.f_code.co_name in _FRAGILE for caller, _ in traceback.walk_stack(frame))


@contextlib.contextmanager
def heeding_ctrl_c(passes_on: bool = True) -> Iterator[CtrlC]:
    """After a Ctrl-C, the block ends in `KeyboardInterrupt`. A long loop can ask, to end sooner.

    After SIGTERM it ends likewise, and then `passes_on` the signal, so that the process dies as it
    would have, whatever the program catches. Nested blocks share what they know. A program's own
    handler is left in charge.
    """
    is_main = threading.current_thread() is threading.main_thread()
    before = {number: signal.getsignal(number) for number in _DEFAULTS if is_main}
    ctrl_c = next((outer for outer in before.values() if isinstance(outer, CtrlC)), CtrlC())
    taken = [number for number, handler in before.items() if handler is _DEFAULTS[number]]
    try:
        for number in taken:
            signal.signal(number, ctrl_c)
        yield ctrl_c
    except Exception:
        if not ctrl_c.heard:
            raise
    finally:
        ctrl_c.is_put_off = False
        for number in taken:
            signal.signal(number, before[number])
        if passes_on and signal.SIGTERM in ctrl_c.heard.intersection(taken):
            signal.raise_signal(signal.SIGTERM)
    ctrl_c.raise_if_pressed()
