"""Worker processes on this machine.

Unlike those of `multiprocessing`, they never import the user's script, they end with their parent
however it ends, and one that dies takes only its own task with it.
"""

import io
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, BinaryIO

import cloudpickle

from cnpy import _checks

_MOST_WORKERS = 1024
# Tasks are not read from descriptor 0: on Windows, a read that waits there blocks any library that
# looks at standard input as it loads.
_START = (
    "import os, pickle, sys; source = open(os.dup(0), 'rb'); sys.path[:] = pickle.load(source); "
    "from cnpy._pool import serve; serve(source)"
)
# Ctrl-C is for the parent alone, which then ends the workers.
_APART: dict[str, Any] = (
    {"creationflags": 0x200} if os.name == "nt" else {"start_new_session": True}
)


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_workers(workers: int | None, executor: Any) -> int | None:
    """The argument `workers`, which may be far larger for an `executor` than for this machine."""
    if workers is None:
        return None
    return _checks.integer("workers", workers, 1, 10**6 if executor else _MOST_WORKERS)


class LocalPool(Executor):
    """Up to `workers` processes, each started when first needed and fed by a thread."""

    def __init__(self, workers: int) -> None:
        self._max_workers = workers
        self._threads = ThreadPoolExecutor(workers)
        self._processes: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        return self._threads.submit(self._call, cloudpickle.dumps((function, arguments, named)))

    def _process(self) -> Any:
        with self._lock:
            if self._closed:
                raise RuntimeError("the pool has been shut down")
            if threading.get_ident() not in self._processes:
                process: Any = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                    **_APART,
                )
                self._processes[threading.get_ident()] = process
                pickle.dump([os.path.abspath(path) for path in sys.path], process.stdin)
            return self._processes[threading.get_ident()]

    def _call(self, task: bytes) -> Any:
        process = self._process()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            answer = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[threading.get_ident()]
            raise ChildProcessError(f"its worker died with status {_end(process)}") from None
        succeeded, outcome = pickle.loads(answer)
        if not succeeded:
            raise outcome
        return outcome

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._processes:
            _end(self._processes.popitem()[1])


def _end(process: Any) -> int:
    try:
        with process:
            process.kill()
    except OSError:  # a pipe with unsent data
        pass
    return process.wait()


def serve(source: BinaryIO) -> None:
    """A worker's life. What the model prints goes to standard error, clear of the answers."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a code page lacks most characters
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(source))
        finally:
            os._exit(0)  # the parent has gone

    def work() -> None:
        while True:
            try:
                function, arguments, named = pickle.loads(tasks.get())
                answer = cloudpickle.dumps((True, function(*arguments, **named)))
            except Exception as error:
                answer = cloudpickle.dumps((False, error))
            sys.stdout.flush()
            pickle.dump(answer, answers)
            answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    try:
        work()
    finally:
        os._exit(1)  # a normal exit would wait for the listener's lock on `source`
