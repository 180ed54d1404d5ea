"""One hop's medium: it delays messages, fades copies, and loses or garbles feedback."""

import numbers
from copy import copy as shallow_copy

from simharq.engines.events.clock import ACK_TIMER, MESSAGE, NACK_TIMER, Alarm, Clock, Mailbox
from simharq.engines.events.draws import Draws
from simharq.engines.events.messages import Copy
from simharq.engines.events.moving import Doppler, Recorded
from simharq.engines.events.recorder import Recorder
from simharq.engines.events.script import Script
from simharq.engines.hooks import GainSource
from simharq.links.feedback import faults
from simharq.scenario import limits
from simharq.scenario.chain import Hop
from simharq_analysis.log.schema import Event
from simharq_analysis.support.errors import InputError


class Medium:
    def __init__(
        self,
        env: Clock,
        number: int,
        hop: Hop,
        draws: Draws,
        moving: Recorded | Doppler | None,
        script: Script,
        gains: GainSource | None,
        log: Recorder,
    ) -> None:
        self.env, self.number, self.hop, self.log = env, number, hop, log
        self.copies, self.feedback = Mailbox(env, NACK_TIMER), Mailbox(env, ACK_TIMER)
        self._draws, self._script, self._gains = draws, script, gains
        self._faulty, self._moving = hop.is_faulty, moving

    def for_one_packet(self) -> "Medium":
        """Under parallel HARQ each packet's messages go to processes of its own."""
        own = shallow_copy(self)
        own.copies, own.feedback = Mailbox(self.env, NACK_TIMER), Mailbox(self.env, ACK_TIMER)
        return own

    def transmit(self, copy: Copy) -> None:
        self.copies.post(copy, self.hop.transmission_ns)

    def answer(self, copy: Copy, ack: bool) -> None:
        lost = misread = False
        if scripted := self._script.effect("feedback", self.number, copy):
            lost, misread = scripted == "lose", scripted == "flip"
        elif self._faulty:
            first, second = self._draws.feedback(copy.packet.number, copy.attempt)
            misreading = self.hop.ack_to_nack if ack else self.hop.nack_to_ack
            lost, misread = faults(first, second, self.hop.loss, misreading)
        if lost:
            Alarm(self.env, self.hop.nack_ns, MESSAGE, copy, self._note_loss)
        else:
            self.feedback.post(ack != misread, self.hop.nack_ns)

    def snr(self, copy: Copy) -> float:
        gain: float | None = self._script.effect("gain", self.number, copy)
        if gain is None and self._gains is not None:
            gain = self._users_gain(self._gains, copy)
        if gain is None and self._moving:
            gain = self._moving.gain(copy)
        if gain is None:
            gain = self._draws.gain(copy.packet.number, copy.attempt)
        return self.hop.link.snr * gain

    def noise(self, copy: Copy) -> float:
        return self._draws.noise(copy.packet.number, copy.attempt)

    def scripted_verdict(self, copy: Copy) -> str | None:
        verdict: str | None = self._script.effect("decode", self.number, copy)
        return verdict

    def _note_loss(self, alarm: Alarm) -> None:
        self.log.at_sender(Event.FEEDBACK_LOST, self.number, alarm.value)

    def _users_gain(self, gains: GainSource, copy: Copy) -> float:
        gain: object = gains(copy.packet.number, self.number, copy.attempt, copy.sent_ns)
        if not isinstance(gain, numbers.Real) or not 0 <= float(gain) <= limits.GAIN:
            raise InputError(
                f"the gain source gave {gain!r} for packet {copy.packet.number} on hop "
                f"{self.number}; it must be |h|², a real number from 0 to {limits.GAIN:g}"
            )
        return float(gain)
