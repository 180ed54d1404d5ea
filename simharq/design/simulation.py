"""The judge of whatever theory refuses. One seed serves all, so that differences are not noise."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

from simharq.allocation.choice import Budgets
from simharq.design import lone
from simharq.design.verdict import PLAINLY_RESOLVED, Judge, Verdict, log_of
from simharq.engines.choice import engine_for
from simharq.resolving.budgets import resolved
from simharq.running.job import Job, make_job
from simharq.running.totals import Totals
from simharq.scenario import limits
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.coverage import Request
from simharq.scenario.problems import ScenarioError, refusal
from simharq.scenario.scenario import Scenario
from simharq_analysis.counting.tally import Tally
from simharq_analysis.inference.intervals import proportion
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.errors import collecting_warnings

_EVENTS, _FEW_EVENTS, _EVENTS_WITHOUT_TARGET = 200, 30, 2000
"""Violations in a run at the target. 200 independent ones put the upper end 15% above it."""
_FEWEST, _MOST, _MOST_WITHOUT_TARGET = 10**6, 5 * 10**7, 2 * 10**7
_MOST_IN_PYTHON, _MOST_WEIGHTED = 20_000, 400_000
_WEIGHTED_ERROR = 0.05
_FIRST_LOOK, _PILOT = 20_000, 200_000
_CLEARLY = math.log(1.5)
_RUNS_PER_SEARCH, _VERDICTS_PER_SEARCH = 10, 150
"""Either is all that one search for q may take: full runs, or verdicts however rough."""
_LOAD_DEVIATIONS = 4


class _Load(NamedTuple):
    offered: float
    error: float
    hop: int


class Simulation(Judge):
    exact = False

    def __init__(self, scenario: Scenario, target: float | None) -> None:
        chain, self._target = chain_of(scenario), target
        self._key = "traffic.times" if scenario.traffic.times else "run.packets"
        self._given = bool(scenario.run.packets or scenario.traffic.times)
        deep = target is not None and 0 < target < PLAINLY_RESOLVED
        self._weighted = (deep or scenario._origin.rare) and _covers_rare(chain)
        self._packets = self._full_run(scenario, chain)
        self._known: dict[tuple[Chain, Budgets], tuple[Verdict, bool]] = {}
        if target is not None and not self._weighted:
            self._require_resolving(target)

    def verdict(
        self, scenario: Scenario, q: Budgets, below: float = -math.inf, above: float = math.inf
    ) -> Verdict:
        key = (chain_of(scenario), q)
        verdict, final = self._known.get(key, (None, False))
        if verdict and (final or _is_clear(verdict, below, above)):
            return verdict
        self.effort += 1 / _VERDICTS_PER_SEARCH
        final = True
        for verdict in self._looks(scenario, q):
            if _is_clear(verdict, below, above):
                final = False
                break
        assert verdict is not None
        # A run that resolves the PDV may see no drop at all, and could not rank by the PDP.
        if (log_pdp := lone.exact_log_pdp(*key)) is not None:
            verdict = verdict._replace(log_pdp=log_pdp, pdp_ci=None)
        self._known[key] = verdict, final
        return verdict

    def _full_run(self, scenario: Scenario, chain: Chain) -> int:
        """How many packets are counted in it."""
        if self._given:
            return scenario.packets - scenario.run.warmup
        if self._weighted:
            return _MOST_WEIGHTED
        if engine_for(Request(chain), "auto", rare=False).in_python:
            return _MOST_IN_PYTHON
        if self._target is None:
            return _MOST_WITHOUT_TARGET
        return max(_FEWEST, round(_EVENTS / max(self._target, _EVENTS / _MOST)))

    def _require_resolving(self, target: float) -> None:
        least = proportion(0, self._packets)[1]
        if least > target:
            enough = (
                f"it takes some {_EVENTS / max(target, 1e-300):.2g}" if target else "no run can"
            )
            raise refusal(
                self._key,
                f"theory does not cover this question, and {self._packets:,} simulated packets "
                f"cannot resolve a PDV of {target:g}, as even with no violation their interval "
                f"reaches {least:.2g}; {enough}",
            )

    def _looks(self, scenario: Scenario, q: Budgets) -> Iterator[Verdict]:
        """Ever better verdicts, up to that of the full run."""
        # Weighted packets do not show a hop's load, so some plain ones go first.
        plain = self._job(scenario, q, _PILOT if self._weighted else self._packets, rare=False)
        for totals, metrics in self._growing(plain):
            load = _heaviest(plain.chain, totals.tally)
            verdict = self._of(plain, metrics, load)
            yield verdict
            precise = metrics.late + metrics.dropped >= _EVENTS_WITHOUT_TARGET
            ample = self._target is None and not self._given and totals.counted >= _FEWEST
            if load.offered - load.error > 1 or (ample and precise and verdict.log_upper < 0):
                return
        if self._weighted and load.offered + load.error < 1:
            job = self._job(scenario, q, self._packets, rare=True)
            for _, metrics in self._growing(job):
                verdict = self._of(job, metrics, load)
                yield verdict
                narrow = verdict.log_upper - verdict.log_pdv < 2 * _WEIGHTED_ERROR
                if narrow and not self._given:
                    return

    def _job(self, scenario: Scenario, q: Budgets, packets: int, rare: bool) -> Job:
        chain = chain_of(scenario)
        if not self._given:
            fitting = limits.SIMULATED_NS // (4 * chain.traffic.interval_ns + 2 * chain.spacing_ns)
            packets = min(packets, fitting)
        total = None if scenario.traffic.times else scenario.run.warmup + packets
        return make_job(resolved(scenario.updated({"expect": None}), chain, q, total), rare=rare)

    def _growing(self, job: Job) -> Iterator[tuple[Totals, Metrics]]:
        """The run so far, each time its length has doubled."""
        warmup, totals = job.scenario.run.warmup, Totals(job)
        last, look = job.scenario.packets - warmup, _FIRST_LOOK
        cuts = (warmup + _FIRST_LOOK * 2**doublings for doublings in itertools.count())
        with job.started(job.ranges(cuts)) as slices:
            for part in slices:
                totals.add(part)
                if job.engine.weighted == self._weighted:
                    self.effort += part.tally.packets / self._packets / _RUNS_PER_SEARCH
                if totals.counted >= min(look, last):
                    look *= 2
                    # What a run warns of is in the verdict, and most runs are not the answer's.
                    with collecting_warnings():
                        metrics = totals.metrics()
                    yield totals, metrics

    def _of(self, job: Job, metrics: Metrics, load: _Load) -> Verdict:
        verdict = Verdict(
            log_pdp=log_of(metrics.pdp),
            log_pdv=log_of(metrics.pdv),
            log_upper=log_of(metrics.pdv_ci[1]),
            judged_by="importance-sampling" if job.engine.weighted else "simulation",
            pdp_ci=metrics.pdp_ci,
            pdv_ci=metrics.pdv_ci,
            packets=metrics.packets,
            seed=job.scenario.run.seed,
            copies=metrics.copies,
        )
        if load.offered - load.error > 1:
            return verdict.overloaded(load.hop, load.offered)._replace(pdv_ci=(1.0, 1.0))
        if load.offered + load.error >= 1:
            remark = f"the run cannot tell hop {load.hop} (offered load {load.offered:.3f}) from"
            return verdict._replace(
                log_pdv=0,
                log_upper=0,
                pdv_ci=(metrics.pdv_ci[0], 1.0),
                remark=f"{remark} an overloaded one, so the PDV is taken as 1",
            )
        if metrics.too_short or _too_few_samples(metrics):
            remark = f"the run is too short for its interval to be trusted; raise {self._key}"
            return verdict._replace(log_upper=0, remark=remark)
        if self._target and not job.engine.weighted and self._target * self._packets < _FEW_EVENTS:
            return verdict._replace(
                remark=f"these packets barely resolve the target, so the answer is too cautious; "
                f"raise {self._key} to some {_EVENTS / self._target:.2g}"
            )
        return verdict


def _is_clear(verdict: Verdict, below: float, above: float) -> bool:
    assert verdict.pdv_ci is not None
    trusted = verdict.judged_by == "simulation" or verdict.log_upper < 0
    too_high = trusted and log_of(verdict.pdv_ci[0]) > above
    return too_high or verdict.log_upper < below - _CLEARLY


def _covers_rare(chain: Chain) -> bool:
    try:
        engine_for(Request(chain), "auto", rare=True)
    except ScenarioError:
        return False
    return True


def _too_few_samples(metrics: Metrics) -> bool:
    from simharq.engines.rare.estimate import TRUSTED_SAMPLES

    samples = metrics.effective_samples
    return samples is not None and samples["pdv"] < TRUSTED_SAMPLES


def _heaviest(chain: Chain, tally: Tally) -> _Load:
    """Of the hops whose queue could grow without bound. A short run's delays may not show it."""
    gap_ns, loads = chain.traffic.interval_ns, [_Load(0, 0, 0)]
    if gap_ns and not chain.waiting_can_drop:
        attempts = 1 + max((attempt.number for attempt in tally.tried), default=0)
        for hop, service in tally.load.items():
            mean_ns = service.busy_ns / tally.packets
            # Times between 0 and some longest one have a variance below their mean times that.
            variance = mean_ns * attempts * (chain.hops[hop - 1].ack_timeout_ns + chain.frame_ns)
            error_ns = _LOAD_DEVIATIONS * math.sqrt(variance / tally.packets)
            loads.append(_Load(mean_ns / gap_ns, error_ns / gap_ns, hop))
    return max(loads)
