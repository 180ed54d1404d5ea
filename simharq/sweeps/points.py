"""A sweep's points: checking them, and the work on each, which may run on another machine."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from simharq.allocation.methods import require_applicable
from simharq.engines.choice import ENGINES
from simharq.engines.interface import Slice
from simharq.resolving.budgets import budgets_of
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.resolving.prediction import exact_if_covered
from simharq.running.job import Job, make_job
from simharq.running.totals import Totals
from simharq.scenario.chain import chain_of
from simharq.scenario.problems import Problem, ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.strategies.policy import Policy
from simharq.sweeps.axes import Axes
from simharq.sweeps.keys import key_of
from simharq.sweeps.table import Row, label, simulated_cells, theory_cells
from simharq.theory.coverage import require_covered
from simharq.theory.exact import exact_metrics
from simharq.version import __version__
from simharq_analysis.counting.tally import RunningTally
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import InputError, collecting_warnings
from simharq_analysis.support.sheets import bracketed

_RANGES_PER_SHARE = 16
_MOST_PROBLEMS = 10


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    job: Job
    theory_only: bool
    any_engine: bool
    version: str = __version__

    @cached_property
    def key(self) -> str:
        job = self.job
        return key_of(
            job.scenario, None if self.theory_only else job.engine.name, job.engine.weighted
        )

    def stored_as(self) -> Iterator[str]:
        """Its own key; then, unless the user named an engine, those of the other engines."""
        yield self.key
        ours = self.job.engine
        for engine in ENGINES if self.any_engine else ():
            if engine.name != ours.name and engine.weighted == ours.weighted:
                yield key_of(self.job.scenario, engine.name, engine.weighted)

    def shares(self) -> Iterator[list[range]]:
        """The packet ranges of each task: a second or so of work."""
        if self.theory_only or not self.job.independent:
            yield []
            return
        ranges = self.job.ranges()
        while share := list(itertools.islice(ranges, _RANGES_PER_SHARE)):
            yield share

    @property
    def is_split(self) -> bool:
        return len(list(itertools.islice(self.shares(), 2))) > 1


class Piece(NamedTuple):
    """What one task found."""

    slices: list[Slice]
    cells: Row
    notes: list[str]


def points_of(
    scenario: Scenario, axes: Axes, engine: str, rare: bool, theory_only: bool
) -> list[Point]:
    """Every point is checked here, before the first one runs."""
    base, points = scenario.updated({"sweep": None, "expect": None}), []
    problems: dict[Problem, Problem] = {}
    for combination in itertools.product(*axes.values()):
        changes = dict(zip(axes, combination, strict=True))
        try:
            points.append(_point(base.updated(changes), axes, engine, rare, theory_only))
        except ScenarioError as error:
            for problem in error.problems:
                placed = problem._replace(message=f"{problem.message} (at {label(changes)})")
                problems.setdefault(problem, placed)
        if len(problems) >= _MOST_PROBLEMS:
            break
    if problems:
        raise ScenarioError(problems.values())
    return points


def _point(scenario: Scenario, axes: Axes, engine: str, rare: bool, theory_only: bool) -> Point:
    values = {}
    for key in axes:
        section, name = key.split(".")
        values[key] = getattr(getattr(scenario, section), name)
    scenario = _without_code(scenario)
    if theory_only:
        job = Job(scenario, chain_of(scenario), ENGINES[0])
        require_covered(scenario, job.chain)
    else:
        job = make_job(scenario, engine, rare=rare)
    if isinstance(scenario.protocol.q, str):
        require_applicable(job.chain, scenario.protocol.q)
    return Point(values, job, theory_only, any_engine=engine == "auto" and not theory_only)


def _without_code(scenario: Scenario) -> Scenario:
    """A policy goes to the workers, and into the point's key, as its table for the point's q."""
    policy = scenario.protocol.strategy
    if not isinstance(policy, Policy):
        return scenario
    q = budgets_of(scenario, chain_of(scenario))
    return scenario.updated({"protocol.q": q, "protocol.strategy": policy._as_data([q])})


def work(point: Point, ranges: Sequence[range], with_theory: bool) -> Piece:
    if point.version != __version__:
        raise InputError(
            f"a worker has simharq {__version__}, not {point.version}; install one version"
        )
    job = point.job
    with collecting_warnings() as notes:
        cells = _exact_cells(point) if with_theory else {}
        if point.theory_only:
            return Piece([], cells, notes)
        with job.started(ranges or None) as stream:
            slices = _summed(job, stream)
    return Piece(slices, cells, notes)


def _summed(job: Job, slices: Iterator[Slice]) -> list[Slice]:
    """Without the packets. A whole run is added up at once, which bounds its memory."""
    if job.independent:
        return [part._replace(packets=None) for part in slices]
    total, fired = RunningTally(job.chain.deadline_ns), frozenset[int]()
    for part in slices:
        total.add(part.tally)
        fired |= part.fired
    return [Slice(total.total(), fired=fired)]


def finish(point: Point, pieces: Sequence[Piece]) -> Row:
    """The pieces are in order of their packets, so every sum is rounded as in a plain run."""
    row, totals = dict(pieces[0].cells), Totals(point.job)
    with collecting_warnings() as notes:
        notes += pieces[0].notes
        warn_of_ineffective_settings(point.job.scenario, point.job.chain)
        for piece in pieces:
            for part in piece.slices:
                totals.add(part)
        if not point.theory_only:
            row |= simulated_cells(point.job, totals.metrics())
    return row | {"notes": notes}


def whole(point: Point) -> Row:
    return finish(point, [work(point, next(point.shares()), with_theory=True)])


def _exact_cells(point: Point) -> Row:
    job, chain = point.job, point.job.task.chain
    exact = (
        exact_metrics(chain, job.task.q)
        if point.theory_only
        else exact_if_covered(job.scenario, chain, job.task.q)
    )
    return {
        "q": bracketed(job.task.q),
        "q_sum": chain.q_sum,
        "deadline_us": chain.deadline_ns / NS_PER_US,
        "counter_bits": chain.counter_bits,
        **({"clusters": bracketed(chain.clusters)} if chain.clusters else {}),
        **({} if exact is None else theory_cells(exact)),
    }
