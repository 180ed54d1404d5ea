"""The distribution of a lone packet's state as it crosses the chain, hop by hop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.scenario.problems import refusal
from simharq.strategies.strategy import Strategy
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats, log_sum

Ints = NDArray[np.int64]
_MOST_PATHS_PER_HOP = 8_000_000


class Flow(NamedTuple):
    """The packets still under way: the attempts handed on, the time lost to retries, and ln P."""

    spare: Ints
    retries_ns: Ints
    log_mass: Floats

    def where(self, selection: NDArray[np.bool_]) -> "Flow":
        return Flow(self.spare[selection], self.retries_ns[selection], self.log_mass[selection])

    def late_as_one(self, slack_ns: int) -> "Flow":
        return self._replace(retries_ns=np.minimum(self.retries_ns, max(slack_ns + 1, 0)))


START = Flow(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1))


def log_lost(flow: Flow, law: HopLaw, own: int) -> float:
    """ln P that a packet reaches this hop and is dropped on it."""
    return float(log_sum(flow.log_mass + law.lost[own + flow.spare]))


def paths(flow: Flow, law: HopLaw, q: tuple[int, ...], hop: int, strategy: Strategy) -> Flow:
    """Every way of crossing a hop, before equal states are merged."""
    budget = q[hop - 1] + flow.spare
    possible = np.flatnonzero(law.decoded_at[: budget.max(initial=0) + 1] > -np.inf)
    if possible.size * budget.size > _MOST_PATHS_PER_HOP:
        raise refusal(
            "timing",
            "the hops' delays combine into too many values for exact theory; "
            "simulate, or round them more coarsely, which moves the PDV too",
        )
    choice, state = np.nonzero(possible[:, None] <= budget)
    used = possible[choice]
    return Flow(
        strategy.budgets(q, hop + 1, budget[state], used) - q[hop] if hop < len(q) else 0 * used,
        flow.retries_ns[state] + law.retries_ns[used],
        flow.log_mass[state] + law.decoded_at[used],
    )


def merged(flow: Flow) -> Flow:
    """One entry per state, in order of delay."""
    if not flow.spare.size:
        return flow
    spare = (flow.spare - flow.spare.min()).view(np.uint64)
    retries_ns = flow.retries_ns.view(np.uint64)
    key = retries_ns * (spare.max() + np.uint64(1)) + spare
    order = np.argsort(key, kind="stable")
    key, log_mass = key[order], flow.log_mass[order]
    is_new = np.append(True, key[1:] != key[:-1])
    starts = np.flatnonzero(is_new)
    peak = np.maximum.reduceat(log_mass, starts)
    total = np.add.reduceat(np.exp(log_mass - peak[np.cumsum(is_new) - 1]), starts)
    return Flow(flow.spare[order[starts]], flow.retries_ns[order[starts]], peak + np.log(total))


class Crossing(NamedTuple):
    """How a lone packet's trip ends."""

    log_pdp: float
    retries_ns: Ints
    log_delivered: Floats

    def log_late(self, slack_ns: int) -> float:
        return float(log_sum(self.log_delivered[self.retries_ns > slack_ns]))

    def log_pdv(self, slack_ns: int) -> float:
        """``slack_ns`` is the deadline less the shortest delay."""
        return min(0.0, float(np.logaddexp(self.log_pdp, self.log_late(slack_ns))))


def cross(
    laws: Sequence[HopLaw],
    q: Sequence[int],
    strategy: Strategy,
    arrivals: list[Flow] | None = None,
    slack_ns: int | None = None,
) -> Crossing:
    """``arrivals`` collects the distribution of spare attempts in front of each hop.

    With ``slack_ns``, the late packets are not told apart, which is quicker.
    """
    at_source = strategy.budgets(tuple(q), 1, START.spare, START.spare)
    flow, losses = START._replace(spare=at_source - q[0]), []
    for hop, (law, own) in enumerate(zip(laws, q, strict=True), 1):
        if arrivals is not None:
            arrivals.append(merged(flow._replace(retries_ns=0 * flow.retries_ns)))
        losses.append(log_lost(flow, law, own))
        flow = paths(flow, law, tuple(q), hop, strategy)
        flow = merged(flow if slack_ns is None else flow.late_as_one(slack_ns))
    log_pdp = min(0.0, float(log_sum(losses))) if flow.spare.size else 0.0
    return Crossing(log_pdp, flow.retries_ns, flow.log_mass)


def untimed(laws: Sequence[HopLaw]) -> list[HopLaw]:
    """Laws that give the same PDP at less cost, by keeping no account of time."""
    return [law._replace(retries_ns=0 * law.retries_ns) for law in laws]
