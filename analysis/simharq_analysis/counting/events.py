"""From the events of whole packets to their rows of the packet table and their tally."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Attempt, Ints, Service, Split, Tally
from simharq_analysis.log.fates import EXPIRED, UNFINISHED, dropped
from simharq_analysis.log.schema import Event, Header, Reasons, event_codes
from simharq_analysis.support.errors import InputError
from simharq_analysis.tables.arrays import integers

_HEARD = [Event.DECODE_OK, Event.DECODE_FAIL, Event.DUPLICATE]
_NEVER = np.iinfo(np.int64).max


class _Rows(NamedTuple):
    owner: Ints
    """The row of the packet table that each event belongs to."""
    age_ns: Ints
    hop: Ints
    event: Ints
    attempt: Ints

    def where(self, selection: NDArray[np.bool_]) -> "_Rows":
        return _Rows(*(column[selection] for column in self))

    def of(self, *events: int) -> NDArray[np.bool_]:
        return np.isin(self.event, events)


def digest(events: pa.Table, header: Header, reasons: Reasons) -> tuple[Packets, Tally]:
    """``events`` holds every row of the packets that it mentions, in any order."""
    numbers, owner = np.unique(integers(events["packet"]), return_inverse=True)
    event, time_ns = event_codes(events), integers(events["time_ns"])

    births = event == Event.GENERATE
    times_generated = np.bincount(owner[births], minlength=numbers.size)
    _refuse(numbers[times_generated == 0], "has no generate event; is the log's start missing?")
    _refuse(numbers[times_generated > 1], "is generated twice; are two logs joined?")
    generated_ns = np.empty_like(numbers)
    generated_ns[owner[births]] = time_ns[births]
    hop, attempt = integers(events["hop"]), integers(events["attempt"])
    rows = _Rows(owner, time_ns - generated_ns[owner], hop, event, attempt)
    _refuse(numbers[owner[rows.age_ns < 0]], "has an event before it is generated")

    ends = rows.of(Event.DELIVER, Event.DROP)
    twice = np.bincount(owner[ends], minlength=numbers.size) > 1
    _refuse(numbers[twice], "ends twice; it may have one deliver or one drop event")
    fate = np.full_like(numbers, UNFINISHED)
    if_dropped = dropped(hop[ends], reasons.codes(events["reason"].filter(pa.array(ends))))
    fate[owner[ends]] = np.where(event[ends] == Event.DELIVER, rows.age_ns[ends], if_dropped)

    packets = Packets(numbers, generated_ns, fate, _attempts_of_each(rows, fate))
    tally = packets.tally(header.warmup)
    counted = (numbers >= header.warmup) | (header.warmup == 0)
    sent = [Event.TRANSMIT] if rows.of(Event.TRANSMIT).any() else _HEARD
    tally = replace(tally, copies=int((rows.of(*sent) & counted[owner]).sum()))
    rows = rows.where(counted[owner] & (hop > 0))
    tally.decoded.update(_attempts(rows, Event.DECODE_OK))
    tally.tried.update(tally.decoded + _attempts(rows, Event.DECODE_FAIL))
    if rows.of(Event.TRANSMIT).any():
        visits = _Visits(rows, header)
        tally.load.update(visits.load(generated_ns))
        tally = replace(tally, split=visits.split(fate))
    return packets, tally


def _refuse(packets: Ints, cause: str) -> None:
    if packets.size:
        raise InputError(f"packet {packets[0]} {cause}")


def _attempts_of_each(rows: _Rows, fate: Ints) -> Ints:
    def count(*events: int) -> Ints:
        return np.bincount(rows.owner[rows.of(*events)], minlength=fate.size)

    if rows.of(Event.DECODE_FAIL).any():
        return count(Event.DECODE_OK, Event.DECODE_FAIL)
    if rows.of(Event.TRANSMIT).any():
        return count(Event.TRANSMIT) - count(Event.DUPLICATE)
    # A log with no copy has left them out, unless every packet expired at the source.
    none_sent = (fate == dropped(1, EXPIRED)).all()
    known = none_sent or rows.of(Event.DECODE_OK).any()
    return count(Event.DECODE_OK) if known else np.full(fate.size, -1)


def _attempts(rows: _Rows, event: int) -> Counter[Attempt]:
    chosen = (rows.event == event) & (rows.attempt > 0)
    places, counts = np.unique(rows.hop[chosen] << 32 | rows.attempt[chosen], return_counts=True)
    attempts = (Attempt(*divmod(place, 2**32)) for place in places.tolist())
    return Counter(dict(zip(attempts, counts.tolist(), strict=True)))


class _Visits:
    """The timing of each packet on each hop that it reached, in order of packet and hop."""

    def __init__(self, rows: _Rows, header: Header) -> None:
        places, self._visit = np.unique(rows.owner << 32 | rows.hop, return_inverse=True)
        self._rows, self._header = rows, header
        self._owner, self._hop = np.divmod(places, 2**32)
        self._started = self._earliest(Event.TRANSMIT)
        self._decoded = self._earliest(Event.DECODE_OK)
        self._ack_wait = self._by_hop(header.ack_wait_ns)
        crypto_end = self._earliest(Event.CRYPTO)
        self._forwarded = np.where(self._decoded < _NEVER, self._decoded, 0) + self._ack_wait
        self._forwarding = self._by_hop(header.forwarding_ns)
        self._forwarded += self._forwarding
        self._handed_on = np.where(crypto_end < _NEVER, crypto_end, self._forwarded)
        follows = (np.diff(places, prepend=-1) == 1) & np.roll(self._decoded < _NEVER, 1)
        self._traceable = (self._started < _NEVER) & (follows | (self._hop == 1))
        self._waiting = self._started - np.where(follows, np.roll(self._handed_on, 1), 0)

    def load(self, generated_ns: Ints) -> dict[int, Service]:
        answers = self._rows.of(Event.ACK, Event.NACK, Event.ACK_TIMEOUT)
        released = np.full_like(self._started, -1)
        np.maximum.at(released, self._visit[answers], self._rows.age_ns[answers])
        served = self._traceable & (released >= 0)
        load = {}
        for hop in np.unique(self._hop[served]).tolist():
            here = served & (self._hop == hop)
            born_ns = generated_ns[self._owner[here]]
            start_ns, end_ns = born_ns + self._started[here], born_ns + released[here]
            busy_ns, starts_ns, frame_ns = (
                end_ns - start_ns,
                self._slot_starts(hop),
                self._header.frame_ns,
            )
            if starts_ns.size and self._header.parallel:
                busy_ns = (
                    self._total(self._rows.of(Event.TRANSMIT))[here] * frame_ns // starts_ns.size
                )
            elif starts_ns.size:  # No other packet can start before the next slot.
                within_ns = end_ns % frame_ns
                onward_ns = np.append(starts_ns, starts_ns[0] + frame_ns)[
                    starts_ns.searchsorted(within_ns)
                ]
                end_ns = end_ns - within_ns + onward_ns
                busy_ns = end_ns - start_ns
            load[hop] = Service(
                served=born_ns.size,
                busy_ns=int(busy_ns.sum(dtype=np.float64)),
                waiting_ns=int(self._waiting[here].sum(dtype=np.float64)),
                first_start_ns=int(start_ns.min()),
                last_end_ns=int(end_ns.max()),
            )
        return load

    def split(self, fate: Ints) -> Split:
        """Empty unless every copy of every delivered packet has its transmit and decode rows."""
        rows, delivered = self._rows, fate[self._owner] >= 0
        sent = rows.of(Event.TRANSMIT) & (rows.age_ns < self._decoded[self._visit])
        judged = rows.of(Event.DECODE_OK, Event.DECODE_FAIL)
        copies = self._total(judged)
        complete = self._traceable & (self._decoded < _NEVER) & (copies == self._total(sent))
        if not complete[delivered].all():
            return Split()

        def total(per_visit: NDArray[np.number]) -> int:
            return int(per_visit[delivered].sum(dtype=np.float64))

        attempting = total(self._total(judged, rows.age_ns) - self._total(sent, rows.age_ns))
        nack = total(self._decoded - self._started) - attempting + total(self._ack_wait)
        if self._header.frame_ns:  # The rest of the time between copies is a wait for a slot.
            nack = total(self._awaiting_answers(judged)) + total(self._ack_wait)
        crypto, owners = (
            total(self._handed_on - self._forwarded),
            np.unique(self._owner[delivered]),
        )
        flights = self._header.transmission_ns
        transmission = total(copies * self._by_hop(flights)) if flights else attempting
        forwarding, processing = total(self._forwarding), attempting - transmission
        waiting = int(fate[owners].sum(dtype=np.float64)) - attempting - nack - crypto - forwarding
        return Split(owners.size, transmission, processing, nack, crypto, waiting, forwarding)

    def _slot_starts(self, hop: int) -> Ints:
        counts = self._header.own_slots if self._header.frame_ns else ()
        return np.array(
            self._header.slot_starts_ns[sum(counts[: hop - 1]) : sum(counts[:hop])], np.int64
        )

    def _awaiting_answers(self, judged: NDArray[np.bool_]) -> NDArray[np.number]:
        """From each failed bundle's end until its answer is read, or given up on."""
        rows, copy = self._rows, self._visit << 32 | self._rows.attempt
        answers = rows.of(Event.ACK, Event.NACK, Event.ACK_TIMEOUT) & np.isin(
            copy, copy[rows.of(Event.DECODE_FAIL)]
        )
        return self._total(answers, rows.age_ns) - self._total(
            judged & np.isin(copy, copy[answers]), rows.age_ns
        )

    def _earliest(self, event: int) -> Ints:
        chosen, ages = self._rows.event == event, np.full(self._hop.size, _NEVER)
        np.minimum.at(ages, self._visit[chosen], self._rows.age_ns[chosen])
        return ages

    def _total(self, chosen: NDArray[np.bool_], values: Ints | None = None) -> NDArray[np.number]:
        weights = None if values is None else values[chosen]
        return np.bincount(self._visit[chosen], weights, minlength=self._hop.size)

    def _by_hop(self, values: tuple[int, ...]) -> Ints:
        return np.take([*values, 0], self._hop - 1, mode="clip")
