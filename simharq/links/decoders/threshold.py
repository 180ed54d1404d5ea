"""An ideal code: it decodes once the combined SNR carries the rate."""

from typing import NamedTuple

from simharq.links import Values
from simharq.scenario.network import Link


class Threshold(NamedTuple):
    sure_snr: float
    noisy: bool = False

    @classmethod
    def of(cls, link: Link) -> "Threshold | None":
        return cls(link.decoding_snr) if link.is_ideal else None

    def margin(self, snr: Values, dispersion: Values, noise: Values) -> Values:
        return snr - self.sure_snr


DECODER = Threshold
