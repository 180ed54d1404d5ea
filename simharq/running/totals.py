"""Carrying out a job: a stream of slices, and the metrics that they add up to."""

import contextlib
import threading
from collections.abc import Iterable, Iterator

from simharq.engines.events.network import Slice
from simharq.engines.rare.estimate import WeightedTally, summarize_weighted
from simharq.running import pools
from simharq.running.job import Job
from simharq.scenario.problems import refusal
from simharq.scenario.values import nanoseconds
from simharq_analysis.counting.tally import RunningTally, Tally
from simharq_analysis.metrics.from_tally import summarize
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import warn

_CRITICAL_LOAD = 0.99


@contextlib.contextmanager
def started(
    job: Job, workers: int = 1, cuts: Iterable[int] = (), stop: threading.Event | None = None
) -> Iterator[Iterator[Slice]]:
    """The job's slices in order, from workers that are ready. ``stop`` ends them early."""
    stop = stop or threading.Event()
    if not job.independent:
        yield _one_network(job, stop)
        return
    if workers == 1:
        yield _until(stop, map(job.simulate, job.ranges(cuts)))
        return
    with (pools.processes if job.engine == "simpy" else pools.threads)(workers) as pool:
        for warming in [pool.submit(job.prepare) for _ in range(workers)]:
            warming.result()
        yield _until(stop, pools.in_order(pool, job.simulate, job.ranges(cuts), 2 * workers))


def require_independent(job: Job, what: str, asked: bool = True) -> None:
    if asked and not job.independent:
        key = job.hooks.used[0] if job.hooks.used else "traffic.kind"
        raise refusal(key, f"lets packets affect each other, and {what} needs isolated ones")


def _until(stop: threading.Event, slices: Iterator[Slice]) -> Iterator[Slice]:
    for part in slices:
        yield part
        if stop.is_set():
            return


def _one_network(job: Job, stop: threading.Event) -> Iterator[Slice]:
    network = job.network(range(job.scenario.packets))
    yield from _until(stop, network.slices())
    if stop.is_set():
        yield network.abandon()


class Totals:
    def __init__(self, job: Job) -> None:
        self._job, self._tally = job, RunningTally()
        self._header = job.header
        self._fired: set[int] = set()
        self.counted = 0

    def add(self, part: Slice) -> None:
        tally = part.tally
        if part.packets:
            tally = part.packets.in_sequence(tally, self._header, self.counted)
        self._tally.add(tally)
        self._fired |= part.fired
        self.counted += tally.packets

    @property
    def tally(self) -> Tally:
        return self._tally.total()

    def metrics(self) -> Metrics:
        tally, deadline_ns = self.tally, self._job.chain.deadline_ns
        for position in range(len(self._job.scenario.script)):
            if position not in self._fired:
                warn(f"script[{position + 1}] never fired: no copy matched it, or a later rule won")
        if isinstance(tally, WeightedTally):
            return summarize_weighted(tally, deadline_ns)
        self._warn_of_overload()
        return summarize(tally, self._header)

    def _warn_of_overload(self) -> None:
        traffic, load = self._job.scenario.traffic, self.tally.load
        if traffic.interval is None or traffic.queue_capacity is not None:
            return
        for hop, service in sorted(load.items()):
            offered = service.busy_ns / self.counted / nanoseconds(traffic.interval)
            if offered >= _CRITICAL_LOAD and service.waiting_ns:
                state, verb = ("overloaded", "grows") if offered > 1 else ("saturated", "may grow")
                warn(
                    f"hop {hop} is {state} (offered load {offered:.2f}): its queue {verb} "
                    "without bound, so delays depend on the number of packets; a longer "
                    "traffic.interval models a lighter load, and traffic.queue_capacity turns "
                    "the waiting into drops"
                )
                return
