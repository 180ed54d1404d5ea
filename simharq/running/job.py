"""A simulation to be done: which engine takes it, and how it falls into ranges of packets."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import pyarrow as pa

from simharq.allocation.choice import Budgets
from simharq.engines.events.network import Network, Slice
from simharq.engines.hooks import Hooks
from simharq.resolving.arguments import argument
from simharq.resolving.budgets import budgets_of
from simharq.scenario import limits
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.problems import Problem, ScenarioError, refusal
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import choice, nanoseconds
from simharq_analysis.counting.packets import in_order
from simharq_analysis.log.schema import NEVER_NS, Header
from simharq_analysis.support.errors import InputError

Engine = Literal["auto", "simpy", "batch"]
Record = Literal["summary", "packets", "events"]
# Attempts that a range may hold: each takes well under a second, so Ctrl-C is answered at once.
_RANGE = {"batch": (2**24, 2**20), "simpy": (24_000, 2_000), "rare": (250_000, 10_000)}


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    engine: str
    record: str = "summary"
    rare: bool = False
    hooks: Hooks = field(default_factory=Hooks)

    @cached_property
    def chain(self) -> Chain:
        return chain_of(self.scenario)

    @cached_property
    def q(self) -> Budgets:
        return budgets_of(self.scenario, self.hooks.used)

    @property
    def independent(self) -> bool:
        """Whether packets never meet, so that any range of them can be simulated on its own."""
        return self.scenario.traffic.kind == "isolated" and self.hooks.independent

    @property
    def header(self) -> Header:
        return Header(
            deadline_ns=self.chain.deadline_ns,
            hops=len(self.chain.hops),
            warmup=self.scenario.run.warmup,
            independent=self.independent,
            transmission_ns=tuple(hop.transmission_ns for hop in self.chain.hops),
            ack_wait_ns=tuple(hop.ack_wait_ns for hop in self.chain.hops),
            spaced=self.scenario.traffic.kind == "isolated",
            shortest_ns=self.chain.shortest_delay_ns,
            retry_ns=self.chain.longest_retry_ns,
            overflow_ns=self._overflow_ns(),
        )

    def _overflow_ns(self) -> int | None:
        """A full queue is a wait of at least that many attempts."""
        capacity = self.scenario.traffic.queue_capacity
        if self.hooks.used or self.scenario.script:
            return None
        if capacity is None:
            return NEVER_NS
        quickest_ns = min(hop.attempt_ns for hop in self.chain.hops)
        return min(NEVER_NS, self.chain.shortest_delay_ns + max(capacity - 1, 0) * quickest_ns)

    @property
    def range_size(self) -> int:
        attempts, most = _RANGE["rare" if self.rare else self.engine]
        return max(10, min(most, attempts // self.chain.q_sum))

    def ranges(self, cuts: Iterable[int] = ()) -> Iterator[range]:
        """The same for any number of workers. Each of the rising ``cuts`` ends a range."""
        warmup, packets = self.scenario.run.warmup, self.scenario.packets
        edges = itertools.chain(
            [warmup] if self.rare else [0, warmup],
            itertools.takewhile(lambda cut: cut < packets, cuts),
            [packets],
        )
        for low, high in itertools.pairwise(edges):
            for first in range(low, high, self.range_size):
                yield range(first, min(first + self.range_size, high))

    def prepare(self) -> None:
        """Allocates and compiles, so that neither is timed or repeated."""
        _ = self.q
        if self.engine == "batch":
            first = self.scenario.run.warmup
            self.simulate(range(first, first + 1))

    def network(self, packets: range) -> Network:
        return Network(self.scenario, self.q, packets, self.hooks, self.record == "events")

    def simulate(self, packets: range) -> Slice:
        """One range of independent packets."""
        if self.engine == "simpy":
            return _joined(list(self.network(packets).slices()))
        seed = self.scenario.run.seed
        if self.rare:
            from simharq.engines.rare.sampler import simulate as sample

            return Slice(sample(self.chain, self.q, seed, packets))
        from simharq.engines.compiled.engine import simulate

        warmup = self.scenario.run.warmup
        warming = packets.start < warmup
        keep_each = warming or self.record != "summary" or bool(self.scenario.expect)
        tally, each = simulate(self.chain, self.q, seed, packets, keep_each)
        return Slice(each.tally(warmup) if each and warming else tally, each)


def make_job(
    scenario: Scenario,
    engine: Any = "auto",
    record: Any = "summary",
    rare: bool = False,
    hooks: Hooks | None = None,
) -> Job:
    """Picks the engine, and refuses what it cannot do."""
    engine = argument("engine", choice(Engine), engine)
    record, hooks = argument("record", choice(Record), record), hooks or Hooks()
    obstacles = list(_beyond_batch(scenario, record, hooks))
    if rare:
        _check_rare(scenario, engine, record)
    if obstacles and (rare or engine == "batch"):
        asked, remedy = ("--rare", "leave out --rare") if rare else ("batch", "use --engine simpy")
        raise ScenarioError(
            Problem(key, f"{what} needs the SimPy engine, not {asked}; {remedy}")
            for key, what in obstacles
        )
    require_time_to_fit(scenario, scenario.packets)
    chosen = "simpy" if obstacles or engine == "simpy" else "batch"
    return Job(scenario, chosen, record, bool(rare), hooks)


def require_time_to_fit(scenario: Scenario, packets: int) -> None:
    """By the worst case, in which every packet waits for all the earlier ones."""
    traffic = scenario.traffic
    last_arrival = nanoseconds(traffic.times[-1]) if traffic.times else 0
    gap_ns = nanoseconds(traffic.interval or 0)
    each = 2 * gap_ns + chain_of(scenario).spacing_ns
    most = (limits.SIMULATED_NS - last_arrival - 100 * gap_ns) // each
    if packets > most:
        raise refusal(
            "run.packets",
            f"{packets:,} packets could pass the limit of 146 years of simulated time; "
            f"use at most {most:,}, or shorter delays",
        )


def _beyond_batch(scenario: Scenario, record: str, hooks: Hooks) -> Iterator[tuple[str, str]]:
    if scenario.script:
        yield "script", "a script"
    if scenario.traffic.kind != "isolated":
        yield "traffic.kind", f'"{scenario.traffic.kind}"'
    if record == "events":
        yield "record", "an event log"
    for name in hooks.used:
        yield name, "your own code"


def _check_rare(scenario: Scenario, engine: str, record: str) -> None:
    if engine == "simpy":
        raise InputError("--rare has a sampler of its own; leave out --engine simpy")
    if record != "summary":
        raise InputError(f"--rare draws distorted packets, so it has no --record {record}")
    if scenario.expect:
        raise refusal("expect", "cannot be checked on distorted packets; leave out --rare")


def _joined(slices: list[Slice]) -> Slice:
    logs = [part.events for part in slices if part.events is not None]
    return Slice(
        slices[0].tally.plus([part.tally for part in slices[1:]]),
        in_order([part.packets for part in slices if part.packets]),
        pa.concat_tables(logs) if logs else None,
        slices[-1].fired,
    )
