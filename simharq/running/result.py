"""What a run gives."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from simharq.running.expectations import Unmet
from simharq.running.recording import Stored
from simharq.scenario.chain import Chain
from simharq.scenario.scenario import Scenario
from simharq.theory.exact import Exact, budget_line
from simharq.version import __version__
from simharq_analysis.log.folder import EVENTS_FILE, PACKETS_FILE
from simharq_analysis.log.schema import FORMAT_VERSION
from simharq_analysis.metrics.record import Metrics, PlotKind
from simharq_analysis.support.sheets import Displayed, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from simharq_analysis.pictures.style import Style


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result(Displayed):
    """A simulation's metrics, and the tables that it was asked to record."""

    scenario: Scenario
    """Resolved: q is a list, and running it gives this result again."""
    q: tuple[int, ...]
    metrics: Metrics
    exact: Exact | None
    """None where theory does not cover the scenario."""
    engine: str
    rare: bool
    elapsed_s: float
    """Simulating, recording and summing up, without start-up and compilation."""
    unmet_expectations: tuple[Unmet, ...]
    precision_met: bool | None
    """None if no precision was asked for."""
    interrupted: bool
    _chain: Chain
    _hooks: tuple[str, ...]
    _tables: Mapping[str, Stored]

    @cached_property
    def packets(self) -> pd.DataFrame | None:
        """One row per packet, warm-up included; None unless ``record`` was packets or events."""
        return self._tables[PACKETS_FILE].frame() if PACKETS_FILE in self._tables else None

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """The event log; None unless ``record`` was events."""
        return self._tables[EVENTS_FILE].frame() if EVENTS_FILE in self._tables else None

    def plot(
        self, kind: PlotKind = "profile", *, ax: "Axes | None" = None, style: "Style" = None
    ) -> "Figure":
        """The ``"profile"`` or ``"tail"`` beside the exact one, the ``"split"`` or ``"hops"``."""
        return self.metrics.plot(self.exact, self.scenario.name, kind=kind, ax=ax, style=style)

    def to_dict(self) -> dict[str, Any]:
        """The result as it appears in JSON and in ``summary.json``."""
        return {
            "format_version": FORMAT_VERSION,
            "simharq_version": __version__,
            "name": self.scenario.name,
            "engine": self.engine,
            "seed": self.scenario.run.seed,
            "rare": self.rare,
            "hooks": list(self._hooks),
            "elapsed_s": self.elapsed_s,
            "interrupted": self.interrupted,
            "precision_met": self.precision_met,
            "unmet_expectations": [asdict(miss) for miss in self.unmet_expectations],
            "q": list(self.q),
            "q_sum": sum(self.q),
            "counter_bits": self._chain.counter_bits,
            "clusters": self._chain.clusters and list(self._chain.clusters),
            "snr_db": self._chain.snr_db and list(self._chain.snr_db),
            **self.metrics.to_dict(),
            "exact": None if self.exact is None else self.exact.to_dict(),
        }

    def _sheets(self) -> list[Sheet]:
        chain, metrics = self._chain, self.metrics
        budgets = budget_line(self.q, metrics.deadline_us, chain.counter_bits, chain.clusters)
        title = f"{self.scenario.name}: {budgets}"
        engine = "Importance sampling" if self.rare else f"Engine {self.engine}"
        notes = [f"{engine}, seed {self.scenario.run.seed}, {self.elapsed_s:.3g} s"]
        examples = {"dropped": metrics.dropped_examples, "late": metrics.late_examples}
        named = [f"{kind} {', '.join(map(str, some))}" for kind, some in examples.items() if some]
        if named:
            notes.append(f"Worth a trace (--packet): {'; '.join(named)}")
        notes += [f"Unmet: {miss}" for miss in self.unmet_expectations]
        if self.interrupted:
            notes.append("Interrupted: these are the packets simulated until then")
        elif self.scenario.expect and not self.unmet_expectations:
            notes.append(f"Expectations: all {len(self.scenario.expect)} met")
        return [*metrics._sheets(self.exact, title), Sheet("", [], [], "\n".join(notes))]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a run. ``result`` holds the packets simulated until then."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"stopped after {result.metrics.packets:,} packets")
        self.result = result
