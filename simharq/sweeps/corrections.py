"""The stored points whose numbers were corrected. Every other point outlives an upgrade.

A change that corrects a sweep's numbers adds an entry here, with the next revision.
"""

from collections.abc import Callable
from typing import NamedTuple

from simharq.scenario.chain import chain_of
from simharq.scenario.scenario import Scenario
from simharq.sweeps.table import Row
from simharq.theory.law import cut_off
from simharq_analysis.inference.intervals import student
from simharq_analysis.inference.uncertainty import delays_rarely_vary
from simharq_analysis.support.durations import NS_PER_US

FIRST_RELEASE = 0


class Correction(NamedTuple):
    revision: int
    reason: str
    applies: Callable[[Scenario, Row], bool]
    """Is given the point's scenario and its stored row."""


def _simulated_with_traffic(scenario: Scenario, row: Row) -> bool:
    return "engine" in row and scenario.traffic.kind != "isolated"


def _allocated_under_own_timers(scenario: Scenario, row: Row) -> bool:
    method, chain = scenario.protocol.q, chain_of(scenario)
    front_loaded = method == "optimal" and scenario.protocol.strategy == "fully-cumulative"
    chosen = isinstance(method, str) and method != "uniform" and not front_loaded
    return chosen and any(map(cut_off, chain.hops))


def _few_retries_seen(scenario: Scenario, row: Row) -> bool:
    if row.get("interval_method") != "independent" or row["mean_delay_us_ci_high"] is None:
        return False
    delivered, reach_us = row["delivered"], row["mean_delay_us_ci_high"] - row["mean_delay_us"]
    squares = (reach_us * NS_PER_US / student(delivered - 1)) ** 2 * delivered * (delivered - 1)
    return delays_rarely_vary(delivered, squares, chain_of(scenario).longest_retry_ns)


CORRECTIONS = (
    Correction(
        1, "the intervals and throughput under traffic were corrected", _simulated_with_traffic
    ),
    Correction(
        2,
        "the choice of q under an ack_timeout or nack_timeout was corrected",
        _allocated_under_own_timers,
    ),
    Correction(
        3, "the mean delay's interval was too narrow where few packets retry", _few_retries_seen
    ),
)


def latest_revision() -> int:
    return max(correction.revision for correction in CORRECTIONS)


def why_outdated(scenario: Scenario, row: Row, revision: int) -> str | None:
    """The reasons to recompute a row that ``revision`` stored, if there are any."""
    due = (entry for entry in CORRECTIONS if entry.revision > revision)
    return "; ".join(entry.reason for entry in due if entry.applies(scenario, row)) or None
