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


class Schedule:
    def __init__(self, hop: Hop, outage: Tails, effort: Effort) -> None:
        self._hop, self._effort = hop, effort
        failed, decoded = first_decoded(outage)
        reached = np.where(failed[:-1] > -np.inf, failed[:-1], 0)
        self._decodes, self._fails = (np.exp(x - reached).tolist() for x in (decoded, failed[1:]))
        """By copies heard before, given that those failed."""
        self._known: dict[tuple[int, int], list[tuple[Visit, float]]] = {}

    def visits(self, budget: int, room_ns: int = NEVER_NS) -> list[tuple[Visit, float]]:
        """With their chances, the likeliest first. No bundle starts later than ``room_ns``."""
        if room_ns < 0:
            return [(Visit("expired"), 1)]
        key = budget, min(room_ns, budget * self._hop.ack_timeout_ns)
        if key not in self._known:
            self._known[key] = sorted(self._unfold(*key).items(), key=lambda way: -way[1])
        return self._known[key]

    def _unfold(self, budget: int, room_ns: int) -> dict[Visit, float]:
        going, ended = {Visit(): 1.0}, defaultdict[Visit, float](float)
        while going:
            earlier, going = going, defaultdict(float)
            self._effort.spend(_COST_OF_AN_ATTEMPT * len(earlier) * self._hop.repetitions)
            for visit, chance in earlier.items():
                for after, share, acknowledged in self._bundle(visit, budget, room_ns):
                    if chance * share > _NEGLIGIBLE:
                        is_over = acknowledged or after.sent == budget or after.end_ns > room_ns
                        (ended if is_over else going)[after] += chance * share
        return ended

    def _bundle(
        self, visit: Visit, budget: int, room_ns: int
    ) -> Iterator[tuple[Visit, float, bool]]:
        """Each way that it can go, its chance, and whether the sender then reads an ACK."""
        hop = self._hop
        copies = min(hop.repetitions, budget - visit.sent)
        starts_ns = [visit.end_ns + index * hop.attempt_ns for index in range(copies)]
        for heard, chance in self._receptions(visit._replace(sent=visit.sent + copies), starts_ns):
            # A receiver that has given up does not answer.
            loss = 1 if visit.state == "nack_timeout" else hop.loss
            is_ack = heard.state == DECODED
            misreading = hop.ack_to_nack if is_ack else hop.nack_to_ack
            answers = (
                (loss, hop.ack_timeout_ns, False),
                ((1 - loss) * misreading, hop.round_trip_ns, not is_ack),
                ((1 - loss) * (1 - misreading), hop.round_trip_ns, is_ack),
            )
            for share, took_ns, acknowledged in answers:
                state, end_ns = heard.state, starts_ns[-1] + took_ns
                if state == LISTENING:
                    was_last, expires = heard.sent == budget, end_ns > room_ns
                    state = self._after_failure(was_last, took_ns, acknowledged, expires)
                yield heard._replace(state=state, end_ns=end_ns), chance * share, acknowledged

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

    def _after_failure(
        self, was_last: bool, took_ns: int, acknowledged: bool, expires: bool
    ) -> str:
        """Whichever is first: the sender's stopping, the receiver's timer, or the next copy."""
        hop = self._hop
        timer_ns = hop.attempt_ns + hop.nack_timeout_ns
        if was_last:
            return "false_ack" if acknowledged else "budget"
        if timer_ns < took_ns:
            return "nack_timeout"
        if acknowledged or expires:
            return "false_ack" if acknowledged else "expired"
        return "nack_timeout" if timer_ns < took_ns + hop.transmission_ns else LISTENING
