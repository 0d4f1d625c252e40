"""Never lose a Ctrl-C, and take SIGTERM for one.

Python raises `KeyboardInterrupt` in whatever code is running. It drops one that is raised in a
finaliser, or in the callback that JAX gives the garbage collector, and some extension modules turn
it into another error.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator

_DEFAULTS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Terminated(KeyboardInterrupt):
    """SIGTERM came, as from a scheduler or a container."""


class CtrlC:
    """Python's own handler of SIGINT, with a memory."""

    def __init__(self) -> None:
        self.heard: set[int] = set()

    def __call__(self, number: int, _: object) -> None:
        # `timeout` sends SIGTERM twice, and the second must not cut the saving short.
        if number == signal.SIGINT or number not in self.heard:
            self.heard.add(number)
            self.raise_if_pressed()

    def raise_if_pressed(self) -> None:
        if self.heard:
            raise Terminated if signal.SIGTERM in self.heard else KeyboardInterrupt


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
        for number in taken:
            signal.signal(number, before[number])
        if passes_on and signal.SIGTERM in ctrl_c.heard.intersection(taken):
            signal.raise_signal(signal.SIGTERM)
    ctrl_c.raise_if_pressed()
