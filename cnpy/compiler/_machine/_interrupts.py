"""Keeping Ctrl-C alive. Only the main thread hears it, and only while that runs Python.

Each function here takes the `call` of machine code, and an `interrupt` that makes it return soon.
"""

import os
import threading
import time
from collections.abc import Callable

_TICK = 0.3  # seconds; a call that is under way at two ticks is too long


def call_aside(call: Callable[[], int], interrupt: Callable[[], None]) -> int:
    """Make the call on another thread, and wait for it."""
    if threading.current_thread() is not threading.main_thread():
        return call()
    statuses: list[int] = []
    claim = threading.Lock()  # whoever gets it decides whether the call is made
    finished = threading.Event()

    def work() -> None:
        if claim.acquire(blocking=False):
            statuses.append(call())
            finished.set()

    try:
        threading.Thread(target=work, daemon=True).start()
        while not finished.wait(0.2):
            pass
    except BaseException:
        interrupt()
        if not claim.acquire(blocking=False):
            finished.wait()
        raise
    return statuses[0]


class _Watchdog:
    """Interrupts the main thread's call if it takes long. Its thread ends when calls do."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._interrupt: Callable[[], None] | None = None
        self._calls = 0
        self._awake = False

    def watch(self, interrupt: Callable[[], None]) -> None:
        with self._lock:
            self._interrupt = interrupt
            self._calls += 1
            if not self._awake:
                threading.Thread(target=self._tick, daemon=True).start()
                self._awake = True

    def release(self) -> bool:
        """Stop watching, and say whether the call was left alone."""
        with self._lock:
            interrupt, self._interrupt = self._interrupt, None
        return interrupt is not None

    def _tick(self) -> None:
        seen = -1
        while True:
            with self._lock:
                if seen == self._calls:
                    if self._interrupt is not None:
                        self._interrupt()
                    self._interrupt, self._awake = None, False
                    return
                seen = self._calls
            time.sleep(_TICK)


_watchdog = _Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_watchdog.reset)


def call_briefly(call: Callable[[], int], interrupt: Callable[[], None]) -> int | None:
    """Make the call in this thread; None if it took too long, and was interrupted.

    That spares waking another core and waiting for it, which can take half a millisecond.
    """
    if threading.current_thread() is not threading.main_thread():
        return call()
    try:
        _watchdog.watch(interrupt)
        status = call()
    finally:
        in_time = _watchdog.release()
    return status if in_time else None
