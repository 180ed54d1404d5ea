"""The settings that `plan` can solve for."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from simharq.scenario import limits
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.problems import refusal
from simharq.scenario.radio import POWER_DBM, is_given
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import PerHop, at_hop
from simharq_analysis.support.durations import MAX_INSTANT_NS, NS_PER_US

_STEPS_PER_DB = 1000
_LONGEST_QUEUE = 10_000
"""In packets that use every attempt. No deadline is sought beyond the wait behind them."""


class Knob(NamedTuple):
    """A setting in whole steps. For a fixed q, the PDV rises from ``easiest`` to ``hardest``."""

    easiest: int
    hardest: int
    start: int
    stride: int
    steps_per_unit: int
    changes: Callable[[float], Mapping[str, Any]]
    stretch: int | None = None
    """A method's q can change at each multiple of this many steps; None if it never does.

    A knob that has one gets easier upwards.
    """
    open_ended: bool = True
    """Whether a target that is met at ``hardest`` is met at any value."""

    def applied(self, scenario: Scenario, step: int) -> Scenario:
        return scenario.updated(self.changes(step / self.steps_per_unit))

    def value(self, step: int | None) -> float | None:
        if step is None or (step == self.hardest and self.open_ended):
            return None
        return step / self.steps_per_unit


def snr_knob(scenario: Scenario) -> Knob:
    if scenario.network.snr_db is None:
        other = "solve for tx_power_dbm" if is_given(scenario.radio) else "the links are measured"
        raise refusal("network.snr_db", f"is not a setting of this scenario; {other}")
    return _decibel_knob(scenario, "network.snr_db", scenario.network.snr_db, limits.SNR_DB)


def power_knob(scenario: Scenario) -> Knob:
    if scenario.radio.tx_power_dbm is None:
        raise refusal("radio.tx_power_dbm", "is not a setting of this scenario; it needs a [radio]")
    return _decibel_knob(scenario, "radio.tx_power_dbm", scenario.radio.tx_power_dbm, POWER_DBM)


def _decibel_knob(scenario: Scenario, key: str, given: PerHop, limit: float) -> Knob:
    """The lowest hop's value; the other hops keep their distance from it."""
    values = [at_hop(given, index) for index in range(scenario.hops)]
    snrs = chain_of(scenario).snr_db or values
    lowest, spread = min(values), max(values) - min(values)

    def changes(value: float) -> dict[str, Any]:
        return {key: [value + (each - lowest) for each in values] if spread else value}

    highest = min(limit - spread, lowest + (limits.SNR_DB - max(snrs)))
    least = max(-limit, round(lowest - min(snrs), 9) - limits.SNR_DB)
    return Knob(
        easiest=math.floor(highest) * _STEPS_PER_DB,
        hardest=math.ceil(least) * _STEPS_PER_DB,
        start=math.floor(lowest) * _STEPS_PER_DB,
        stride=4 * _STEPS_PER_DB,
        steps_per_unit=_STEPS_PER_DB,
        changes=changes,
        stretch=1,
    )


def deadline_knob(scenario: Scenario) -> Knob:
    chain, protocol = chain_of(scenario), scenario.protocol
    attempt_ns = max(hop.attempt_ns for hop in chain.hops)
    q_sum_follows = protocol.q_sum is None and isinstance(protocol.q, str)
    if q_sum_follows:
        shortest, longest = scenario.hops * attempt_ns, (limits.Q_SUM + 1) * attempt_ns - 1
    else:
        waits = 0 if chain.traffic.kind == "isolated" else _LONGEST_QUEUE * chain.q_sum
        retries = chain.q_sum - scenario.hops + waits
        passing_ns = sum(hop.passage_ns + hop.frame_ns for hop in chain.counted_hops or chain.hops)
        shortest, longest = 1, passing_ns + retries * chain.longest_retry_ns
    longest = min(max(longest, chain.shortest_delay_ns), MAX_INSTANT_NS)
    return Knob(
        easiest=longest,
        hardest=shortest,
        start=min(chain.deadline_ns, longest),
        stride=attempt_ns,
        steps_per_unit=NS_PER_US,
        changes=lambda us: {"timing.deadline": us},
        stretch=attempt_ns if q_sum_follows else None,
    )


def nack_knob(scenario: Scenario) -> Knob:
    """Beyond the deadline every retry is late, but under traffic an ACK still holds the sender."""
    chain = chain_of(scenario)
    lone = chain.traffic.kind == "isolated"
    hardest = min(chain.deadline_ns + 1, limits.DURATION_NS) if lone else limits.DURATION_NS
    knob = Knob(0, hardest, 0, chain.hops[0].attempt_ns, NS_PER_US, lambda us: {"timing.nack": us})
    if scenario.timing.ack_timeout is None:
        return knob
    in_time = min(hop.ack_timeout_ns - hop.attempt_ns for hop in chain.hops)
    return knob._replace(hardest=in_time, open_ended=False) if in_time < hardest else knob


def interval_knob(scenario: Scenario) -> Knob:
    """Periodic packets that are as far apart as isolated ones never meet."""
    chain = chain_of(scenario)
    kind = chain.traffic.kind
    if not chain.traffic.interval_ns:
        raise refusal(
            "traffic.kind", f'"{kind}" has no interval to solve for; use "periodic" or "poisson"'
        )
    easiest = min(chain.spacing_ns if kind == "periodic" else math.inf, limits.DURATION_NS)
    return Knob(
        easiest=int(easiest),
        hardest=1,
        start=int(min(chain.traffic.interval_ns, easiest)),
        stride=chain.longest_retry_ns,
        steps_per_unit=NS_PER_US,
        changes=lambda us: {"traffic.interval": us},
        open_ended=False,
    )


def crypto_knob(scenario: Scenario) -> Knob:
    chain = _with_counter(scenario)
    hardest = min(chain.deadline_ns, limits.DURATION_NS)
    return Knob(
        0, hardest, 0, chain.hops[0].attempt_ns, NS_PER_US, lambda us: {"timing.crypto": us}
    )


def alpha_knob(scenario: Scenario) -> Knob:
    """In steps of one nanosecond of crypto at the slowest relay."""
    chain = _with_counter(scenario)
    attempt_ns = max(hop.attempt_ns for hop in chain.hops[:-1] or chain.hops)
    hardest = min(chain.deadline_ns, limits.CRYPTO_ALPHA * attempt_ns)
    return Knob(0, hardest, 0, attempt_ns, attempt_ns, lambda alpha: {"timing.crypto_alpha": alpha})


def _with_counter(scenario: Scenario) -> Chain:
    chain = chain_of(scenario)
    if not chain.has_counter:
        raise refusal(
            "protocol.strategy",
            f'{chain.strategy} has no counter and so no crypto delay; use "fully-cumulative"',
        )
    return chain
