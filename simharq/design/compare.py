"""Which strategy suits a scenario, and how far it is from the floor that none can pass."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import pandas as pd

from simharq.allocation.borders import settled
from simharq.design.best_q import best_q
from simharq.design.floor import pdv_floor
from simharq.design.judges import answered, load_for_design
from simharq.design.verdict import Judge
from simharq.scenario.chain import chain_of
from simharq.scenario.files import ScenarioLike
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.strategies import STRATEGIES
from simharq.strategies.policy import Policy
from simharq.theory.exact import exact_metrics
from simharq_analysis.inference.intervals import Interval
from simharq_analysis.support.durations import NS_PER_US, spelt
from simharq_analysis.support.errors import warn
from simharq_analysis.support.sheets import Displayed, Sheet, bracketed, figures, span


class _Row(NamedTuple):
    strategy: str
    q: tuple[int, ...]
    clusters: tuple[int, ...] | None
    pdp: float
    pdv: float
    copies: float | None
    proven_optimal: bool
    pdv_ci: Interval | None
    note: str | None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Displayed):
    """Each strategy at its q of least PDV, with the scenario's q_sum, deadline and traffic."""

    q_sum: int
    deadline_us: float
    pdv_floor: float | None
    """Of a lone packet with unlimited attempts and no counter; None where there is no floor."""
    judged_by: str
    _rows: tuple[_Row, ...]

    @property
    def rows(self) -> pd.DataFrame:
        """One for each strategy. ``pdv_ci`` is None where the PDV is exact."""
        return pd.DataFrame(self._rows, columns=_Row._fields)

    def to_dict(self) -> dict[str, Any]:
        """The comparison as it appears in JSON."""
        values = asdict(self)
        return {"rows": [row._asdict() for row in values.pop("_rows")]} | values

    def _sheets(self) -> list[Sheet]:
        simulated, floor = self.judged_by != "theory", self.pdv_floor
        columns = ["strategy", "q", "clusters", "PDP", "PDV", *["95% interval"] * simulated]
        rows = [
            [
                row.strategy,
                bracketed(row.q),
                bracketed(row.clusters) if row.clusters else "",
                figures(row.pdp),
                figures(row.pdv),
                *[span(row.pdv_ci)] * simulated,
                figures(row.pdv / floor if floor else None, 4),
                figures(row.copies, 4),
            ]
            for row in self._rows
        ]
        title = f"q_sum {self.q_sum}, deadline {spelt(self.deadline_us)}"
        return [Sheet(title, [*columns, "PDV / floor", "copies"], rows, "\n".join(self._notes()))]

    def _notes(self) -> list[str]:
        best = min(self._rows, key=lambda row: row.pdv)
        ceiling = best.pdv_ci[1] if best.pdv_ci else best.pdv * (1 + 1e-9)
        ties = [r.strategy for r in self._rows if (r.pdv_ci or (r.pdv,))[0] <= ceiling]
        noise = " (within the noise)" if best.pdv_ci and ties[1:] else ""
        notes = [f"Least PDV: {', '.join(ties)}{noise}"]
        if self.pdv_floor is not None:
            meaning = "for a lone packet with unlimited attempts and no counter"
            notes.append(f"Floor: {figures(self.pdv_floor)}, {meaning}")
        by_note: dict[str, list[str]] = {}
        for row in self._rows:
            if row.note:
                by_note.setdefault(row.note, []).append(row.strategy)
        return notes + [f"{', '.join(names)}: {note}" for note, names in by_note.items()]


def compare(scenario: ScenarioLike) -> Comparison:
    """Every built-in strategy, and the scenario's `Policy` if it has one, at its least PDV.

    The figures are exact where theory covers every strategy, and otherwise all are simulated.
    """
    loaded, chain = load_for_design(scenario, any_strategy=True)
    deadline_us, own = chain.deadline_ns / NS_PER_US, loaded.protocol.strategy
    held = {"protocol.q": "optimal", "protocol.q_sum": chain.q_sum, "timing.deadline": deadline_us}
    if loaded.protocol.clusters != "optimal":
        warn("protocol.clusters is left aside: the comparison chooses the clusters")
    strategies: list[str | Policy] = [*STRATEGIES, *([own] if isinstance(own, Policy) else [])]
    rivals = [
        loaded.updated(held | {"protocol.strategy": strategy, "protocol.clusters": None})
        for strategy in strategies
    ]
    rows = answered(loaded, None, lambda judge: _rows(rivals, judge))
    return Comparison(
        q_sum=chain.q_sum,
        deadline_us=deadline_us,
        pdv_floor=pdv_floor(chain_of(rivals[0])),
        judged_by="simulation" if any(row.pdv_ci for row in rows) else "theory",
        _rows=rows,
    )


def _rows(rivals: list[Scenario], judge: Judge) -> tuple[_Row, ...]:
    rows: list[_Row] = []
    for scenario in rivals:
        chain = chain_of(scenario)
        try:
            # Clusters can stand in for the first two strategies, so they start from those.
            starts = [row.q for row in rows[:2]] if chain.is_clustered else []
            chosen, verdict = best_q(scenario, judge, starts=starts)
            chain = settled(chain, chosen.q)
        except ScenarioError as error:
            if error.problems[0].key != "protocol.clusters":
                raise
            warn(f"clustered is left out: {error}")
            continue
        copies = verdict.copies
        if copies is None and judge.exact and verdict.overload == 1:
            copies = exact_metrics(chain, chosen.q).copies
        notes = [*filter(None, [chosen.caveat]), *verdict.notes(has_target=False)]
        rows.append(
            _Row(
                strategy=chain.strategy.name,
                q=chosen.q,
                clusters=chain.clusters,
                pdp=math.exp(verdict.log_pdp),
                pdv=math.exp(verdict.log_pdv),
                copies=copies,
                proven_optimal=chosen.proven and judge.exact,
                pdv_ci=verdict.pdv_ci,
                note="; ".join(notes) or None,
            )
        )
    return tuple(rows)
