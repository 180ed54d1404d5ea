"""A hop's random numbers, looked up by packet and attempt.

They are worked out for a block of packets at a time, as one Philox call in Python costs more than
the rest of an attempt.
"""

import numpy as np

from simharq.links import Values
from simharq.links.cells import cells_of, point_in_cell
from simharq.links.combining import COMBINING, decoder_noise
from simharq.links.fading import evolve, power_gain, scatter
from simharq.links.philox import FEEDBACK, GAIN, NOISE, uniforms
from simharq.scenario.chain import Chain

_DRAWS_KEPT = 2**16


class Draws:
    def __init__(self, chain: Chain, hop: int, seed: int, stop: int) -> None:
        self._link, self._number, self._seed, self._stop = chain.hops[hop - 1].link, hop, seed, stop
        self._combining = COMBINING[self._link.combining]
        self._block = min(2048, _DRAWS_KEPT // chain.q_sum)
        self._first, self._end = 0, 0
        self._packets: Values = None
        self._scatter: Values = None
        self._gains: list[list[float]] = []
        self._others: dict[tuple[int, int], Values] = {}

    def gain(self, packet: int, attempt: int) -> float:
        """|h|²."""
        if not self._first <= packet < self._end:
            self._move_to(packet)
        while len(self._gains) < attempt:
            self._gains.append(self._next_gains())
        return self._gains[attempt - 1][packet - self._first]

    def first_scatter(self, packet: int) -> tuple[float, float]:
        """Re g and Im g at the first attempt, on a link that draws no later one here."""
        self.gain(packet, 1)
        return self._scatter[0][packet - self._first], self._scatter[1][packet - self._first]

    def noise(self, packet: int, attempt: int) -> float:
        return self._other(NOISE, packet, attempt)[0]

    def feedback(self, packet: int, attempt: int) -> list[float]:
        return self._other(FEEDBACK, packet, attempt)

    def _move_to(self, packet: int) -> None:
        self._first, self._end = packet, min(packet + self._block, self._stop)
        self._packets = np.arange(self._first, self._end)
        self._gains.clear()
        self._others.clear()

    def _next_gains(self) -> list[float]:
        attempt, correlation = len(self._gains) + 1, self._link.correlation
        if attempt > 1 and correlation == 1:
            return self._gains[0]
        address = self._seed, self._packets, self._number
        if attempt == 1:
            cells = cells_of(
                self._seed, range(self._first, self._end), self._number, self._link.los
            )
            drawn = scatter(*point_in_cell(*address, cells))
        else:
            drawn = scatter(*uniforms(*address, attempt, GAIN))
        if attempt > 1 and correlation > 0:
            drawn = evolve(correlation, self._scatter[0], self._scatter[1], drawn[0], drawn[1])
        real, _, energy = self._scatter = drawn
        gains: list[float] = power_gain(self._link.los, real, energy).tolist()
        return gains

    def _other(self, purpose: int, packet: int, attempt: int) -> list[float]:
        if not self._first <= packet < self._end:
            self._move_to(packet)
        if (purpose, attempt) not in self._others:
            address = self._seed, self._packets, self._number, attempt
            drawn = (
                decoder_noise(*address, self._combining)
                if purpose == NOISE
                else uniforms(*address, purpose)
            )
            self._others[purpose, attempt] = np.atleast_2d(drawn).T
        values: list[float] = self._others[purpose, attempt][packet - self._first].tolist()
        return values
