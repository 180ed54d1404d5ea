"""Testing a simulation against theory."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.engines.choice import ENGINES
from simharq.engines.interface import Slice
from simharq.engines.rare.estimate import TRUSTED_SAMPLES, weights_of
from simharq.resolving.arguments import Progress, argument, load_to_run, worker_count
from simharq.resolving.budgets import budgets_of, resolved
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
from simharq.validation.measured import measured_findings
from simharq.validation.result import FALSE_ALARM_RATE, FEWEST_DROPS, LOG, Validation, Verdict
from simharq.validation.stored import counted_in
from simharq_analysis.calls import count, deadline_ns_of
from simharq_analysis.counting.events import digest
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.uncertainty import Uncertainty
from simharq_analysis.log.folder import EVENTS_FILE
from simharq_analysis.log.reading import Columns, Gaps, LogLike, Missing, Reading
from simharq_analysis.log.schema import Reasons
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.durations import NS_PER_US, Duration
from simharq_analysis.support.errors import InputError

_NOT_EXACT = (
    "p_late, PDV, the delays and later hops' waits, which have no exact value under Poisson traffic"
)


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
    log: LogLike | None = None,
    deadline: Duration | None = None,
    received: LogLike | None = None,
    columns: Columns | None = None,
    time_unit: str | None = None,
    missing: Missing | None = None,
    gaps: Gaps | None = None,
) -> Validation:
    """Test a SimPy event log against theory: PDP, PDV, delay profile and each hop's attempts.

    A right theory is rejected at most once in 1,000 times. ``against`` takes the theory from
    another scenario. With ``engine="batch"`` or ``rare`` that engine's counts are tested instead.
    With ``log``, that log or run folder is tested, and read as by `simharq_analysis.analyze`.
    """
    reading = Reading(received, columns, time_unit, missing, gaps)
    if log is not None:
        if (packets, seed, engine, str(workers), rare, against) != (
            None,
            None,
            "auto",
            "1",
            False,
            None,
        ):
            raise InputError(
                "--log simulates nothing; leave out --packets, --seed, "
                "--engine, --workers, --rare and --against"
            )
        return _of_log(load(scenario), log, deadline, reading)
    for option in [*reading.options, *["--deadline"] * (deadline is not None)]:
        raise InputError(f"{option} is for a log; add --log PATH")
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


def _of_log(
    scenario: Scenario, log: LogLike, deadline: Duration | None, reading: Reading
) -> Validation:
    job = Job(scenario, chain_of(scenario), ENGINES[0])
    warn_of_ineffective_settings(scenario, job.chain)
    if deadline is not None:
        fixed = resolved(scenario, job.chain, job.task.q)
        scenario = fixed.updated({"timing.deadline": deadline_ns_of(deadline) / NS_PER_US})
        job = Job(scenario, chain_of(scenario), ENGINES[0])
    truth = _truth_of(scenario, job.task.chain, job.task.q)
    counted = counted_in(log, job.chain.deadline_ns, reading)
    tally, header, hops = counted.tally, counted.header, len(job.task.q)
    seen = header.hops or max((attempt.hop for attempt in tally.tried), default=0)
    if seen > hops or header.hops not in (None, hops):
        raise InputError(f"the log has {seen} hops and the scenario {hops}")
    metrics = counted.metrics()
    if header.independent and job.independent and isinstance(truth, Exact):
        findings = list(counted_findings(tally, job.chain.deadline_ns, truth))
        left_out, settled = (
            [] if tally.tried else ["each hop's attempts, which the log does not show"],
            True,
        )
    else:
        findings, left_out, settled = measured_findings(counted, truth)
    needed = _drops_needed(truth) if counted.remarks.shows_losses else 0
    why = (
        "" if settled else ": the log is too short to tell how far its packets depend on each other"
    )
    validation = _verdict(findings, metrics, truth, LOG, needed, why, hint="")
    return replace(validation, left_out=(*validation.left_out, *left_out))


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
    too_short = metrics.too_short and not job.independent
    why = ": the run is too short beside its queues' memory" * too_short
    needed, hint = _packets_needed(job, tally, truth), "" if job.engine.weighted else ", or --rare"
    return _verdict(
        _findings(job, tally, truth), metrics, truth, job.engine.name, needed, why, hint
    )


def _verdict(
    findings: Iterable[Finding],
    metrics: Metrics,
    truth: Truth,
    engine: str,
    needed: float,
    why: str,
    hint: str,
) -> Validation:
    """``why`` is the reason, if there is one, that no check can be trusted."""
    checks = pd.DataFrame(list(findings), columns=Finding._fields)
    checks["passed"] = checks["p_value"] * len(checks) >= FALSE_ALARM_RATE
    verdict: Verdict = "agree" if checks["passed"].all() else "disagree"
    too_few = needed > metrics.packets and verdict == "agree"
    why = why or ": there is nothing to test" * checks.empty
    if too_few and not why:
        amount = f"{math.ceil(needed):,}" if needed < math.inf else "over 1e300"
        why = f": too few drops to test the PDP. That needs {amount} packets{hint}"
    verdict = "inconclusive" if why else verdict
    return Validation(
        verdict=verdict,
        checks=checks,
        packets_needed=math.ceil(needed) if too_few and needed < math.inf else None,
        engine=engine,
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
    return _drops_needed(truth)


def _drops_needed(truth: Truth) -> float:
    """In packets."""
    if truth.log10_pdp == -math.inf:
        return 0  # Where no drop can happen, a single one refutes the theory.
    return FEWEST_DROPS / truth.pdp if truth.pdp > 1e-299 else math.inf
