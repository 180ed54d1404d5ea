"""Handing points to an executor, large ones in shares, and collecting their rows."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from functools import partial
from typing import Any, NamedTuple

from simharq.sweeps.points import Piece, Point, finish, whole, work
from simharq.sweeps.table import Row
from simharq_analysis.support.errors import InputError

RESUMES = "the points stored in --out are kept, and the same command resumes"
_MOST_TRIES = 5
_QUIET_SECONDS = 2


class Workers(NamedTuple):
    pool: Executor
    in_flight: int
    lost: tuple[type[Exception], ...] = ()
    """The errors of a task that was given up because its workers were lost."""
    check: Callable[[], None] = lambda: None
    """Is called while no task ends, and raises if none ever will."""


class _Task(NamedTuple):
    key: str
    share: int | None
    """None for a whole point."""
    call: Callable[[], Row | Piece]
    tries: int = 1


class Schedule:
    def __init__(self, workers: Workers, points: Mapping[str, Point]) -> None:
        self._workers, self._points = workers, points
        self._pending: dict[Future[Any], _Task] = {}
        self._pieces: dict[str, dict[int, Piece]] = {}
        self._shares: dict[str, int] = {}
        self._failed: set[str] = set()

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each point's key and row, as it finishes. A point that fails has only an ``error``."""
        tasks, pending = self._tasks(), self._pending
        try:
            while True:
                for task in itertools.islice(tasks, self._workers.in_flight - len(pending)):
                    self._submit(task)
                if not pending:
                    return
                done = wait(pending, _QUIET_SECONDS, FIRST_COMPLETED).done
                if not done:
                    self._workers.check()
                # Results go first, so that they are kept even if the next future ends the sweep.
                for future in sorted(done, key=_has_no_result):
                    task = pending.pop(future)
                    if task.key not in self._failed and (row := self._take(task, future)):
                        yield task.key, row
        except (BrokenExecutor, CancelledError):
            self._workers.check()
            raise InputError(f"the workers were lost; {RESUMES}") from None

    def _tasks(self) -> Iterator[_Task]:
        for key, point in self._points.items():
            if not point.is_split:
                yield _Task(key, None, partial(whole, point))
                continue
            self._shares[key] = sum(1 for _ in point.shares())
            for share, ranges in enumerate(point.shares()):
                if key not in self._failed:
                    yield _Task(key, share, partial(work, point, ranges, share == 0))

    def _submit(self, task: _Task) -> None:
        try:
            self._pending[self._workers.pool.submit(task.call)] = task
        except Exception:
            self._workers.check()
            raise

    def _take(self, task: _Task, future: Future[Any]) -> Row | None:
        try:
            if task.share is None:
                return dict(future.result())
            pieces = self._pieces.setdefault(task.key, {})
            pieces[task.share] = future.result()
            if len(pieces) < self._shares[task.key]:
                return None
            del self._pieces[task.key]
            return finish(self._points[task.key], [pieces[share] for share in sorted(pieces)])
        except (BrokenExecutor, CancelledError):
            raise
        except self._workers.lost:
            if task.tries < _MOST_TRIES:
                self._submit(task._replace(tries=task.tries + 1))
                return None
            cause = "its workers were lost again and again; they may lack memory or time for it"
        except Exception as error:  # Whatever ends one point must not end the others.
            cause = str(error) if isinstance(error, InputError) else repr(error)
        self._failed.add(task.key)
        return {"error": cause}


def _has_no_result(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None
