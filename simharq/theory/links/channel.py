"""What the outage of a hop depends on."""

from typing import NamedTuple

from simharq.scenario.chain import Chain, Hop
from simharq.scenario.problems import ScenarioError, refusal
from simharq.scenario.sections import Combining


class Channel(NamedTuple):
    los: float
    snr: float
    rate: float
    threshold: float
    correlation: float
    combining: Combining
    blocklength: int | None

    @classmethod
    def of(cls, chain: Chain, hop: Hop) -> "Channel":
        # Without scatter the SNR can equal the threshold, so the engines' tie rule matters.
        threshold = hop.decoding_snr if hop.los == 1 else hop.threshold
        return cls(
            hop.los,
            hop.snr,
            hop.rate,
            threshold,
            hop.correlation,
            chain.combining,
            chain.blocklength,
        )

    @property
    def k_factor(self) -> float:
        return self.los / (1 - self.los)

    @property
    def scattered_snr(self) -> float:
        """The mean SNR without the line of sight: the unit in which energies are counted."""
        return self.snr * (1 - self.los)

    def unresolved(self, key: str) -> ScenarioError:
        return refusal(
            key,
            f"theory's quadrature does not converge at los {self.los:g}, linear SNR {self.snr:g} "
            f"and rate {self.rate:g}; use less extreme values, or simulate with an explicit q",
        )
