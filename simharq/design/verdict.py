"""A judge gives a scenario and q their PDV. Searches know no more of theory or simulation."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple

from simharq.allocation.choice import TIE, Budgets
from simharq.scenario.scenario import Scenario
from simharq_analysis.inference.intervals import Interval

JudgedBy = Literal["theory", "simulation", "importance-sampling"]
PLAINLY_RESOLVED = 1e-6
"""The least PDV that plain simulation resolves in the time of a plan."""


class Verdict(NamedTuple):
    log_pdp: float
    log_pdv: float
    log_upper: float
    """The most that the PDV is taken to be; 0 if the verdict cannot be relied on."""
    judged_by: JudgedBy = "theory"
    pdp_ci: Interval | None = None
    """None where the PDP is exact, which it can be beside a simulated PDV."""
    pdv_ci: Interval | None = None
    packets: int | None = None
    seed: int | None = None
    overload: float = 1
    """The offered load of a hop whose queue grows without bound, if there is one."""
    remark: str | None = None
    copies: float | None = None
    """Per packet, where it came with the rest."""

    def meets(self, log_target: float) -> bool:
        return self.log_upper <= log_target + TIE

    def overloaded(self, hop: int, load: float) -> "Verdict":
        remark = (
            f"hop {hop} is overloaded (offered load {load:.3g}), so in the long run all is late"
        )
        return self._replace(log_pdv=0, log_upper=0, overload=max(load, 1), remark=remark)

    @property
    def badness(self) -> float:
        """ln PDV. Among overloaded chains, it still tells which is nearest to coping."""
        return self.log_pdv + math.log(self.overload)

    @property
    def evidence(self) -> dict[str, Any]:
        """The fields by which an answer says how it was got."""
        return {name: getattr(self, name) for name in ("judged_by", "pdv_ci", "packets", "seed")}

    def notes(self, has_target: bool) -> list[str]:
        notes = [self.remark] if self.remark else []
        if self.packets is not None:
            how = "simulated" if self.judged_by == "simulation" else "by importance sampling"
            rule = ", and a target counts as met only at the upper end of the 95% interval"
            run = f"the PDV is {how}, from {self.packets:,} packets with seed {self.seed}"
            notes.append(run + (rule if has_target else ""))
        return notes


class Judge(ABC):
    exact: ClassVar[bool]
    """Whether its verdicts can prove anything. If so, it may refuse to give one."""
    effort = 0.0
    """The work done so far, of which a search for q may add 1. It never depends on the clock."""

    @abstractmethod
    def verdict(
        self, scenario: Scenario, q: Budgets, below: float = -math.inf, above: float = math.inf
    ) -> Verdict:
        """A rough one will do if ln PDV is clearly ``below`` or ``above`` those."""


def log_of(probability: float) -> float:
    return math.log(probability) if probability else -math.inf
