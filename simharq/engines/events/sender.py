"""The sending side of the source and of each relay."""

from collections import deque

from simharq.engines.events.clock import SILENCE, Mailbox, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import ACK, NACK, Copy, Packet
from simharq_analysis.log.fates import BUDGET, QUEUE_FULL
from simharq_analysis.log.schema import Event

_HEARD = {ACK: Event.ACK, NACK: Event.NACK, SILENCE: Event.ACK_TIMEOUT}


class Sender:
    """Serves a FIFO queue by stop-and-wait."""

    def __init__(self, medium: Medium, ledger: Ledger, capacity: int | None, counts: bool) -> None:
        self._medium, self._ledger, self._capacity, self._counts = medium, ledger, capacity, counts
        self._doorbell = Mailbox(medium.env)
        self.queue: deque[tuple[Packet, int, int]] = deque()
        self.busy = False

    def run(self) -> Process:
        medium, ledger = self._medium, self._ledger
        log, env, hop = medium.log, medium.env, medium.number
        while True:
            self.busy = bool(self.queue)
            job = self.queue.popleft() if self.queue else (yield self._doorbell.receive())
            packet, budget, queued_ns = job
            counter, started_ns = budget if self._counts else None, env.now

            for attempt in range(1, budget + 1):
                copy = Copy(packet, attempt, counter, env.now)
                log.at_sender(Event.TRANSMIT, hop, copy, counter)
                medium.transmit(copy)
                answer = yield medium.feedback.receive(medium.hop.ack_timeout_ns)
                log.at_sender(_HEARD[answer], hop, copy)
                if answer is ACK:
                    break

            ledger.sender_stopped(packet, hop, answer is ACK, attempt, queued_ns, started_ns)

    def accept(self, packet: Packet, budget: int) -> None:
        medium, job = self._medium, (packet, budget, self._medium.env.now)
        self._ledger.budgeted(packet, budget)
        if budget == 0:
            self._ledger.drop(packet, medium.number, BUDGET)
        elif not self.busy:
            self.busy = True
            self._doorbell.post(job, 0)
        elif len(self.queue) == self._capacity:
            self._ledger.drop(packet, medium.number, QUEUE_FULL)
        else:
            self.queue.append(job)
