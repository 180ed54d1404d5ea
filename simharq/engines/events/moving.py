"""Gains that depend on when a copy starts."""

import functools

import numpy as np

from simharq.engines.events.draws import Draws
from simharq.engines.events.messages import Copy
from simharq.links import Values, doppler
from simharq.links.fading import power_gain
from simharq.scenario.network import Link
from simharq.scenario.traces import SnrTrace


class Recorded:
    def __init__(self, trace: SnrTrace) -> None:
        self._times_ns, self._snrs, self._period_ns = trace.times_ns, trace.snrs, trace.period_ns

    def gain(self, copy: Copy) -> float:
        return float(
            self._snrs[self._times_ns.searchsorted(copy.sent_ns % self._period_ns, "right") - 1]
        )


class Doppler:
    def __init__(self, link: Link, hop: int, seed: int, lone: bool, draws: Draws) -> None:
        self._los, self._hz, self._hop, self._seed = link.los, link.doppler_hz or 0.0, hop, seed
        self._lone, self._draws, self._epoch_ns = lone, draws, doppler.epoch_ns(self._hz)
        self._amplitudes = functools.lru_cache(maxsize=4)(self._drawn)

    def gain(self, copy: Copy) -> float:
        packet, time_ns = -1, copy.sent_ns
        if self._lone:
            packet, time_ns = copy.packet.number, time_ns - copy.first_sent_ns
            if copy.attempt == 1:
                return self._draws.gain(packet, 1)
        epoch, into_ns = divmod(time_ns, self._epoch_ns)
        own, later = doppler.weights(into_ns, self._epoch_ns)
        parts = own * self._amplitudes(packet, epoch) + later * self._amplitudes(packet, epoch + 1)
        cosines, sines = doppler.rotation(self._hz, time_ns, doppler.SHIFTS)
        real, imaginary = _in_order(parts[:, 0] * cosines + parts[:, 1] * sines).tolist()
        return float(power_gain(self._los, real, real * real + imaginary * imaginary))

    def _drawn(self, packet: int, epoch: int) -> Values:
        """By real or imaginary part, cosine or sine, and wave."""
        waves = np.arange(2 * doppler.WAVES)
        parts = np.array(doppler.amplitude(self._seed, self._hop, packet, epoch, waves)).reshape(
            2, 2, -1
        )
        if self._lone and epoch == 0:
            for part, first in zip(parts[:, 0], self._draws.first_scatter(packet), strict=True):
                part[:] = doppler.pinned(part, _in_order(part), first)
        return parts


def _in_order(values: Values) -> Values:
    """Their sum, rounded as the batch engine's is."""
    return values.cumsum(axis=-1)[..., -1]


def moving_channel(
    link: Link, hop: int, seed: int, lone: bool, draws: Draws
) -> Recorded | Doppler | None:
    if link.trace:
        return Recorded(link.trace)
    return Doppler(link, hop, seed, lone, draws) if link.varies_in_time else None
