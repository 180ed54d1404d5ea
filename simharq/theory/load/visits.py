"""Every way that a packet's visit to a hop can go: theory's statement of the protocol."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simharq.scenario.chain import Hop
from simharq.theory.law import first_decoded
from simharq.theory.load.effort import Effort
from simharq.theory.logmath import Tails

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
        self._known: dict[int, list[tuple[Visit, float]]] = {}

    def visits(self, budget: int) -> list[tuple[Visit, float]]:
        """With their chances, the likeliest first."""
        if budget not in self._known:
            self._known[budget] = sorted(self._unfold(budget).items(), key=lambda way: -way[1])
        return self._known[budget]

    def _unfold(self, budget: int) -> dict[Visit, float]:
        going, ended = {Visit(): 1.0}, defaultdict[Visit, float](float)
        while going:
            earlier, going = going, defaultdict(float)
            self._effort.spend(_COST_OF_AN_ATTEMPT * len(earlier))
            for visit, chance in earlier.items():
                for after, share, acknowledged in self._attempt(visit, budget):
                    if chance * share > _NEGLIGIBLE:
                        (ended if acknowledged or after.sent == budget else going)[after] += (
                            chance * share
                        )
        return ended

    def _attempt(self, visit: Visit, budget: int) -> Iterator[tuple[Visit, float, bool]]:
        """Each way that it can go, its chance, and whether the sender then reads an ACK."""
        hop, start_ns = self._hop, visit.end_ns
        for heard, chance in self._receptions(visit._replace(sent=visit.sent + 1)):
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
                state = heard.state
                if state == LISTENING:
                    state = self._after_failure(heard.sent == budget, took_ns, acknowledged)
                after = heard._replace(state=state, end_ns=start_ns + took_ns)
                yield after, chance * share, acknowledged

    def _receptions(self, visit: Visit) -> Iterator[tuple[Visit, float]]:
        if visit.state != LISTENING:
            yield visit, 1
            return
        judged, onward_ns = visit.judged + 1, visit.end_ns + self._hop.passage_ns
        yield (
            visit._replace(state=DECODED, onward_ns=onward_ns, judged=judged),
            self._decodes[judged - 1],
        )
        yield visit._replace(judged=judged), self._fails[judged - 1]

    def _after_failure(self, was_last: bool, took_ns: int, acknowledged: bool) -> str:
        """Whichever is first: the sender's stopping, the receiver's timer, or the next copy."""
        hop = self._hop
        timer_ns = hop.attempt_ns + hop.nack_timeout_ns
        if was_last:
            return "false_ack" if acknowledged else "budget"
        if acknowledged:
            return "nack_timeout" if timer_ns < took_ns else "false_ack"
        return "nack_timeout" if timer_ns < took_ns + hop.transmission_ns else LISTENING
