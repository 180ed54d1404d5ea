"""The batch engine as an `Engine`. numba is imported only once it runs."""

import functools
from collections.abc import Iterable, Iterator

from simharq.engines.interface import Crew, Engine, Slice, until_stopped
from simharq.engines.task import Task
from simharq.scenario import features
from simharq.scenario.coverage import Coverage, each


class BatchEngine(Engine):
    name = "batch"
    coverage = Coverage(
        "the batch engine",
        "that needs the SimPy engine, so use --engine simpy",
        each(features.SCRIPT, features.TRAFFIC, features.EVENT_LOG, *features.HOOKS),
    )
    in_python = False
    range_attempts, range_packets = 2**24, 2**20

    def prepare(self, task: Task) -> None:
        """Compiles what this task needs, or loads it."""
        next(self.slices(task, [range(task.warmup, task.warmup + 1)], Crew()))

    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        from simharq.engines.compiled.crossing import simulate

        return until_stopped(crew.map(functools.partial(simulate, task), ranges), crew)
