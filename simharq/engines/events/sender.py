"""The sending side of the source and of each relay."""

from collections import deque
from collections.abc import Callable

from simharq.engines.events.access import SharedAccess, SoleAccess
from simharq.engines.events.clock import SILENCE, Mailbox, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import ACK, NACK, Copy, Packet
from simharq.scenario.chain import Chain
from simharq_analysis.log.fates import BUDGET, EXPIRED, FALSE_ACK, QUEUE_FULL
from simharq_analysis.log.schema import Event

_HEARD = {ACK: Event.ACK, NACK: Event.NACK, SILENCE: Event.ACK_TIMEOUT}
Job = tuple[Packet, int, int]
"""With its budget, and when it was queued."""


class Sender:
    """Serves a FIFO queue by stop-and-wait."""

    def __init__(
        self, medium: Medium, ledger: Ledger, chain: Chain, listen: Callable[[Medium], object]
    ) -> None:
        """``listen`` starts a receiver at the other end of a medium."""
        self._medium, self._ledger, self._listen = medium, ledger, listen
        self._capacity, self._latest_ns = (
            chain.traffic.capacity,
            chain.latest_start_ns(medium.number),
        )
        stands_alone = (
            chain.clusters and chain.clusters[-1] == 1 and medium.number == len(chain.hops)
        )
        self._counts = (
            chain.has_counter and chain.strategy.counts_on(medium.number) and not stands_alone
        )
        self._slots = SoleAccess(medium.env, medium.hop.slots) if medium.hop.slots else None
        self._doorbell = Mailbox(medium.env)
        self._queue: deque[Job] = deque()
        self.busy = 0

    def send(self, job: Job, medium: Medium) -> Process:
        """One packet, in bundles, until an ACK is read or the sender gives up."""
        log, env, number, hop, slots = (
            medium.log,
            medium.env,
            medium.number,
            medium.hop,
            self._slots,
        )
        packet, budget, queued_ns = job
        counter, latest_ns = budget if self._counts else None, packet.generated_ns + self._latest_ns

        sent, if_undecoded, first_ns, answered_ns = 0, BUDGET, 0, 0
        while sent < budget:
            in_time = (yield from slots.turn(packet, latest_ns)) if slots else env.now <= latest_ns
            if not in_time:
                if_undecoded = EXPIRED
                break
            last, first_ns = min(sent + hop.repetitions, budget), first_ns if sent else env.now
            while sent < last:
                sent += 1
                copy = Copy(packet, sent, counter, env.now, sent == last, first_ns)
                log.at_sender(Event.TRANSMIT, number, copy, counter)
                medium.transmit(copy)
                if sent < last:
                    yield env.timeout(hop.attempt_ns)
                    yield from slots.turn(packet) if slots else ()
            answer = yield medium.feedback.receive(hop.ack_timeout_ns)
            log.at_sender(_HEARD[answer], number, copy)
            answered_ns = env.now
            if answer is ACK:
                if_undecoded = FALSE_ACK
                break

        held = (
            slots.held(first_ns, answered_ns, sent)
            if slots
            else (answered_ns - first_ns, answered_ns)
        )
        self._ledger.sender_stopped(packet, number, if_undecoded, sent, queued_ns, first_ns, *held)

    def start(self) -> None:
        self._medium.env.process(self._serve_in_turn())
        self._listen(self._medium)

    def accept(self, packet: Packet, budget: int) -> None:
        self._ledger.budgeted(packet, budget)
        if budget:
            self._admit((packet, budget, self._medium.env.now))
        else:
            self._ledger.drop(packet, self._medium.number, BUDGET)

    @property
    def waiting(self) -> int:
        return len(self._queue)

    def _admit(self, job: Job) -> None:
        if not self.busy:
            self.busy = True
            self._doorbell.post(job, 0)
        elif len(self._queue) == self._capacity:
            self._ledger.drop(job[0], self._medium.number, QUEUE_FULL)
        else:
            self._queue.append(job)

    def _serve_in_turn(self) -> Process:
        while True:
            self.busy = bool(self._queue)
            job = self._queue.popleft() if self._queue else (yield self._doorbell.receive())
            yield from self.send(job, self._medium)


class ParallelSender(Sender):
    """Gives each packet a HARQ process of its own, at both ends."""

    def __init__(
        self, medium: Medium, ledger: Ledger, chain: Chain, listen: Callable[[Medium], object]
    ) -> None:
        super().__init__(medium, ledger, chain, listen)
        assert medium.hop.slots
        self._slots = self._shared = SharedAccess(medium.env, medium.hop.slots, chain.expiry)

    def start(self) -> None:
        """Nothing runs until a packet comes."""

    @property
    def waiting(self) -> int:
        return len(self._shared.ready)

    def _admit(self, job: Job) -> None:
        self.busy += 1
        self._medium.env.process(self._serve_alone(job, self._medium.for_one_packet()))

    def _serve_alone(self, job: Job, medium: Medium) -> Process:
        self._listen(medium)
        yield from self.send(job, medium)
        self.busy -= 1
