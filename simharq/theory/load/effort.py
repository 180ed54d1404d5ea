"""A budget of work, counted and not timed, so that every machine refuses the same chains."""

from simharq.scenario.chain import Chain
from simharq.scenario.problems import Problem, ScenarioError

FULL_EFFORT = 7_000_000_000
"""Costs are roughly a desktop's nanoseconds."""


class TooManyStatesError(ScenarioError):
    pass


class Effort:
    def __init__(self, chain: Chain, allowed: int = FULL_EFFORT) -> None:
        self._key = "timing" if chain.traffic.kind == "isolated" else "traffic.interval"
        self._allowed, self._spent = allowed, 0

    @property
    def share_spent(self) -> float:
        return self.share_of(self._spent)

    def share_of(self, cost: float) -> float:
        return cost / self._allowed

    def spend(self, cost: int) -> None:
        self._spent += cost
        self.require(1)

    def require(self, growth: float) -> None:
        """Refuses at once if the work so far must grow by a factor that there is no room for."""
        if self._spent * growth > self._allowed:
            message = (
                "the chain has too many states for exact theory; delays that are multiples of a "
                "coarser step have fewer, or simulate with `simharq run`"
            )
            raise TooManyStatesError([Problem(self._key, message)])
