"""A dask.distributed cluster as an executor. Workers need simharq, but no shared files."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

from simharq.sweeps.schedule import RESUMES, Workers
from simharq_analysis.support.errors import InputError, warn

_IN_FLIGHT = 4096
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 120


@contextlib.contextmanager
def cluster(scheduler: Any) -> Iterator[Workers]:
    """``scheduler`` is an address, or a client that stays the caller's."""
    with contextlib.ExitStack() as stack:
        client = scheduler
        if isinstance(scheduler, str):
            stack.enter_context(_without_dasks_tracebacks())
            client = stack.enter_context(_connect(scheduler))
        if not hasattr(client, "get_executor"):
            raise InputError("scheduler: give an address, or a dask.distributed Client")
        from distributed import KilledWorker

        watch = _Watch(client)
        watch.check()
        # Dask would take two equal calls for one, and hand both the same result.
        pool = client.get_executor(pure=False)
        try:
            yield Workers(pool, _IN_FLIGHT, (KilledWorker,), watch.check)
        finally:
            if client.status == "running":
                pool.shutdown(wait=False)


class _Watch:
    """Dask can leave a future pending for ever, once the scheduler or all workers are gone."""

    def __init__(self, client: Any) -> None:
        self._client, self._had_workers = client, True

    def check(self) -> None:
        workers = None
        if self._client.status == "running":
            with contextlib.suppress(OSError, RuntimeError):
                workers = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        if workers is None:
            raise InputError(f"the scheduler was lost; {RESUMES}") from None
        if self._had_workers and not workers:
            warn("the scheduler has no workers; waiting for some")
        self._had_workers = bool(workers)


@contextlib.contextmanager
def _without_dasks_tracebacks() -> Iterator[None]:
    """A client logs some when its scheduler goes, which `_Watch` says in plain words."""

    def is_critical(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.CRITICAL

    with contextlib.ExitStack() as stack:
        for name in ("distributed.client", "distributed.batched", "tornado.application"):
            logger = logging.getLogger(name)
            logger.addFilter(is_critical)
            stack.callback(logger.removeFilter, is_critical)
        yield


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs dask; install simharq with its extra, as in pip install '.[cluster]'"
        ) from None
    if not address.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a scheduler at {address}: {error}") from None
