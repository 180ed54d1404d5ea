"""When a hop may start a copy."""

import bisect
import functools
import itertools
from dataclasses import dataclass

from simharq.scenario.sections import Timing
from simharq.scenario.values import nanoseconds


@dataclass(frozen=True)
class Slots:
    slot_ns: int
    frame_ns: int
    starts_ns: tuple[int, ...]
    """Of the hop's own slots in the first frame, rising."""

    def next_start(self, time_ns: int) -> int:
        """At or after that time."""
        within_ns = time_ns % self.frame_ns
        frames, index = divmod(bisect.bisect_left(self.starts_ns, within_ns), len(self.starts_ns))
        return time_ns - within_ns + frames * self.frame_ns + self.starts_ns[index]

    def share_ns(self, copies: int) -> int:
        """The time in which the hop gets that many slots."""
        return copies * self.frame_ns // len(self.starts_ns)

    @functools.cached_property
    def period_ns(self) -> int | None:
        """None unless the slots are evenly spaced."""
        starts = (*self.starts_ns, self.starts_ns[0] + self.frame_ns)
        gaps = {later - earlier for earlier, later in itertools.pairwise(starts)}
        return gaps.pop() if len(gaps) == 1 else None


def slots_of(timing: Timing, index: int) -> Slots | None:
    if timing.slot is None:
        return None
    slot_ns, frame = nanoseconds(timing.slot), 2 if timing.half_duplex else timing.frame or 1
    every = timing.own_slots[index] if timing.own_slots else range(frame)
    own = [index % 2] if timing.half_duplex else sorted(set(every))
    return Slots(slot_ns, frame * slot_ns, tuple(slot * slot_ns for slot in own))
