"""The stored points whose numbers were corrected. Every other point outlives an upgrade.

A change that corrects a sweep's numbers adds an entry here, with the next revision.
"""

from collections.abc import Callable
from typing import NamedTuple

from simharq.scenario.scenario import Scenario
from simharq.study.sweep.table import Row

FIRST_RELEASE = 0


class Correction(NamedTuple):
    revision: int
    reason: str
    applies: Callable[[Scenario, Row], bool]
    """Is given the point's scenario and its stored row."""


def _simulated_with_traffic(scenario: Scenario, row: Row) -> bool:
    return "engine" in row and scenario.traffic.kind != "isolated"


def _allocated_under_own_timers(scenario: Scenario, row: Row) -> bool:
    timers = (scenario.timing.ack_timeout, scenario.timing.nack_timeout)
    return isinstance(scenario.protocol.q, str) and timers != (None, None)


CORRECTIONS = (
    Correction(
        1, "the intervals and throughput under traffic were corrected", _simulated_with_traffic
    ),
    Correction(
        2,
        "the choice of q under an ack_timeout or nack_timeout was corrected",
        _allocated_under_own_timers,
    ),
)


def latest_revision() -> int:
    return max(correction.revision for correction in CORRECTIONS)


def why_outdated(scenario: Scenario, row: Row, revision: int) -> str | None:
    """The reasons to recompute a row that ``revision`` stored, if there are any."""
    due = (entry for entry in CORRECTIONS if entry.revision > revision)
    return "; ".join(entry.reason for entry in due if entry.applies(scenario, row)) or None
