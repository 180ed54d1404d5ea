"""The exact metrics, by the method that suits the chain."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.strategies.table import largest_budgets
from simharq.theory.flow import cross, untimed
from simharq.theory.law import HopLaw, hop_laws
from simharq.theory.links.high_snr import high_snr_outage
from simharq.theory.links.outage import Outage, exact_outage
from simharq.theory.load.effort import FULL_EFFORT, Effort
from simharq.theory.load.offered import offered_loads
from simharq.theory.load.solve import solve
from simharq.theory.logmath import log_sum
from simharq.theory.lone import lone_solution
from simharq.theory.solution import Decoding, Drop, Load, Solution
from simharq_analysis.counting.profile import percentiles_us, profile_frame, slower_than
from simharq_analysis.metrics.record import HEADLINES, in_unit
from simharq_analysis.support.durations import NS_PER_US, spelt, unit_for
from simharq_analysis.support.errors import warn
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures

_FRAMES = ("delay_profile", "tail", "hop_load", "drops", "attempts")
_DEEPEST_PERCENTILE = 1e9
_LOG_LARGEST = math.log(np.finfo(float).max)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Exact(Displayed):
    """The metrics by theory. Probabilities are per generated packet; None means undefined."""

    q: tuple[int, ...]
    q_sum: int
    deadline_us: float
    counter_bits: int
    clusters: tuple[int, ...] | None
    """The hops in each, under the strategy clustered."""
    snr_db: tuple[float, ...] | None
    approximate: bool
    pdp: float
    log10_pdp: float
    """Finite where ``pdp`` underflows, and −inf only where no packet can be dropped."""
    p_late: float
    pdv: float
    eta: float | None
    mean_delay_us: float | None
    delay_profile: pd.DataFrame
    tail: pd.DataFrame
    """The ``probability`` that a packet is not delivered within each ``delay_us``."""
    delay_percentiles_us: dict[str, float]
    """Of the delivered packets."""
    copies: float
    """Sent per generated packet."""
    error_estimate: float
    """How far off the PDV may be under load, where unlikely states are left out."""
    throughput_per_s: float | None
    hop_load: pd.DataFrame
    drops: pd.DataFrame
    """The ``probability`` of a drop, by ``hop`` and ``reason``."""
    attempts: pd.DataFrame
    """The ``probability`` that a packet is decoded on a ``hop`` at an ``attempt``."""
    _remark: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The metrics as they appear in JSON."""
        values = {
            field.name: getattr(self, field.name) for field in fields(self) if field.name[0] != "_"
        }
        frames = {name: records(values[name]) for name in _FRAMES}
        return (
            values | frames | {"log10_pdp": None if math.isinf(self.log10_pdp) else self.log10_pdp}
        )

    def _sheets(self) -> list[Sheet]:
        unit = unit_for(self.deadline_us)
        values = {name: figures(in_unit(unit, name, getattr(self, name)), 9) for name in HEADLINES}
        values["pdp"] = probability_text(self.log10_pdp, 9)
        if not self.p_late:
            values["pdv"] = values["pdp"]
        rows = [[unit.label(label), values[name]] for name, label in HEADLINES.items()]
        column = "high-SNR approximation" if self.approximate else "exact"
        title = budget_line(self.q, self.deadline_us, self.counter_bits, self.clusters)
        if self.throughput_per_s is None:
            return [Sheet(title, ["", column], rows)]
        note = f"In the long run; the PDV is off by at most {self.error_estimate:.2g}{self._remark}"
        load = [
            [str(hop), figures(busy, 4), figures(unit.of(us), 4)]
            for hop, busy, us in self.hop_load.itertuples(index=False)
        ]
        return [
            Sheet(title, ["", column], rows, note),
            Sheet("", ["hop", "utilisation", f"waiting ({unit.name})"], load),
        ]


def budget_line(
    q: Sequence[int], deadline_us: float, counter_bits: int, clusters: Sequence[int] | None
) -> str:
    counter = f", counter of {counter_bits} bits" if counter_bits else ""
    grouped = f" in clusters {bracketed(clusters)}" if clusters else ""
    return f"q = {bracketed(q)}{grouped}, deadline {spelt(deadline_us)}{counter}"


def probability_text(log10: float, digits: int = 5) -> str:
    """Also where the probability is too small for a float."""
    if log10 > -300 or math.isinf(log10):
        return figures(10**log10, digits)
    return f"{figures(10 ** (log10 % 1), digits)}e{math.floor(log10)}"


def lone_log_pdp(chain: Chain, q: Sequence[int]) -> float:
    """Of a lone packet, whatever the chain's traffic."""
    if chain.expiry or chain.alone.slots_can_drop:
        return _solved(chain.alone, tuple(q), FULL_EFFORT).log_pdp
    return cross(untimed(_laws(chain, q)), q, chain.strategy).log_pdp


def lone_log_pdv(chain: Chain, q: Sequence[int]) -> float:
    """Of a lone packet, whatever the chain's traffic. One that expires would have been late."""
    if not chain.has_fixed_steps:
        return _log_pdv(chain, _solved(chain.alone, tuple(q), FULL_EFFORT))
    slack_ns = chain.slack_ns
    return cross(_laws(chain, q), q, chain.strategy, slack_ns=slack_ns).log_pdv(slack_ns)


