"""Where tasks run: in this process, in a pool of local processes, or on a Dask cluster."""

import contextlib
import functools
import importlib.util
import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from .. import _checks
from .._threads import cores

MAX_JOBS = 1024
CONNECT_SECONDS = 10

# Each worker has a core to itself; BLAS threads would only fight over it.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Pending(Protocol):
    """Drop one that is no longer wanted. loky cannot shut down with cancelled tasks queued."""

    def result(self) -> Any: ...


class Workers(Protocol):
    in_this_thread: bool

    @property
    def slots(self) -> int:
        """How many tasks run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Pending: ...


class _Deferred:
    """Nothing runs until its result is asked for."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.result = call


class _ThisProcess:
    in_this_thread = True
    slots = 1

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return _Deferred(functools.partial(function, *arguments))


class _Pool:
    in_this_thread = False

    def __init__(self, executor: Any, slots: int) -> None:
        self.submit = executor.submit
        self.slots = slots


class _Cluster:
    in_this_thread = False

    def __init__(self, client: Any) -> None:
        self._client = client
        self._slots, self._asked = 0, -float("inf")

    @property
    def slots(self) -> int:
        if time.monotonic() - self._asked > 2:  # workers come and go
            self._slots, self._asked = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._slots, 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # As a partial, so that Dask does not look inside the arguments for keys and collections.
        return self._client.submit(functools.partial(function, *arguments), pure=False)


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when the parent does, even by kill -9."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _pool(jobs: int) -> Iterator[Workers]:
    import loky

    executor = loky.ProcessPoolExecutor(
        jobs, initializer=_serve, initargs=(os.getpid(),), env=_ONE_THREAD
    )
    try:
        yield _Pool(executor, jobs)
    except loky.BrokenProcessPool as error:
        raise ChildProcessError(
            "a worker process died, perhaps for lack of memory; try fewer jobs"
        ) from error
    finally:
        executor.shutdown(kill_workers=True)


@contextlib.contextmanager
def _threads(jobs: int) -> Iterator[Workers]:
    """`cmake --install` brings no Python libraries. The kernels release the GIL, so this helps."""
    warnings.warn(
        "loky is missing, so the jobs are threads, which scale less well; "
        "`oddm-pce doctor` says how to install it",
        stacklevel=2,
    )
    executor = ThreadPoolExecutor(jobs)
    try:
        yield _Pool(executor, jobs)
    finally:
        executor.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
        from distributed.comm.core import CommClosedError
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "a scheduler needs Dask; install it with: pip install 'dask[distributed]'"
        ) from error
    connect: Callable[..., Any] = distributed.Client
    try:
        client = connect(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address} ({error}); an address is tcp://HOST:8786"
        ) from None
    lost = (CommClosedError, distributed.CancelledError, distributed.KilledWorker)
    try:
        if not client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting", stacklevel=2)
        yield _Cluster(client)
    except Exception as error:
        if isinstance(error, lost) or client.status != "running":
            reason = " ".join(str(error).split())
            raise ConnectionError(f"the cluster at {address} failed: {reason}") from error
        raise
    finally:
        # Closing a client that is trying to reconnect logs a traceback of Dask's own.
        log = logging.getLogger("distributed.client")
        disabled, log.disabled = log.disabled, True
        client.close()
        log.disabled = disabled


def open_workers(
    jobs: int | None = None, scheduler: str | None = None
) -> contextlib.AbstractContextManager[Workers]:
    """`jobs` local processes, by default one for each core, or the cluster at `scheduler`."""
    if scheduler is not None:
        if jobs is not None:
            raise ValueError("jobs counts local processes; with a scheduler, leave it out")
        if not _checks.instance("scheduler", scheduler, str).strip():
            raise ValueError("scheduler is empty; an address is tcp://HOST:8786")
        return _cluster(scheduler)
    jobs = _checks.integer("jobs", min(cores(), MAX_JOBS) if jobs is None else jobs, 1, MAX_JOBS)
    if jobs == 1:
        return contextlib.nullcontext(_ThisProcess())
    return _pool(jobs) if importlib.util.find_spec("loky") else _threads(jobs)
