"""What a validation gives."""

from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from simharq.theory.exact import Exact
from simharq_analysis.metrics.record import Metrics
from simharq_analysis.support.rows import records
from simharq_analysis.support.sheets import Displayed, Sheet, figures

FALSE_ALARM_RATE = 0.001
FEWEST_DROPS = 10
LOG = "log"
"""The engine of packets that were not simulated here."""
Verdict = Literal["agree", "disagree", "inconclusive"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Validation(Displayed):
    """Whether a simulation, or a log, and theory agree."""

    verdict: Verdict
    checks: pd.DataFrame
    """By ``name``: ``p_value``, ``passed``, and the least likely ``cell`` with its two values."""
    packets_needed: int | None
    """If inconclusive, how many packets would test the PDP; None if a float cannot say."""
    engine: str
    metrics: Metrics
    exact: Exact | None
    """None under Poisson traffic, where only some of the metrics have exact values."""
    left_out: tuple[str, ...] = ()
    """What was not tested, and why."""
    _why_inconclusive: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The validation as it appears in JSON."""
        return {
            "verdict": self.verdict,
            "checks": records(self.checks),
            "false_alarm_rate": FALSE_ALARM_RATE,
            "packets": self.metrics.packets,
            "packets_needed": self.packets_needed,
            "engine": self.engine,
            "metrics": self.metrics.to_dict(),
            "exact": None if self.exact is None else self.exact.to_dict(),
            "left_out": list(self.left_out),
        }

    def _sheets(self) -> list[Sheet]:
        rows = [
            [
                row["name"],
                row["cell"],
                *(figures(row[name]) for name in ("simulated", "exact")),
                figures(row["p_value"], 2),
                "ok" if row["passed"] else "FAILS",
            ]
            for row in records(self.checks)
        ]
        columns = [
            "check",
            "least likely cell",
            "logged" if self.engine == LOG else "simulated",
            "exact",
            "p-value",
            "",
        ]
        method = (
            "importance sampling" if self.metrics.effective_samples else f"engine {self.engine}"
        )
        method = "from the log" if self.engine == LOG else method
        notes = [
            f"{self.metrics.packets:,} packets, {method}; "
            f"overall false-alarm rate {FALSE_ALARM_RATE:.1%}",
            *[f"Read: {'; '.join(self.metrics.read_as)}"] * bool(self.metrics.read_as),
            *(f"Left out: {what}" for what in self.left_out),
            f"Verdict: {self.verdict}{self._why_inconclusive}",
        ]
        return [Sheet("", columns, rows, "\n".join(notes))]
