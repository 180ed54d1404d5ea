"""Waiting, and the rule for ties.

Within one nanosecond: first messages arrive and work ends, then senders' timers end, then packets
join queues, then a slot is granted, and last receivers' timers end. So a message at the instant of
its timer is in time, and a packet that arrives as a hop falls free is not turned away.
"""

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

import simpy
from simpy.events import NORMAL, EventPriority

Process = Generator[simpy.Event, Any, None]
MESSAGE = NORMAL
ACK_TIMER, ADMISSION, GRANT, NACK_TIMER = (EventPriority(NORMAL + rank) for rank in (1, 2, 3, 4))
SILENCE = None


class Clock(simpy.Environment):
    """An environment whose time is known to be whole."""

    if TYPE_CHECKING:

        @property
        def now(self) -> int: ...


class Alarm(simpy.Event):
    """A timeout with a rank among the events of its instant. Built as `simpy.Timeout` is."""

    value: Any

    def __init__(
        self,
        env: simpy.Environment,
        delay_ns: int,
        rank: EventPriority,
        value: Any = None,
        callback: Callable[[Any], None] | None = None,
    ) -> None:
        self.env, self._ok, self._value = env, True, value
        self.callbacks = [callback] if callback else []
        env.schedule(self, rank, delay_ns)


class Mailbox:
    """Where one process waits for one message at a time.

    It has no buffer: under stop-and-wait the addressee is always waiting when a message arrives.
    """

    def __init__(self, env: simpy.Environment, timer_rank: EventPriority = MESSAGE) -> None:
        self._env, self._timer_rank = env, timer_rank
        self._waiting = simpy.Event(env)
        self._timer: Alarm | None = None

    def receive(self, timeout_ns: int | None = None) -> simpy.Event:
        """Gives the next message, or SILENCE if the timeout ends first."""
        if timeout_ns is not None:
            self._timer = Alarm(self._env, timeout_ns, self._timer_rank, SILENCE, self._wake)
        return self._waiting

    def post(self, message: object, delay_ns: int) -> None:
        Alarm(self._env, delay_ns, MESSAGE, message, self._wake)

    def _wake(self, event: simpy.Event) -> None:
        if self._timer is not None and self._timer is not event:
            # A timer that lost its race still fires, so it must have nobody left to tell.
            self._timer.callbacks.clear()
        self._timer = None
        self._waiting.callbacks.pop()(event)
