"""What source, relays and destination do between receiving and sending."""

from collections.abc import Iterable

from simharq.engines.events.clock import ADMISSION, MESSAGE, Alarm, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Link
from simharq.engines.events.messages import Copy, Packet
from simharq.engines.events.sender import Sender
from simharq.engines.hooks import Arrival, BudgetPolicy
from simharq_analysis.log.schema import Event


def source(
    schedule: Iterable[tuple[int, int]],
    link: Link,
    sender: Sender,
    ledger: Ledger,
    policy: BudgetPolicy,
    q: tuple[int, ...],
) -> Process:
    for number, time_ns in schedule:
        yield Alarm(link.env, time_ns - link.env.now, ADMISSION)
        packet = Packet(number, time_ns)
        ledger.generated(packet)
        sender.accept(packet, policy(Arrival(number, 1, q, 0, None, 0)))


class Relay:
    """Forwards a decoded packet after its crypto delay, which holds up no other packet."""

    def __init__(
        self, incoming: Link, sender: Sender, policy: BudgetPolicy, q: tuple[int, ...]
    ) -> None:
        self._link, self._sender, self._policy, self._q = incoming, sender, policy, q
        self._delay_ns = incoming.hop.ack_wait_ns + incoming.hop.crypto_ns

    def hand_on(self, copy: Copy, heard: int) -> None:
        Alarm(self._link.env, self._delay_ns, ADMISSION, (copy, heard), self._forward)

    def _forward(self, alarm: Alarm) -> None:
        (copy, heard), link = alarm.value, self._link
        packet = copy.packet
        if link.hop.crypto_ns:
            link.log.at_receiver(Event.CRYPTO, link.number, packet)
        age_ns = link.env.now - packet.generated_ns
        arrival = Arrival(packet.number, link.number + 1, self._q, heard, copy.counter, age_ns)
        self._sender.accept(packet, self._policy(arrival))


class Destination:
    def __init__(self, incoming: Link, ledger: Ledger) -> None:
        self._link, self._ledger = incoming, ledger

    def hand_on(self, copy: Copy, heard: int) -> None:
        if wait_ns := self._link.hop.ack_wait_ns:
            Alarm(self._link.env, wait_ns, MESSAGE, None, lambda _: self._deliver(copy))
        else:
            self._deliver(copy)

    def _deliver(self, copy: Copy) -> None:
        self._ledger.deliver(copy.packet, self._link.number)
