"""Where feedback never fails, a packet's visit to a hop follows from the copies that it needs.

So the schedule is run once for each number, and the packets look up their rows.
"""

import numpy as np

from simharq.engines.compiled.block import Block, Ints, choose, new_block


def every_visit(most: int) -> Block:
    """Row 2n needs n copies, and row 2n + 1 fails all of a budget of n."""
    block = new_block(2 * most + 2)
    copies, fails = np.divmod(np.arange(2, 2 * most + 2), 2)
    block.budget[2 : 2 * most + 2] = np.where(fails, copies, most)
    block.needed[2 : 2 * most + 2] = copies + fails
    return block


def look_up(visits: Block, retried: int, size: int, block: Block, rows: Ints) -> None:
    """For lone packets, whose delays already hold a first attempt on every hop."""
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
