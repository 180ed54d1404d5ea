"""When packets are generated."""

from collections.abc import Iterator

import numpy as np

from simharq.links.elementary import log
from simharq.links.philox import ARRIVAL, uniforms
from simharq.scenario.chain import chain_of
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import nanoseconds

_BLOCK = 4096


def schedule(scenario: Scenario, packets: range) -> Iterator[tuple[int, int]]:
    """Each packet's number and time. Only isolated packets may start after packet 0."""
    traffic = scenario.traffic
    if traffic.times is not None:
        return zip(packets, map(nanoseconds, traffic.times), strict=False)
    gap_ns = nanoseconds(traffic.interval) if traffic.interval else chain_of(scenario).spacing_ns
    if traffic.kind == "poisson":
        return zip(packets, _poisson(gap_ns, scenario.run.seed), strict=False)
    return ((number, number * gap_ns) for number in packets)


def _poisson(mean_gap_ns: int, seed: int) -> Iterator[int]:
    # What rounding cuts off one gap is carried into the next, so the rate stays exact.
    first, time_ns, remainder = 0, 0, 0.0
    while True:
        draws, _ = uniforms(seed, np.arange(first, first + _BLOCK), 0, 0, ARRIVAL)
        for gap in (-mean_gap_ns * log(draws)).tolist():
            whole = round(gap + remainder)
            time_ns, remainder = time_ns + whole, remainder + gap - whole
            yield time_ns
        first += _BLOCK
