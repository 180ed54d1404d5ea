"""The paper's open problem: the least PDV, or the least PDP under a cap on the PDV."""

import functools
import heapq
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from simharq.allocation import bounds
from simharq.allocation.choice import TIE, Budgets, Choice, laws_for_any_q
from simharq.allocation.climb import climb
from simharq.allocation.methods import choose
from simharq.scenario.chain import Chain
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.theory.flow import START, Flow, cross, log_lost, merged, paths
from simharq.theory.logmath import log_sum

ALWAYS_EXACT_HOPS, ALWAYS_EXACT_Q_SUM = 8, 40
_WORK_PER_NODE, _MOST_WORK = 2_000, 100_000_000
"""In paths evaluated: about ten seconds."""
_MOST_ORDERING = _MOST_WORK // 10
Rank = tuple[int, float]


class _Node(NamedTuple):
    """Budgets for the first hops, with lower bounds that are exact once all hops have one."""

    log_pdv: float
    log_pdp: float
    q: Budgets
    flow: Flow = START
    log_dropped: float = -math.inf


class ViolationSearch:
    """Branch and bound over the hops' budgets, best bound first, from the q of least PDP."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._laws = chain, laws_for_any_q(chain)
        self._slack_ns = chain.slack_ns
        self._fewest = int(not chain.strategy.inherits)
        start = choose(chain, "optimal")
        self._proven, self._tried, self._work = start.proven, 0, 0
        self._least_pdp = self._evaluate(start.q)

    def least_pdv(self) -> Choice:
        """Among equals, the one of least PDP."""
        best = self._least_pdv(good_enough=-math.inf)
        proven = self._proven
        best = self._least_pdp_within(best.log_pdv + TIE, best)
        self._proven = proven
        return self._choice(best)

    def least_pdp_within(self, max_pdv: float) -> Choice:
        """If no q keeps the cap, the one of least PDV."""
        cap = math.log(max_pdv) + TIE if max_pdv else -math.inf
        feasible = self._least_pdv(good_enough=cap)
        return self._choice(
            self._least_pdp_within(cap, feasible) if feasible.log_pdv <= cap else feasible
        )

    def reaching(self, log_pdv: float) -> Budgets | None:
        """Any q whose ln PDV is at most this, if one is found."""
        cap = log_pdv + TIE
        if self._least_pdp.log_pdp > cap:
            return None
        found = self._least_pdv(cap, ceiling=cap)
        return found.q if found.log_pdv <= cap else None

    def log_pdv_and_pdp(self, q: Budgets) -> tuple[float, float]:
        return self._evaluate(q)[:2]

    @property
    def can_order(self) -> bool:
        bounded = self._chain.strategy == FULLY_CUMULATIVE or bounds.is_tractable(self._chain)
        return bounded and self._slack_ns >= 0

    def ascending(
        self, rank: Callable[[float, float], Rank], wanted: Callable[[Rank], bool]
    ) -> Iterator[Budgets]:
        """Every q while its rank, which must not fall as ln PDV or ln PDP rises, is wanted."""
        root, most_work = _Node(-math.inf, -math.inf, ()), self._work + _MOST_ORDERING
        pending = [(rank(root.log_pdv, root.log_pdp), root.q, root)]
        while pending and wanted(pending[0][0]):
            _, q, node = heapq.heappop(pending)
            if len(q) == len(self._laws):
                yield q
            elif self._work > most_work:
                self._proven = False
            else:
                for child in self._children(node):
                    heapq.heappush(pending, (rank(child.log_pdv, child.log_pdp), child.q, child))

    @property
    def proven(self) -> bool:
        """Whether every answer so far is exact."""
        return self._proven

    def _least_pdv(self, good_enough: float, ceiling: float = math.inf) -> _Node:
        best = self._least_pdp
        # Front-loading a counter delivers all that another q does, and at the same times.
        settled = self._chain.strategy == FULLY_CUMULATIVE or self._slack_ns < 0
        if settled or best.log_pdv <= max(good_enough, best.log_pdp + TIE):
            return best
        if not bounds.is_tractable(self._chain):
            self._proven = False
            return self._evaluate(
                climb(best.q, self._fewest, lambda q: self._evaluate(q).log_pdv)[0]
            )
        pending = [_Node(-math.inf, -math.inf, ())]
        while pending and best.log_pdv > good_enough and self._may_go_on():
            node = pending.pop()
            if node.log_pdv >= best.log_pdv - TIE or node.log_pdv > ceiling:
                continue
            if len(node.q) == len(self._laws):
                best = node
            else:
                pending += sorted(self._children(node), key=lambda child: -child.log_pdv)
        return best

    def _least_pdp_within(self, cap: float, best: _Node) -> _Node:
        if self._least_pdp.log_pdv <= cap:
            return self._least_pdp
        pending = [_Node(-math.inf, -math.inf, ())] if bounds.is_tractable(self._chain) else []
        while pending and self._may_go_on():
            node = pending.pop()
            if node.log_pdp >= best.log_pdp - TIE or node.log_pdv > cap:
                continue
            if len(node.q) == len(self._laws):
                best = node
            else:
                pending += sorted(self._children(node), key=lambda child: -child.log_pdp)
        return best

    def _children(self, node: _Node) -> Iterator[_Node]:
        hop, left = len(node.q), self._chain.q_sum - sum(node.q)
        law, hops_after = self._laws[hop], len(self._laws) - hop - 1
        flow = merged(
            node.flow._replace(retries_ns=np.minimum(node.flow.retries_ns, self._slack_ns + 1))
        )
        fewest = max(self._fewest, hop == 0) if hops_after else left
        for own in range(fewest, left - hops_after * self._fewest + 1):
            dropped = float(np.logaddexp(node.log_dropped, log_lost(flow, law, own)))
            # What these strategies hand on does not depend on the later hops' own attempts.
            onward = paths(flow, law, (*node.q, own, 0), hop + 1, self._chain.strategy)
            log_pdp, log_pdv = np.logaddexp(dropped, self._ahead(hop + 1, left - own, onward))
            self._work += _WORK_PER_NODE + onward.spare.size
            self._tried += not hops_after
            yield _Node(log_pdv, log_pdp, (*node.q, own), onward, dropped)

    def _ahead(self, hop: int, left: int, flow: Flow) -> tuple[float, float]:
        if self._chain.strategy != FULLY_CUMULATIVE:
            return self._bounds.ahead(hop, left, flow)
        # A counter has no table of bounds, so only the packets that are late already count.
        return -math.inf, float(log_sum(flow.log_mass[flow.retries_ns > self._slack_ns]))

    @functools.cached_property
    def _bounds(self) -> bounds.Bounds:
        return bounds.Bounds(self._chain, self._laws, self._slack_ns)

    def _may_go_on(self) -> bool:
        small = len(self._laws) <= ALWAYS_EXACT_HOPS and self._chain.q_sum <= ALWAYS_EXACT_Q_SUM
        if self._work > _MOST_WORK and not (small and self._chain.strategy == NON_CUMULATIVE):
            self._proven = False
            return False
        return True

    def _evaluate(self, q: Budgets) -> _Node:
        crossing = cross(self._laws, q, self._chain.strategy)
        self._tried += 1
        return _Node(crossing.log_pdv(self._slack_ns), crossing.log_pdp, q)

    def _choice(self, node: _Node) -> Choice:
        caveat = (
            "q is the best found but not proven optimal: the search is only sure to finish for "
            f"non-cumulative up to {ALWAYS_EXACT_HOPS} hops and q_sum {ALWAYS_EXACT_Q_SUM}"
        )
        return Choice(
            node.q, self._tried, proven=self._proven, caveat=None if self._proven else caveat
        )
