"""Work spread over threads, with the results taken in the order in which it was given."""

import importlib.util
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

T = TypeVar("T")


def cores() -> int:
    """How many this process may use. loky also heeds affinity and a container's quota."""
    if not importlib.util.find_spec("loky"):
        return os.cpu_count() or 1
    import loky

    return int(loky.cpu_count())


class Threads:
    """With a count of 1 there is no thread: a call has finished, or raised, when it returns."""

    def __init__(self, count: int) -> None:
        self._pool = ThreadPoolExecutor(count, "oddm") if count > 1 else None

    def submit(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if self._pool is not None:
            return self._pool.submit(function, *arguments)
        done: Future[T] = Future()
        done.set_result(function(*arguments))
        return done


class InOrder(Generic[T]):
    """One stream's work in progress. Up to `backlog` items keep a slow one from idling threads."""

    def __init__(self, backlog: int) -> None:
        self._backlog = backlog
        self._pending: deque[Future[T]] = deque()

    def __len__(self) -> int:
        return len(self._pending)

    def add(self, future: Future[T]) -> None:
        self._pending.append(future)

    def results(self, *, everything: bool = False, patience_s: float = 0) -> Iterator[T]:
        """The finished results at the front. A full backlog is first waited down to a half.

        Waking for each result instead would take the GIL from the workers.
        """
        pending = self._pending
        if len(pending) >= self._backlog:
            wait(list(pending)[: (len(pending) + 1) // 2])
        elif pending and patience_s:
            wait([pending[0]], patience_s)
        while pending and (everything or pending[0].done()):
            yield pending.popleft().result()
