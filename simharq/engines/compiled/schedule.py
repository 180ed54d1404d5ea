"""The schedule's kernel: from the copies that packets need to their times and fates.

This is the batch engine's one statement of the protocol. A hop serves its packets in order, and
none holds back an earlier one, so `start = max(ready, free)` is all there is to a queue. Under
parallel HARQ no packet delays an earlier one either, so each takes the slots that are left.

numba leaves out the code for an argument that is None, so a scenario compiles only what it uses.
"""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Block, Ints
from simharq.engines.compiled.branchless import excess
from simharq.engines.compiled.compaction import list_set
from simharq.engines.compiled.moving import Channel, hear
from simharq.engines.compiled.slots import Frame, first_free, slot_from, start_of, take
from simharq.links.feedback import faults
from simharq.links.philox import FEEDBACK, uniforms
from simharq.scenario.chain import Chain
from simharq_analysis.log.fates import BUDGET, EXPIRED, FALSE_ACK, NACK_TIMEOUT, QUEUE_FULL, dropped
from simharq_analysis.support.durations import NEVER_NS

LOST, NACK_MISREAD, ACK_MISREAD, KNOWN = 1, 2, 4, 8
"""A block's ``answers`` have these four bits for each of the first answers."""
MOST_KNOWN = 8
_LISTENING, _DECODED = 0, -1
"""Or else the reason of a drop."""


class Timing(NamedTuple):
    """A `Hop` as compiled code can read it."""

    seed: int
    number: int
    latest_start_ns: int
    repetitions: int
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
    last_end_ns: int


class _Visit(NamedTuple):
    fate: int
    """When the packet is handed on, or the code of its drop."""
    first_ns: int
    end_ns: int
    judged: int
    sent: int


def timing_of(chain: Chain, number: int, seed: int) -> Timing:
    values = (getattr(chain.hops[number - 1], name) for name in Timing._fields[3:])
    return Timing(seed, number, chain.latest_start_ns(number), *values)


def draw_answers(hop: Timing, first_packet: int, size: int, block: Block) -> None:
    """What befalls the first answers. One vectorised loop is far quicker than draws on demand."""
    for slot in range(size):
        packet, budget = first_packet + slot, block.budget[slot]
        first = _faults(hop, packet, min(hop.repetitions, budget))
        block.answers[slot] = first | _faults(hop, packet, min(2 * hop.repetitions, budget)) << 4


def serve(
    hop: Timing,
    queue: Queue,
    first_packet: int,
    size: int,
    block: Block,
    endings: Ints,
    frame: Frame | None,
    taken: Ints | None,
    channel: Channel | None,
) -> Work:
    """Takes the flagged packets over the hop. ``endings`` counts by decoding and copies judged."""
    ends, length = queue.ends, queue.length
    free_ns, busy_ns, waiting_ns, first_start_ns = ends[length - 1], 0.0, 0.0, 2**63 - 1
    last_end_ns = 0
    for index in range(list_set(block.flags, size, block.places)):
        slot = block.places[index]
        born_ns = block.born[slot]
        ready_ns = born_ns + block.fate[slot]
        if length > queue.capacity and ends[np.uint64(length - 1 - queue.capacity)] > ready_ns:
            block.fate[slot], block.needed[slot] = dropped(hop.number, QUEUE_FULL), 0
            continue
        start_ns = ready_ns + excess(free_ns - ready_ns)
        visit = _visit(hop, first_packet + slot, start_ns, block, slot, frame, taken, channel)
        passed = visit.fate >= 0
        block.fate[slot] = visit.fate - born_ns * passed
        block.needed[slot] = visit.judged * passed
        block.attempts[slot] += visit.judged
        block.copies[slot] += visit.sent
        endings[np.uint64(passed), np.uint64(visit.judged)] += 1
        if taken is None:
            free_ns = ends[np.uint64(length)] = visit.end_ns
            length += 1
        if not visit.sent:  # It expired in the queue.
            continue
        held_ns, end_ns = _held(visit, frame, taken)
        busy_ns, waiting_ns = busy_ns + held_ns, waiting_ns + (visit.first_ns - ready_ns)
        first_start_ns, last_end_ns = min(first_start_ns, visit.first_ns), max(last_end_ns, end_ns)
    return Work(length, busy_ns, waiting_ns, first_start_ns, last_end_ns)


