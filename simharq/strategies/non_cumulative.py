"""Each hop has its own attempts, and no more."""

from simharq.strategies.strategy import Arrival, Strategy


def budget(arrival: Arrival) -> int:
    return arrival.q[arrival.hop - 1]


NON_CUMULATIVE = Strategy("non-cumulative", budget, inherits=False)
