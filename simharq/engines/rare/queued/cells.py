"""What can befall a packet on one hop: the copies that it needs, and its first answers."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simharq.engines.compiled import link as kernel
from simharq.engines.compiled.block import BLOCK, new_block
from simharq.engines.compiled.compiler import compiled
from simharq.engines.compiled.schedule import ACK_MISREAD, KNOWN, LOST, MOST_KNOWN, NACK_MISREAD
from simharq.engines.compiled.stages import lone_visits
from simharq.engines.rare.pilot import pilot
from simharq.engines.rare.queued import doppler
from simharq.engines.rare.tilt import Floats, Ints, Tilts, Walk
from simharq.scenario.chain import Chain, Hop
from simharq.scenario.network import Link

_PLAIN, _TILTED, _ENOUGH = 2**25, 100_000, 30_000
_NEGLIGIBLE = -200
_FIRST_PACKET = 2**61
"""Of the packets that measure a link. No run has their numbers."""


class Cells(NamedTuple):
    """One entry for each case. The times are those of a packet that has the largest budget."""

    chance: Floats
    needed: Ints
    answers: Ints
    busy_ns: Floats
    passage_ns: Floats
    """NaN if the packet is dropped."""
    errors: Floats
    """The relative standard error of the chance, by the copies needed less one."""


def cells_of(chain: Chain, number: int, most: int, seed: int) -> Cells:
    hop = chain.hops[number - 1]
    if hop.link.varies_in_time:
        chances, errors = doppler.copies_needed(hop, number, most, seed)
    else:
        chances, errors = _copies_needed(hop.link, number, most, seed)
    cases = [
        (chances[copies - 1] * share, copies, answers)
        for copies in (np.flatnonzero(chances) + 1).tolist()
        for answers, share in _answers(hop, copies, most)
    ]
    chance, needed, answers = map(np.array, zip(*(c for c in cases if c[0] > 0), strict=True))
    return Cells(
        chance, needed, answers, *lone_visits(chain, number, most, needed, answers), errors
    )


def _answers(hop: Hop, needed: int, most: int) -> Iterator[tuple[int, float]]:
    """The first answers' faults, with their chances. The schedule draws the later ones."""
    # Silence that comes on time is as good as a NACK; otherwise the cases double with each answer.
    # A smaller budget can also cut a bundle short, and so turn its ACK into a NACK.
    uncertain = hop.repetitions > 1 and hop.nack_to_ack > 0
    alike, going = hop.ack_timeout_ns == hop.round_trip_ns and not uncertain, [(0, 1.0)]
    answers = min(-(-most // hop.repetitions), MOST_KNOWN if alike else 5) * hop.is_faulty
    for answer in range(answers):
        is_ack, shift = min((answer + 1) * hop.repetitions, most) >= needed, 4 * answer
        if uncertain and is_ack and answer * hop.repetitions < needed:
            ways = ((0, 1 - hop.nack_to_ack), (NACK_MISREAD << shift, hop.nack_to_ack))
            going = [
                (known | way, share * chance) for known, share in going for way, chance in ways
            ]
        misreading, misread = (
            (hop.ack_to_nack, ACK_MISREAD) if is_ack else (hop.nack_to_ack, NACK_MISREAD)
        )
        wrong, right = (1 - hop.loss) * misreading, (1 - hop.loss) * (1 - misreading)
        (stop, stops), (again, repeats) = ((0, right), (misread, wrong))[:: 1 if is_ack else -1]
        onward = {again: repeats + hop.loss} if alike else {again: repeats, LOST: hop.loss}
        yield from ((known | (KNOWN | stop) << shift, share * stops) for known, share in going)
        going = [
            (known | (KNOWN | fault) << shift, share * chance)
            for known, share in going
            for fault, chance in onward.items()
            if chance
        ]
    yield from going


@functools.lru_cache(maxsize=256)
def _copies_needed(link: Link, number: int, most: int, seed: int) -> tuple[Floats, Floats]:
    """The chances of 1, 2, … copies and of more than the most, with their relative errors."""
    is_random = link.los < 1 or not link.is_ideal
    counts = _counted(link, number, most, seed, _PLAIN if is_random else BLOCK)
    chances = counts / counts.sum()
    errors = np.sqrt((1 - chances) / np.maximum(counts, 1)) * (counts > 0)
    rare = np.flatnonzero(counts < _ENOUGH)
    if is_random and rare.size:
        found = pilot(link, number, most, seed)
        top, draw = found.log_at_least.size - 1, np.random.default_rng([seed, number])
        for failures in np.unique(np.minimum(rare[rare > 0], top)).tolist():
            if found.log_at_least[failures] < _NEGLIGIBLE:
                break
            last = most if failures == top else failures
            shares, doubts = _tilted(found.tilts, failures, min(last + 1, most), draw)
            for index in range(failures, last + 1):
                if shares[index] and (not counts[index] or doubts[index] < errors[index]):
                    chances[index], errors[index] = shares[index], doubts[index]
    return chances / chances.sum(), errors


def _counted(link: Link, number: int, most: int, seed: int, packets: int) -> Ints:
    block, outcomes = new_block(BLOCK), np.zeros(2 * most + 2, np.int64)
    block.budget[:] = most
    parts = kernel.parts_of(link, number, seed, kernel.new_lanes())
    for first in range(_FIRST_PACKET, _FIRST_PACKET + packets, BLOCK):
        compiled(kernel.count_copies)(*parts, first, BLOCK, block, outcomes)
    return np.append(outcomes[2::2], outcomes[-1])


def _tilted(
    tilts: Tilts, failures: int, attempts: int, draw: np.random.Generator
) -> tuple[Floats, Floats]:
    """By the number of failures before a success, up to all the attempts: estimates and errors."""
    samples = _TILTED * 4 // max(4, failures)
    walk = Walk(tilts.only(failures), np.zeros(samples, np.int64))
    sums = np.zeros((2, attempts + 1))
    for attempt in range(attempts):
        real, imaginary, noise = draw.standard_normal((3, walk.gain.size))
        fails = (
            walk.attempt(real / 2**0.5, imaginary / 2**0.5, noise if tilts.decoder.noisy else None)
            < 0
        )
        weights = np.exp(-walk.log_ratios(slice(None))[:, 0])
        for index, chosen in ((attempt, ~fails), (attempts, fails)):
            sums[:, index] = weights[chosen].sum(), np.square(weights[chosen]).sum()
        walk.keep(fails)
    total, squares = sums
    return total / samples, np.sqrt(
        np.maximum(squares / np.maximum(total**2, 1e-300) - 1 / samples, 0)
    )
