"""With no counter, a relay inherits what it heard the hop before it leave of its own attempts."""

from simharq.strategies.strategy import Arrival, Strategy


def budget(arrival: Arrival) -> int:
    left = 0 if arrival.hop == 1 else arrival.q[arrival.hop - 2] - arrival.heard
    return arrival.q[arrival.hop - 1] + left * (left > 0)


ONE_HOP_LISTENING = Strategy("one-hop-listening", budget)
