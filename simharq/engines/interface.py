"""What every engine is: what it cannot cover, and ranges of packets in, results out."""

import itertools
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from simharq.engines.certainty import can_be_late, can_drop
from simharq.engines.task import Task
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Coverage
from simharq.scenario.scenario import Scenario
from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.metrics.from_tally import summarize
from simharq_analysis.metrics.record import Metrics

if TYPE_CHECKING:
    import pyarrow as pa


class Slice(NamedTuple):
    """What became of some consecutive packets."""

    tally: Tally
    """Of those past the warm-up."""
    packets: Packets | None = None
    """There at least if the task keeps each packet."""
    events: "pa.Table | None" = None
    fired: frozenset[int] = frozenset()
    """The positions of the script's rules that have had an effect."""


@dataclass(frozen=True)
class Crew:
    """Who does the work: by default, the calling thread."""

    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]] = map
    """Gives results in order."""
    size: int = 1
    stop: threading.Event = field(default_factory=threading.Event)


class Engine(ABC):
    name: ClassVar[str]
    """As in ``--engine``, and in results."""
    coverage: ClassVar[Coverage]
    in_python: ClassVar[bool]
    """Whether it holds the GIL, so that its workers must be processes."""
    weighted: ClassVar[bool] = False
    """Whether its packets are distorted, and count only by their weights."""
    range_attempts: ClassVar[int]
    range_packets: ClassVar[int]
    """The most that a range may hold. It takes well under a second, so Ctrl-C is soon answered."""

    @abstractmethod
    def slices(self, task: Task, ranges: Iterable[range], crew: Crew) -> Iterator[Slice]:
        """The results in order, whatever the crew; they end early once it is told to stop.

        Packets that depend on each other are asked for from the first on, without a gap.
        """

    def prepare(self, task: Task) -> None:  # noqa: B027
        """Whatever should be neither timed nor repeated."""

    def ranges(self, scenario: Scenario, chain: Chain, cuts: Iterable[int] = ()) -> Iterator[range]:
        """The same for any number of workers. Each of the rising ``cuts`` ends a range."""
        warmup, packets = scenario.run.warmup, scenario.packets
        size = max(10, min(self.range_packets, self.range_attempts // chain.q_sum))
        edges = itertools.chain(
            [warmup] if self.weighted else [0, warmup],
            itertools.takewhile(lambda cut: cut < packets, cuts),
            [packets],
        )
        for low, high in itertools.pairwise(edges):
            for first in range(low, high, size):
                yield range(first, min(first + size, high))

    def metrics(self, task: Task, tally: Tally) -> Metrics:
        return summarize(tally, task.header)

    def relative_error(self, task: Task, tally: Tally) -> float:
        """The larger of the standard errors of PDP and PDV; infinite until it can be told."""
        doubt, drops = Uncertainty(tally, task.header), can_drop(task)
        possible = {"pdp": drops, "pdv": drops or can_be_late(task.chain)}
        return max((doubt.relative_error(name) for name in possible if possible[name]), default=0)

    def least_error(self, tally: Tally) -> float:
        """The relative standard error that no number of packets gets below."""
        return 0


def until_stopped(slices: Iterable[Slice], crew: Crew) -> Iterator[Slice]:
    for part in slices:
        yield part
        if crew.stop.is_set():
            return
