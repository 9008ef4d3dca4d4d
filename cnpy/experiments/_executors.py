"""Where replications run: in this process, on local workers, or on someone's executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from typing import Any

from cnpy._pool import LocalPool, checked_workers, cores


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **named))
        return future


class Workers:
    """An executor, and how many tasks keep it busy. `given` is the user's own, if any."""

    def __init__(self, executor: Any, count: int | None, given: Any = None) -> None:
        self.given, self.count = given, count
        self.travels = not isinstance(executor, _Here)
        self._client = executor if hasattr(executor, "get_executor") else None
        self._executor = executor

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # Dask would take a repeated call for the same task, and give the old failure again.
        options = {"pure": False} if self._client else {}
        return self._executor.submit(function, *arguments, **options)

    def width(self) -> int:
        """Tasks that run at once. A cluster may grow and shrink."""
        if self.count is None and self._client:
            return max(1, sum(self._client.nthreads().values()))
        return self.count or getattr(self._executor, "_max_workers", None) or cores()


@contextmanager
def open_workers(executor: Any, workers: int | None) -> Iterator[Workers]:
    workers = checked_workers(workers, executor)
    if isinstance(executor, str):
        with _connect(executor) as client:
            yield Workers(client, workers, client)
    elif executor is not None:
        if not callable(getattr(executor, "submit", None)):
            raise TypeError(
                "executor must be a concurrent.futures executor, a Dask client or the address of "
                f"a Dask scheduler, not {executor!r}"
            )
        yield Workers(executor, workers, executor)
    elif (workers or cores()) == 1:
        yield Workers(_Here(), 1)
    else:
        with LocalPool(workers or cores()) as pool:
            yield Workers(pool, workers)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a cluster needs Dask, which cnpy's extra `dask` installs") from None
    if not address.strip():
        raise ValueError("the address of the Dask scheduler is empty")
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, TimeoutError):
        raise ConnectionError(f"no Dask scheduler answers at {address}") from None
