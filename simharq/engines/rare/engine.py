"""Importance sampling as an `Engine`. The sampler is imported only once it runs."""

import functools
import math
from collections.abc import Iterable, Iterator

from simharq.engines.certainty import can_drop
from simharq.engines.interface import Crew, Engine, Slice, until_stopped
from simharq.engines.rare.estimate import TRUSTED_SAMPLES, summarize_weighted, weights_of
from simharq.engines.task import Task
from simharq.scenario import features
from simharq.scenario.coverage import Coverage, Gap, each
from simharq_analysis.counting.tally import Tally
from simharq_analysis.metrics.record import Metrics


class RareEngine(Engine):
    name = "batch"
    coverage = Coverage(
        "--rare",
        "leave out --rare",
        [
            *each(features.SCRIPT, features.LISTED_TIMES, *features.HOOKS),
            *each(features.PARALLEL, features.TRACE),
            *(
                Gap([features.DOPPLER, other])
                for other in (features.TRAFFIC, *features.BEYOND_PLAIN_DOPPLER)
            ),
            *each(
                *(features.EXPECTATIONS, features.PACKET_TABLE, features.EVENT_LOG),
                remedy="its packets are distorted; leave out --rare",
            ),
        ],
    )
    in_python = True
    weighted = True
    range_attempts, range_packets = 250_000, 10_000

    def prepare(self, task: Task) -> None:
        """Finds the proposals, and refuses a chain for which there are none."""
        next(self.slices(task, [range(1)], Crew()))

    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        if task.independent and task.chain.is_basic and not task.chain.varies_in_time:
            from simharq.engines.rare.sampler import simulate
        else:
            from simharq.engines.rare.queued.episodes import simulate

        return until_stopped(map(Slice, crew.map(functools.partial(simulate, task), ranges)), crew)

    def metrics(self, task: Task, tally: Tally) -> Metrics:
        return summarize_weighted(weights_of(tally), task.chain.deadline_ns, can_drop(task))

    def relative_error(self, task: Task, tally: Tally) -> float:
        estimates = weights_of(tally).possible(task.chain.deadline_ns, can_drop(task))
        errors = (
            estimate.relative_error if estimate.effective_samples >= TRUSTED_SAMPLES else math.inf
            for name, estimate in estimates.items()
            if name != "p_late"
        )
        return max(errors, default=0)

    def least_error(self, tally: Tally) -> float:
        return weights_of(tally).law_error
