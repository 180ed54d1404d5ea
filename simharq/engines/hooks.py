"""Where users plug in their own budgets, gains and processes."""

import operator
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from simharq.strategies.strategy import Arrival
from simharq_analysis.support.errors import InputError

if TYPE_CHECKING:
    import simpy


class BudgetPolicy(Protocol):
    def __call__(self, arrival: Arrival, /) -> int:
        """The attempts that the node may use, from 0 (drop the packet) to q_sum."""


class GainSource(Protocol):
    def __call__(self, packet: int, hop: int, attempt: int, time_ns: int, /) -> float:
        """|h|² of the attempt that starts at ``time_ns``; the hop's mean SNR multiplies it."""


class Simulation(Protocol):
    """A running simulation, as a user's process sees it."""

    @property
    def env(self) -> "simpy.Environment":
        """Its clock counts nanoseconds."""

    def waiting(self, hop: int) -> int:
        """The packets queued for a hop, without the one in service."""

    def add_rule(self, **keys: Any) -> None:
        """Add a ``[[script]]`` rule that holds from now on; ``from`` is spelt ``from_``."""


class UserProcess(Protocol):
    def __call__(self, simulation: Simulation, /) -> Generator["simpy.Event", Any, object]:
        """A SimPy process. The run ends when the packets have, whether or not it has returned."""


@dataclass(frozen=True)
class Hooks:
    budget: BudgetPolicy | None = None
    gains: GainSource | None = None
    processes: Sequence[UserProcess] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.processes, list | tuple):
            raise InputError("processes: give a list of generator functions")
        object.__setattr__(self, "processes", tuple(self.processes))
        hooks = [("budget", self.budget), ("gains", self.gains)]
        for name, hook in [*hooks, *(("processes", process) for process in self.processes)]:
            if hook is not None and not callable(hook):
                raise InputError(f"{name}: give a function, not {type(hook).__name__}")

    @property
    def used(self) -> list[str]:
        return [name for name, hook in vars(self).items() if hook not in (None, ())]


def checked(policy: BudgetPolicy, q_sum: int) -> BudgetPolicy:
    """A user's policy. The cap keeps isolated packets apart."""

    def budget(arrival: Arrival) -> int:
        answer = policy(arrival)
        if not hasattr(answer, "__index__") or not 0 <= answer <= q_sum:
            raise InputError(
                f"the budget policy gave {answer!r} for packet {arrival.packet} on hop "
                f"{arrival.hop}; it must be a whole number from 0 to q_sum = {q_sum}"
            )
        return operator.index(answer)

    return budget
