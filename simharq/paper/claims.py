"""A claim of the paper, with a verdict that is computed on the cases its evidence names."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simharq.allocation.choice import Budgets
from simharq.paper.setting import network
from simharq.scenario.scenario import Scenario
from simharq_analysis.support.sheets import bracketed

NETWORKS, LARGE_NETWORKS = 100, 40
SPARES, LARGE_SPARES = range(1, 11), range(11, 16)
"""Attempts beyond one a hop. The large ones reach q_sum 20, as the figures do."""
SHARES = tuple(tenths / 10 for tenths in range(1, 10))
SAME = 1 + 1e-9
"""Two probabilities whose ratio is below this are equal."""


class Claim(NamedTuple):
    where: str
    claim: str
    verdict: str
    evidence: str


def verdict(always: bool, under_conditions: bool = False) -> str:
    return "holds" if always else "holds under conditions" if under_conditions else "fails"


@functools.cache
def random_networks(
    fading: str, snr_db: float | None = None, large: bool = False
) -> list[Scenario]:
    """4 or 5 hops, los 0.1 to 0.9, and by default 5 to 20 dB. ``large`` is of the budget."""
    draw, networks = np.random.default_rng(1), []
    count, spares = (LARGE_NETWORKS, LARGE_SPARES) if large else (NETWORKS, SPARES)
    for hops in draw.integers(4, 6, count).tolist():
        los, own_db = draw.choice(SHARES, hops), draw.integers(5, 21)
        networks.append(
            network(
                fading,
                network__los=los,
                network__snr_db=own_db if snr_db is None else snr_db,
                protocol__q_sum=hops + draw.integers(spares.start, spares.stop),
            )
        )
    return networks


def described(scenario: Scenario) -> str:
    los, snr_db = scenario.network.los or (), scenario.network.snr_db
    return f"los {bracketed(los)}, {snr_db:g} dB, q_sum {scenario.protocol.q_sum}"


def neighbours(q: Budgets) -> Iterator[Budgets]:
    """The vectors that move one attempt between two hops."""
    for giver, taker in itertools.permutations(range(len(q)), 2):
        if q[giver] > 1:
            yield tuple(own - (hop == giver) + (hop == taker) for hop, own in enumerate(q))
