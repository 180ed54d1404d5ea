"""Importance sampling as an `Engine`. The sampler is imported only once it runs."""

import functools
import math
from collections.abc import Iterable, Iterator

from simharq.engines.interface import Crew, Engine, Slice, until_stopped
from simharq.engines.rare.estimate import TRUSTED_SAMPLES, summarize_weighted, weights_of
from simharq.engines.task import Task
from simharq.scenario import features
from simharq.scenario.coverage import Coverage, each
from simharq_analysis.counting.tally import Tally
from simharq_analysis.metrics.record import Metrics


class RareEngine(Engine):
    name = "batch"
    coverage = Coverage(
        "--rare",
        "leave out --rare",
        [
            *each(features.SCRIPT, features.TRAFFIC, *features.HOOKS),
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
        from simharq.engines.rare.sampler import guide_for

        guide_for(task.chain, task.q, task.seed)

    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        from simharq.engines.rare.sampler import simulate

        sample = functools.partial(simulate, task.chain, task.q, task.seed)
        return until_stopped(map(Slice, crew.map(sample, ranges)), crew)

    def metrics(self, task: Task, tally: Tally) -> Metrics:
        return summarize_weighted(weights_of(tally), task.chain.deadline_ns)

    def relative_error(self, task: Task, tally: Tally) -> float:
        estimates = weights_of(tally).estimates(task.chain.deadline_ns)
        return max(
            estimate.relative_error if estimate.effective_samples >= TRUSTED_SAMPLES else math.inf
            for estimate in (estimates["pdp"], estimates["pdv"])
        )
