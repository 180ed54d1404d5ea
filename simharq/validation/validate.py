"""Testing a simulation against theory."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from simharq.engines.rare.estimate import TRUSTED_SAMPLES, weights_of
from simharq.resolving.arguments import Progress, argument, load_to_run, worker_count
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.resolving.prediction import exact
from simharq.running.job import EngineName, Job, make_job
from simharq.running.totals import Totals
from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.problems import refusal
from simharq.scenario.values import choice
from simharq.theory.coverage import require_covered
from simharq.theory.exact import Exact, exact_metrics
from simharq.validation.findings import Finding, counted_findings, weighted_findings
from simharq_analysis.counting.events import digest
from simharq_analysis.counting.tally import Tally
from simharq_analysis.log.schema import Reasons
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, figures

FALSE_ALARM_RATE = 0.001
FEWEST_DROPS = 10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Validation(Displayed):
    """Whether a simulation and theory agree."""

    verdict: Literal["agree", "disagree", "inconclusive"]
    checks: pd.DataFrame
    """By ``name``: ``p_value``, ``passed``, and the least likely ``cell`` with its two values."""
    packets_needed: int | None
    """If inconclusive, how many packets would test the PDP; None if a float cannot say."""
    engine: str
    metrics: Metrics
    exact: Exact

    def to_dict(self) -> dict[str, Any]:
        """The validation as it appears in JSON."""
        return {
            "verdict": self.verdict,
            "checks": records(self.checks),
            "false_alarm_rate": FALSE_ALARM_RATE,
            "packets": self.metrics.packets,
            "packets_needed": self.packets_needed,
            "engine": self.engine,
            "metrics": self.metrics.to_dict(),
            "exact": self.exact.to_dict(),
        }

    def _sheets(self) -> list[Sheet]:
        rows = [
            [
                row["name"],
                row["cell"],
                *(figures(row[name]) for name in ("simulated", "exact")),
                figures(row["p_value"], 2),
                "ok" if row["passed"] else "FAILS",
            ]
            for row in records(self.checks)
        ]
        columns = ["check", "least likely cell", "simulated", "exact", "p-value", ""]
        method = (
            "importance sampling" if self.metrics.effective_samples else f"engine {self.engine}"
        )
        note = (
            f"{self.metrics.packets:,} packets, {method}; "
            f"overall false-alarm rate {FALSE_ALARM_RATE:.1%}\nVerdict: {self.verdict}"
        )
        if self.verdict == "inconclusive":
            needed = f"{self.packets_needed:,}" if self.packets_needed else "over 1e300"
            hint = "" if self.metrics.effective_samples else ", or --rare"
            note += f": too few drops to test the PDP. That needs {needed} packets{hint}"
        return [Sheet("", columns, rows, note)]


def validate(
    scenario: ScenarioLike,
    *,
    packets: int | None = None,
    seed: int | None = None,
    engine: EngineName = "auto",
    workers: int = 1,
    rare: bool = False,
    against: ScenarioLike | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Test a SimPy event log against theory: PDP, PDV, delay profile and each hop's attempts.

    A right theory is rejected at most once in 1,000 times. ``against`` takes the theory from
    another scenario. With ``engine="batch"`` or ``rare`` that engine's counts are tested instead.
    """
    loaded, workers = load_to_run(scenario, packets, seed), worker_count(workers)
    logged = not rare and argument("engine", choice(EngineName), engine) != "batch"
    record = "events" if logged else "summary"
    job = make_job(loaded.updated({"expect": None}), engine, record, rare, workers=workers)
    if against is None:
        require_covered(loaded, job.chain)
    if not job.independent:
        raise refusal("traffic.kind", "a test against theory needs isolated packets")
    warn_of_ineffective_settings(loaded, job.chain)
    task = job.task
    truth = exact_metrics(job.chain, task.q) if against is None else _other_theory(against, job)
    totals = Totals(job)
    with job.started() as slices:
        for part in slices:
            if part.events is not None:
                part = part._replace(tally=digest(part.events, task.header, Reasons())[1])
            totals.add(part)
            if progress:
                progress(totals.counted, loaded.packets - loaded.run.warmup)
    return _judge(job, totals, truth)


def _other_theory(against: ScenarioLike, job: Job) -> Exact:
    other = load(against)
    if other.hops != job.scenario.hops:
        raise InputError(f"--against has {other.hops} hops and the scenario {job.scenario.hops}")
    return exact(other)


def _judge(job: Job, totals: Totals, truth: Exact) -> Validation:
    tally, deadline_ns = totals.tally, job.chain.deadline_ns
    findings = (
        weighted_findings(weights_of(tally), deadline_ns, truth)
        if job.engine.weighted
        else counted_findings(tally, deadline_ns, truth)
    )
    checks = pd.DataFrame(list(findings), columns=Finding._fields)
    checks["passed"] = checks["p_value"] * len(checks) >= FALSE_ALARM_RATE
    needed = _packets_needed(job, tally, truth)
    too_few = needed > tally.packets and bool(checks["passed"].all())
    return Validation(
        verdict="inconclusive" if too_few else "agree" if checks["passed"].all() else "disagree",
        checks=checks,
        packets_needed=math.ceil(needed) if too_few and needed < math.inf else None,
        engine=job.engine.name,
        metrics=totals.metrics(),
        exact=truth,
    )


def _packets_needed(job: Job, tally: Tally, truth: Exact) -> float:
    if job.engine.weighted:
        samples = weights_of(tally).estimates(job.chain.deadline_ns)["pdp"].effective_samples
        if samples or truth.log10_pdp > -math.inf:
            return tally.packets * TRUSTED_SAMPLES / max(samples, 1)
    if truth.log10_pdp == -math.inf:
        return 0  # Where no drop can happen, a single one refutes the theory.
    return FEWEST_DROPS / truth.pdp if truth.pdp > 1e-299 else math.inf
