"""The link's kernel: how many copies each packet needs on a hop. It knows nothing of time.

Each attempt is a few straight loops over the packets that are still trying, which LLVM
vectorises; those that fail are then packed to the front of the same arrays. numba leaves out the
code for a part that is None, so a scenario compiles only what it uses.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.engines.compiled.block import Block, Floats, Ints, zeros
from simharq.engines.compiled.compaction import WIDTH, list_set
from simharq.links.cells import GROUP, group_ranks, point_in_cell, ranking
from simharq.links.combining import (
    COMBINING,
    QUIET_UNIFORM,
    TYPE_1,
    combine,
    noise_from,
    noise_uniforms,
)
from simharq.links.decoders import Decoder, decoder_of
from simharq.links.fading import evolve, power_gain, scatter_energy, scatter_parts
from simharq.links.philox import GAIN, uniforms
from simharq.scenario.network import Link

_LANES = 1024


class Fading(NamedTuple):
    seed: int
    hop: int
    los: float
    snr: float
    correlation: float
    combining: int
    cells: NDArray[np.uint16]
    """By rank."""
    doubtful: int
    """The ranks below which a first attempt can fail, unless its noise is loud."""
    may_be_loud: bool


class Lanes(NamedTuple):
    """One entry per packet that is still trying."""

    slot: NDArray[np.uint32]
    failed: NDArray[np.uint32]
    cell: NDArray[np.uint32]
    rank: NDArray[np.uint16]
    flag: NDArray[np.bool_]
    first: Floats
    second: Floats
    copy: Floats
    held: Floats


class Parts(NamedTuple):
    """The arguments of `count_copies` that stay the same from block to block."""

    fading: Fading
    decoder: Decoder
    lanes: Lanes
    scatter: Floats | None
    """Re g and Im g by lane, under correlated fading."""
    noisy: Floats | None
    """The measure and the noise by lane, for a noisy decoder."""


def parts_of(link: Link, hop: int, seed: int, lanes: Lanes) -> Parts:
    decoder, (cells, least_gains) = decoder_of(link), ranking(link.los)
    doubtful = int(np.searchsorted(least_gains, decoder.easy_snr / link.snr))
    combining = COMBINING[link.combining]
    return Parts(
        Fading(
            seed,
            hop,
            link.los,
            link.snr,
            link.correlation,
            combining,
            cells,
            doubtful,
            decoder.easy_snr < decoder.sure_snr,
        ),
        decoder,
        lanes,
        zeros(_LANES, float, 2) if 0 < link.correlation < 1 else None,
        zeros(_LANES, float, 2) if decoder.noisy else None,
    )


def new_lanes() -> Lanes:
    slot, failed, cell = zeros(_LANES, np.uint32, 3)
    rank, flag = zeros(_LANES, np.uint16), zeros(_LANES, bool)
    return Lanes(slot, failed, cell, rank, flag, *zeros(_LANES, float, 4))


def count_copies(
    fading: Fading,
    decoder: Decoder,
    lanes: Lanes,
    scatter: Floats | None,
    noisy: Floats | None,
    first_packet: int,
    size: int,
    block: Block,
    outcomes: Ints,
) -> None:
    """Sets ``needed``.

    ``outcomes`` counts at 2n the packets that need n copies, and at 2n + 1 those that fail all n.
    """
    for start in range(0, size, _LANES):
        first, stop = first_packet + start, min(start + _LANES, size)
        budget, needed = block.budget[start:stop], block.needed[start:stop]
        (arrived, trying), attempt = _line_up(fading, first, budget, needed, lanes, noisy), 1
        outcomes[2] += arrived - trying
        while trying:
            # Idle lanes that fill the last vector cost less than a scalar remainder.
            padded = -(-trying // WIDTH) * WIDTH
            if attempt == 1 or fading.correlation < 1:
                _draw(fading, attempt, first, padded, lanes)
                _receive(fading, attempt, padded, lanes, scatter)
            _decode(fading, decoder, attempt, first, trying, lanes, noisy)
            failures = list_set(lanes.flag, trying, lanes.failed)
            outcomes[2 * attempt] += trying - failures
            trying = _line_up_again(attempt, failures, budget, needed, lanes, scatter, noisy)
            outcomes[2 * attempt + 1] += failures - trying
            attempt += 1


def _line_up(
    fading: Fading,
    first: int,
    budget: NDArray[np.int16],
    needed: NDArray[np.int16],
    lanes: Lanes,
    noisy: Floats | None,
) -> tuple[int, int]:
    """How many packets reach the hop, and how many of them get a lane as they may fail."""
    packed, skipped = lanes.rank.view(np.uint64), np.uint64(first % GROUP)
    for group in range(_LANES // GROUP + 1):
        pair = group_ranks(fading.seed, first // GROUP + group, fading.hop)
        packed[2 * group], packed[2 * group + 1] = pair
    doubtful, arrived = np.uint16(fading.doubtful), np.int16(0)
    for slot in range(budget.size):
        needed[slot] = here = budget[slot] != 0
        lanes.flag[slot] = here & (lanes.rank[skipped + np.uint64(slot)] < doubtful)
        arrived = np.int16(arrived + here)
    if noisy is not None:
        for slot in range(budget.size if fading.may_be_loud else 0):
            loud = (
                noise_uniforms(fading.seed, first + slot, fading.hop, 1, fading.combining)[0]
                <= QUIET_UNIFORM
            )
            lanes.flag[slot] |= loud & (budget[slot] != 0)
    return int(arrived), list_set(lanes.flag, budget.size, lanes.slot)


def _draw(fading: Fading, attempt: int, first: int, trying: int, lanes: Lanes) -> None:
    seed, hop = fading.seed, fading.hop
    if attempt > 1:
        for lane in range(trying):
            pair = uniforms(seed, first + lanes.slot[lane], hop, attempt, GAIN)
            lanes.first[lane], lanes.second[lane] = pair
        return
    skipped = np.uint64(first % GROUP)
    for lane in range(trying):
        lanes.cell[lane] = fading.cells[lanes.rank[skipped + lanes.slot[lane]]]
    for lane in range(trying):
        pair = point_in_cell(seed, first + lanes.slot[lane], hop, lanes.cell[lane])
        lanes.first[lane], lanes.second[lane] = pair


def _receive(
    fading: Fading, attempt: int, trying: int, lanes: Lanes, scatter: Floats | None
) -> None:
    """Sets the SNR of each packet's next copy."""
    # Short loops keep the processor busier than one long chain of dependent steps.
    for lane in range(trying):
        lanes.first[lane] = scatter_energy(lanes.first[lane])
    for lane in range(trying):
        energy = lanes.first[lane]
        real, imaginary = scatter_parts(energy, lanes.second[lane])
        if scatter is not None:
            if attempt > 1:
                real, imaginary, energy = evolve(
                    fading.correlation, scatter[0, lane], scatter[1, lane], real, imaginary
                )
            scatter[0, lane], scatter[1, lane] = real, imaginary
        lanes.copy[lane] = fading.snr * power_gain(fading.los, real, energy)


