"""The keys that describe the hops' links, and each link as engines and theory read it."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from simharq.scenario import limits
from simharq.scenario.table import Table, read_by
from simharq.scenario.values import PerHop, at_hop, choice, listed, number, per_hop, whole
from simharq_analysis.support.errors import InputError

Fading = Literal["slow", "fast", "correlated"]
Combining = Literal["chase", "none", "incremental"]


def _los(value: Any) -> float:
    share = number(0, 1)(value)
    if limits.LOS_BELOW_ONE < share < 1:
        raise InputError(f"{share!r} is too close to 1; use at most {limits.LOS_BELOW_ONE}, or 1")
    return share


class Network(Table):
    """The hops and their channels. Give ``los`` or ``k_factor_db``, with one entry per hop."""

    heading: ClassVar[str] = "network"

    los: Annotated[tuple[float, ...] | None, read_by(listed(_los, limits.HOPS, "hops"))] = None
    k_factor_db: Annotated[
        tuple[float, ...] | None,
        read_by(listed(number(-limits.SNR_DB, limits.K_FACTOR_DB, "dB"), limits.HOPS, "hops")),
    ] = None
    snr_db: Annotated[PerHop, read_by(per_hop(number(-limits.SNR_DB, limits.SNR_DB, "dB")))]
    rate: Annotated[PerHop, read_by(per_hop(number(*limits.RATES)))] = 1.0
    fading: Annotated[Fading, read_by(choice(Fading))] = "slow"
    correlation: Annotated[PerHop | None, read_by(per_hop(number(0, 1)))] = None
    blocklength: Annotated[int | None, read_by(whole(1, limits.BLOCKLENGTH))] = None
    payload_bits: Annotated[int | None, read_by(whole(1, limits.BITS))] = None


@dataclass(frozen=True)
class Link:
    """All that decides how many copies a packet needs on one hop."""

    los: float
    snr: float
    """The mean SNR γ, linear."""
    rate: float
    correlation: float
    """ρ between attempts: 1 under slow fading, 0 under fast."""
    combining: Combining
    blocklength: int | None

    @property
    def is_ideal(self) -> bool:
        """Whether the SNR alone decides, by the threshold."""
        return self.blocklength is None

    @property
    def threshold(self) -> float:
        """The combined SNR that carries the rate: 2^R − 1."""
        return math.expm1(self.rate * math.log(2)) if self.rate < 1 else 2.0**self.rate - 1

    @property
    def decoding_snr(self) -> float:
        """The threshold less a hair, so that ten copies at an SNR of 0.1 do add up to 1."""
        return self.threshold * (1 - 1e-12)

    @property
    def k_factor(self) -> float:
        return self.los / (1 - self.los)

    @property
    def scattered_snr(self) -> float:
        """The mean SNR without the line of sight."""
        return self.snr * (1 - self.los)


def link_of(network: Network, combining: Combining, index: int) -> Link:
    correlation = {"slow": 1.0, "fast": 0.0}.get(network.fading, network.correlation)
    if network.k_factor_db:
        los = 1 / (1 + 10 ** (-network.k_factor_db[index] / 10))
    else:
        los = at_hop(network.los or 0, index)
    return Link(
        los=float(los),
        snr=10 ** (at_hop(network.snr_db, index) / 10),
        rate=at_hop(network.rate, index),
        correlation=at_hop(correlation or 0.0, index),
        combining=combining,
        blocklength=network.blocklength,
    )
