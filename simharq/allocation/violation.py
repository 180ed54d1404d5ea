"""The paper's open problem: the least PDV, or the least PDP under a cap on the PDV."""

import heapq
import math
from collections.abc import Callable, Iterator

from simharq.allocation.choice import TIE, Budgets, Choice
from simharq.allocation.climb import climb
from simharq.allocation.clusters import ClusterTree
from simharq.allocation.trees import HopTree, Node
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import refusal
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.theory.coverage import LINKS

ALWAYS_EXACT_HOPS, ALWAYS_EXACT_Q_SUM = 8, 40
_MOST_WORK = 100_000_000
"""In paths evaluated: about ten seconds."""
_MOST_ORDERING = _MOST_WORK // 10
Rank = tuple[int, float]
_ROOT = Node(-math.inf, -math.inf, ())


class ViolationSearch:
    """Branch and bound over the hops' budgets, best bound first, from the q of least PDP.

    Its figures are a lone packet's if the chain has fixed steps, and otherwise lower bounds.
    """

    def __init__(self, chain: Chain) -> None:
        require_one_each(chain)
        LINKS.require(Request(chain))
        self._chain, self._hops = chain, len(chain.hops)
        self._tree = ClusterTree(chain) if chain.is_clustered else HopTree(chain)
        start = self._tree.start()
        self._proven, self._tried = start.proven, 0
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
        return self._tree.is_bounded and self._chain.slack_ns >= 0

    def ascending(
        self, rank: Callable[[float, float], Rank], wanted: Callable[[Rank], bool]
    ) -> Iterator[Budgets]:
        """Every q while its rank, which must not fall as ln PDV or ln PDP rises, is wanted."""
        root, most_work = _ROOT, self._tree.work + _MOST_ORDERING
        pending = [(rank(root.log_pdv, root.log_pdp), root.q, root)]
        while pending and wanted(pending[0][0]):
            _, q, node = heapq.heappop(pending)
            if len(q) == self._hops:
                yield q
            elif self._tree.work > most_work:
                self._proven = False
            else:
                for child in self._children(node):
                    heapq.heappush(pending, (rank(child.log_pdv, child.log_pdp), child.q, child))

    @property
    def proven(self) -> bool:
        """Whether every answer so far is exact."""
        return self._proven

    def _least_pdv(self, good_enough: float, ceiling: float = math.inf) -> Node:
        best = self._least_pdp
        # Front-loading a counter delivers all that another q does, and at the same times.
        settled = self._chain.strategy == FULLY_CUMULATIVE or self._chain.slack_ns < 0
        if settled or best.log_pdv <= max(good_enough, best.log_pdp + TIE):
            return best
        if not self._tree.is_bounded:
            self._proven = False
            return self._evaluate(
                climb(
                    best.q,
                    int(not self._chain.strategy.inherits),
                    lambda q: self._evaluate(q).log_pdv,
                )[0]
            )
        pending = [_ROOT]
        while pending and best.log_pdv > good_enough and self._may_go_on():
            node = pending.pop()
            if node.log_pdv >= best.log_pdv - TIE or node.log_pdv > ceiling:
                continue
            if len(node.q) == self._hops:
                leaf = self._tree.exactly(node)
                best = leaf if leaf.log_pdv < best.log_pdv - TIE else best
            else:
                pending += sorted(self._children(node), key=lambda child: -child.log_pdv)
        return best

    def _least_pdp_within(self, cap: float, best: Node) -> Node:
        if self._least_pdp.log_pdv <= cap:
            return self._least_pdp
        searched = self._tree.is_bounded and self._chain.strategy != FULLY_CUMULATIVE
        pending = [_ROOT] if searched else []
        while pending and self._may_go_on():
            node = pending.pop()
            if node.log_pdp >= best.log_pdp - TIE or node.log_pdv > cap:
                continue
            if len(node.q) == self._hops:
                leaf = self._tree.exactly(node)
                best = leaf if leaf.log_pdv <= cap else best
            else:
                pending += sorted(self._children(node), key=lambda child: -child.log_pdp)
        return best

    def _children(self, node: Node) -> list[Node]:
        children = list(self._tree.children(node))
        self._tried += sum(len(child.q) == self._hops for child in children)
        return children

    def _may_go_on(self) -> bool:
        small = self._hops <= ALWAYS_EXACT_HOPS and self._chain.q_sum <= ALWAYS_EXACT_Q_SUM
        if self._tree.work > _MOST_WORK and not (small and self._chain.strategy == NON_CUMULATIVE):
            self._proven = False
            return False
        return True

    def _evaluate(self, q: Budgets) -> Node:
        self._tried += 1
        return self._tree.leaf(q)

    def _choice(self, node: Node) -> Choice:
        caveat = (
            "q is the best found but not proven optimal: the search is only sure to finish for "
            f"non-cumulative up to {ALWAYS_EXACT_HOPS} hops and q_sum {ALWAYS_EXACT_Q_SUM}"
        )
        return Choice(
            node.q, self._tried, proven=self._proven, caveat=None if self._proven else caveat
        )


def require_one_each(chain: Chain) -> None:
    if chain.q_sum < len(chain.hops):
        raise refusal("protocol.q_sum", f"{chain.q_sum} is less than one per hop; raise it")
