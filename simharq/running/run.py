"""Simulating a scenario."""

import json
import math
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from simharq.engines.hooks import BudgetPolicy, GainSource, Hooks, UserProcess
from simharq.engines.interface import Slice
from simharq.resolving.arguments import (
    Progress,
    argument,
    load_to_run,
    rare_as_stored,
    worker_count,
)
from simharq.resolving.budgets import resolved
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.resolving.prediction import exact_if_covered
from simharq.running import stopping
from simharq.running.expectations import Expectations
from simharq.running.folders import owning, staged
from simharq.running.job import EngineName, Job, Record, make_job
from simharq.running.pictures import OF_A_RUN, write_pictures
from simharq.running.recording import Recording
from simharq.running.result import Interrupted, Result
from simharq.running.totals import Totals
from simharq.scenario.files import ScenarioLike
from simharq.scenario.origin import RUN_SCENARIO, Origin
from simharq.scenario.problems import refusal
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import number
from simharq_analysis.calls import analyze
from simharq_analysis.log.folder import EVENTS_FILE, PACKETS_FILE, SUMMARY
from simharq_analysis.support.errors import collecting_warnings, warn
from simharq_analysis.support.files import PathLike

_FILES = (RUN_SCENARIO, *OF_A_RUN.values(), PACKETS_FILE, EVENTS_FILE, SUMMARY)


def run(
    scenario: ScenarioLike,
    *,
    packets: int | None = None,
    seed: int | None = None,
    engine: EngineName = "auto",
    record: Record = "summary",
    workers: int = 1,
    rare: bool | None = None,
    precision: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    budget: BudgetPolicy | None = None,
    gains: GainSource | None = None,
    processes: Sequence[UserProcess] = (),
    progress: Progress | None = None,
) -> Result:
    """Simulate a scenario. For one seed, every engine and number of workers gives one result.

    ``rare`` uses importance sampling. ``precision`` stops the run once PDP and PDV have that
    relative standard error; the packet count, by default 10⁹, is then the limit. ``out`` is a run
    folder to write. ``budget``, ``gains`` and ``processes`` plug in your own code.
    The scenario of an earlier result needs its hooks again, and keeps its ``rare`` by default.
    Ctrl-C raises `Interrupted`, which holds the result so far.
    """
    hooks = Hooks(budget, gains, processes)
    loaded, workers = load_to_run(scenario, packets, seed, hooks.used), worker_count(workers)
    if precision is not None:
        precision, loaded = argument("precision", number(1e-6, 0.3), precision), _open_ended(loaded)
    job = rare_as_stored(
        loaded, rare, lambda rare: make_job(loaded, engine, record, rare, hooks, workers, precision)
    )
    origin = Origin(tuple(hooks.used), job.engine.weighted)
    job = replace(job, scenario=loaded._with_origin(origin))
    warn_of_ineffective_settings(loaded, job.chain, checks_expectations=True)
    if (
        job.engine.weighted
        and job.chain.traffic.kind == "periodic"
        and loaded.timing.survival_time is not None
    ):
        warn("timing.survival_time is left aside: only a run without --rare counts failures")
    simulation = _Run(job, precision, progress)
    if out is None:
        result = simulation.result(None)
    else:
        with owning(out) as folder, staged(folder, _FILES, overwrite) as stage:
            result = simulation.result(stage)
            _write(result, stage)
        tables = {
            name: replace(table, source=folder.resolve() / name)
            for name, table in result._tables.items()
        }
        result = replace(result, _tables=tables)
    if result.interrupted:
        raise Interrupted(result)
    return result


def _open_ended(scenario: Scenario) -> Scenario:
    for key in ("script", "expect"):
        if getattr(scenario, key):
            raise refusal(key, "needs all its packets, and --precision may stop before them")
    if scenario.traffic.times:
        raise refusal("traffic.times", "lists its packets, and --precision may stop before them")
    if scenario.run.packets:
        return scenario
    return scenario.updated({"run.packets": stopping.DEFAULT_LIMIT})


