"""The networks of the figures: what the paper states, and what is chosen where it is silent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simharq.allocation.choice import Budgets
from simharq.scenario.scenario import Scenario

PACKETS = 10**6
LOS = {4: (0.1, 0.7, 0.3, 0.8), 5: (0.1, 0.5, 0.1, 0.3, 0.7)}
Q_SUM = 12
NACKS = (0.05, 0.2, 0.8)
ALPHAS = (0, 0.5, 1)
DELAY_SNRS_DB = (10, 15, 20)
LOW_SNR_DB, HIGH_SNR_DB = 5, 20
"""The paper puts no number on a high SNR; this is the highest that it names."""
FADINGS = ("slow", "fast")
ALGORITHM = {"slow": ("Algorithm 1", "list"), "fast": ("FTML", "ftml")}
NON_CUMULATIVE, FULLY_CUMULATIVE = STRATEGIES = ("non-cumulative", "fully-cumulative")


def network(fading: str, **changes: Any) -> Scenario:
    """The paper's five-hop setting. ``timing__nack`` stands for the key ``timing.nack``."""
    tables: dict[str, Any] = {
        "network": {"los": LOS[5], "snr_db": LOW_SNR_DB, "fading": fading},
        "protocol": {"q_sum": Q_SUM},
        "timing": {"nack": NACKS[0]},
    }
    for key, value in changes.items():
        section, name = key.split("__")
        tables[section][name] = value
    return Scenario(**tables)


@dataclass(frozen=True)
class Chosen:
    """The parameters that the paper leaves open. Where one is None, each figure has its own."""

    los: Mapping[int, tuple[float, ...]] = field(default_factory=lambda: LOS)
    snr_db: float | None = None
    rate: float = 1
    q_sum_axis: tuple[int, ...] = tuple(range(6, 21))
    q_sum: int | None = None
    q: str | Budgets = "optimal"
    nacks: tuple[float, ...] = NACKS
    feedback_cost: str | None = None

    def snr_or(self, own: float) -> float:
        return own if self.snr_db is None else self.snr_db

    def network(self, fading: str, hops: int = 5, **changes: Any) -> Scenario:
        return network(fading, network__los=self.los[hops], network__rate=self.rate, **changes)

    def timed(self, scenario: Scenario, strategy: str) -> Scenario:
        """For the figures on delay. A fully-cumulative chain keeps the q of Theorems 4 and 8."""
        fits = isinstance(self.q, str) or sum(self.q) == scenario.protocol.q_sum
        return scenario.updated(
            {
                "protocol.strategy": strategy,
                "protocol.q": self.q if strategy == NON_CUMULATIVE and fits else "optimal",
                "timing.feedback_cost": self.feedback_cost,
            }
        )
