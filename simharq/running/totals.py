"""What a job's slices add up to."""

from simharq.engines.interface import Slice
from simharq.running.job import Job
from simharq_analysis.counting.tally import RunningTally, Tally
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import warn

_CRITICAL_LOAD = 0.99


class Totals:
    def __init__(self, job: Job) -> None:
        self._job, self._tally = job, RunningTally(job.chain.deadline_ns)
        self._fired: set[int] = set()
        self.counted = 0

    def add(self, part: Slice) -> None:
        self._tally.add(part.tally)
        self._fired |= part.fired
        self.counted += part.tally.packets

    @property
    def tally(self) -> Tally:
        return self._tally.total()

    def metrics(self) -> Metrics:
        for position in range(len(self._job.scenario.script)):
            if position not in self._fired:
                warn(f"script[{position + 1}] never fired: no copy matched it, or a later rule won")
        self._warn_of_overload()
        return self._job.engine.metrics(self._job.task, self.tally)

    def offered_loads(self) -> dict[int, float]:
        """Of the hops at which packets waited, and whose queues have no bound."""
        gap_ns = self._job.chain.traffic.interval_ns
        if not gap_ns or self._job.chain.waiting_can_drop:
            return {}
        load = sorted(self.tally.load.items())
        return {hop: work.busy_ns / self.counted / gap_ns for hop, work in load if work.waiting_ns}

    def _warn_of_overload(self) -> None:
        for hop, offered in self.offered_loads().items():
            if offered >= _CRITICAL_LOAD:
                state, verb = ("overloaded", "grows") if offered > 1 else ("saturated", "may grow")
                warn(
                    f"hop {hop} is {state} (offered load {offered:.2f}): its queue {verb} "
                    "without bound, so delays depend on the number of packets; a longer "
                    "traffic.interval models a lighter load, and traffic.queue_capacity turns "
                    "the waiting into drops"
                )
                return
