"""The schedule of a plain chain, where every failure is followed by a retry a round trip later.

With no choice left to make, the loops vectorise. Evenly spaced slots only lengthen the round trip.
"""

import numpy as np

from simharq.engines.compiled.block import Block, Ints
from simharq.engines.compiled.scans import running_max, running_sum
from simharq.engines.compiled.schedule import KNOWN, Timing
from simharq.engines.rules import after_failure, retry_ns
from simharq_analysis.log.fates import dropped

CHUNK = 512


def align(period_ns: int, first_ns: int, size: int, block: Block) -> float:
    """Adds the wait for the next of evenly spaced slots, and gives its total."""
    total_ns, period, ahead_ns = 0.0, np.uint64(period_ns), period_ns - 1 - first_ns % period_ns
    for slot in range(size):
        here = ~(block.fate[slot] >> 63)
        past_ns = np.uint64(block.born[slot] + (block.fate[slot] & here) + ahead_ns) % period
        wait_ns = (period_ns - 1 - np.int64(past_ns)) & here
        block.fate[slot] += wait_ns
        total_ns += float(wait_ns)
    return total_ns


def wait(
    hop: Timing, free_ns: int, size: int, block: Block, scratch: Ints
) -> tuple[int, float, int]:
    """Adds the time in the queue. Gives when the hop is free, the total wait, and its first start.

    Less the work done before it, each start is the running maximum of the times of being ready.
    """
    first_start_ns, waiting_ns, attempt_ns = 2**63 - 1, 0.0, retry_ns(hop, False)
    for slot in range(size):
        if block.fate[slot] >= 0:
            first_start_ns = max(block.born[slot] + block.fate[slot], free_ns)
            break
    busy, work, lead, peak = scratch[0], scratch[1], scratch[2], scratch[3]
    for start in range(0, size, CHUNK):
        stop = min(start + CHUNK, size)
        born, fate = block.born[start:stop], block.fate[start:stop]
        budget, needed = block.budget[start:stop], block.needed[start:stop]
        for slot in range(fate.size):
            busy[slot] = min(needed[slot], budget[slot]) * attempt_ns
        running_sum(busy, fate.size, work)
        for slot in range(fate.size):
            lead[slot] = (born[slot] + fate[slot] - work[slot] + busy[slot]) & ~(fate[slot] >> 63)
        running_max(lead, fate.size, free_ns, peak)
        low_ns = high_ns = 0  # In two halves, so that the sum cannot overflow.
        for slot in range(fate.size):
            wait_ns = (peak[slot] - lead[slot]) & ~(fate[slot] >> 63)
            fate[slot] += wait_ns
            low_ns, high_ns = low_ns + (wait_ns & 0xFFFFFFFF), high_ns + (wait_ns >> 32)
        free_ns = peak[fate.size - 1] + work[fate.size - 1]
        waiting_ns += high_ns * 2.0**32 + low_ns
    return free_ns, waiting_ns, first_start_ns


def pass_on(hop: Timing, size: int, block: Block) -> None:
    fate, budget, needed = block.fate, block.budget, block.needed
    attempt_ns, drop = (
        retry_ns(hop, False),
        dropped(hop.number, after_failure(hop, True, False, False)),
    )
    for slot in range(size):
        copies, fails = needed[slot], needed[slot] > budget[slot]
        delay_ns = fate[slot] + (hop.passage_ns + (copies - 1) * attempt_ns) * (copies != 0)
        fate[slot], needed[slot] = drop if fails else delay_ns, 0 if fails else copies


def pass_on_at_once(hop: Timing, size: int, block: Block) -> int:
    """Settles the lone packets that need one copy and hear its ACK, and flags the rest."""
    fate, needed, settled = block.fate, block.needed, 0
    for slot in range(size):
        at_once = (needed[slot] == 1) & (block.answers[slot] & (KNOWN - 1) == 0)
        block.flags[slot] = (needed[slot] != 0) & (not at_once)
        fate[slot] += hop.passage_ns * at_once
        settled += at_once
    for slot in range(size):
        at_once = (needed[slot] != 0) & (not block.flags[slot])
        block.attempts[slot] += at_once
        block.copies[slot] += at_once
    return settled
