"""The relay chain in the units that engines and theory compute in, with every default filled."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from simharq.scenario.network import Combining, Fading, Link, link_of
from simharq.scenario.sections import Harq, Protocol, TrafficKind
from simharq.scenario.settings import Settings, mean_snrs_db
from simharq.scenario.slots import Slots, slots_of
from simharq.scenario.values import PerHop, at_hop, nanoseconds
from simharq.strategies import STRATEGIES
from simharq.strategies.clustered import CLUSTERED
from simharq.strategies.strategy import Strategy
from simharq_analysis.support.durations import NEVER_NS, round_ns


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
    forwarding_ns: int
    repetitions: int
    ack_timeout_ns: int
    nack_timeout_ns: int
    loss: float
    nack_to_ack: float
    ack_to_nack: float
    slots: Slots | None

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
    def frame_ns(self) -> int:
        """More than any wait for a slot that no other packet takes."""
        return self.slots.frame_ns if self.slots else 0

    def step_ns(self, least_ns: int) -> int:
        """From one copy's start to the next one's; only a lower bound if slots are uneven."""
        period_ns = (self.slots and self.slots.period_ns) or 1
        return -(-least_ns // period_ns) * period_ns

    def copy_starts_ns(self, count: int) -> NDArray[np.int64]:
        """From the first, for a packet that meets no other and whose NACKs all arrive."""
        answered = np.arange(count) // self.repetitions
        unanswered_ns = (np.arange(count) - answered) * self.step_ns(self.attempt_ns)
        return unanswered_ns + answered * self.step_ns(self.round_trip_ns)

    @property
    def passage_ns(self) -> int:
        """From the start of an attempt that decodes until the packet is handed on."""
        return self.attempt_ns + self.ack_wait_ns + self.forwarding_ns + self.crypto_ns


@dataclass(frozen=True)
class Arrivals:
    kind: TrafficKind
    interval_ns: int
    """0 unless the kind has one."""
    times_ns: tuple[int, ...]
    capacity: int | None
    offset_ns: int
    """Already a part of ``times_ns``."""


@dataclass(frozen=True)
class Chain:
    hops: tuple[Hop, ...]
    fading: Fading
    combining: Combining
    strategy: Strategy
    q_sum: int
    deadline_ns: int
    traffic: Arrivals
    expiry: bool
    harq: Harq
    snr_db: tuple[float, ...] | None
    """As given, for results to repeat."""
    counted_hops: tuple[Hop, ...] = ()
    """While the clusters are still to be chosen: each hop as it is if it carries a counter."""

    @property
    def clusters(self) -> tuple[int, ...] | None:
        if not self.is_clustered or self.counted_hops:
            return None
        ends = sorted({0, len(self.hops), *self.strategy.borders})
        return tuple(later - earlier for earlier, later in itertools.pairwise(ends))

    def clustered(self, sizes: Sequence[int]) -> "Chain":
        """Of a chain whose clusters are still to be chosen."""
        strategy = replace(CLUSTERED, borders=frozenset(itertools.accumulate(sizes[:-1])))
        pairs = enumerate(zip(self.hops, self.counted_hops, strict=True), 1)
        hops = tuple(pair[strategy.counts_on(number)] for number, pair in pairs)
        return replace(self, hops=hops, strategy=strategy, counted_hops=())

    def latest_start_ns(self, hop: int) -> int:
        """The age past which a bundle on this hop is given up."""
        ahead_ns = sum(later.passage_ns for later in self.hops[hop - 1 :])
        return self.deadline_ns - ahead_ns if self.expiry else NEVER_NS

    @property
    def alone(self) -> "Chain":
        """The same chain for isolated packets."""
        return replace(self, traffic=Arrivals("isolated", 0, (), None, self.traffic.offset_ns))

    @property
    def waiting_can_drop(self) -> bool:
        return (
            self.traffic.capacity is not None or self.expiry
        ) and self.traffic.kind != "isolated"

    @property
    def frame_ns(self) -> int:
        """0 without slots."""
        return self.hops[0].frame_ns

    @property
    def is_parallel(self) -> bool:
        """To a lone packet, parallel HARQ makes no difference."""
        return self.harq == "parallel" and self.traffic.kind != "isolated"

    @property
    def varies_in_time(self) -> bool:
        return self.hops[0].link.varies_in_time

    @property
    def slots_can_drop(self) -> bool:
        """Whether a receiver's timer may end while a retry waits for its slot."""
        return bool(self.frame_ns) and any(
            hop.nack_timeout_ns
            < (NEVER_NS if self.is_parallel else hop.ack_timeout_ns + hop.frame_ns)
            for hop in self.hops
        )

    @property
    def queues_only_delay(self) -> bool:
        """Whether each packet makes the attempts that it would alone."""
        timed = self.varies_in_time or self.slots_can_drop
        return self.traffic.kind == "isolated" or not (self.waiting_can_drop or timed)

    @property
    def has_even_retries(self) -> bool:
        """Whether a lone packet's copies on a hop always start at the same distances."""
        return not any(
            (hop.loss and hop.ack_timeout_ns != hop.round_trip_ns)
            or (hop.slots and not hop.slots.period_ns)
            for hop in self.hops
        )

    @property
    def has_fixed_steps(self) -> bool:
        """Whether a lone packet's time on each hop follows from the copies that it needs there."""
        return self.has_even_retries and not self.frame_ns

    @property
    def is_basic(self) -> bool:
        """Whether each copy is answered, and the next follows at once for as long as it may."""
        return not (self.expiry or self.frame_ns) and all(hop.repetitions == 1 for hop in self.hops)

    @property
    def is_clustered(self) -> bool:
        return self.strategy.name == CLUSTERED.name

    @property
    def has_counter(self) -> bool:
        return self.strategy.counter and not (self.clusters and max(self.clusters) == 1)

    @property
    def counter_bits(self) -> int:
        """ceil(log2 q_sum), or 0 where packets carry no counter."""
        return _bits(self.q_sum) if self.has_counter else 0

    @property
    def shortest_delay_ns(self) -> int:
        """Of a packet that every hop decodes at once, and that waits for no slot."""
        return sum(hop.passage_ns for hop in self.hops)

    @property
    def longest_retry_ns(self) -> int:
        return max(hop.ack_timeout_ns for hop in self.hops) + self.frame_ns

    @property
    def slack_ns(self) -> int:
        """The time that a packet may lose to retries and still be on time."""
        return self.deadline_ns - self.shortest_delay_ns

    @property
    def spacing_ns(self) -> int:
        """The gap between isolated packets: a power of ten that outlasts any, in whole frames."""
        on_the_way = sum(
            self.q_sum * (hop.ack_timeout_ns + hop.frame_ns) + hop.passage_ns - hop.attempt_ns
            for hop in self.counted_hops or self.hops
        )
        frame_ns = self.frame_ns or 1
        return int(
            -(-(10 ** len(str(on_the_way + self.longest_patience_ns))) // frame_ns) * frame_ns
        )

    @property
    def longest_patience_ns(self) -> int:
        """Of the receivers that have a timer."""
        return max(hop.nack_timeout_ns % NEVER_NS for hop in self.hops)


def chain_of(settings: Settings) -> Chain:
    protocol, deadline = settings.protocol, settings.timing.deadline
    strategy, traffic = strategy_of(protocol), settings.traffic
    snrs_db, offset_ns = mean_snrs_db(settings), nanoseconds(traffic.offset)
    hops = tuple(
        _hop(settings, index, snrs_db[index] if snrs_db else None) for index in range(settings.hops)
    )
    longest_attempt = max(hop.attempt_ns for hop in hops)
    if protocol.q_sum is not None:
        q_sum = protocol.q_sum
    elif isinstance(protocol.q, tuple):
        q_sum = sum(protocol.q)
    else:
        q_sum = nanoseconds(deadline or 0) // longest_attempt
    counted = tuple(
        _with_counter(settings, *entry, q_sum) for entry in enumerate(hops) if strategy.counter
    )
    chain = Chain(
        hops=hops if strategy == CLUSTERED else counted or hops,
        fading=settings.network.fading,
        combining=protocol.combining,
        strategy=strategy,
        q_sum=q_sum,
        deadline_ns=q_sum * longest_attempt if deadline is None else nanoseconds(deadline),
        traffic=Arrivals(
            kind=traffic.kind,
            interval_ns=nanoseconds(traffic.interval or 0),
            times_ns=tuple(nanoseconds(time) + offset_ns for time in traffic.times or ()),
            offset_ns=offset_ns,
            capacity=traffic.queue_capacity,
        ),
        expiry=protocol.expiry,
        harq=protocol.harq,
        snr_db=snrs_db,
        counted_hops=counted if strategy == CLUSTERED else (),
    )
    given = chain.counted_hops and isinstance(protocol.clusters, tuple)
    return chain.clustered(tuple(map(int, protocol.clusters))) if given else chain


def strategy_of(protocol: Protocol) -> Strategy:
    named = protocol.strategy
    return STRATEGIES[named] if isinstance(named, str) else named._strategy


def _bits(q_sum: int) -> int:
    return (q_sum - 1).bit_length()


def _with_counter(settings: Settings, index: int, hop: Hop, q_sum: int) -> Hop:
    """The destination has no use for the counter, so its hop pays nothing for it."""
    if index == settings.hops - 1:
        return hop
    timing, payload, link = settings.timing, settings.network.payload_bits, hop.link
    if timing.crypto is None:
        crypto_ns = round_ns(
            Decimal(repr(at_hop(timing.crypto_alpha or 0, index))) * hop.attempt_ns
        )
    else:
        crypto_ns = nanoseconds(at_hop(timing.crypto, index))
    if payload:
        sent = payload + _bits(q_sum) + settings.protocol.counter_overhead_bits
        link = replace(link, rate=link.rate * sent / payload)
    return replace(hop, link=link, crypto_ns=crypto_ns)


def _hop(settings: Settings, index: int, snr_db: float | None) -> Hop:
    network, timing, feedback = settings.network, settings.timing, settings.feedback

    def span(value: PerHop | None, default: int = 0) -> int:
        return default if value is None else nanoseconds(at_hop(value, index))

    attempt = span(timing.transmission) + span(timing.processing)
    ack_timeout = span(timing.ack_timeout, attempt + span(timing.nack))
    slots = slots_of(timing, index)
    # By default no retry is cut off, and under parallel HARQ one may wait any time.
    patience = ack_timeout + (slots.frame_ns if slots else 0)
    patience = NEVER_NS if settings.protocol.harq == "parallel" else patience
    return Hop(
        link=link_of(network, settings.protocol.combining, index, snr_db),
        transmission_ns=span(timing.transmission),
        processing_ns=span(timing.processing),
        nack_ns=span(timing.nack),
        ack_wait_ns=span(timing.nack) if timing.feedback_cost == "every-attempt" else 0,
        crypto_ns=0,
        forwarding_ns=span(timing.forwarding) * (index < settings.hops - 1),
        repetitions=int(at_hop(settings.protocol.repetitions, index)),
        ack_timeout_ns=ack_timeout,
        nack_timeout_ns=span(timing.nack_timeout, patience),
        slots=slots,
        loss=at_hop(feedback.loss, index),
        nack_to_ack=at_hop(feedback.nack_to_ack, index),
        ack_to_nack=at_hop(feedback.ack_to_nack, index),
    )
