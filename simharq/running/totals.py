"""What a job's slices add up to."""

from simharq.engines.interface import Slice
from simharq.running.job import Job
from simharq_analysis.counting.tally import RunningTally, Tally
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import warn

_CRITICAL_LOAD, _FEWEST_CYCLES = 0.99, 100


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
        self._warn_of_short_channels()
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

    def _warn_of_short_channels(self) -> None:
        chain, course = (
            self._job.chain,
            self.tally.course if self._job.chain.varies_in_time else None,
        )
        if course is None:
            return
        end_ns = max(course.generations.last_ns, course.deliveries.last_ns)
        for number, link in enumerate((hop.link for hop in chain.hops), 1):
            if link.trace and link.trace.times_ns.size > 1 and end_ns > link.trace.period_ns:
                times = end_ns / link.trace.period_ns
                warn(
                    f"the run is {times:,.3g} times as long as the snr_trace of hop {number}, "
                    "which repeats; the intervals are for this trace, and no other"
                )
                return
            cycles = (link.doppler_hz or 0) * course.generations.length_ns / 1e9
            if link.los < 1 and chain.traffic.kind != "isolated" and cycles < _FEWEST_CYCLES:
                warn(
                    f"the run spans {cycles:.3g} Doppler cycles on hop {number}, too few for its "
                    "fades to average out: another seed may give figures far outside the intervals"
                )
                return
