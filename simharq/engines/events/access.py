"""How a sender gets its slots."""

import heapq
from collections.abc import Generator
from typing import Any

import simpy

from simharq.engines.events.clock import GRANT, Alarm, Clock
from simharq.engines.events.messages import Packet
from simharq.scenario.slots import Slots
from simharq_analysis.support.durations import NEVER_NS

Turn = Generator[simpy.Event, Any, bool]


class SoleAccess:
    """For one packet at a time."""

    def __init__(self, env: Clock, slots: Slots) -> None:
        self._env, self._slots = env, slots

    def turn(self, packet: Packet, latest_ns: int = NEVER_NS) -> Turn:
        """Waits for a slot, or gives False as soon as it is plain that none comes in time."""
        start_ns = self._slots.next_start(self._env.now)
        if start_ns > latest_ns:
            return False
        yield self._env.timeout(start_ns - self._env.now)
        return True

    def held(self, first_ns: int, answered_ns: int, sent: int) -> tuple[int, int]:
        """For how long a packet kept others from the hop, and until when."""
        until_ns = self._slots.next_start(answered_ns)
        return until_ns - first_ns, until_ns


class SharedAccess(SoleAccess):
    """Each slot goes to the earliest generated packet that is ready."""

    def __init__(self, env: Clock, slots: Slots, expiry: bool) -> None:
        super().__init__(env, slots)
        self._expiry = expiry
        self.ready: list[tuple[int, int, simpy.Event]] = []

    def turn(self, packet: Packet, latest_ns: int = NEVER_NS) -> Turn:
        env, start_ns = self._env, self._slots.next_start(self._env.now)
        if start_ns > latest_ns:
            return False
        if not self.ready:
            Alarm(env, start_ns - env.now, GRANT, None, self._grant)
        heapq.heappush(self.ready, (packet.number, latest_ns, answer := env.event()))
        granted: bool = yield answer
        return granted

    def held(self, first_ns: int, answered_ns: int, sent: int) -> tuple[int, int]:
        return self._slots.share_ns(sent), answered_ns

    def _grant(self, _: Alarm) -> None:
        heapq.heappop(self.ready)[2].succeed(True)
        next_ns = self._slots.next_start(self._env.now + 1)
        if self._expiry:
            waiting, self.ready = sorted(self.ready), []
            for entry in waiting:
                if entry[1] < next_ns:
                    entry[2].succeed(False)
                else:
                    self.ready.append(entry)
        if self.ready:
            Alarm(self._env, next_ns - self._env.now, GRANT, None, self._grant)
