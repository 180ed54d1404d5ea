"""A channel that varies in time. The schedule asks it about each copy, as that copy starts."""

from typing import NamedTuple

import numpy as np

from simharq.engines.compiled.block import Floats, Ints
from simharq.engines.compiled.link import Fading, Parts
from simharq.links.cells import GROUP, group_ranks, point_in_cell
from simharq.links.combining import combine, decoder_noise
from simharq.links.decoders import Decoder
from simharq.links.doppler import SHIFTS, WAVES, amplitude, epoch_ns, pinned, rotation, weights
from simharq.links.fading import power_gain, scatter
from simharq.scenario.network import Link

_KEPT = 4
"""Epochs whose amplitudes are kept, as parallel HARQ goes back and forth in time."""


class Doppler(NamedTuple):
    hz: float
    epoch_ns: int
    lone: bool
    shifts: Floats
    owners: Ints
    amplitudes: Floats
    """The lone packet and the epoch of each kept set; and its real and imaginary parts."""
    waves: Floats


class Trace(NamedTuple):
    period_ns: int
    times_ns: Ints
    snrs: Floats


class Channel(NamedTuple):
    fading: Fading
    decoder: Decoder
    doppler: Doppler | None
    trace: Trace | None


def channel_of(link: Link, parts: Parts, lone: bool) -> Channel | None:
    if link.trace:
        trace = Trace(link.trace.period_ns, link.trace.times_ns, link.trace.snrs)
        return Channel(parts.fading, parts.decoder, None, trace)
    if link.doppler_hz is None:
        return None
    scratch = np.full((_KEPT, 2), -1), np.zeros((_KEPT, 2, 2 * WAVES)), np.zeros((3, WAVES))
    doppler = Doppler(link.doppler_hz, epoch_ns(link.doppler_hz), lone, SHIFTS, *scratch)
    return Channel(parts.fading, parts.decoder, doppler, None)


def hear(
    channel: Channel,
    packet: int,
    attempt: int,
    now: int,
    first_ns: int,
    held: float,
    measure: float,
) -> tuple[float, float, bool]:
    """What the receiver holds after one more copy, and whether it decodes."""
    fading, noise = channel.fading, 0.0
    gain = _gain(fading, channel.doppler, channel.trace, packet, attempt, now, first_ns)
    held = combine(fading.combining, held, fading.snr * gain)
    if channel.decoder.noisy:
        measure = channel.decoder.measure(fading.combining, measure, fading.snr * gain, held)
        noise = decoder_noise(fading.seed, packet, fading.hop, attempt, fading.combining)
    return held, measure, channel.decoder.margin(held, measure, noise) >= 0


def _gain(
    fading: Fading,
    doppler: Doppler | None,
    trace: Trace | None,
    packet: int,
    attempt: int,
    now: int,
    first_ns: int,
) -> float:
    gain = 0.0
    if trace is not None:
        time_ns, low, count = now % trace.period_ns, 0, trace.times_ns.size
        while count > 1:
            low += count // 2 * (trace.times_ns[np.uint64(low + count // 2)] <= time_ns)
            count -= count // 2
        gain = trace.snrs[low]
    if doppler is not None:
        if doppler.lone and attempt == 1:
            real, _, energy = _first_scatter(fading, packet)
        else:
            real, imaginary = _scatter(
                fading, doppler, packet if doppler.lone else -1, now - first_ns * doppler.lone
            )
            energy = real * real + imaginary * imaginary
        gain = power_gain(fading.los, real, energy)
    return gain


def _first_scatter(fading: Fading, packet: int) -> tuple[float, float, float]:
    low, high = group_ranks(fading.seed, packet // GROUP, fading.hop)
    rank = (high if packet % GROUP >= 4 else low) >> np.uint64(packet % 4 * 16) & np.uint64(0xFFFF)
    one, other = point_in_cell(fading.seed, packet, fading.hop, fading.cells[rank])
    return scatter(one, other)


def _scatter(
    fading: Fading, doppler: Doppler, lone_packet: int, time_ns: int
) -> tuple[float, float]:
    epoch, into_ns = divmod(time_ns, doppler.epoch_ns)
    for needed in range(epoch, epoch + 2):
        owner = doppler.owners[needed % _KEPT]
        if owner[0] != lone_packet or owner[1] != needed:
            _draw(fading, doppler, lone_packet, needed)
    cosines, sines = doppler.waves[0], doppler.waves[1]
    for wave in range(cosines.size):
        cosines[wave], sines[wave] = rotation(doppler.hz, time_ns, doppler.shifts[wave])
    own, later = doppler.amplitudes[epoch % _KEPT], doppler.amplitudes[(epoch + 1) % _KEPT]
    shares = weights(into_ns, doppler.epoch_ns)
    return _sum(own[0], later[0], shares, doppler.waves), _sum(
        own[1], later[1], shares, doppler.waves
    )


def _sum(own: Floats, later: Floats, shares: tuple[float, float], waves: Floats) -> float:
    cosines, sines, terms = waves[0], waves[1], waves[2]
    own_sines, later_sines = own[WAVES:], later[WAVES:]
    for wave in range(terms.size):
        even = shares[0] * own[wave] + shares[1] * later[wave]
        odd = shares[0] * own_sines[wave] + shares[1] * later_sines[wave]
        terms[wave] = even * cosines[wave] + odd * sines[wave]
    return _in_order(terms)


def _draw(fading: Fading, doppler: Doppler, lone_packet: int, epoch: int) -> None:
    kept = epoch % _KEPT
    doppler.owners[kept, 0], doppler.owners[kept, 1] = lone_packet, epoch
    real, imaginary = doppler.amplitudes[kept, 0], doppler.amplitudes[kept, 1]
    for wave in range(real.size):
        real[wave], imaginary[wave] = amplitude(fading.seed, fading.hop, lone_packet, epoch, wave)
    if doppler.lone and epoch == 0:
        first = _first_scatter(fading, lone_packet)
        totals = _in_order(real), _in_order(imaginary)
        for wave in range(WAVES):
            real[wave] = pinned(real[wave], totals[0], first[0])
            imaginary[wave] = pinned(imaginary[wave], totals[1], first[1])


def _in_order(values: Floats) -> float:
    total = 0.0
    for wave in range(WAVES):
        total += values[wave]
    return total
