"""The SimPy engine as an `Engine`. SimPy itself is imported only once it runs."""

import functools
from collections.abc import Iterable, Iterator

from simharq.engines.interface import Crew, Engine, Slice, until_stopped
from simharq.engines.task import Task
from simharq.scenario import features
from simharq.scenario.coverage import Coverage, Gap


class SimPyEngine(Engine):
    name = "simpy"
    coverage = Coverage(
        "the SimPy engine",
        "these packets can affect each other, so it takes them all in turn",
        [
            Gap([cause, wish], "use --engine batch" if cause is features.TRAFFIC else "")
            for cause in (features.TRAFFIC, *features.HOOKS)
            for wish in (features.WORKERS, features.PRECISION)
        ],
    )
    in_python = True
    range_attempts, range_packets = 24_000, 2_000

    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        from simharq.engines.events.network import Network, whole_slice

        if task.independent:
            yield from until_stopped(crew.map(functools.partial(whole_slice, task), ranges), crew)
            return
        network = Network(task, range(task.packets))
        yield from until_stopped(network.slices(), crew)
        if crew.stop.is_set():
            yield network.abandon()
