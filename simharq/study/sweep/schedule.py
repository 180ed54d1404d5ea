"""Handing points to an executor, large ones in shares, and collecting their rows."""

import itertools
from collections.abc import Iterator, Mapping
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from typing import Any, NamedTuple

from simharq.study.sweep.points import Piece, Point, finish, whole, work
from simharq.study.sweep.table import Row
from simharq_analysis.errors import InputError


class _Task(NamedTuple):
    key: str
    share: int | None
    """None for a whole point."""


class Schedule:
    def __init__(self, pool: Executor, points: Mapping[str, Point], in_flight: int) -> None:
        self._pool, self._points, self._in_flight = pool, points, in_flight
        self._pieces: dict[str, dict[int, Piece]] = {}
        self._shares: dict[str, int] = {}
        self._failed: set[str] = set()

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each point's key and row, as it finishes. A point that fails has only an ``error``."""
        submissions = self._submit()
        pending: dict[Future[Any], _Task] = {}
        try:
            while True:
                pending |= itertools.islice(submissions, self._in_flight - len(pending))
                if not pending:
                    return
                for future in wait(pending, return_when=FIRST_COMPLETED).done:
                    task = pending.pop(future)
                    if task.key not in self._failed and (row := self._take(task, future)):
                        yield task.key, row
        except (BrokenExecutor, CancelledError):
            raise InputError(
                "the workers were lost; finished points are kept, and the same command resumes"
            ) from None

    def _submit(self) -> Iterator[tuple[Future[Any], _Task]]:
        for key, point in self._points.items():
            if not point.is_split:
                yield self._pool.submit(whole, point), _Task(key, None)
                continue
            self._shares[key] = sum(1 for _ in point.shares())
            for share, ranges in enumerate(point.shares()):
                if key not in self._failed:
                    yield self._pool.submit(work, point, ranges, share == 0), _Task(key, share)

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
        except Exception as error:  # Whatever ends one point must not end the others.
            self._failed.add(task.key)
            return {"error": str(error) if isinstance(error, InputError) else repr(error)}
