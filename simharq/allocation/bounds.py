"""Lower bounds on the PDP and PDV of whatever follows a partial allocation."""

from collections.abc import Sequence

import numpy as np

from simharq.allocation import listening
from simharq.allocation.optimal import least_hazards, log_pdp_from
from simharq.scenario.chain import Chain
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.theory.flow import Flow, Ints
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats, log_sum

_TABLE_ENTRIES = 30_000_000
_FEWEST_CELLS = 16


def is_tractable(chain: Chain) -> bool:
    fits = _cells(chain) >= _FEWEST_CELLS
    return fits and (chain.strategy == NON_CUMULATIVE or listening.is_tractable(chain))


class Bounds:
    """The PDP bound is the exact optimum of the remaining hops.

    The PDV bound lets each remaining hop choose its q after seeing how much time is lost, which no
    fixed q can beat. Lost time is rounded down to a grid where it takes too many values.
    """

    def __init__(self, chain: Chain, laws: Sequence[HopLaw], slack_ns: int) -> None:
        self._separable = chain.strategy == NON_CUMULATIVE
        if self._separable:
            least = log_pdp_from(least_hazards(laws, chain.q_sum)[0])
            self._pdp = [dict(enumerate(row[:, None, None])) for row in least]
        else:
            self._pdp = [
                {left: front.log_pdp for left, front in layer.items()}
                for layer in listening.fronts(laws, chain.q_sum)
            ]
        self._grids = _grids(laws, slack_ns, _cells(chain))
        last = np.where(self._grids[-1] > slack_ns, 0.0, -np.inf)
        self._pdv = [np.tile(last, (chain.q_sum + 1 if self._separable else 1, 1))]
        for index in reversed(range(len(laws))):
            self._pdv.insert(0, self._table(laws[index], *self._grids[index : index + 2]))

    def ahead(self, hop: int, left: int, flow: Flow) -> tuple[float, float]:
        """ln of the least PDP and PDV that the packets of a flow in front of a hop can add."""
        drops = self._pdp[hop][left][:, flow.spare]
        cells = _cell(self._grids[hop], flow.retries_ns)
        violations = np.maximum(drops, self._pdv[hop][left if self._separable else 0, cells])
        least = log_sum(np.array([drops, violations]) + flow.log_mass, axis=2).min(axis=1)
        return float(least[0]), float(least[1])

    def _table(self, law: HopLaw, grid: Ints, next_grid: Ints) -> Floats:
        """By attempts left and time lost. Under listening, budgets are taken as never short."""
        later = self._pdv[0]
        table, passing = (
            np.zeros((len(later), grid.size)),
            np.full((len(later), grid.size), -np.inf),
        )
        for own in range(1, law.decoded_at.size):
            rows = len(later) - own if self._separable else 1
            cells = _cell(next_grid, grid + law.retries_ns[own])
            passing = np.logaddexp(passing[:rows], law.decoded_at[own] + later[:rows, cells])
            table[-rows:] = np.minimum(table[-rows:], np.logaddexp(passing, law.lost[own]))
        return table


def _cells(chain: Chain) -> int:
    return _TABLE_ENTRIES // (len(chain.hops) * chain.q_sum**2)


def _cell(grid: Ints, retries_ns: Ints) -> Ints:
    return np.searchsorted(grid, retries_ns, side="right") - 1


def _grids(laws: Sequence[HopLaw], slack_ns: int, cells: int) -> list[Ints]:
    """In front of each hop, the times a packet can have lost; the last cell is for the late."""
    grids = [np.array([0, slack_ns + 1])]
    for law in laws:
        lost = np.unique(grids[-1][:, None] + law.retries_ns[1:])
        lost = lost[lost <= slack_ns]
        if lost.size > cells:
            lost = lost[np.unique(lost // (slack_ns // cells + 1), return_index=True)[1]]
        grids.append(np.append(lost, slack_ns + 1))
    return grids
