"""An ideal code: it decodes once the combined SNR carries the rate."""

from typing import NamedTuple

from simharq.links import Values
from simharq.scenario.network import Link


class Threshold(NamedTuple):
    sure_snr: float
    easy_snr: float
    noisy: bool = False

    @classmethod
    def of(cls, link: Link) -> "Threshold | None":
        return cls(link.decoding_snr, link.decoding_snr) if link.is_ideal else None

    def measure(self, combining: int, before: Values, copy: Values, snr: Values) -> Values:
        return before

    def margin(self, snr: Values, measure: Values, noise: Values) -> Values:
        return snr - self.sure_snr


DECODER = Threshold
