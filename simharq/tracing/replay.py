"""Simulating just the packets that a trace needs."""

import pyarrow as pa

from simharq.engines.events.network import Network
from simharq.resolving.arguments import argument
from simharq.running.expectations import Expectations
from simharq.running.job import Job, require_time_to_fit
from simharq.running.recording import Recording
from simharq.scenario import limits
from simharq.scenario.values import whole
from simharq_analysis.log.folder import EVENTS_FILE
from simharq_analysis.stories.story import refuse_crowd
from simharq_analysis.support.errors import InputError, warn

_WORTH_SKIPPING = 5000


def replay(job: Job, packet: int | None, window: tuple[int, int]) -> pa.Buffer:
    """Simulates no more than it takes for the wanted packets' stories to be complete."""
    network = _network(job, packet, window)
    expectations, enough_ns = Expectations(job.scenario.expect, job.chain.deadline_ns), None
    with Recording(job.task, None) as recording:
        for part in network.slices():
            recording.add(part)
            assert part.packets is not None
            ended = part.packets
            expectations.check(ended if packet is None else ended.where(ended.packet == packet))
            past = ended.generated_ns > window[1] if packet is None else ended.packet >= packet
            if enough_ns is None and past.any():
                enough_ns = network.env.now + job.chain.spacing_ns
            if enough_ns is not None and network.env.now > enough_ns:
                break
        log = recording.finish()[EVENTS_FILE].source
    for miss in expectations.unmet:
        warn(f"unmet: {miss}")
    return log


def _network(job: Job, packet: int | None, window: tuple[int, int]) -> Network:
    packets, gap_ns = _packets_to_simulate(job, packet, window), job.chain.traffic.interval_ns
    earlier = window[0] // (gap_ns or 2**62) if packet is None else packet
    if job.independent or job.scenario.script or min(earlier, len(packets)) < _WORTH_SKIPPING:
        return Network(job.task, packets)
    from simharq.tracing.lead_in import entry_for

    entry = entry_for(job.task, packet, window)
    return Network(job.task, entry.packets, entry.born.tolist())


def _packets_to_simulate(job: Job, packet: int | None, window: tuple[int, int]) -> range:
    count = job.scenario.packets
    if not job.independent:
        if packet is not None and packet >= count:
            raise InputError(
                f"packet {packet} does not exist; use 0 to {count - 1}, or raise --packets"
            )
        return range(count)
    if packet is not None:
        require_time_to_fit(job.chain, argument("packet", whole(0, limits.PACKETS), packet) + 1)
        return range(packet, packet + 1)
    first, last = (
        max(time_ns - job.chain.traffic.offset_ns, 0) // job.chain.spacing_ns for time_ns in window
    )
    wanted = range(min(first, count - 1), min(last + 1, count))
    refuse_crowd(len(wanted))
    return wanted
