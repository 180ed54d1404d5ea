"""The schedule's kernel: from the copies that packets need to their times and fates.

This is the batch engine's one statement of the protocol. A hop serves its packets in order, and
none holds back an earlier one, so `start = max(ready, free)` is all there is to a queue.
"""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Block, Ints
from simharq.engines.compiled.branchless import excess
from simharq.engines.compiled.compaction import list_set
from simharq.engines.rules import RETRY, after_failure, retry_ns
from simharq.links.feedback import faults
from simharq.links.philox import FEEDBACK, uniforms
from simharq.scenario.chain import Hop
from simharq_analysis.log.fates import NACK_TIMEOUT, QUEUE_FULL, dropped

LOST, NACK_MISREAD, ACK_MISREAD, KNOWN = 1, 2, 4, 8
"""A block's ``answers`` have these four bits for each of the first attempts."""
MOST_KNOWN = 8
_DECODED = -1


class Timing(NamedTuple):
    """A `Hop` as compiled code can read it."""

    seed: int
    number: int
    transmission_ns: int
    attempt_ns: int
    nack_ns: int
    round_trip_ns: int
    passage_ns: int
    ack_timeout_ns: int
    nack_timeout_ns: int
    loss: float
    nack_to_ack: float
    ack_to_nack: float


class Queue(NamedTuple):
    """When the packets that a sender has accepted will be done with."""

    ends: Ints
    """Rising, with room for a block more. The first is long past."""
    length: int
    capacity: int


class Work(NamedTuple):
    """What a sender did for a block."""

    length: int
    """Of its queue's ends, afterwards."""
    busy_ns: float
    waiting_ns: float
    first_start_ns: int


class _Visit(NamedTuple):
    fate: int
    """When the packet is handed on, or the code of its drop."""
    end_ns: int
    judged: int
    sent: int


def timing_of(hop: Hop, number: int, seed: int) -> Timing:
    return Timing(seed, number, *(getattr(hop, name) for name in Timing._fields[2:]))


def draw_answers(hop: Timing, first_packet: int, size: int, block: Block) -> None:
    """What befalls the first answers. One vectorised loop is far quicker than draws on demand."""
    for slot in range(size):
        first = _faults(hop, first_packet + slot, 1)
        block.answers[slot] = first | _faults(hop, first_packet + slot, 2) << 4


def serve(
    hop: Timing, queue: Queue, first_packet: int, size: int, block: Block, endings: Ints
) -> Work:
    """Takes the flagged packets over the hop. ``endings`` counts by decoding and copies judged."""
    ends, length = queue.ends, queue.length
    free_ns, busy_ns, waiting_ns, first_start_ns = ends[length - 1], 0.0, 0.0, 2**63 - 1
    for index in range(list_set(block.flags, size, block.places)):
        slot = block.places[index]
        born_ns = block.born[slot]
        ready_ns = born_ns + block.fate[slot]
        if length > queue.capacity and ends[np.uint64(length - 1 - queue.capacity)] > ready_ns:
            block.fate[slot], block.needed[slot] = dropped(hop.number, QUEUE_FULL), 0
            continue
        start_ns = ready_ns + excess(free_ns - ready_ns)
        visit = _visit(hop, first_packet + slot, start_ns, block, slot)
        passed = visit.fate >= 0
        block.fate[slot] = visit.fate - born_ns * passed
        block.needed[slot] = visit.judged * passed
        block.attempts[slot] += visit.judged
        block.copies[slot] += visit.sent
        endings[np.uint64(passed), np.uint64(visit.judged)] += 1
        free_ns = ends[np.uint64(length)] = visit.end_ns
        length += 1
        busy_ns, waiting_ns = busy_ns + (free_ns - start_ns), waiting_ns + (start_ns - ready_ns)
        first_start_ns = min(first_start_ns, start_ns)
    return Work(length, busy_ns, waiting_ns, first_start_ns)


def _visit(hop: Timing, packet: int, now: int, block: Block, slot: int) -> _Visit:
    """The sender's attempts, until it reads an ACK or has none left."""
    budget, needed = block.budget[slot], block.needed[slot]
    state, fate, judged, attempt, acknowledged = RETRY, 0, 0, 0, False
    while attempt < budget and not acknowledged:
        attempt += 1
        fault = _fault_of(hop, packet, attempt, np.int64(block.answers[slot]))  # type: ignore[arg-type]
        lost = (fault & LOST) != 0 or state == NACK_TIMEOUT
        if state == RETRY:
            judged = attempt
            if attempt == needed:
                state, fate = _DECODED, now + hop.passage_ns
            else:
                state = after_failure(hop, attempt == budget, lost, (fault & NACK_MISREAD) != 0)
                fate = dropped(hop.number, state)
        misread = (fault & (ACK_MISREAD if state == _DECODED else NACK_MISREAD)) != 0
        acknowledged = not lost and (state == _DECODED) != misread
        now += retry_ns(hop, lost)
    return _Visit(fate, now, judged, attempt)


def _fault_of(hop: Timing, packet: int, attempt: int, drawn: int) -> int:
    if attempt <= MOST_KNOWN and drawn >> 4 * (attempt - 1) & KNOWN:
        return drawn >> 4 * (attempt - 1)
    return _faults(hop, packet, attempt) if hop.loss + hop.nack_to_ack + hop.ack_to_nack else 0


def _faults(hop: Timing, packet: int, attempt: int) -> int:
    one, other = uniforms(hop.seed, packet, hop.number, attempt, FEEDBACK)
    lost, of_nack = faults(one, other, hop.loss, hop.nack_to_ack)
    _, of_ack = faults(one, other, hop.loss, hop.ack_to_nack)
    return int(KNOWN + lost * LOST + of_nack * NACK_MISREAD + of_ack * ACK_MISREAD)
