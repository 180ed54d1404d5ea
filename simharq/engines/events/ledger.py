"""An observer that sees both ends of every hop, and so can tell how each packet ends.

No node could: a sender that gives up may only have lost its ACK. The nodes tell the ledger what
they do, and learn nothing from it.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from simharq.engines.events.clock import Clock
from simharq.engines.events.messages import Packet
from simharq.engines.events.recorder import Recorder
from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Attempt, Service, Tally
from simharq_analysis.log.fates import NACK_TIMEOUT, UNFINISHED, dropped
from simharq_analysis.log.schema import Event


@dataclass(slots=True)
class _Journey:
    generated_ns: int
    hop: int = 1
    """The first hop that has not decoded the packet."""
    budget: int = 0
    attempts: int = 0
    fate: int = UNFINISHED


class Ledger:
    def __init__(self, env: Clock, log: Recorder, warmup: int, queued: bool) -> None:
        self._env, self._log, self._warmup, self._queued = env, log, warmup, queued
        self._journeys: dict[int, _Journey] = {}
        self._decoded: list[tuple[int, int]] = []
        self._failed: list[tuple[int, int]] = []
        self._load: dict[int, Service] = {}
        self._next_row: int | None = None
        self._sent = self.endings = 0

    def generated(self, packet: Packet) -> None:
        self._journeys[packet.number] = _Journey(packet.generated_ns)
        if self._next_row is None:
            self._next_row = packet.number
        self._log.row(Event.GENERATE, packet, 0, 0)

    def budgeted(self, packet: Packet, budget: int) -> None:
        self._journeys[packet.number].budget = budget

    def decoded(self, packet: Packet, hop: int, attempt: int) -> None:
        journey = self._journeys[packet.number]
        journey.hop += 1
        journey.attempts += 1
        if packet.number >= self._warmup:
            self._decoded.append((hop, attempt))

    def failed(self, packet: Packet, hop: int, attempt: int) -> None:
        self._journeys[packet.number].attempts += 1
        if packet.number >= self._warmup:
            self._failed.append((hop, attempt))

    def sender_stopped(
        self,
        packet: Packet,
        hop: int,
        if_undecoded: int,
        sent: int,
        queued_ns: int,
        started_ns: int,
        busy_ns: int,
        end_ns: int,
    ) -> None:
        self._sent += sent * (packet.number >= self._warmup)
        if self._is_stranded(packet, hop):
            self.drop(packet, hop, if_undecoded)
        if self._queued and sent and packet.number >= self._warmup:
            service = Service(1, busy_ns, started_ns - queued_ns, started_ns, end_ns)
            self._load[hop] = service.plus(self._load.get(hop, Service()))

    def receiver_gave_up(self, packet: Packet, hop: int, heard: int) -> None:
        """The timer is only to blame if the sender had another copy to send."""
        if self._is_stranded(packet, hop) and heard < self._journeys[packet.number].budget:
            self.drop(packet, hop, NACK_TIMEOUT)

    def drop(self, packet: Packet, hop: int, reason: int) -> None:
        self._end(packet, dropped(hop, reason))
        self._log.row(Event.DROP, packet, hop if reason == NACK_TIMEOUT else hop - 1, hop, reason)

    def deliver(self, packet: Packet, hop: int) -> None:
        self._end(packet, self._env.now - packet.generated_ns)
        self._log.row(Event.DELIVER, packet, hop, hop)

    def drain(self, unfinished_too: bool = False) -> tuple[Packets, Tally]:
        """The packets that have ended since the last call, in order and without a gap."""
        rows, number = [], self._next_row or 0
        while (journey := self._journeys.get(number)) and (
            unfinished_too or journey.fate != UNFINISHED
        ):
            rows.append((number, journey.generated_ns, journey.fate, journey.attempts))
            del self._journeys[number]
            self._next_row = number = number + 1
        packets = Packets(*np.array(rows, dtype=np.int64).reshape(-1, 4).T)
        tally, self._sent = replace(packets.tally(self._warmup), copies=self._sent), 0
        tally.decoded.update(_by_attempt(self._decoded))
        tally.tried.update(tally.decoded + _by_attempt(self._failed))
        tally.load.update(self._load)
        self._decoded.clear()
        self._failed.clear()
        self._load.clear()
        return packets, tally

    def _is_stranded(self, packet: Packet, hop: int) -> bool:
        journey = self._journeys.get(packet.number)
        return journey is not None and journey.hop == hop and journey.fate == UNFINISHED

    def _end(self, packet: Packet, fate: int) -> None:
        self._journeys[packet.number].fate = fate
        self.endings += 1


def _by_attempt(copies: list[tuple[int, int]]) -> Counter[Attempt]:
    """The lists hold plain pairs, as making a record for every copy would slow the run."""
    return Counter({Attempt(*pair): count for pair, count in Counter(copies).items()})