def _visit(
    hop: Timing,
    packet: int,
    now: int,
    block: Block,
    slot: int,
    frame: Frame | None,
    taken: Ints | None,
    channel: Channel | None,
) -> _Visit:
    """The sender's bundles, until it reads an ACK, has no copy left, or finds it too late."""
    budget, needed, known = block.budget[slot], block.needed[slot], np.int64(block.answers[slot])
    latest_ns, patience_ns = block.born[slot] + hop.latest_start_ns, NEVER_NS
    state, onward_ns, judged, sent, acknowledged = _LISTENING, 0, 0, 0, False
    first_ns, held, measure = now, 0.0, 0.0
    while sent < budget and not acknowledged:
        start_ns = _turn(now, latest_ns, frame, taken)
        if start_ns > latest_ns:
            reason = NACK_TIMEOUT if patience_ns < _given_up(now, latest_ns, frame) else EXPIRED
            state = reason if state == _LISTENING else state
            break
        now, first_ns = start_ns, first_ns if sent else start_ns
        if state == _LISTENING and patience_ns < now + hop.transmission_ns:
            state = NACK_TIMEOUT
        last = min(sent + hop.repetitions, budget)
        while True:
            sent += 1
            if state == _LISTENING:
                judged, decodes = sent, sent == needed
                if channel is not None:
                    held, measure, decodes = hear(
                        channel, packet, sent, now, first_ns, held, measure
                    )
                if decodes:
                    state, onward_ns = _DECODED, now + hop.passage_ns
            if sent == last:
                break
            now = _turn(now + hop.attempt_ns, NEVER_NS, frame, taken)

        fault, known = known if known & KNOWN else _drawn(hop, packet, sent), known >> 4
        lost = (fault & LOST) != 0 or state == NACK_TIMEOUT
        misread = (fault & (ACK_MISREAD if state == _DECODED else NACK_MISREAD)) != 0
        acknowledged = not lost and (state == _DECODED) != misread
        patience_ns = now + hop.attempt_ns + hop.nack_timeout_ns
        now += hop.ack_timeout_ns if lost else hop.round_trip_ns
        if state == _LISTENING:
            if sent < budget and patience_ns < now:
                state = NACK_TIMEOUT
            elif acknowledged or sent == budget:
                state = FALSE_ACK if acknowledged else BUDGET
    fate = onward_ns if state == _DECODED else dropped(hop.number, state)
    return _Visit(fate, first_ns, now, judged, sent)


def _turn(ready_ns: int, latest_ns: int, frame: Frame | None, taken: Ints | None) -> int:
    """When a copy can start. If that is in time, its slot is taken."""
    if frame is None:
        return ready_ns
    slot = slot_from(frame, ready_ns)
    if taken is None:
        return start_of(frame, slot)
    slot = first_free(taken, slot)
    start_ns = start_of(frame, slot)
    if start_ns <= latest_ns:
        take(taken, slot)
    return start_ns


def _given_up(ready_ns: int, latest_ns: int, frame: Frame | None) -> int:
    """At once, or else as the last slot that was in time goes to another packet."""
    if frame is None:
        return ready_ns
    if start_of(frame, slot_from(frame, ready_ns)) > latest_ns:
        return ready_ns
    return start_of(frame, slot_from(frame, latest_ns + 1) - 1)


def _held(visit: _Visit, frame: Frame | None, taken: Ints | None) -> tuple[int, int]:
    """For how long a packet kept others from the hop, and until when."""
    if frame is None:
        return visit.end_ns - visit.first_ns, visit.end_ns
    if taken is not None:
        return visit.sent * frame.frame_ns // frame.starts_ns.size, visit.end_ns
    until_ns = start_of(frame, slot_from(frame, visit.end_ns))
    return until_ns - visit.first_ns, until_ns


def _drawn(hop: Timing, packet: int, attempt: int) -> int:
    return _faults(hop, packet, attempt) if hop.loss + hop.nack_to_ack + hop.ack_to_nack else 0


def _faults(hop: Timing, packet: int, attempt: int) -> int:
    one, other = uniforms(hop.seed, packet, hop.number, attempt, FEEDBACK)
    lost, of_nack = faults(one, other, hop.loss, hop.nack_to_ack)
    _, of_ack = faults(one, other, hop.loss, hop.ack_to_nack)
    return int(KNOWN + lost * LOST + of_nack * NACK_MISREAD + of_ack * ACK_MISREAD)
