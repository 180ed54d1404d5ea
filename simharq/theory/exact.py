"""The exact metrics of lone packets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from simharq.scenario.chain import Chain
from simharq.strategies.table import largest_budgets
from simharq.theory.flow import Flow, cross, untimed
from simharq.theory.law import HopLaw, hop_laws
from simharq.theory.links.high_snr import high_snr_outage
from simharq.theory.links.outage import exact_outage
from simharq.theory.logmath import log_sum
from simharq_analysis.counting.profile import profile_frame
from simharq_analysis.metrics.record import HEADLINES
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import warn
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures

_LOG_LARGEST = math.log(np.finfo(float).max)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Exact(Displayed):
    """The metrics by theory. Probabilities are per generated packet; None means undefined."""

    q: tuple[int, ...]
    q_sum: int
    deadline_us: float
    counter_bits: int
    approximate: bool
    pdp: float
    log10_pdp: float
    """Finite where ``pdp`` underflows, and −inf only where no packet can be dropped."""
    p_late: float
    pdv: float
    eta: float | None
    mean_delay_us: float | None
    delay_profile: pd.DataFrame
    drops: pd.DataFrame
    """The ``probability`` of a drop, by ``hop`` and ``reason``."""
    attempts: pd.DataFrame
    """The ``probability`` that a packet is decoded on a ``hop`` at an ``attempt``."""

    def to_dict(self) -> dict[str, Any]:
        """The metrics as they appear in JSON."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        frames = {name: records(values[name]) for name in ("delay_profile", "drops", "attempts")}
        return (
            values | frames | {"log10_pdp": None if math.isinf(self.log10_pdp) else self.log10_pdp}
        )

    def _sheets(self) -> list[Sheet]:
        values = {name: figures(getattr(self, name), 9) for name in HEADLINES}
        values["pdp"] = probability_text(self.log10_pdp, 9)
        if not self.p_late:
            values["pdv"] = values["pdp"]
        rows = [[label, values[name]] for name, label in HEADLINES.items()]
        column = "high-SNR approximation" if self.approximate else "exact"
        return [Sheet(budget_line(self.q, self.deadline_us, self.counter_bits), ["", column], rows)]


def budget_line(q: Sequence[int], deadline_us: float, counter_bits: int) -> str:
    counter = f", counter of {counter_bits} bits" if counter_bits else ""
    return f"q = {bracketed(q)}, deadline {deadline_us:.12g} µs{counter}"


def probability_text(log10: float, digits: int = 5) -> str:
    """Also where the probability is too small for a float."""
    if log10 > -300 or math.isinf(log10):
        return figures(10**log10, digits)
    return f"{figures(10 ** (log10 % 1), digits)}e{math.floor(log10)}"


def log_pdp_of(chain: Chain, q: Sequence[int]) -> float:
    laws = hop_laws(chain, largest_budgets(chain.strategy, tuple(q)))
    return cross(untimed(laws), q, chain.strategy).log_pdp


def log_pdv_of(chain: Chain, q: Sequence[int]) -> float:
    laws = hop_laws(chain, largest_budgets(chain.strategy, tuple(q)))
    return cross(laws, q, chain.strategy).log_pdv(chain.slack_ns)


def exact_metrics(chain: Chain, q: Sequence[int], approximate: bool = False) -> Exact:
    outage = high_snr_outage if approximate else exact_outage
    laws = hop_laws(chain, largest_budgets(chain.strategy, tuple(q)), outage)
    if approximate and any(law.passed[1] == -np.inf for law in laws):
        warn("the high-SNR form of an outage exceeds 1 at this low SNR, and is capped at 1")
    arrivals: list[Flow] = []
    crossing = cross(laws, q, chain.strategy, arrivals)
    slack, log_pdp = chain.slack_ns, crossing.log_pdp
    log_eta = crossing.log_pdv(slack) - log_pdp if log_pdp > -math.inf else math.inf
    delays, shares = chain.shortest_delay_ns + crossing.retries_ns, np.exp(crossing.log_delivered)
    mean_ns = np.exp(crossing.log_delivered - log_sum(crossing.log_delivered)) @ delays
    return Exact(
        q=tuple(q),
        q_sum=chain.q_sum,
        deadline_us=chain.deadline_ns / NS_PER_US,
        counter_bits=chain.counter_bits,
        approximate=approximate,
        pdp=math.exp(log_pdp),
        log10_pdp=log_pdp / math.log(10),
        p_late=min(1.0, math.exp(crossing.log_late(slack))),
        pdv=math.exp(crossing.log_pdv(slack)),
        eta=math.exp(log_eta) if log_eta < _LOG_LARGEST else None,
        mean_delay_us=float(mean_ns) / NS_PER_US if delays.size else None,
        delay_profile=profile_frame(delays[shares > 0], shares[shares > 0]),
        **_by_hop(laws, q, arrivals),
    )


def _by_hop(laws: Sequence[HopLaw], q: Sequence[int], arrivals: Sequence[Flow]) -> dict[str, Any]:
    drops, attempts = [], []
    for hop, (law, own, flow) in enumerate(zip(laws, q, arrivals, strict=True), 1):
        budget, mass = own + flow.spare, np.exp(flow.log_mass)
        # The default timers cut off no retry, so only a false ACK abandons a packet.
        for reason, chance in (("budget", law.exhausted), ("false_ack", law.abandoned)):
            drops.append((hop, reason, float(mass @ np.exp(chance[budget]))))
        allowed = np.bincount(budget, mass)[::-1].cumsum()[::-1]
        decoded = allowed * np.exp(law.decoded_at[: allowed.size])
        attempts += [(hop, attempt, share) for attempt, share in enumerate(decoded.tolist())]
    return {
        name: pd.DataFrame([row for row in rows if row[2]], columns=["hop", column, "probability"])
        for name, column, rows in (("drops", "reason", drops), ("attempts", "attempt", attempts))
    }
