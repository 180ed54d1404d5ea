"""The relay chain in the units that engines and theory compute in, with every default filled."""

from dataclasses import dataclass, replace
from decimal import Decimal

from simharq.scenario.network import Combining, Fading, Link, link_of
from simharq.scenario.sections import TrafficKind
from simharq.scenario.settings import Settings
from simharq.scenario.values import PerHop, at_hop, nanoseconds
from simharq.strategies import STRATEGIES
from simharq.strategies.strategy import Strategy
from simharq_analysis.support.durations import round_ns


@dataclass(frozen=True)
class Hop:
    link: Link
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
    def is_faulty(self) -> bool:
        """Whether feedback can be lost or misread."""
        return bool(self.loss or self.nack_to_ack or self.ack_to_nack)

    @property
    def round_trip_ns(self) -> int:
        """From the start of an attempt until its answer is read."""
        return self.attempt_ns + self.nack_ns

    @property
    def passage_ns(self) -> int:
        """From the start of an attempt that decodes until the packet is handed on."""
        return self.attempt_ns + self.ack_wait_ns + self.crypto_ns


@dataclass(frozen=True)
class Arrivals:
    kind: TrafficKind
    interval_ns: int
    """0 unless the kind has one."""
    times_ns: tuple[int, ...]
    capacity: int | None


@dataclass(frozen=True)
class Chain:
    hops: tuple[Hop, ...]
    fading: Fading
    combining: Combining
    strategy: Strategy
    q_sum: int
    deadline_ns: int
    traffic: Arrivals

    @property
    def alone(self) -> "Chain":
        """The same chain for isolated packets."""
        return replace(self, traffic=Arrivals("isolated", 0, (), None))

    @property
    def waiting_can_drop(self) -> bool:
        return self.traffic.capacity is not None and self.traffic.kind != "isolated"

    @property
    def has_counter(self) -> bool:
        return self.strategy.counter

    @property
    def counter_bits(self) -> int:
        """ceil(log2 q_sum), or 0 where packets carry no counter."""
        return (self.q_sum - 1).bit_length() if self.has_counter else 0

    @property
    def shortest_delay_ns(self) -> int:
        """Of a packet that every hop decodes at once."""
        return sum(hop.passage_ns for hop in self.hops)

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
    strategy, traffic = STRATEGIES[protocol.strategy], settings.traffic
    hops = tuple(_hop(settings, strategy, index) for index in range(settings.hops))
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
        strategy=strategy,
        q_sum=q_sum,
        deadline_ns=q_sum * longest_attempt if deadline is None else nanoseconds(deadline),
        traffic=Arrivals(
            kind=traffic.kind,
            interval_ns=nanoseconds(traffic.interval or 0),
            times_ns=tuple(map(nanoseconds, traffic.times or ())),
            capacity=traffic.queue_capacity,
        ),
    )


def _hop(settings: Settings, strategy: Strategy, index: int) -> Hop:
    network, timing, feedback = settings.network, settings.timing, settings.feedback

    def span(value: PerHop | None, default: int = 0) -> int:
        return default if value is None else nanoseconds(at_hop(value, index))

    attempt = span(timing.transmission) + span(timing.processing)
    alpha = Decimal(repr(at_hop(timing.crypto_alpha or 0, index)))
    pays_crypto = strategy.counter and index < settings.hops - 1
    ack_timeout = span(timing.ack_timeout, attempt + span(timing.nack))
    return Hop(
        link=link_of(network, settings.protocol.combining, index),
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