class _Run:
    def __init__(self, job: Job, precision: float | None, progress: Progress | None) -> None:
        self._job, self._precision = job, precision
        self._progress = progress or (lambda done, total: None)
        self._totals = Totals(job)
        self._expectations = Expectations(job.scenario.expect, job.chain.deadline_ns)
        self._error = math.inf

    def result(self, stage: Path | None) -> Result:
        job, stop = self._job, threading.Event()
        exact = exact_if_covered(job.scenario, job.task.chain, job.task.q, job.hooks.used)
        cuts = stopping.checkpoints(job.scenario.run.warmup) if self._precision else ()
        with (
            Recording(job.task, stage) as recording,
            job.started(job.ranges(cuts), stop) as slices,
            stopping.deferring_interrupt(stop),
        ):
            began = time.perf_counter()
            self._consume(slices, recording)
            tables = recording.finish()
            if not self._totals.counted:
                raise KeyboardInterrupt
            metrics = self._totals.metrics()
            done = job.scenario.run.warmup + metrics.packets
            cut_short = stop.is_set() and done - metrics.unfinished < job.scenario.packets
            if EVENTS_FILE in tables and not stop.is_set():
                with collecting_warnings():
                    split = analyze(tables[EVENTS_FILE].source).delay_split_us
                metrics = replace(metrics, delay_split_us=split)
            elapsed_s = time.perf_counter() - began
        met = None if self._precision is None else self._error <= self._precision
        if met is False and not cut_short:
            self._warn_of_limit(done)
        # Rules and expectations may name packets that an early end never reached.
        named = job.scenario.script or job.scenario.expect or job.scenario.traffic.times
        shortened = not (named or metrics.unfinished or job.hooks.used)
        return Result(
            scenario=resolved(
                job.scenario, job.chain, job.task.q, done if shortened else job.scenario.packets
            ),
            q=job.task.q,
            metrics=metrics,
            exact=exact,
            engine=job.engine.name,
            rare=job.engine.weighted,
            elapsed_s=elapsed_s,
            unmet_expectations=self._expectations.unmet,
            precision_met=met,
            interrupted=cut_short,
            _chain=job.task.chain,
            _hooks=tuple(job.hooks.used),
            _tables=tables,
        )

    def _obstacle(self) -> str | None:
        """Why more packets cannot bring the precision."""
        totals, least = self._totals, self._job.engine.least_error(self._totals.tally)
        if self._precision and self._precision < least and self._error < 1.5 * least:
            return f"--rare knows these links only to {least:.2g}"
        overload = max(totals.offered_loads().values(), default=0) - 1
        if overload > 10 / math.sqrt(totals.counted):
            return "an overloaded chain never settles"
        return None

    def _warn_of_limit(self, packets: int) -> None:
        if obstacle := self._obstacle():
            warn(f"a relative standard error of {self._precision:g} is out of reach: {obstacle}")
            return
        reached = f"it is {self._error:.2g}" if self._error < 1 else "it cannot be told yet"
        remedy = "raise --packets" + ("" if self._job.engine.weighted else ", or use --rare")
        warn(
            f"the limit of {packets:,} packets came before a relative standard error of "
            f"{self._precision:g} ({reached}); {remedy}"
        )

    def _consume(self, slices: Iterator[Slice], recording: Recording) -> None:
        job, totals, warmup = self._job, self._totals, self._job.scenario.run.warmup
        looks, expected = stopping.checkpoints(0), job.scenario.packets - warmup
        most, next_look = expected, next(looks)
        for part in slices:
            totals.add(part)
            recording.add(part)
            if part.packets:
                self._expectations.check(part.packets)
            if self._precision and totals.counted in (next_look, most):
                self._error = job.engine.relative_error(job.task, totals.tally)
                if self._error <= self._precision or self._obstacle():
                    return
                next_look = next(looks)
                expected = int(min(most, totals.counted * (self._error / self._precision) ** 2))
            self._progress(totals.counted, max(expected, totals.counted))


def _write(result: Result, stage: Path) -> None:
    (stage / RUN_SCENARIO).write_text(result.scenario.to_toml(), encoding="utf-8")
    write_pictures(stage, OF_A_RUN, result.metrics, result.exact, result.scenario.name)
    (stage / SUMMARY).write_text(json.dumps(result.to_dict(), indent=1, allow_nan=False) + "\n")
