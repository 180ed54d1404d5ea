"""A simulation to be done, with the engine that takes it."""

import contextlib
import functools
import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from simharq.allocation.borders import settled
from simharq.engines.choice import engine_for
from simharq.engines.hooks import Hooks
from simharq.engines.interface import Crew, Engine, Slice
from simharq.engines.task import Task, are_independent
from simharq.resolving.arguments import argument
from simharq.resolving.budgets import budgets_of
from simharq.resolving.doubtful_links import warn_of_extended_curves
from simharq.running import pools
from simharq.scenario import limits
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.coverage import Request
from simharq.scenario.problems import refusal
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import choice

EngineName = Literal["auto", "simpy", "batch"]
Record = Literal["summary", "packets", "events"]


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    chain: Chain
    engine: Engine
    record: str = "summary"
    hooks: Hooks = field(default_factory=Hooks)
    workers: int = 1

    @functools.cached_property
    def task(self) -> Task:
        """Choosing q can take a while, so a sweep leaves it to the worker."""
        q = budgets_of(self.scenario, self.chain, self.hooks.used)
        chain = settled(self.chain, q)
        warn_of_extended_curves(chain, q)
        return Task(self.scenario, chain, q, self.record, self.hooks)

    @property
    def independent(self) -> bool:
        return are_independent(self.chain, self.hooks)

    def ranges(self, cuts: Iterable[int] = ()) -> Iterator[range]:
        return self.engine.ranges(self.scenario, self.chain, cuts)

    @contextlib.contextmanager
    def started(
        self, ranges: Iterable[range] | None = None, stop: threading.Event | None = None
    ) -> Iterator[Iterator[Slice]]:
        """The slices in order, from workers that are ready. ``stop`` ends them early."""
        engine, task, stop = self.engine, self.task, stop or threading.Event()
        ranges = self.ranges() if ranges is None else ranges
        engine.prepare(task)
        if self.workers == 1:
            yield engine.slices(task, ranges, Crew(stop=stop))
            return
        with (pools.processes if engine.in_python else pools.threads)(self.workers) as pool:
            for warming in [pool.submit(engine.prepare, task) for _ in range(self.workers)]:
                warming.result()
            in_order = functools.partial(pools.in_order, pool, ahead=2 * self.workers)
            yield engine.slices(task, ranges, Crew(in_order, self.workers, stop))


def make_job(
    scenario: Scenario,
    engine: Any = "auto",
    record: Any = "summary",
    rare: bool = False,
    hooks: Hooks | None = None,
    workers: int = 1,
    precision: float | None = None,
) -> Job:
    """Resolves the scenario and picks the engine, or refuses what none can do."""
    name = argument("engine", choice(EngineName), engine)
    record, hooks = argument("record", choice(Record), record), hooks or Hooks()
    chain, used = chain_of(scenario), tuple(hooks.used)
    request = Request(chain, scenario.script, scenario.expect, record, used, workers, precision)
    if "gains" in used and chain.snr_db is None:
        raise refusal("gains", "sets |h|², which a measured link does not have")
    chosen = engine_for(request, name, bool(rare))
    require_time_to_fit(chain, scenario.packets)
    return Job(scenario, chain, chosen, record, hooks, workers)


def require_time_to_fit(chain: Chain, packets: int) -> None:
    """By the worst case, in which every packet waits for all the earlier ones."""
    last_arrival, gap_ns = (
        max(chain.traffic.times_ns, default=chain.traffic.offset_ns),
        chain.traffic.interval_ns,
    )
    each = 2 * gap_ns + chain.spacing_ns
    most = (limits.SIMULATED_NS - last_arrival - 100 * gap_ns) // each
    if packets > most:
        raise refusal(
            "run.packets",
            f"{packets:,} packets could pass the limit of 146 years of simulated time; "
            f"use at most {most:,}, or shorter delays",
        )
