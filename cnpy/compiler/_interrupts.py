"""Running machine code beside the main thread, which alone hears Ctrl-C, and only in Python."""

import os
import queue
import threading
from collections.abc import Callable

_LINGER = 0.1  # seconds that the thread waits for another call; a new thread costs ten calls


class _Call:
    def __init__(self, function: Callable[[], int]) -> None:
        self.function = function
        self.result = 0
        self.claim = threading.Lock()  # whoever gets it decides whether the call is made
        self.done = threading.Event()

    def make(self) -> None:
        if self.claim.acquire(blocking=False):
            self.result = self.function()
            self.done.set()


class _SideThread:
    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._calls: queue.SimpleQueue[_Call] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._serving = False

    def submit(self, call: _Call) -> None:
        with self._lock:
            self._calls.put(call)
            if not self._serving:
                threading.Thread(target=self._serve, name="cnpy", daemon=True).start()
                self._serving = True

    def _serve(self) -> None:
        while True:
            try:
                self._calls.get(timeout=_LINGER).make()
            except queue.Empty:
                with self._lock:
                    if self._calls.empty():
                        self._serving = False
                        return


_side_thread = _SideThread()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_side_thread.reset)


def call_interruptibly(function: Callable[[], int], interrupt: Callable[[], None]) -> int:
    """``function()``, which must not raise, and must soon return after `interrupt`."""
    if threading.current_thread() is not threading.main_thread():
        return function()
    call = _Call(function)
    try:
        _side_thread.submit(call)
        while not call.done.wait(0.2):
            pass
    except BaseException:
        interrupt()
        if not call.claim.acquire(blocking=False):
            call.done.wait()
        raise
    return call.result
