"""The batch engine as an `Engine`. numba is imported only once it runs."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from simharq.engines.interface import Crew, Engine, Slice, until_stopped
from simharq.engines.task import Task
from simharq.scenario import features
from simharq.scenario.coverage import Coverage, each


class BatchEngine(Engine):
    name = "batch"
    coverage = Coverage(
        "the batch engine",
        "that needs the SimPy engine, so use --engine simpy",
        each(features.SCRIPT, features.EVENT_LOG, *features.HOOKS),
    )
    in_python = False
    range_attempts, range_packets = 2**24, 2**20

    def prepare(self, task: Task) -> None:
        """Compiles what this task needs, or loads it."""
        # Any one packet will do, as long as it is counted.
        if task.warmup:
            task = replace(task, scenario=task.scenario.updated({"run.warmup": 0}))
        next(self.slices(task, [range(1)], Crew()))

    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        from simharq.engines.compiled.crossing import lone_slice
        from simharq.engines.compiled.loaded import loaded_slices

        if task.independent:
            return until_stopped(crew.map(functools.partial(lone_slice, task), ranges), crew)
        return until_stopped(loaded_slices(task, ranges, crew), crew)