def _decode(
    fading: Fading,
    decoder: Decoder,
    attempt: int,
    first: int,
    trying: int,
    lanes: Lanes,
    noisy: Floats | None,
) -> None:
    """Combines the copy with those held, and flags the lanes that fail."""
    combining = fading.combining
    for lane in range(trying):
        copy = lanes.copy[lane]
        lanes.held[lane] = combine(combining, lanes.held[lane], copy) if attempt > 1 else copy
    if noisy is None:
        for lane in range(trying):
            lanes.flag[lane] = decoder.margin(lanes.held[lane], 0.0, 0.0) < 0
        return
    measure, noise, padded = noisy[0], noisy[1], -(-trying // WIDTH) * WIDTH
    if attempt == 1 or combining == TYPE_1:
        for lane in range(padded):
            pair = noise_uniforms(
                fading.seed, first + lanes.slot[lane], fading.hop, attempt, combining
            )
            lanes.first[lane], lanes.second[lane] = pair
        for lane in range(padded):
            lanes.first[lane] = scatter_energy(lanes.first[lane])
        for lane in range(padded):
            noise[lane] = noise_from(lanes.first[lane], lanes.second[lane])
    for lane in range(padded):
        before = measure[lane] if attempt > 1 else 0.0
        measure[lane] = decoder.measure(combining, before, lanes.copy[lane], lanes.held[lane])
    for lane in range(trying):
        lanes.flag[lane] = decoder.margin(lanes.held[lane], measure[lane], noise[lane]) < 0


def _line_up_again(
    attempt: int,
    failures: int,
    budget: NDArray[np.int16],
    needed: NDArray[np.int16],
    lanes: Lanes,
    scatter: Floats | None,
    noisy: Floats | None,
) -> int:
    """Packs the lanes that failed and have a copy left; returns how many."""
    free = np.uint64(0)
    for index in range(failures):
        # Every packet moves to the first free lane, but only one that retries keeps it.
        lane = lanes.failed[index]
        slot = lanes.slot[free] = lanes.slot[lane]
        lanes.copy[free], lanes.held[free] = lanes.copy[lane], lanes.held[lane]
        if scatter is not None:
            scatter[0, free], scatter[1, free] = scatter[0, lane], scatter[1, lane]
        if noisy is not None:
            noisy[0, free], noisy[1, free] = noisy[0, lane], noisy[1, lane]
        needed[slot] = attempt + 1
        free += np.uint64(attempt < budget[slot])
    return np.int64(free)  # type: ignore[return-value]
