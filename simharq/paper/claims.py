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

NETWORKS = 100


class Claim(NamedTuple):
    where: str
    claim: str
    verdict: str
    evidence: str


def verdict(always: bool, under_conditions: bool = False) -> str:
    return "holds" if always else "holds under conditions" if under_conditions else "fails"


@functools.cache
def random_networks(fading: str, count: int = NETWORKS) -> list[Scenario]:
    """4 or 5 hops, los 0.1 to 0.9, 5 to 20 dB, and up to 10 attempts to share out."""
    draw = np.random.default_rng(1)
    return [
        network(
            fading,
            network__los=draw.integers(1, 10, hops) / 10,
            network__snr_db=draw.integers(5, 21),
            protocol__q_sum=hops + draw.integers(1, 11),
        )
        for hops in draw.integers(4, 6, count).tolist()
    ]


def described(scenario: Scenario) -> str:
    los, snr_db = scenario.network.los or (), scenario.network.snr_db
    return f"los {bracketed(los)}, {snr_db:g} dB, q_sum {scenario.protocol.q_sum}"


def neighbours(q: Budgets) -> Iterator[Budgets]:
    """The vectors that move one attempt between two hops."""
    for giver, taker in itertools.permutations(range(len(q)), 2):
        if q[giver] > 1:
            yield tuple(own - (hop == giver) + (hop == taker) for hop, own in enumerate(q))
