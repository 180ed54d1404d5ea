"""The keys that describe the hops' links, and each link as engines and theory read it."""

import itertools
import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import InstanceOf

from simharq.scenario import limits
from simharq.scenario.curves import Curve, Knots, read_curve
from simharq.scenario.table import AS_IT_IS, Table, read_by
from simharq.scenario.traces import SnrTrace, read_trace
from simharq.scenario.values import PerHop, at_hop, choice, listed, number, per_hop, whole
from simharq_analysis.support.errors import InputError

Fading = Literal["slow", "fast", "correlated", "doppler"]
Combining = Literal["chase", "none", "incremental"]


def _los(value: Any) -> float:
    share = number(0, 1)(value)
    if limits.LOS_BELOW_ONE < share < 1:
        raise InputError(f"{share!r} is too close to 1; use at most {limits.LOS_BELOW_ONE}, or 1")
    return share


def _outage(value: Any) -> tuple[float, ...]:
    shares = listed(number(0, 1), limits.Q_SUM, "shares of one hop")(value)
    if any(later > earlier for earlier, later in itertools.pairwise(shares)):
        raise InputError("rises; each entry is the share of all packets that are still undecoded")
    return shares


class Network(Table):
    """The hops and their channels: ``los``, ``k_factor_db``, ``outage`` or ``snr_trace`` by hop."""

    heading: ClassVar[str] = "network"

    los: Annotated[tuple[float, ...] | None, read_by(listed(_los, limits.HOPS, "hops"))] = None
    k_factor_db: Annotated[
        tuple[float, ...] | None,
        read_by(listed(number(-limits.SNR_DB, limits.K_FACTOR_DB, "dB"), limits.HOPS, "hops")),
    ] = None
    snr_db: Annotated[
        PerHop | None, read_by(per_hop(number(-limits.SNR_DB, limits.SNR_DB, "dB")))
    ] = None
    rate: Annotated[PerHop, read_by(per_hop(number(*limits.RATES)))] = 1.0
    fading: Annotated[Fading, read_by(choice(Fading))] = "slow"
    correlation: Annotated[PerHop | None, read_by(per_hop(number(0, 1)))] = None
    blocklength: Annotated[int | None, read_by(whole(1, limits.BLOCKLENGTH))] = None
    payload_bits: Annotated[int | None, read_by(whole(1, limits.BITS))] = None
    doppler_hz: Annotated[PerHop | None, read_by(per_hop(number(0, limits.DOPPLER_HZ, "Hz")))] = (
        None
    )
    bler: Annotated[
        InstanceOf[Curve] | tuple[InstanceOf[Curve], ...] | None,
        read_by(per_hop(read_curve)),
        AS_IT_IS,
    ] = None
    outage: Annotated[
        tuple[tuple[float, ...], ...] | None, read_by(listed(_outage, limits.HOPS, "hops"))
    ] = None
    snr_trace: Annotated[
        tuple[InstanceOf[SnrTrace], ...] | None,
        read_by(listed(read_trace, limits.HOPS, "hops")),
        AS_IT_IS,
    ] = None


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
    curve: Knots | None = None
    outage: tuple[float, ...] | None = None
    """With it, each copy has an SNR of 1, so that the combined SNR counts the copies."""
    doppler_hz: float | None = None
    trace: SnrTrace | None = None

    @property
    def is_ideal(self) -> bool:
        """Whether the SNR alone decides, by the threshold."""
        return not (self.blocklength or self.curve or self.outage)

    @property
    def varies_in_time(self) -> bool:
        return self.doppler_hz is not None or self.trace is not None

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


def link_of(network: Network, combining: Combining, index: int, snr_db: float | None) -> Link:
    correlation = {"slow": 1.0, "fast": 0.0}.get(network.fading, network.correlation)
    if network.k_factor_db:
        los = 1 / (1 + 10 ** (-network.k_factor_db[index] / 10))
    else:
        los = network.los[index] if network.los else 1
    return Link(
        los=float(los),
        snr=10 ** ((snr_db or 0) / 10),
        rate=at_hop(network.rate, index),
        correlation=at_hop(correlation or 0.0, index),
        combining=combining,
        blocklength=network.blocklength,
        curve=at_hop(network.bler, index).knots if network.bler else None,
        outage=network.outage[index] if network.outage else None,
        doppler_hz=None if network.doppler_hz is None else at_hop(network.doppler_hz, index),
        trace=network.snr_trace[index] if network.snr_trace else None,
    )
