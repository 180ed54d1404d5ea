"""The sending side of the source and of each relay."""

from collections import deque

from simharq.engines.events.clock import SILENCE, Mailbox, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import ACK, NACK, Copy, Packet
from simharq.scenario.chain import Chain
from simharq_analysis.log.fates import BUDGET, EXPIRED, FALSE_ACK, QUEUE_FULL
from simharq_analysis.log.schema import Event

_HEARD = {ACK: Event.ACK, NACK: Event.NACK, SILENCE: Event.ACK_TIMEOUT}


class Sender:
    """Serves a FIFO queue by stop-and-wait."""

    def __init__(self, medium: Medium, ledger: Ledger, chain: Chain) -> None:
        self._medium, self._ledger, self._capacity = medium, ledger, chain.traffic.capacity
        self._counts = chain.has_counter and chain.strategy.counts_on(medium.number)
        self._latest_ns = chain.latest_start_ns(medium.number)
        self._doorbell = Mailbox(medium.env)
        self.queue: deque[tuple[Packet, int, int]] = deque()
        self.busy = False

    def run(self) -> Process:
        medium, ledger = self._medium, self._ledger
        log, env, number, hop = medium.log, medium.env, medium.number, medium.hop
        while True:
            self.busy = bool(self.queue)
            job = self.queue.popleft() if self.queue else (yield self._doorbell.receive())
            packet, budget, queued_ns = job
            counter, started_ns = budget if self._counts else None, env.now

            sent, if_undecoded = 0, BUDGET
            while sent < budget:
                if env.now - packet.generated_ns > self._latest_ns:
                    if_undecoded = EXPIRED
                    break
                last = min(sent + hop.repetitions, budget)
                while sent < last:
                    sent += 1
                    copy = Copy(packet, sent, counter, env.now, sent == last)
                    log.at_sender(Event.TRANSMIT, number, copy, counter)
                    medium.transmit(copy)
                    if sent < last:
                        yield env.timeout(hop.attempt_ns)
                answer = yield medium.feedback.receive(hop.ack_timeout_ns)
                log.at_sender(_HEARD[answer], number, copy)
                if answer is ACK:
                    if_undecoded = FALSE_ACK
                    break

            ledger.sender_stopped(packet, number, if_undecoded, sent, queued_ns, started_ns)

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
