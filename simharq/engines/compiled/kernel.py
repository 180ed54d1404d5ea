"""The batch engine's loops, written for numba.

A block of packets takes the hops one at a time. Each attempt is a few straight loops over the
packets that are still trying, which LLVM vectorises; those that must retry are then packed to
the front of the same arrays.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.engines.compiled.compaction import WIDTH, list_set
from simharq.engines.compiled.rules import RETRY, after_failure, inherited, retry_ns
from simharq.links.cells import GROUP, group_ranks, point_in_cell
from simharq.links.decoding import block_margin, combine, decoder_noise, dispersion
from simharq.links.fading import evolve, power_gain, scatter_energy, scatter_parts
from simharq.links.feedback import faults
from simharq.links.philox import FEEDBACK, GAIN, uniforms
from simharq_analysis.log.fates import BUDGET, dropped

BLOCK = 1024
TABLE_BITS = 13
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Model(NamedTuple):
    hops: NDArray[np.void]
    seed: int
    strategy: int
    combining: int
    blocklength: float
    """0 for an infinite block."""
    shortest_delay_ns: int
    cells: NDArray[np.uint16]
    """By hop and rank."""
    doubtful: NDArray[np.uint16]
    """By hop, the ranks below which a first attempt can fail."""


class Counts(NamedTuple):
    """What a call adds up: a hash table of fates, and the attempts by hop and number."""

    fates: Ints
    packets: Ints
    first_packet: Ints
    tried: Ints
    decoded: Ints
    fate_of_each: Ints
    """One entry per packet, or none if they are not recorded."""
    attempts_of_each: Ints


class Block(NamedTuple):
    """One entry per packet of the block."""

    fate: Ints
    attempts: NDArray[np.int32]
    budget: NDArray[np.int32]
    used: NDArray[np.int32]
    rank: NDArray[np.uint16]


class Lanes(NamedTuple):
    """One entry per packet that is still trying on the current hop."""

    slot: NDArray[np.uint32]
    failed: NDArray[np.uint32]
    cell: NDArray[np.uint32]
    flag: NDArray[np.bool_]
    first: Floats
    second: Floats
    real: Floats
    imaginary: Floats
    copy: Floats
    held: Floats
    variance: Floats


def workspace() -> tuple[Block, Lanes]:
    size = BLOCK + WIDTH
    attempts, budget, used = np.zeros((3, size), np.int32)
    slot, failed, cell = np.zeros((3, size), np.uint32)
    return (
        Block(np.zeros(size, np.int64), attempts, budget, used, np.zeros(BLOCK + GROUP, np.uint16)),
        Lanes(slot, failed, cell, np.zeros(size, np.bool_), *np.zeros((7, size))),
    )


def simulate(
    model: Model, start: int, stop: int, block: Block, lanes: Lanes, counts: Counts
) -> int:
    """Simulates packets from start on, until stop or a half-full table; returns where it ended."""
    distinct, first = 0, start
    while first < stop and distinct < counts.fates.size // 2:
        size = min(BLOCK, stop - first)
        _cross_chain(model, first, size, block, lanes, counts)
        distinct += _tally(first, size, block.fate, counts)
        if counts.fate_of_each.size:
            for slot in range(size):
                counts.fate_of_each[first - start + slot] = block.fate[slot]
                counts.attempts_of_each[first - start + slot] = block.attempts[slot]
        first += size
    return first


def _cross_chain(
    model: Model, first: int, size: int, block: Block, lanes: Lanes, counts: Counts
) -> None:
    for slot in range(size):
        block.fate[slot] = model.shortest_delay_ns
        block.attempts[slot] = block.budget[slot] = block.used[slot] = 0
    previous_q = 0
    for index in range(model.hops.size):
        hop, number = model.hops[index], index + 1
        _grant_budgets(model.strategy, hop["q"], previous_q, number, size, block)
        arrived, trying = _line_up(model, number, first, size, block, lanes)
        counts.tried[index, 0] += arrived - trying
        counts.decoded[index, 0] += arrived - trying
        attempt = 1
        while trying:
            # Idle lanes that fill the last vector cost less than a scalar remainder.
            _receive(model, hop, number, attempt, first, -(-trying // WIDTH) * WIDTH, block, lanes)
            failures = _decode(model, hop, number, attempt, first, trying, lanes)
            counts.tried[index, attempt - 1] += trying
            counts.decoded[index, attempt - 1] += trying - failures
            trying = _answer(model, hop, number, attempt, first, failures, block, lanes)
            attempt += 1
        for slot in range(size):
            block.attempts[slot] += block.used[slot]
        previous_q = hop["q"]


def _grant_budgets(
    strategy: int, q: int, previous_q: int, number: int, size: int, block: Block
) -> None:
    fate, budget, used = block.fate, block.budget, block.used
    for slot in range(size):
        budget[slot] = q + inherited(strategy, previous_q, budget[slot], used[slot])
    if q == 0:
        for slot in range(size):
            starved = (fate[slot] >= 0) & (budget[slot] == 0)
            fate[slot] = dropped(number, BUDGET) if starved else fate[slot]
    for slot in range(size):
        used[slot] = fate[slot] >= 0


def _line_up(
    model: Model, number: int, first: int, size: int, block: Block, lanes: Lanes
) -> tuple[int, int]:
    """How many packets reach the hop, and how many of them need a lane as they may fail."""
    packed, skipped = block.rank.view(np.uint64), np.uint64(first % GROUP)
    for group in range(BLOCK // GROUP + 1):
        pair = group_ranks(model.seed, first // GROUP + group, number)
        packed[2 * group], packed[2 * group + 1] = pair
    doubtful, arrived = model.doubtful[number - 1], 0
    for slot in range(size):
        is_weak = block.rank[skipped + np.uint64(slot)] < doubtful
        lanes.flag[slot] = is_weak & (block.used[slot] != 0)
        arrived += block.used[slot]
    return arrived, list_set(lanes.flag, size, lanes.slot)


def _draw(
    model: Model, number: int, attempt: int, first: int, trying: int, block: Block, lanes: Lanes
) -> None:
    if attempt > 1:
        for lane in range(trying):
            pair = uniforms(model.seed, first + lanes.slot[lane], number, attempt, GAIN)
            lanes.first[lane], lanes.second[lane] = pair
        return
    cells, skipped = model.cells[number - 1], np.uint64(first % GROUP)
    for lane in range(trying):
        lanes.cell[lane] = cells[block.rank[skipped + lanes.slot[lane]]]
    for lane in range(trying):
        pair = point_in_cell(model.seed, first + lanes.slot[lane], number, lanes.cell[lane])
        lanes.first[lane], lanes.second[lane] = pair


def _receive(
    model: Model,
    hop: Any,
    number: int,
    attempt: int,
    first: int,
    trying: int,
    block: Block,
    lanes: Lanes,
) -> None:
    """Sets the SNR of each packet's next copy."""
    los, snr, correlation = hop["los"], hop["snr"], hop["correlation"]
    if attempt > 1 and correlation == 1:
        return
    _draw(model, number, attempt, first, trying, block, lanes)
    # Short loops keep the processor busier than one long chain of dependent steps.
    for lane in range(trying):
        lanes.first[lane] = scatter_energy(lanes.first[lane])
    if correlation == 0 or correlation == 1:
        for lane in range(trying):
            real, _ = scatter_parts(lanes.first[lane], lanes.second[lane])
            lanes.copy[lane] = snr * power_gain(los, real, lanes.first[lane])
        return
    for lane in range(trying):
        energy = lanes.first[lane]
        real, imaginary = scatter_parts(energy, lanes.second[lane])
        if attempt > 1:
            real, imaginary, energy = evolve(
                correlation, lanes.real[lane], lanes.imaginary[lane], real, imaginary
            )
        lanes.real[lane], lanes.imaginary[lane] = real, imaginary
        lanes.copy[lane] = snr * power_gain(los, real, energy)


