"""The exact value of one setting at which lone packets stop meeting a PDV target.

Bisection is sound for a fixed q. A higher SNR, a longer deadline, a cheaper NACK or crypto, or one
more attempt on a hop leaves every packet that was on time on time, so none raises the PDV. It is
then sound for the least PDV over all q too, and for "uniform", whose budgets only grow with q_sum.
Any other method can turn to a worse q as the setting gets easier, and is scanned.
"""

from typing import NamedTuple

from simharq.allocation import exhaustive
from simharq.allocation.choice import Budgets
from simharq.allocation.methods import METHODS
from simharq.allocation.violation import ViolationSearch
from simharq.design.best_q import named_q, own_q
from simharq.design.bisection import bisect
from simharq.design.knobs import Knob
from simharq.design.verdict import Judge, Verdict
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq_analysis.support.errors import warn

CUT_SHORT = "the search for q was cut short"
_SKIPPED = "the method's q can change at any step, and there were too many to try them all"
_MOST_SCANNED, _MOST_PATHS = 3000, 150_000_000
"""Either is about ten seconds of work: settings tried, and their hops × q_sum²."""


class Edge(NamedTuple):
    value: float | None
    """None if even the hardest setting meets the target."""
    met: bool
    """If not, the other fields are of the easiest setting."""
    scenario: Scenario
    q: Budgets
    verdict: Verdict
    doubt: str | None
    """Why a harder setting might meet the target too, unless it is proven that none does."""


def find_edge(scenario: Scenario, knob: Knob, log_target: float, judge: Judge) -> Edge:
    """The hardest setting that meets the target. The judge is exact."""
    search = _Search(scenario, knob, log_target, judge)
    step = search.bisect(knob) if is_monotone(scenario, knob) else search.scan()
    there = search.at(knob.easiest if step is None else step)
    chosen, verdict = own_q(there, judge)
    q = chosen.q
    if step is None and scenario.protocol.q == "optimal" and not chosen.proven:
        search.doubt = CUT_SHORT
    if step is not None and not verdict.meets(log_target):
        # The search for the least PDV ran out before it came upon the q that met the target.
        q = search.met_by[step]
        verdict = judge.verdict(there, q)
    if chosen.caveat:
        warn(chosen.caveat)
    return Edge(knob.value(step), step is not None, there, q, verdict, search.doubt)


def is_monotone(scenario: Scenario, knob: Knob) -> bool:
    q = scenario.protocol.q
    return knob.stretch is None or isinstance(q, tuple) or q in ("optimal", "uniform")


class _Search:
    """Both searches give the hardest step that meets the target, or None if there is none."""

    def __init__(self, scenario: Scenario, knob: Knob, log_target: float, judge: Judge) -> None:
        self._scenario, self._knob, self._log_target = scenario, knob, log_target
        self._judge, self._effort = judge, 0.0
        self.met_by: dict[int, Budgets] = {}
        self.doubt: str | None = None

    def at(self, step: int) -> Scenario:
        changed = self._knob.applied(self._scenario, step)
        require_covered(changed, chain_of(changed))
        return changed

    def bisect(self, within: Knob) -> int | None:
        return bisect(within, self._meets)

    def scan(self) -> int | None:
        """No method beats the least PDV, so its edge is where to start trying each q in turn."""
        knob, stretch = self._knob, self._knob.stretch or 1
        optimal = self._scenario.updated({"protocol.q": "optimal"})
        best = _Search(optimal, knob, self._log_target, self._judge)
        first = best.bisect(knob)
        self.doubt = best.doubt
        while first is not None and first <= knob.easiest:
            if self._effort > 1:
                self.doubt = _SKIPPED
                return self.bisect(knob._replace(hardest=first, start=first))
            last = min(first - first % stretch + stretch - 1, knob.easiest)
            if self._meets(last):
                # One q holds from first to last.
                return self.bisect(knob._replace(hardest=first, start=last))
            first = last + 1
        return None

    def _meets(self, step: int) -> bool:
        scenario = self.at(step)
        chain, method = chain_of(scenario), scenario.protocol.q
        if method == "optimal":
            search = ViolationSearch(chain)
            q = search.reaching(self._log_target)
            if q is None and not search.proven:
                self.doubt = CUT_SHORT
        else:
            q = named_q(scenario).q
            self._effort += _effort(chain, method)
            if not self._judge.verdict(scenario, q).meets(self._log_target):
                q = None
        if q is not None:
            self.met_by[step] = q
        return q is not None


def _effort(chain: Chain, method: Budgets | str) -> float:
    """Of trying one setting, as a share of what a scan may take."""
    tries_all = isinstance(method, str) and METHODS[method].tries_all
    theory = 1 / _MOST_SCANNED + len(chain.hops) * chain.q_sum**2 / _MOST_PATHS
    return theory + (exhaustive.effort(chain) if tries_all else 0)
