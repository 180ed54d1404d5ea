"""In a plain chain, a packet's visit to a hop follows from the copies that it needs.

So the schedule is run once for each number, and the packets look up their rows. Their delays start
with a first attempt on every hop, which leaves nothing to do for those that need no more.
"""

import numpy as np

from simharq.engines.compiled.block import Block, Ints, choose, new_block


def every_visit(most: int, gap_ns: int) -> Block:
    """Row 2n needs n copies, and row 2n + 1 fails all of a budget of n."""
    rows = np.arange(2, 2 * most + 2)
    block, (copies, fails) = new_block(2 * most + 2), np.divmod(rows, 2)
    block.born[rows] = rows * gap_ns
    block.budget[rows], block.needed[rows] = np.where(fails, copies, most), copies + fails
    return block


def wait(
    busy_ns: Ints, ahead_ns: int, free_ns: int, size: int, block: Block
) -> tuple[int, float, int]:
    """Adds the time in the queue. Gives when the hop is free, the total wait, and its first start.

    ``ahead_ns`` is the part of each delay that is still to come.
    """
    born, fate, first_start_ns = block.born, block.fate, 2**63 - 1
    for slot in range(size):
        if fate[slot] >= 0:
            first_start_ns = max(born[slot] + fate[slot] - ahead_ns, free_ns)
            break
    waiting_ns = 0.0
    for slot in range(size):
        delay_ns = fate[slot]
        here = ~(delay_ns >> 63)
        ready_ns = (born[slot] + delay_ns - ahead_ns) & here
        start_ns = max(ready_ns, free_ns)
        free_ns = start_ns + busy_ns[_row(block.budget[slot], block.needed[slot])]
        wait_ns = (start_ns - ready_ns) & here
        fate[slot] = delay_ns + wait_ns
        waiting_ns += wait_ns
    return free_ns, waiting_ns, first_start_ns


def look_up(visits: Block, retried: int, size: int, block: Block, rows: Ints) -> None:
    at_once_ns, arrived = visits.fate[2], np.int32(0)
    for slot in range(size):
        arrived = np.int32(arrived + (block.needed[slot] != 0))
    rows[2] += arrived - retried
    for index in range(retried):
        slot = block.retried[index]
        row = _row(block.budget[slot], block.needed[slot])
        fate = visits.fate[row]
        block.fate[slot] = choose(fate >= 0, block.fate[slot] + fate - at_once_ns, fate)
        block.needed[slot] = visits.needed[row]
        rows[row] += 1


def _row(budget: int, needed: int) -> int:
    return np.uint64(2 * needed - (needed > budget))  # type: ignore[return-value]
