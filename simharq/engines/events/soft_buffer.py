"""What a receiver holds of a packet, and whether that is enough."""

import math

from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import Copy
from simharq.links.combining import COMBINING, combine
from simharq.links.decoders import decoder_of


class SoftBuffer:
    def __init__(self, medium: Medium) -> None:
        self._medium, self._decoder = medium, decoder_of(medium.hop.link)
        self._combining = COMBINING[medium.hop.link.combining]
        self.clear()

    def clear(self) -> None:
        self.copies, self.snr, self._measure = 0, 0.0, 0.0

    @property
    def logged_snr(self) -> float:
        """NaN on a measured link, which has none."""
        return math.nan if self._medium.hop.link.outage else self.snr

    def decodes(self, copy: Copy) -> bool:
        """Adds a copy. A scripted verdict overrides the result, not the adding."""
        snr, noise = self._medium.snr(copy), 0.0
        self.copies += 1
        self.snr = combine(self._combining, self.snr, snr)
        if self._decoder.noisy:
            self._measure = self._decoder.measure(self._combining, self._measure, snr, self.snr)
            noise = self._medium.noise(copy)
        if verdict := self._medium.scripted_verdict(copy):
            return verdict == "ok"
        return bool(self._decoder.margin(self.snr, self._measure, noise) >= 0)
