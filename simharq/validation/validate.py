"""Testing a simulation against theory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.engines.interface import Slice
from simharq.engines.rare.estimate import TRUSTED_SAMPLES, weights_of
from simharq.resolving.arguments import Progress, argument, load_to_run, worker_count
from simharq.resolving.budgets import budgets_of
from simharq.resolving.ineffective import warn_of_ineffective_settings
from simharq.running.job import EngineName, Job, make_job
from simharq.running.recording import Recording
from simharq.running.totals import Totals
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.files import ScenarioLike, load
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import choice
from simharq.theory.coverage import require_covered
from simharq.theory.exact import Exact, exact_metrics
from simharq.theory.load.poisson import poisson_facts
from simharq.validation.dependent import periodic_findings, poisson_findings
from simharq.validation.findings import Finding, Truth, counted_findings, weighted_findings
from simharq_analysis.calls import count
from simharq_analysis.counting.events import digest
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.log.folder import EVENTS_FILE
from simharq_analysis.log.schema import Reasons
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import InputError
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, figures

FALSE_ALARM_RATE = 0.001
FEWEST_DROPS = 10
_NOT_EXACT = (
    "p_late, PDV, the delays and later hops' waits, which have no exact value under Poisson traffic"
)

Verdict = Literal["agree", "disagree", "inconclusive"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Validation(Displayed):
    """Whether a simulation and theory agree."""

    verdict: Verdict
    checks: pd.DataFrame
    """By ``name``: ``p_value``, ``passed``, and the least likely ``cell`` with its two values."""
    packets_needed: int | None
    """If inconclusive, how many packets would test the PDP; None if a float cannot say."""
    engine: str
    metrics: Metrics
    exact: Exact | None
    """None under Poisson traffic, where only some of the metrics have exact values."""
    left_out: tuple[str, ...] = ()
    """What was not tested, and why."""
    _why_inconclusive: str = ""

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
            "exact": None if self.exact is None else self.exact.to_dict(),
            "left_out": list(self.left_out),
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
        notes = [
            f"{self.metrics.packets:,} packets, {method}; "
            f"overall false-alarm rate {FALSE_ALARM_RATE:.1%}",
            *(f"Left out: {what}" for what in self.left_out),
            f"Verdict: {self.verdict}{self._why_inconclusive}",
        ]
        return [Sheet("", columns, rows, "\n".join(notes))]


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
    warn_of_ineffective_settings(loaded, job.chain)
    truth = (
        _truth_of(loaded, job.task.chain, job.task.q) if against is None else _other(against, job)
    )
    totals = _simulated(job, progress or (lambda done, total: None))
    return _judge(job, totals.tally, totals.metrics(), truth)


def _truth_of(scenario: Scenario, chain: Chain, q: Budgets) -> Truth:
    if chain.traffic.kind != "poisson":
        require_covered(scenario, chain)
        return exact_metrics(chain, q)
    require_covered(scenario, chain.alone)
    return poisson_facts(chain, q)


def _other(against: ScenarioLike, job: Job) -> Truth:
    other = load(against)
    if other.hops != job.scenario.hops:
        raise InputError(f"--against has {other.hops} hops and the scenario {job.scenario.hops}")
    chain = chain_of(other)
    warn_of_ineffective_settings(other, chain)
    q = budgets_of(other, chain)
    return _truth_of(other, settled(chain, q), q)


def _simulated(job: Job, progress: Progress) -> Totals:
    """With an event log, the tally is read from that, as any other log's is."""
    task, totals, done = job.task, Totals(job), 0
    with job.started() as slices, Recording(task, None) as recording:
        for part in slices:
            if part.events is None:
                totals.add(part)
            elif task.independent:
                packets, tally = digest(part.events, task.header, Reasons())
                totals.add(part._replace(tally=packets.in_sequence(tally, task.header, done)))
            else:  # A slice can end in the middle of a packet.
                recording.add(part._replace(packets=None))
            done += part.tally.packets
            progress(done, task.packets - task.warmup)
        if not totals.counted:
            totals.add(Slice(count(recording.finish()[EVENTS_FILE].source).tally))
    return totals


def _judge(job: Job, tally: Tally, metrics: Metrics, truth: Truth) -> Validation:
    checks = pd.DataFrame(list(_findings(job, tally, truth)), columns=Finding._fields)
    checks["passed"] = checks["p_value"] * len(checks) >= FALSE_ALARM_RATE
    needed, why = _packets_needed(job, tally, truth), ""
    verdict: Verdict = "agree" if checks["passed"].all() else "disagree"
    too_few = needed > tally.packets and verdict == "agree"
    if metrics.too_short and not job.independent:
        verdict, why = "inconclusive", ": the run is too short beside its queues' memory"
    elif too_few:
        amount = f"{math.ceil(needed):,}" if needed < math.inf else "over 1e300"
        verdict, hint = "inconclusive", "" if job.engine.weighted else ", or --rare"
        why = f": too few drops to test the PDP. That needs {amount} packets{hint}"
    return Validation(
        verdict=verdict,
        checks=checks,
        packets_needed=math.ceil(needed) if too_few and needed < math.inf else None,
        engine=job.engine.name,
        metrics=metrics,
        exact=truth if isinstance(truth, Exact) else None,
        left_out=() if isinstance(truth, Exact) else (_NOT_EXACT,),
        _why_inconclusive=why,
    )


def _findings(job: Job, tally: Tally, truth: Truth) -> Iterator[Finding]:
    task, deadline_ns = job.task, job.chain.deadline_ns
    if job.engine.weighted:
        return weighted_findings(weights_of(tally), deadline_ns, truth)
    if not isinstance(truth, Exact):
        return poisson_findings(task, tally, Uncertainty(tally, task.header), truth)
    if task.independent and truth.throughput_per_s is None:
        return counted_findings(tally, deadline_ns, truth)
    return periodic_findings(task, tally, Uncertainty(tally, task.header), truth)


def _packets_needed(job: Job, tally: Tally, truth: Truth) -> float:
    if job.engine.weighted:
        samples = weights_of(tally).estimates(job.chain.deadline_ns)["pdp"].effective_samples
        if samples or truth.log10_pdp > -math.inf:
            return tally.packets * TRUSTED_SAMPLES / max(samples, 1)
    if truth.log10_pdp == -math.inf:
        return 0  # Where no drop can happen, a single one refutes the theory.
    return FEWEST_DROPS / truth.pdp if truth.pdp > 1e-299 else math.inf