def _decode(
    model: Model, hop: Any, number: int, attempt: int, first: int, trying: int, lanes: Lanes
) -> int:
    """Combines the copy with those held, and lists the lanes that failed."""
    combining, needed, rate = model.combining, hop["decoding_snr"], hop["rate"]
    for lane in range(trying):
        copy = lanes.copy[lane]
        lanes.held[lane] = combine(combining, lanes.held[lane], copy) if attempt > 1 else copy
        lanes.flag[lane] = lanes.held[lane] < needed
    if model.blocklength:
        for lane in range(trying):
            before = lanes.variance[lane] if attempt > 1 else 0.0
            held = lanes.held[lane]
            lanes.variance[lane] = variance = dispersion(combining, before, lanes.copy[lane], held)
            noise = decoder_noise(model.seed, first + lanes.slot[lane], number, attempt, combining)
            lanes.flag[lane] = block_margin(held, variance, noise, rate, model.blocklength) < 0
    return list_set(lanes.flag, trying, lanes.failed)


def _answer(
    model: Model,
    hop: Any,
    number: int,
    attempt: int,
    first: int,
    failures: int,
    block: Block,
    lanes: Lanes,
) -> int:
    """Drops each failed packet or lines it up again, as its NACK fares; returns how many retry."""
    faulty = hop["loss"] > 0 or hop["nack_to_ack"] > 0
    holds_more = model.blocklength > 0 or 0 < hop["correlation"] < 1
    if_last = after_failure(hop, True, False, False)
    otherwise, delay_ns = after_failure(hop, False, False, False), retry_ns(hop, False)
    free = np.uint64(0)
    for index in range(failures):
        # Every packet moves to the first free lane, but only one that retries keeps it.
        lane = lanes.failed[index]
        slot = lanes.slot[free] = lanes.slot[lane]
        lanes.copy[free], lanes.held[free] = lanes.copy[lane], lanes.held[lane]
        if holds_more:
            lanes.real[free], lanes.imaginary[free] = lanes.real[lane], lanes.imaginary[lane]
            lanes.variance[free] = lanes.variance[lane]
        was_last = attempt == block.budget[slot]
        reason = _choose(was_last, if_last, otherwise)
        if faulty:
            one, other = uniforms(model.seed, first + slot, number, attempt, FEEDBACK)
            lost, misread = faults(one, other, hop["loss"], hop["nack_to_ack"])
            reason, delay_ns = after_failure(hop, was_last, lost, misread), retry_ns(hop, lost)
        free += np.uint64(_settle(block, slot, number, reason, delay_ns))
    return np.int64(free)  # type: ignore[return-value]


def _settle(block: Block, slot: int, number: int, reason: int, delay_ns: int) -> bool:
    retries = reason == RETRY
    block.fate[slot] = _choose(retries, block.fate[slot] + delay_ns, dropped(number, reason))
    block.used[slot] += retries
    return retries


def _choose(condition: bool, if_true: int, if_false: int) -> int:
    # By masks, as a branch on the luck of the channel is mispredicted.
    return if_false ^ ((if_true ^ if_false) & -int(condition))


def _tally(first: int, size: int, fate: Ints, counts: Counts) -> int:
    """Counts the block's fates by open addressing; returns how many were new."""
    new = 0
    for slot in range(size):
        place = (np.uint64(fate[slot]) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(
            64 - TABLE_BITS
        )
        while counts.fates[place] != fate[slot]:
            if counts.packets[place] == 0:
                counts.fates[place], counts.first_packet[place] = fate[slot], first + slot
                new += 1
                break
            place = (place + np.uint64(1)) & np.uint64(2**TABLE_BITS - 1)
        counts.packets[place] += 1
    return new
