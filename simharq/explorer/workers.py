"""Processes that answer off the event loop. Unlike a thread, one can be ended in mid-answer."""

import asyncio
import contextlib
import logging
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from multiprocessing import resource_tracker
from typing import Any, NamedTuple

from simharq.explorer.answers import Answer, answer, warm_up
from simharq.running.pools import processes

_PROCESSES = 3
"""For the plots, the comparison and a button, so that none waits for a slow other."""
_GRACE_S = 0.5
"""For an unwanted answer to end by itself, which is cheaper than a new process."""


class _Job(NamedTuple):
    call: tuple[Any, ...]
    reply: "asyncio.Future[Answer]"


class Workers:
    def __init__(self, count: int = _PROCESSES) -> None:
        self._count = count
        self._jobs: asyncio.Queue[_Job] = asyncio.Queue()

    async def ask(self, question: Callable[..., Any], *arguments: Any) -> Answer:
        """Cancelling this ends the work too."""
        job = _Job((question, *arguments), asyncio.get_running_loop().create_future())
        self._jobs.put_nowait(job)
        return await job.reply

    async def serve(self) -> None:
        """Until it is cancelled."""
        await asyncio.gather(*(self._keep_one() for _ in range(self._count)))

    async def _keep_one(self) -> None:
        while True:
            with processes(1) as pool:
                await asyncio.shield(_submit(pool, warm_up))
                while await _leaves_it_free(pool, await self._jobs.get()):
                    pass


async def _leaves_it_free(pool: Executor, job: _Job) -> bool:
    if job.reply.cancelled():
        return True
    work = _submit(pool, answer, *job.call)
    await asyncio.wait([work, job.reply], return_when=asyncio.FIRST_COMPLETED)
    await asyncio.wait([work], timeout=_GRACE_S)
    if not work.done():
        return False
    error = work.exception()
    if not job.reply.cancelled():
        job.reply.set_result(_failure(error) if error else work.result())
    return not isinstance(error, BrokenExecutor)


def _submit(pool: Executor, *call: Any) -> "asyncio.Future[Any]":
    """Never cancel the future: loky then fails to end its process."""
    try:
        with _interrupt_held():
            work = asyncio.wrap_future(pool.submit(*call))
    except BrokenExecutor as error:
        work = asyncio.get_running_loop().create_future()
        work.set_exception(error)
    work.add_done_callback(asyncio.Future.exception)  # Or asyncio logs each one that is ended.
    return work


@contextlib.contextmanager
def _interrupt_held() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl-C cannot break into its imports."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # loky would start it in here, and that unblocks the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _failure(error: BaseException) -> Answer:
    if isinstance(error, BrokenExecutor | MemoryError):
        return Answer(None, ("a worker process was lost, perhaps for lack of memory",))
    logging.getLogger(__name__).error("an answer failed", exc_info=error)
    return Answer(None, (f"simharq failed, and the terminal has the details: {error!r}",))
