"""The receiving side of each relay and of the destination."""

from collections.abc import Callable

from simharq.engines.events.clock import SILENCE, Process
from simharq.engines.events.decoder import Decoder
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Link
from simharq.engines.events.messages import ACK, NACK, Copy, Packet
from simharq_analysis.log.schema import Event

LISTENING, DECODED, GAVE_UP = "listening", "decoded", "gave up"


class Receiver:
    """Combines the copies of one packet at a time, and answers each with an ACK or a NACK."""

    def __init__(
        self, link: Link, decoder: Decoder, ledger: Ledger, hand_on: Callable[[Copy, int], None]
    ) -> None:
        self._link, self._decoder, self._ledger, self._hand_on = link, decoder, ledger, hand_on

    def run(self) -> Process:
        link, decoder, log, hop = self._link, self._decoder, self._link.log, self._link.number
        packet, state = Packet(-1, 0), DECODED
        while True:
            copy = yield link.copies.receive(
                link.hop.nack_timeout_ns if state is LISTENING else None
            )
            if copy is SILENCE:
                state = GAVE_UP
                log.at_receiver(Event.NACK_TIMEOUT, hop, packet)
                self._ledger.receiver_gave_up(packet, hop, decoder.copies)
                continue
            if copy.packet is not packet:
                packet, state = copy.packet, LISTENING
                decoder.clear()
            if state is GAVE_UP:
                continue

            yield link.env.timeout(link.hop.processing_ns)
            if state is DECODED:
                log.at_receiver(Event.DUPLICATE, hop, packet, copy.attempt)
                link.answer(copy, ACK)
            elif decoder.decodes(copy):
                state = DECODED
                log.decoding(Event.DECODE_OK, hop, copy, decoder.snr)
                self._ledger.decoded(packet, hop, copy.attempt)
                link.answer(copy, ACK)
                self._hand_on(copy, decoder.copies)
            else:
                log.decoding(Event.DECODE_FAIL, hop, copy, decoder.snr)
                self._ledger.failed(packet, hop, copy.attempt)
                link.answer(copy, NACK)
