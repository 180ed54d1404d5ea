"""Every way that a packet's visit to a hop can go: theory's statement of the protocol."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simharq.scenario.chain import Hop
from simharq.theory.law import first_decoded
from simharq.theory.load.effort import Effort
from simharq.theory.logmath import Tails
from simharq_analysis.support.durations import NEVER_NS

LISTENING, DECODED = "listening", "decoded"
_NEGLIGIBLE = 1e-300
_COST_OF_AN_ATTEMPT = 20_000


class Visit(NamedTuple):
    """So far, or in the end. Times count from its start."""

    state: str = LISTENING
    """Or DECODED, or the reason of its drop."""
    end_ns: int = 0
    onward_ns: int = 0
    """When it is handed on, if it is decoded."""
    judged: int = 0
    sent: int = 0
    first_ns: int = 0
    """When its first copy starts."""
    starts_ns: tuple[int, ...] = ()
    """When each does, under parallel HARQ."""


class Setting(NamedTuple):
    """What a packet finds on a hop, by the time of its visit."""

    budget: int
    room_ns: int = NEVER_NS
    """No bundle starts later than this."""
    phase_ns: int = 0
    """How far into a frame the visit starts."""
    taken_ns: tuple[int, ...] | None = None
    """The slots of earlier packets; None under stop-and-wait."""


class Schedule:
    def __init__(self, hop: Hop, outage: Tails, effort: Effort) -> None:
        self._hop, self._effort = hop, effort
        failed, decoded = first_decoded(outage)
        reached = np.where(failed[:-1] > -np.inf, failed[:-1], 0)
        self._decodes, self._fails = (np.exp(x - reached).tolist() for x in (decoded, failed[1:]))
        """By copies heard before, given that those failed."""
        self._known: dict[Setting, list[tuple[Visit, float]]] = {}

    def visits(self, setting: Setting) -> list[tuple[Visit, float]]:
        """With their chances, the likeliest first."""
        hop, turns = self._hop, setting.budget + len(setting.taken_ns or ())
        longest_ns = turns * (hop.ack_timeout_ns + hop.frame_ns)
        setting = setting._replace(room_ns=max(-1, min(setting.room_ns, longest_ns)))
        if setting not in self._known:
            self._known[setting] = sorted(self._unfold(setting).items(), key=lambda way: -way[1])
        return self._known[setting]

    def held_ns(self, visit: Visit, setting: Setting) -> int:
        """For how long it keeps other packets from the hop."""
        if not (slots := self._hop.slots) or not visit.sent:
            return visit.end_ns
        if setting.taken_ns is not None:
            return slots.share_ns(visit.sent)
        return self._turn(visit.end_ns, setting)[0] - visit.first_ns

    def _unfold(self, setting: Setting) -> dict[Visit, float]:
        first_ns, _ = self._turn(0, setting, setting.room_ns)
        if first_ns > setting.room_ns:
            return {Visit("expired"): 1}
        going, ended = {Visit(first_ns=first_ns): 1.0}, defaultdict[Visit, float](float)
        while going:
            earlier, going = going, defaultdict(float)
            self._effort.spend(_COST_OF_AN_ATTEMPT * len(earlier) * self._hop.repetitions)
            for visit, chance in earlier.items():
                for after, share, is_over in self._bundle(visit, setting):
                    if chance * share > _NEGLIGIBLE:
                        (ended if is_over else going)[after] += chance * share
        return ended

    def _turn(self, ready_ns: int, setting: Setting, room_ns: int = NEVER_NS) -> tuple[int, int]:
        """When a copy can start; and if that is too late, when the sender knows."""
        if not (slots := self._hop.slots):
            return ready_ns, ready_ns
        phase_ns, known_ns = setting.phase_ns, ready_ns
        start_ns = slots.next_start(phase_ns + ready_ns) - phase_ns
        while start_ns <= room_ns and start_ns in (setting.taken_ns or ()):
            known_ns, start_ns = start_ns, slots.next_start(phase_ns + start_ns + 1) - phase_ns
        return start_ns, known_ns

    def _bundle(self, visit: Visit, setting: Setting) -> Iterator[tuple[Visit, float, bool]]:
        """Each way that it can go, its chance, and whether the sender then stops."""
        hop, starts_ns = self._hop, [self._turn(visit.end_ns, setting)[0]]
        while len(starts_ns) < min(hop.repetitions, setting.budget - visit.sent):
            starts_ns.append(self._turn(starts_ns[-1] + hop.attempt_ns, setting)[0])
        sent = visit._replace(sent=visit.sent + len(starts_ns))
        if setting.taken_ns is not None:
            sent = sent._replace(starts_ns=(*visit.starts_ns, *starts_ns))
        was_last, timer_ns = (
            sent.sent == setting.budget,
            starts_ns[-1] + hop.attempt_ns + hop.nack_timeout_ns,
        )
        for heard, chance in self._receptions(sent, starts_ns):
            # A receiver that has given up does not answer.
            loss = 1 if visit.state == "nack_timeout" else hop.loss
            is_ack = heard.state == DECODED
            misreading = hop.ack_to_nack if is_ack else hop.nack_to_ack
            answers = (
                (loss, hop.ack_timeout_ns, False),
                ((1 - loss) * misreading, hop.round_trip_ns, not is_ack),
                ((1 - loss) * (1 - misreading), hop.round_trip_ns, is_ack),
            )
            for share, took_ns, acknowledged in (answer for answer in answers if answer[0]):
                end_ns = starts_ns[-1] + took_ns
                next_ns, known_ns = self._turn(end_ns, setting, setting.room_ns)
                # Whichever is first dooms an undecoded packet: the sender's stopping, or the timer.
                if acknowledged or was_last:
                    stop, at_ns = (
                        "false_ack" if acknowledged else "budget",
                        0 if was_last else end_ns,
                    )
                elif next_ns > setting.room_ns:
                    stop, at_ns = "expired", known_ns
                else:
                    stop, at_ns = LISTENING, next_ns + hop.transmission_ns
                state = (
                    heard.state
                    if heard.state != LISTENING
                    else "nack_timeout"
                    if timer_ns < at_ns
                    else stop
                )
                yield heard._replace(state=state, end_ns=end_ns), chance * share, stop != LISTENING

    def _receptions(self, visit: Visit, starts_ns: list[int]) -> Iterator[tuple[Visit, float]]:
        undecoded = 1.0
        for start_ns in starts_ns if visit.state == LISTENING else ():
            onward_ns, heard = start_ns + self._hop.passage_ns, visit.judged
            visit = visit._replace(judged=heard + 1)
            yield (
                visit._replace(state=DECODED, onward_ns=onward_ns),
                undecoded * self._decodes[heard],
            )
            undecoded *= self._fails[heard]
        yield visit, undecoded
