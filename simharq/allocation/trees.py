"""The partial allocations that a branch and bound goes through."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from simharq.allocation import bounds
from simharq.allocation.choice import Budgets, Choice, laws_for_any_q
from simharq.allocation.optimal import least_pdp
from simharq.scenario.chain import Chain
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.theory.flow import START, Flow, cross, log_lost, merged, paths
from simharq.theory.logmath import log_sum

WORK_PER_NODE = 2_000


class Node(NamedTuple):
    """Budgets for the first hops, with lower bounds that are exact once all hops have one."""

    log_pdv: float
    log_pdp: float
    q: Budgets
    passing: Any = None
    """What its tree keeps of the packets that pass those hops."""


class Tree(ABC):
    """Its PDP leaves out expiry, which does not change a lone packet's PDV."""

    is_bounded: bool
    """Whether it is small enough to have children."""
    work = 0
    """In paths evaluated."""

    @abstractmethod
    def start(self) -> Choice:
        """Of least PDP."""

    @abstractmethod
    def children(self, node: Node) -> Iterator[Node]: ...

    @abstractmethod
    def leaf(self, q: Budgets) -> Node: ...

    def exactly(self, leaf: Node) -> Node:
        """Of a child with every budget, whose bounds may be a little low."""
        return leaf


class HopTree(Tree):
    """Gives one hop after another its budget."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._laws, self._slack_ns = chain, laws_for_any_q(chain), chain.slack_ns
        self.is_bounded = chain.strategy == FULLY_CUMULATIVE or bounds.is_tractable(chain)

    def start(self) -> Choice:
        return least_pdp(self._chain)

    def children(self, node: Node) -> Iterator[Node]:
        hop, left = len(node.q), self._chain.q_sum - sum(node.q)
        law, hops_after = self._laws[hop], len(self._laws) - hop - 1
        flow, log_dropped = node.passing or (START, -math.inf)
        flow, each = (
            merged(flow.late_as_one(self._slack_ns)),
            int(not self._chain.strategy.inherits),
        )
        fewest = max(each, hop == 0) if hops_after else left
        for own in range(fewest, left - hops_after * each + 1):
            dropped = float(np.logaddexp(log_dropped, log_lost(flow, law, own)))
            # What these strategies hand on does not depend on the later hops' own attempts.
            onward = paths(flow, law, (*node.q, own, 0), hop + 1, self._chain.strategy)
            log_pdp, log_pdv = np.logaddexp(dropped, self._ahead(hop + 1, left - own, onward))
            self.work += WORK_PER_NODE + onward.spare.size
            yield Node(log_pdv, log_pdp, (*node.q, own), (onward, dropped))

    def leaf(self, q: Budgets) -> Node:
        crossing = cross(self._laws, q, self._chain.strategy, slack_ns=self._slack_ns)
        return Node(crossing.log_pdv(self._slack_ns), crossing.log_pdp, q)

    def _ahead(self, hop: int, left: int, flow: Flow) -> tuple[float, float]:
        if self._chain.strategy != FULLY_CUMULATIVE:
            return self._bounds.ahead(hop, left, flow)
        # A counter has no table of bounds, so only the packets that are late already count.
        return -math.inf, float(log_sum(flow.log_mass[flow.retries_ns > self._slack_ns]))

    @functools.cached_property
    def _bounds(self) -> bounds.Bounds:
        return bounds.Bounds(self._chain, self._laws, self._slack_ns)
