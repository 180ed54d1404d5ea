"""The points of a figure: exact and simulated, by importance sampling where drops are rare."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from simharq.paper.setting import PACKETS
from simharq.resolving.arguments import run_changes
from simharq.scenario.scenario import Scenario
from simharq.sweeps.axes import Axes
from simharq.sweeps.points import finish, points_of, work
from simharq.sweeps.run import sweep
from simharq.sweeps.table import table_of
from simharq_analysis.support.errors import InputError

RARE_BELOW = 100 / PACKETS
"""The PDP at which the paper's packets would see a hundred drops."""
_RARE_COST = 100
"""An importance-sampled point gets this many times fewer packets, as each takes far longer."""
_FEWEST_RARE = 500
_LEAST_PDP = 1e-200
"""Leaves room in a float for η, and for the margins of a logarithmic axis."""


class Effort(NamedTuple):
    packets: int
    seed: int
    workers: int

    @property
    def rare_packets(self) -> int:
        return max(self.packets // _RARE_COST, min(self.packets, _FEWEST_RARE))


def points(scenario: Scenario, key: str, values: Sequence[Any], effort: Effort) -> pd.DataFrame:
    """A row for each value of the key. The column ``rare`` says how it was simulated."""
    plain = sweep(scenario, {key: values}, **effort._asdict())
    for error in plain["error"].dropna():
        raise InputError(f"a point of the figure failed: {error}")
    if plain["theory_pdp"].min() < _LEAST_PDP:
        raise InputError(
            f"a PDP is below {_LEAST_PDP:g}, too small to draw; "
            "lower network.los, network.snr_db or protocol.q_sum"
        )
    # The exact PDP decides: going by the drops that were seen would bias the points that stay.
    unseen = plain.index[plain["theory_pdp"] < RARE_BELOW]
    parts = [plain.drop(unseen).assign(rare=False)]
    if not unseen.empty:
        sampled = _sampled(scenario, {key: tuple(values[row] for row in unseen)}, effort)
        parts.append(sampled.set_axis(unseen).assign(rare=True))
    table = pd.concat(parts).sort_index().drop(columns=["note", "error"])
    table.attrs = plain.attrs
    return table


def _sampled(scenario: Scenario, axes: Axes, effort: Effort) -> pd.DataFrame:
    """In this process: a sweep would take longer to start its workers than to do so few points."""
    asked = scenario.updated(run_changes(effort.rare_packets, effort.seed))
    todo = points_of(asked, axes, "auto", rare=True, theory_only=False)
    rows = [
        finish(point, [work(point, share, not rank) for rank, share in enumerate(point.shares())])
        for point in todo
    ]
    return table_of([point.values for point in todo], rows, theory_only=False)


def stacked(column: str, tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """One table, with each part's name in a new first column."""
    whole = pd.concat([table.assign(**{column: name}) for name, table in tables.items()])
    whole.attrs = {}
    return whole[[column, *whole.columns.drop(column)]].reset_index(drop=True)
