"""What a receiver holds of a packet, and whether that is enough."""

from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import Copy
from simharq.links.combining import COMBINING, combine, dispersion
from simharq.links.decoders import decoder_of


class SoftBuffer:
    def __init__(self, medium: Medium) -> None:
        self._medium, self._decoder = medium, decoder_of(medium.hop.link)
        self._combining = COMBINING[medium.hop.link.combining]
        self.clear()

    def clear(self) -> None:
        self.copies, self.snr, self._variance = 0, 0.0, 0.0

    def decodes(self, copy: Copy) -> bool:
        """Adds a copy. A scripted verdict overrides the result, not the adding."""
        snr, noise = self._medium.snr(copy), 0.0
        self.copies += 1
        self.snr = combine(self._combining, self.snr, snr)
        if self._decoder.noisy:
            self._variance = dispersion(self._combining, self._variance, snr, self.snr)
            noise = self._medium.noise(copy)
        if verdict := self._medium.scripted_verdict(copy):
            return verdict == "ok"
        return bool(self._decoder.margin(self.snr, self._variance, noise) >= 0)
