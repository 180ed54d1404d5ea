"""The receiving side of each relay and of the destination."""

from collections.abc import Callable

from simharq.engines.events.clock import SILENCE, Process
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.messages import ACK, NACK, Copy, Packet
from simharq.engines.events.soft_buffer import SoftBuffer
from simharq_analysis.log.schema import Event
from simharq_analysis.support.durations import NEVER_NS

LISTENING, DECODED, GAVE_UP = "listening", "decoded", "gave up"


class Receiver:
    """Combines the copies of one packet at a time, and answers each bundle: ACK or NACK."""

    def __init__(
        self,
        medium: Medium,
        buffer: SoftBuffer,
        ledger: Ledger,
        hand_on: Callable[[Copy, int], None],
    ) -> None:
        self._medium, self._buffer, self._ledger, self._hand_on = medium, buffer, ledger, hand_on

    def run(self) -> Process:
        medium, buffer, log, hop = self._medium, self._buffer, self._medium.log, self._medium.number
        timer_ns = None if medium.hop.nack_timeout_ns == NEVER_NS else medium.hop.nack_timeout_ns
        packet, state, patience_ns = Packet(-1, 0), DECODED, None
        while True:
            copy, patience_ns = (yield medium.copies.receive(patience_ns)), None
            if copy is SILENCE:
                state = GAVE_UP
                log.at_receiver(Event.NACK_TIMEOUT, hop, packet)
                self._ledger.receiver_gave_up(packet, hop, buffer.copies)
                continue
            if copy.packet is not packet:
                packet, state = copy.packet, LISTENING
                buffer.clear()
            if state is GAVE_UP:
                continue

            yield medium.env.timeout(medium.hop.processing_ns)
            was_decoded = state is DECODED
            if was_decoded:
                log.at_receiver(Event.DUPLICATE, hop, packet, copy.attempt)
            elif buffer.decodes(copy):
                state = DECODED
                log.decoding(Event.DECODE_OK, hop, copy, buffer.logged_snr)
                self._ledger.decoded(packet, hop, copy.attempt)
            else:
                log.decoding(Event.DECODE_FAIL, hop, copy, buffer.logged_snr)
                self._ledger.failed(packet, hop, copy.attempt)

            if copy.ends_bundle:
                medium.answer(copy, ACK if state is DECODED else NACK)
                patience_ns = None if state is DECODED else timer_ns
            if state is DECODED and not was_decoded:
                self._hand_on(copy, buffer.copies)
