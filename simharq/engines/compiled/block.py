"""The packets that take a hop together."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.engines.compiled.compaction import WIDTH

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

BLOCK = 2**16
"""Large enough that calling a kernel costs nothing, and small enough to stay in the cache."""


class Block(NamedTuple):
    """One entry per packet, by its slot."""

    born: Ints
    fate: Ints
    """The delay so far, or the code of a drop."""
    budget: NDArray[np.int16]
    """0 for a packet that does not reach the hop."""
    needed: NDArray[np.int16]
    """The copies that decode it on this hop, or one more than its budget. 0 once it is dropped."""
    attempts: NDArray[np.int32]
    copies: NDArray[np.int32]
    """Those judged and those sent, over the hops so far."""
    answers: NDArray[np.uint8]
    """The faults of its first two answers on this hop."""
    retried: NDArray[np.uint32]
    """The slots whose first copy failed."""


def new_block(size: int) -> Block:
    size += WIDTH
    budget, needed = np.zeros((2, size), np.int16)
    (born, fate), (attempts, copies) = np.zeros((2, size), np.int64), np.zeros((2, size), np.int32)
    answers, retried = np.zeros(size, np.uint8), np.zeros(size, np.uint32)
    return Block(born, fate, budget, needed, attempts, copies, answers, retried)


def choose(condition: bool, if_true: int, if_false: int) -> int:
    # By masks, as a branch on the luck of the channel is mispredicted.
    return if_false ^ ((if_true ^ if_false) & -int(condition))