def log_pdp_of(chain: Chain, q: Sequence[int]) -> float:
    """Under the chain's traffic."""
    if chain.queues_only_delay:
        return lone_log_pdp(chain, q)
    return _solved(chain, tuple(q), FULL_EFFORT).log_pdp


def log_pdv_of(chain: Chain, q: Sequence[int]) -> float:
    """Under the chain's traffic."""
    if chain.traffic.kind == "isolated":
        return lone_log_pdv(chain, q)
    return _log_pdv(chain, _solved(chain, tuple(q), FULL_EFFORT))


def exact_metrics(
    chain: Chain, q: Sequence[int], approximate: bool = False, effort: int = FULL_EFFORT
) -> Exact:
    """Raises `TooManyStatesError` past the ``effort``, and refuses an overloaded hop."""
    if _is_simple(chain):
        laws = _laws(chain, q, high_snr_outage if approximate else exact_outage)
        if approximate and any(law.passed[1] == -np.inf for law in laws):
            warn("the high-SNR form of an outage exceeds 1 at this low SNR, and is capped at 1")
        solution = lone_solution(chain, q, laws)
    elif approximate:
        raise refusal("approximate", "the paper's forms are for its own model; leave it out")
    else:
        solution = _solved(chain, tuple(q), effort)
    return _exact(chain, q, solution, approximate)


def _is_simple(chain: Chain) -> bool:
    """Whether a packet's delay follows from its number of retries on each hop."""
    timers = (hop.round_trip_ns == hop.ack_timeout_ns == hop.nack_timeout_ns for hop in chain.hops)
    return chain.traffic.kind == "isolated" and chain.is_basic and all(timers)


def _laws(chain: Chain, q: Sequence[int], outage: Outage = exact_outage) -> list[HopLaw]:
    return hop_laws(chain, largest_budgets(chain.strategy, tuple(q)), outage)


@functools.lru_cache(maxsize=64)
def _solved(chain: Chain, q: tuple[int, ...], allowed: int) -> Solution:
    if chain.traffic.kind not in ("isolated", "periodic"):
        raise refusal("traffic.kind", f"theory does not cover {chain.traffic.kind} traffic")
    assert not chain.counted_hops
    effort = Effort(chain, allowed)
    if chain.traffic.kind != "isolated" and not chain.waiting_can_drop:
        offered_loads(chain, q, effort)
    solution = solve(chain, q, effort)
    if chain.waiting_can_drop or chain.expiry or chain.slots_can_drop:
        return solution
    # Logarithms keep a PDP that is too small to be among the states.
    return solution._replace(log_pdp=lone_log_pdp(chain, q))


def _log_pdv(chain: Chain, solution: Solution) -> float:
    return min(0.0, float(np.logaddexp(solution.log_pdp, solution.log_late(chain.deadline_ns))))


def _exact(chain: Chain, q: Sequence[int], solution: Solution, approximate: bool) -> Exact:
    log_pdp, log_pdv = solution.log_pdp, _log_pdv(chain, solution)
    log_eta = log_pdv - log_pdp if log_pdp > -math.inf else math.inf
    delays, shares = solution.delays_ns, np.exp(solution.log_delivered)
    of_delivered = np.exp(solution.log_delivered - log_sum(solution.log_delivered))
    samples = min(_DEEPEST_PERCENTILE * 3, 1 / max(100 * solution.error, 1e-300))
    gap_ns = chain.traffic.interval_ns
    return Exact(
        q=tuple(q),
        q_sum=chain.q_sum,
        deadline_us=chain.deadline_ns / NS_PER_US,
        counter_bits=chain.counter_bits,
        clusters=chain.clusters,
        snr_db=chain.snr_db,
        approximate=approximate,
        pdp=math.exp(log_pdp),
        log10_pdp=log_pdp / math.log(10),
        p_late=min(1.0, math.exp(solution.log_late(chain.deadline_ns))),
        pdv=math.exp(log_pdv),
        eta=math.exp(log_eta) if log_eta < _LOG_LARGEST else None,
        mean_delay_us=float(of_delivered @ delays) / NS_PER_US if delays.size else None,
        delay_profile=profile_frame(delays[shares > 0], shares[shares > 0]),
        tail=_tail(solution, chain.deadline_ns, math.exp(log_pdv)),
        delay_percentiles_us=percentiles_us(delays, of_delivered, samples),
        copies=solution.copies,
        error_estimate=solution.error,
        throughput_per_s=float(shares.sum()) / gap_ns * 1e9 if gap_ns else None,
        hop_load=pd.DataFrame(solution.load, columns=Load._fields),
        drops=pd.DataFrame(
            [row for row in solution.drops if row.probability], columns=Drop._fields
        ),
        attempts=pd.DataFrame(
            [row for row in solution.decodings if row.probability], columns=Decoding._fields
        ),
    )


def _tail(solution: Solution, deadline_ns: int, pdv: float) -> pd.DataFrame:
    delays, shares = solution.delays_ns, np.exp(solution.log_delivered)
    steps = np.union1d(delays[shares > 0], [deadline_ns])
    slower = slower_than(steps, delays, shares)
    tail = np.minimum(math.exp(solution.log_pdp) + slower, 1)
    return profile_frame(steps, np.where(steps == deadline_ns, pdv, tail))
