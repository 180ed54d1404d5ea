"""When packets are generated."""

from collections.abc import Iterator

import numpy as np

from simharq.links.elementary import log
from simharq.links.philox import ARRIVAL, uniforms
from simharq.scenario.chain import Chain

_BLOCK = 4096


def generations(chain: Chain, seed: int, packets: range) -> Iterator[tuple[int, int]]:
    """Each packet's number and time. Only isolated packets may start after packet 0."""
    traffic = chain.traffic
    if traffic.kind == "times":
        return zip(packets, traffic.times_ns, strict=False)
    gap_ns = traffic.interval_ns or chain.spacing_ns
    if traffic.kind == "poisson":
        return zip(packets, _poisson(gap_ns, seed, traffic.offset_ns), strict=False)
    return ((number, traffic.offset_ns + number * gap_ns) for number in packets)


def _poisson(mean_gap_ns: int, seed: int, time_ns: int) -> Iterator[int]:
    # What rounding cuts off one gap is carried into the next, so the rate stays exact.
    first, remainder = 0, 0.0
    while True:
        draws, _ = uniforms(seed, np.arange(first, first + _BLOCK), 0, 0, ARRIVAL)
        for gap in (-mean_gap_ns * log(draws)).tolist():
            whole = round(gap + remainder)
            time_ns, remainder = time_ns + whole, remainder + gap - whole
            yield time_ns
        first += _BLOCK
