"""A dask.distributed cluster as an executor. Workers need simharq, but no shared files."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

from simharq_analysis.errors import InputError, warn

IN_FLIGHT = 4096
_CONNECT_SECONDS = 10


@contextlib.contextmanager
def cluster(scheduler: Any) -> Iterator[Executor]:
    """``scheduler`` is an address, or a client that stays the caller's."""
    with contextlib.ExitStack() as stack:
        client = (
            stack.enter_context(_connect(scheduler)) if isinstance(scheduler, str) else scheduler
        )
        if not hasattr(client, "get_executor"):
            raise InputError("scheduler: give an address, or a dask.distributed Client")
        if not client.nthreads():
            warn("the scheduler has no workers yet; waiting for some")
        # Dask would take two equal calls for one, and hand both the same result.
        pool = client.get_executor(pure=False)
        try:
            yield pool
        finally:
            pool.shutdown(wait=False)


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
