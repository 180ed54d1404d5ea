"""What source, relays and destination do between receiving and sending."""

from collections.abc import Iterable

from simharq.engines.events.clock import ADMISSION, MESSAGE, Alarm, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import Copy, Packet
from simharq.engines.events.sender import Sender
from simharq.engines.hooks import BudgetPolicy
from simharq.strategies.strategy import Arrival
from simharq_analysis.log.schema import Event


def source(
    generations: Iterable[tuple[int, int]],
    medium: Medium,
    sender: Sender,
    ledger: Ledger,
    policy: BudgetPolicy,
    q: tuple[int, ...],
) -> Process:
    for number, time_ns in generations:
        yield Alarm(medium.env, time_ns - medium.env.now, ADMISSION)
        packet = Packet(number, time_ns)
        ledger.generated(packet)
        sender.accept(packet, policy(Arrival(number, 1, q, 0, None, 0)))


class Relay:
    """Queues a decoded packet after forwarding and crypto, which hold up no other packet."""

    def __init__(
        self, incoming: Medium, sender: Sender, policy: BudgetPolicy, q: tuple[int, ...]
    ) -> None:
        self._medium, self._sender, self._policy, self._q = incoming, sender, policy, q
        self._delay_ns = incoming.hop.passage_ns - incoming.hop.attempt_ns

    def hand_on(self, copy: Copy, heard: int) -> None:
        Alarm(self._medium.env, self._delay_ns, ADMISSION, (copy, heard), self._forward)

    def _forward(self, alarm: Alarm) -> None:
        (copy, heard), medium = alarm.value, self._medium
        packet = copy.packet
        if medium.hop.crypto_ns:
            medium.log.at_receiver(Event.CRYPTO, medium.number, packet)
        age_ns = medium.env.now - packet.generated_ns
        arrival = Arrival(packet.number, medium.number + 1, self._q, heard, copy.counter, age_ns)
        self._sender.accept(packet, self._policy(arrival))


class Destination:
    def __init__(self, incoming: Medium, ledger: Ledger) -> None:
        self._medium, self._ledger = incoming, ledger

    def hand_on(self, copy: Copy, heard: int) -> None:
        if wait_ns := self._medium.hop.ack_wait_ns:
            Alarm(self._medium.env, wait_ns, MESSAGE, None, lambda _: self._deliver(copy))
        else:
            self._deliver(copy)

    def _deliver(self, copy: Copy) -> None:
        self._ledger.deliver(copy.packet, self._medium.number)
