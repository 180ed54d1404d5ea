"""The relay chain in the units that engines and theory compute in, with every default filled."""

import math
from dataclasses import dataclass
from decimal import Decimal

from simharq.scenario.sections import Combining, Fading, PerHop, Strategy
from simharq.scenario.settings import Settings
from simharq.scenario.values import nanoseconds
from simharq_analysis.support.durations import round_ns


@dataclass(frozen=True)
class Hop:
    los: float
    snr: float
    """The mean SNR γ, linear."""
    rate: float
    correlation: float
    """ρ between attempts: 1 under slow fading, 0 under fast."""
    transmission_ns: int
    processing_ns: int
    nack_ns: int
    ack_wait_ns: int
    """What the receiver waits for its ACK to go out: ``nack`` under every-attempt, else 0."""
    crypto_ns: int
    """What the receiver then spends on the counter: 0 without one, and at the destination."""
    ack_timeout_ns: int
    nack_timeout_ns: int
    loss: float
    nack_to_ack: float
    ack_to_nack: float

    @property
    def attempt_ns(self) -> int:
        """T."""
        return self.transmission_ns + self.processing_ns

    @property
    def threshold(self) -> float:
        """The combined SNR that carries the rate: 2^R − 1."""
        return math.expm1(self.rate * math.log(2)) if self.rate < 1 else 2.0**self.rate - 1

    @property
    def decoding_snr(self) -> float:
        """The threshold less a hair, so that ten copies at an SNR of 0.1 do add up to 1."""
        return self.threshold * (1 - 1e-12)


@dataclass(frozen=True)
class Chain:
    hops: tuple[Hop, ...]
    fading: Fading
    combining: Combining
    blocklength: int | None
    strategy: Strategy
    q_sum: int
    deadline_ns: int

    @property
    def has_counter(self) -> bool:
        return _has_counter(self.strategy)

    @property
    def counter_bits(self) -> int:
        """ceil(log2 q_sum), or 0 where packets carry no counter."""
        return (self.q_sum - 1).bit_length() if self.has_counter else 0

    @property
    def shortest_delay_ns(self) -> int:
        """Of a packet that every hop decodes at once."""
        return sum(hop.attempt_ns + hop.ack_wait_ns + hop.crypto_ns for hop in self.hops)

    @property
    def longest_retry_ns(self) -> int:
        return max(hop.ack_timeout_ns for hop in self.hops)

    @property
    def slack_ns(self) -> int:
        """The time that a packet may lose to retries and still be on time."""
        return self.deadline_ns - self.shortest_delay_ns

    @property
    def spacing_ns(self) -> int:
        """The gap between isolated packets: the first power of ten that outlasts any packet."""
        on_the_way = sum(
            self.q_sum * hop.ack_timeout_ns + hop.ack_wait_ns + hop.crypto_ns for hop in self.hops
        )
        lifetime = on_the_way + max(hop.nack_timeout_ns for hop in self.hops)
        return int(10 ** len(str(lifetime)))


def chain_of(settings: Settings) -> Chain:
    protocol, deadline = settings.protocol, settings.timing.deadline
    hops = tuple(_hop(settings, index) for index in range(settings.hops))
    longest_attempt = max(hop.attempt_ns for hop in hops)
    if protocol.q_sum is not None:
        q_sum = protocol.q_sum
    elif isinstance(protocol.q, tuple):
        q_sum = sum(protocol.q)
    else:
        q_sum = nanoseconds(deadline or 0) // longest_attempt
    return Chain(
        hops=hops,
        fading=settings.network.fading,
        combining=protocol.combining,
        blocklength=settings.network.blocklength,
        strategy=protocol.strategy,
        q_sum=q_sum,
        deadline_ns=q_sum * longest_attempt if deadline is None else nanoseconds(deadline),
    )


def at_hop(value: PerHop, index: int) -> float:
    return value[index] if isinstance(value, tuple) else value


def _has_counter(strategy: Strategy) -> bool:
    return strategy == "fully-cumulative"


def _hop(settings: Settings, index: int) -> Hop:
    network, timing, feedback = settings.network, settings.timing, settings.feedback

    def span(value: PerHop | None, default: int = 0) -> int:
        return default if value is None else nanoseconds(at_hop(value, index))

    attempt = span(timing.transmission) + span(timing.processing)
    alpha = Decimal(repr(at_hop(timing.crypto_alpha or 0, index)))
    pays_crypto = _has_counter(settings.protocol.strategy) and index < settings.hops - 1
    ack_timeout = span(timing.ack_timeout, attempt + span(timing.nack))
    correlation = {"slow": 1.0, "fast": 0.0}.get(network.fading, network.correlation)
    if network.k_factor_db:
        los = 1 / (1 + 10 ** (-network.k_factor_db[index] / 10))
    else:
        los = at_hop(network.los or 0, index)
    return Hop(
        los=los,
        snr=10 ** (at_hop(network.snr_db, index) / 10),
        rate=at_hop(network.rate, index),
        correlation=at_hop(correlation or 0.0, index),
        transmission_ns=span(timing.transmission),
        processing_ns=span(timing.processing),
        nack_ns=span(timing.nack),
        ack_wait_ns=span(timing.nack) if timing.feedback_cost == "every-attempt" else 0,
        crypto_ns=span(timing.crypto, round_ns(alpha * attempt)) if pays_crypto else 0,
        ack_timeout_ns=ack_timeout,
        nack_timeout_ns=span(timing.nack_timeout, ack_timeout),
        loss=at_hop(feedback.loss, index),
        nack_to_ack=at_hop(feedback.nack_to_ack, index),
        ack_to_nack=at_hop(feedback.ack_to_nack, index),
    )
