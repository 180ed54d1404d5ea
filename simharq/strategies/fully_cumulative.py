"""A counter hands on all the attempts that earlier hops left."""

from simharq.strategies.strategy import Arrival, Strategy


def budget(arrival: Arrival) -> int:
    left = 0 if arrival.counter is None else arrival.counter - arrival.heard
    return arrival.q[arrival.hop - 1] + left


FULLY_CUMULATIVE = Strategy("fully-cumulative", budget, counter=True)
