"""The schedule's kernel: from the copies that packets need to their times and fates.

This is the batch engine's one statement of the protocol.
"""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Block, Ints
from simharq.engines.rules import RETRY, after_failure, retry_ns
from simharq.links.feedback import faults
from simharq.links.philox import FEEDBACK, uniforms
from simharq.scenario.chain import Hop
from simharq_analysis.log.fates import dropped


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


def timing_of(hop: Hop, number: int, seed: int) -> Timing:
    return Timing(seed, number, *(getattr(hop, name) for name in Timing._fields[2:]))


def serve(hop: Timing, first_packet: int, size: int, block: Block, endings: Ints) -> None:
    """Takes a block over the hop. ``endings`` counts by decoding and by the copies judged."""
    for slot in range(size):
        if block.needed[slot]:
            budget, needed = block.budget[slot], block.needed[slot]
            judged, fate = _visit(hop, first_packet + slot, block.fate[slot], budget, needed)
            block.fate[slot], block.needed[slot] = fate, judged * (fate >= 0)
            block.attempts[slot] += judged
            endings[np.uint64(fate >= 0), np.uint64(judged)] += 1


def _visit(hop: Timing, packet: int, now: int, budget: int, needed: int) -> tuple[int, int]:
    """The copies that the receiver judged, and when it hands the packet on, or the drop."""
    attempt = 1
    while attempt != needed:
        lost = misread = False
        if hop.loss or hop.nack_to_ack:
            one, other = uniforms(hop.seed, packet, hop.number, attempt, FEEDBACK)
            lost, misread = faults(one, other, hop.loss, hop.nack_to_ack)
        reason = after_failure(hop, attempt == budget, lost, misread)
        if reason != RETRY:
            return attempt, dropped(hop.number, reason)
        now += retry_ns(hop, lost)
        attempt += 1
    return attempt, now + hop.passage_ns
