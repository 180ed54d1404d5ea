"""A receiver's soft buffer, and the decision whether it holds enough."""

from simharq.engines.events.medium import Link
from simharq.engines.events.messages import Copy
from simharq.links.decoding import COMBINING, block_margin, combine, dispersion
from simharq.scenario.chain import Chain


class Decoder:
    def __init__(self, link: Link, chain: Chain) -> None:
        self._link, self._needed = link, link.hop.decoding_snr
        self._combining, self._blocklength = COMBINING[chain.combining], chain.blocklength
        self.clear()

    def clear(self) -> None:
        self.copies, self.snr, self._variance = 0, 0.0, 0.0

    def decodes(self, copy: Copy) -> bool:
        """Adds a copy to the buffer. A scripted verdict overrides the result, not the adding."""
        snr = self._link.snr(copy)
        self.copies += 1
        self.snr = combine(self._combining, self.snr, snr)
        decoded = self._decodes_block(copy, snr) if self._blocklength else self.snr >= self._needed
        verdict = self._link.scripted_verdict(copy)
        return decoded if verdict is None else verdict == "ok"

    def _decodes_block(self, copy: Copy, snr: float) -> bool:
        self._variance = dispersion(self._combining, self._variance, snr, self.snr)
        noise, length = self._link.noise(copy), float(self._blocklength or 0)
        return bool(block_margin(self.snr, self._variance, noise, self._link.hop.rate, length) >= 0)
