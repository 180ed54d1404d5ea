"""The points of a figure: exact and simulated, by importance sampling where drops are rare."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from simharq.paper.setting import PACKETS
from simharq.scenario.scenario import Scenario
from simharq.sweeps.run import sweep
from simharq_analysis.support.errors import InputError

RARE_BELOW = 100 / PACKETS
"""The PDP at which the paper's packets would see a hundred drops."""
_RARE_COST = 100
"""An importance-sampled point gets this many times fewer packets, as each takes far longer."""
_FEWEST_RARE = 500


class Effort(NamedTuple):
    packets: int
    seed: int
    workers: int

    @property
    def rare_packets(self) -> int:
        return max(self.packets // _RARE_COST, min(self.packets, _FEWEST_RARE))


def points(scenario: Scenario, key: str, values: Any, effort: Effort) -> pd.DataFrame:
    """A row for each value of the key. The column ``rare`` says how it was simulated."""

    def swept(values: Any, packets: int, rare: bool) -> pd.DataFrame:
        options: dict[str, Any] = effort._asdict() | {"packets": packets, "rare": rare}
        table = sweep(scenario, {key: values}, **options)
        for error in table["error"].dropna():
            raise InputError(f"a point of the figure failed: {error}")
        return table.drop(columns=["note", "error"]).assign(rare=rare)

    table = swept(values, effort.packets, rare=False)
    # The exact PDP decides: going by the drops that were seen would bias the points that stay.
    unseen = table.index[table["theory_pdp"] < RARE_BELOW]
    if unseen.empty:
        return table
    again = swept([values[row] for row in unseen], effort.rare_packets, rare=True)
    both = pd.concat([table.drop(unseen), again.set_axis(unseen)]).sort_index()
    both.attrs = table.attrs
    return both


def stacked(column: str, tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """One table, with each part's name in a new first column."""
    whole = pd.concat([table.assign(**{column: name}) for name, table in tables.items()])
    whole.attrs = {}
    return whole[[column, *whole.columns.drop(column)]].reset_index(drop=True)
