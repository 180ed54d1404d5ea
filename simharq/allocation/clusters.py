"""Where to cut a chain into clusters, and how many attempts each gets.

A cluster's attempts do most good on its first hop, so a cluster is a span of hops with one budget.
The bound on what follows lets each cluster be chosen after seeing how much time is lost, which no
fixed choice can beat. Lost time is rounded down to a grid where it takes too many values.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simharq.allocation.choice import Budgets, Choice, laws_for_any_q
from simharq.allocation.trees import WORK_PER_NODE, Node, Tree
from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.theory.flow import Ints, cross
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats, log

_MOST_WORK, _MOST_CELLS, _FEWEST_CELLS = 6e9, 700, 4
"""Products in the table of bounds; and the cells of lost time."""
Ends = tuple[int, int]


class _Span(NamedTuple):
    """By budget, from 0."""

    lost: Floats
    passed: Floats
    """And by the cell of the time that it takes."""


def sizes_of(q: Budgets) -> tuple[int, ...]:
    """A cluster starts at each hop that has attempts of its own."""
    starts = [index for index, own in enumerate(q) if own]
    return tuple(later - earlier for earlier, later in itertools.pairwise([*starts, len(q)]))


class ClusterTree(Tree):
    """Gives one cluster after another its size, unless the chain has them, and its budget."""

    is_bounded = True

    def __init__(self, chain: Chain) -> None:
        self._chain, self._hops, self._q_sum = chain, len(chain.hops), chain.q_sum
        if chain.clusters:
            plain = counted = chain
            self._ends = list(itertools.pairwise([0, *itertools.accumulate(chain.clusters)]))
        else:
            plain, counted = chain.clustered([1] * self._hops), chain.clustered([self._hops])
            self._ends = list(itertools.combinations(range(self._hops + 1), 2))
        self._cells = min(_MOST_CELLS, int(math.sqrt(_MOST_WORK / len(self._ends)) / self._q_sum))
        if self._cells < _FEWEST_CELLS:
            raise refusal(
                "protocol.clusters",
                "the chain is too large to search; give the clusters and q as lists",
            )
        self._slack_ns = plain.slack_ns
        self._last = laws_for_any_q(plain)
        self._inner = [
            law._replace(retries_ns=law.retries_ns + hop.crypto_ns - bare.crypto_ns)
            for law, hop, bare in zip(
                laws_for_any_q(counted), counted.hops, plain.hops, strict=True
            )
        ]
        self._grid = self._times()
        self._spans = dict(self._every_span())

    def start(self) -> Choice:
        node = Node(0, 0, ())
        while len(node.q) < self._hops:
            node = min(self.children(node), key=lambda child: (child.log_pdp, child.log_pdv))
        return Choice(node.q, proven=True)

    def children(self, node: Node) -> Iterator[Node]:
        first, left = len(node.q), self._q_sum - sum(node.q)
        mass, dropped = node.passing or (np.eye(1, self._grid.size)[0], 0.0)
        least_pdp, least_pdv = self._ahead
        moved = self._moved(mass)
        for end in (end for start, end in self._ends if start == first):
            span = self._spans[first, end]
            for own in range(1, left + 1):
                if least_pdp[end, left - own] == np.inf:
                    continue
                onward, gone = span.passed[own] @ moved, dropped + mass.sum() * span.lost[own]
                pdp = gone + onward.sum() * least_pdp[end, left - own]
                pdv = gone + onward @ least_pdv[end, left - own]
                self.work += WORK_PER_NODE // 5
                q = (*node.q, own) + (0,) * (end - first - 1)
                yield Node(float(log(pdv)), float(log(pdp)), q, (onward, gone))

    def leaf(self, q: Budgets) -> Node:
        chain = self._chain if self._chain.clusters else self._chain.clustered(sizes_of(q))
        laws = [
            (self._inner if chain.strategy.counts_on(hop) else self._last)[hop - 1]
            for hop in range(1, self._hops + 1)
        ]
        crossing = cross(laws, q, chain.strategy, slack_ns=self._slack_ns)
        self.work += WORK_PER_NODE * self._hops * 4
        return Node(crossing.log_pdv(self._slack_ns), crossing.log_pdp, q)

    def exactly(self, leaf: Node) -> Node:
        return self.leaf(leaf.q)

    def _times(self) -> Ints:
        """Those that a packet can lose on any run of hops; the last is for the late."""
        times, late_ns = np.zeros(1, np.int64), max(self._slack_ns + 1, 0)
        for inner, last in zip(self._inner, self._last, strict=True):
            times = np.unique(times[:, None] + np.union1d(inner.retries_ns, last.retries_ns))
            times = times[times < late_ns]
            if times.size > self._cells:
                times = times[
                    np.unique(times // (late_ns // self._cells + 1), return_index=True)[1]
                ]
        return np.append(times, late_ns)

    def _cell(self, times_ns: Ints) -> Ints:
        return np.searchsorted(self._grid, times_ns, side="right") - 1

    @functools.cached_property
    def _sums(self) -> Ints:
        """The cell of two cells' times together."""
        return self._cell(self._grid[:, None] + self._grid)

    def _moved(self, mass: Floats) -> Floats:
        """Where it is after losing each cell's time."""
        size = self._grid.size
        places = self._sums + size * np.arange(size)[:, None]
        moved = np.bincount(places.ravel(), np.tile(mass, size), size * size)
        return np.asarray(moved, float).reshape(size, size)

    def _every_span(self) -> Iterator[tuple[Ends, _Span]]:
        for first, ends in itertools.groupby(self._ends, key=lambda pair: pair[0]):
            wanted = {end for _, end in ends}
            by_used = np.zeros((self._q_sum + 1, self._grid.size))
            by_used[0, 0], lost = 1, np.zeros(self._q_sum + 1)
            for index in range(first, max(wanted)):
                if index + 1 in wanted:
                    passed, dropped = self._over(self._last[index], by_used)
                    yield (first, index + 1), _Span(lost + dropped, passed.cumsum(axis=0))
                if index + 1 < max(wanted):
                    by_used, dropped = self._over(self._inner[index], by_used)
                    lost = lost + dropped

    def _over(self, law: HopLaw, by_used: Floats) -> tuple[Floats, Floats]:
        """By attempts used and time lost, after one more hop; and its drops by budget."""
        after = np.zeros_like(by_used)
        for used in np.flatnonzero(np.exp(law.decoded_at)).tolist():
            cells, firsts = np.unique(
                self._cell(self._grid + law.retries_ns[used]), return_index=True
            )
            gathered = np.add.reduceat(by_used[:-used], firsts, axis=1)
            after[used:, cells] += math.exp(law.decoded_at[used]) * gathered
        return after, np.convolve(by_used.sum(axis=1), np.exp(law.lost))[: len(by_used)]

    @functools.cached_property
    def _ahead(self) -> tuple[Floats, Floats]:
        """The least PDP and PDV by first hop and attempts left; the PDV also by time lost."""
        pdp = np.full((self._hops + 1, self._q_sum + 1), np.inf)
        pdv = np.ones((*pdp.shape, self._grid.size))
        pdp[-1, 0], pdv[-1, 0, :-1] = 0, 0
        for (first, end), span in sorted(self._spans.items(), reverse=True):
            taken = np.flatnonzero(span.passed[-1])
            for after in np.flatnonzero(pdp[end] < np.inf).tolist():
                own, left = slice(1, self._q_sum - after + 1), slice(after + 1, None)
                lost, passed = span.lost[own], span.passed[own, taken]
                drops = lost + passed.sum(axis=1) * pdp[end, after]
                violations = lost[:, None] + passed @ pdv[end, after][self._sums[taken]]
                pdp[first, left] = np.minimum(pdp[first, left], drops)
                pdv[first, left] = np.minimum(pdv[first, left], violations)
        return pdp, pdv
