"""Local workers: threads for compiled code, processes for Python."""

import contextlib
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import TypeVar

from simharq_analysis.support.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def local_cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextlib.contextmanager
def threads(workers: int) -> Iterator[Executor]:
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def processes(workers: int) -> Iterator[Executor]:
    # Unlike multiprocessing, loky neither forks nor runs the user's script again in each worker.
    import loky
    import psutil  # noqa: F401  # Without it, loky needs pgrep to end its workers, or it hangs.

    try:
        pool = loky.ProcessPoolExecutor(workers, initializer=_serve, initargs=(os.getpid(),))
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"worker processes cannot be started here ({error}); in a container, they need a "
            "/dev/shm that can be written"
        ) from None
    try:
        yield pool
    except BrokenExecutor:
        raise InputError(
            "a worker process was killed or crashed, perhaps for lack of memory; "
            "run it again, with fewer --workers if that recurs"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)


def in_order(
    pool: Executor, function: Callable[[Task], Outcome], tasks: Iterable[Task], ahead: int
) -> Iterator[Outcome]:
    """Like ``pool.map``, but only ``ahead`` results can be waiting in memory."""
    pending: deque[Future[Outcome]] = deque()
    for task in tasks:
        pending.append(pool.submit(function, task))
        if len(pending) > ahead:
            yield pending.popleft().result()
    while pending:
        yield pending.popleft().result()


def _serve(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        if os.name == "posix":
            while os.getppid() == parent:
                time.sleep(0.5)
        else:  # Windows gives an orphan no new parent.
            import psutil

            with contextlib.suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
