"""The q of least PDV, or of least PDP under a cap on the PDV, in a judge's eyes.

Under load the lone optimum is only a start: more attempts on a hop lengthen its queue, and a drop
frees the hops after it. The search climbs from there, and then goes through the other vectors in
the order of their lone bounds. Where those rule out the rest, an exact judge has proven its q.
"""

import contextlib
import math
from collections.abc import Iterable
from typing import NamedTuple

from simharq.allocation import exhaustive
from simharq.allocation.borders import settled
from simharq.allocation.choice import TIE, Budgets, Choice
from simharq.allocation.climb import neighbours
from simharq.allocation.clusters import sizes_of
from simharq.allocation.methods import choose
from simharq.allocation.uniform import uniform
from simharq.allocation.violation import Rank, ViolationSearch
from simharq.design import lone
from simharq.design.verdict import Judge, Verdict, log_of
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario

_NOT_PROVEN = "q is the best found, and another may do better"


class Judged(NamedTuple):
    choice: Choice
    verdict: Verdict


def best_q(
    scenario: Scenario, judge: Judge, cap: float | None = None, starts: Iterable[Budgets] = ()
) -> Judged:
    """Of least PDP among those whose PDV is at most ``cap``; failing that, of least PDV."""
    chain = chain_of(scenario)
    if judge.exact and lone.tells_all(chain) and (cap is None or not chain.expiry):
        exact = ViolationSearch(chain)
        chosen = exact.least_pdv() if cap is None else exact.least_pdp_within(cap)
        return Judged(chosen, judge.verdict(scenario, chosen.q))
    search = _Search(scenario, judge, None if cap is None else log_of(cap))
    found = search.run(starts)
    assert found is not None
    return Judged(found, judge.verdict(scenario, found.q))


def own_q(scenario: Scenario, judge: Judge, starts: Iterable[Budgets] = ()) -> Judged:
    """The scenario's own q, or for ``optimal`` the q of least PDV. Only that one can be proven."""
    if scenario.protocol.q == "optimal":
        return best_q(scenario, judge, starts=starts)
    chosen = named_q(scenario)
    return Judged(chosen, judge.verdict(scenario, chosen.q))


def named_q(scenario: Scenario) -> Choice:
    q = scenario.protocol.q
    if isinstance(q, tuple):
        return Choice(q)
    return choose(chain_of(scenario), q)._replace(proven=False)


def q_reaching(
    scenario: Scenario, judge: Judge, log_target: float, starts: Iterable[Budgets]
) -> tuple[Budgets | None, bool]:
    """The best q found if it meets the target, and whether it is proven that no other is better."""
    search = _Search(scenario, judge, ceiling=log_target)
    chosen = search.run(starts)
    met = chosen and judge.verdict(scenario, chosen.q, above=log_target).meets(log_target)
    return chosen.q if chosen and met else None, search.proven


def first_guess(chain: Chain, bounds: ViolationSearch | None) -> Budgets:
    with contextlib.suppress(ScenarioError):
        return (bounds.least_pdv() if bounds else choose(chain, "optimal")).q
    return uniform(chain).q


class _Search:
    """No q whose ln PDV is above ``ceiling`` is worth a close look."""

    def __init__(
        self, scenario: Scenario, judge: Judge, cap: float | None = None, ceiling: float = math.inf
    ) -> None:
        self._scenario, self._judge, self._cap, self._ceiling = scenario, judge, cap, ceiling
        self._chain = chain_of(scenario)
        self._bounds = lone.lower_bounds(self._chain)
        self._most_effort = judge.effort + 1
        self._seen: set[Budgets] = set()
        self._judged = 0
        self._best: Budgets | None = None
        self._rank: Rank = (2, 0)
        self.proven = judge.exact

    def run(self, starts: Iterable[Budgets]) -> Choice | None:
        """None if every q is above the ceiling."""
        chain = self._chain
        if chain.strategy.only_q:
            self.proven = False
        else:
            self._climb((*starts, first_guess(chain, self._bounds), uniform(chain).q))
        self._try_the_rest()
        if self._best is None:
            return None
        caveat = None if self.proven else _NOT_PROVEN
        return Choice(self._best, self._judged, proven=self.proven, caveat=caveat)

    def _climb(self, starts: Iterable[Budgets]) -> None:
        strategy = self._chain.strategy
        for q in starts:
            self._try(q)
        while self._best and self._has_time():
            near = neighbours(self._best, int(not strategy.inherits))
            valid = sorted(
                (q for q in near if all(q[hop] for hop in strategy.borders)), key=self._bound
            )
            if not any(self._has_time() and self._try(q) for q in valid):
                break

    def _try_the_rest(self) -> None:
        bounds, complete = self._bounds, False
        rest: Iterable[Budgets] = ()
        if bounds and bounds.can_order:
            rest = bounds.ascending(self._lone_rank, self._is_promising)
            # Only clusters with every attempt on their first hop come up, which suits lone packets.
            complete = not self._chain.is_clustered or self._chain.traffic.kind == "isolated"
        elif exhaustive.is_quick(self._chain):
            rest, complete = exhaustive.every_q(self._chain), True
        try:
            for q in rest:
                if q not in self._seen and not self._has_time():
                    complete = False
                    break
                self._try(q)
        except ScenarioError:
            complete = False
        self.proven &= complete and (bounds is None or not bounds.can_order or bounds.proven)

    def _try(self, q: Budgets) -> bool:
        """Whether it is the new best."""
        if q in self._seen or not self._is_promising(self._bound(q)):
            return False
        self._seen.add(q)
        self._judged += 1
        missing, to_beat = self._rank
        above = math.inf if self._best is None else to_beat if missing else self._cap
        try:
            verdict = self._judge.verdict(
                self._scenario, q, above=min(self._ceiling, math.inf if above is None else above)
            )
        except ScenarioError:
            if self._best is None or not self._judge.exact:
                raise
            self.proven = False
            return False
        within = self._cap is not None and verdict.meets(self._cap)
        rank = (0, verdict.log_pdp) if within else (1, verdict.badness)
        if better := self._beats_best(rank):
            self._best, self._rank = q, rank
        return better

    def _lone_rank(self, log_pdv: float, log_pdp: float) -> Rank:
        within = self._cap is not None and log_pdv <= self._cap + TIE
        return (0, log_pdp) if within else (1, log_pdv)

    def _bound(self, q: Budgets) -> Rank:
        with contextlib.suppress(ScenarioError):
            if self._bounds and (not self._chain.counted_hops or self._is_as_cut(q)):
                return self._lone_rank(*self._bounds.log_pdv_and_pdp(q))
        return self._lone_rank(-math.inf, -math.inf)

    def _is_as_cut(self, q: Budgets) -> bool:
        """Whether the clusters that q gets are those that its bound assumes."""
        return settled(self._chain, q).clusters == sizes_of(q)

    def _is_promising(self, bound: Rank) -> bool:
        return self._beats_best(bound) and bound[1] <= self._ceiling + TIE

    def _beats_best(self, rank: Rank) -> bool:
        return rank < (self._rank[0], self._rank[1] - TIE)

    def _has_time(self) -> bool:
        return self._judge.effort < self._most_effort
