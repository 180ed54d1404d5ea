"""Takes a range of packets over the chain: a block at a time, and each block a hop at a time."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import BLOCK, Block, Ints, new_block
from simharq.engines.compiled.counter import FateCounter
from simharq.engines.compiled.stages import Backlog, is_plain, stages_of
from simharq.engines.interface import Slice
from simharq.engines.task import Task
from simharq_analysis.counting.packets import Packets

_of_this_thread = threading.local()


class Crossed(NamedTuple):
    slice: Slice
    backlogs: list[Backlog]
    """By hop, when the last packet was generated."""


def cross(
    task: Task,
    packets: range,
    born: Ints,
    backlogs: Sequence[Backlog] = (),
    counted: bool = True,
    rounded: bool = False,
) -> Crossed:
    """Safe to call from several threads, as the kernels release the GIL.

    ``born`` is empty for lone packets, unless they need their times.
    """
    stages, block = stages_of(task), _own_block()
    for stage, backlog in zip(stages, backlogs, strict=False):
        stage.backlog = backlog
    counted &= packets.start >= task.warmup
    counter, kept, copies = FateCounter(task, packets, rounded), [], 0
    plain = is_plain(task.chain)
    for start in range(0, len(packets), BLOCK):
        size = min(BLOCK, len(packets) - start)
        block = block._replace(born=born[start : start + size])
        block.fate[:size], block.needed[:size] = 0, 1
        if task.keeps_each or not plain:
            block.attempts[:size] = block.copies[:size] = 0
        for stage in stages:
            stage.cross(packets.start + start, size, block)
        if counted:
            counter.add(packets.start + start, size, block)
            copies += 0 if plain else int(block.copies[:size].sum())
        if task.keeps_each:
            kept.append(np.array([block.fate[:size], block.attempts[:size]]))
    tally = counter.tally()
    if counted:
        tally = replace(tally, copies=copies + sum(stage.report(tally) for stage in stages))
    each = None
    if task.keeps_each:
        each = Packets(np.arange(packets.start, packets.stop), born, *np.concatenate(kept, axis=1))
    return Crossed(Slice(tally, each), [stage.backlog for stage in stages])


def lone_slice(task: Task, packets: range) -> Slice:
    chain = task.chain
    timed = packets if task.keeps_each or chain.frame_ns or not is_plain(chain) else range(0)
    born = np.arange(timed.start, timed.stop) * chain.spacing_ns + chain.traffic.offset_ns
    return cross(task, packets, born).slice


def _own_block() -> Block:
    """Kept from range to range, as fresh memory costs a page fault for every 500 packets."""
    if not hasattr(_of_this_thread, "block"):
        _of_this_thread.block = new_block(BLOCK)
    block: Block = _of_this_thread.block
    return block
