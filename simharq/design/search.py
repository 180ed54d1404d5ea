"""The exact value of one setting at which a PDV target stops being met.

Bisection is sound for a fixed q. A higher SNR, a longer deadline, a cheaper NACK or crypto, or one
more attempt on a hop leaves every packet that was on time on time, so none raises the PDV. It is
then sound for the least PDV over all q too, and for "uniform", whose budgets only grow with q_sum.
Any other method can turn to a worse q as the setting gets easier, and is scanned.
"""

from typing import NamedTuple

from simharq.allocation import exhaustive
from simharq.allocation.choice import TIE, Budgets, Choice
from simharq.allocation.methods import METHODS, choose
from simharq.allocation.violation import ViolationSearch
from simharq.design.knobs import Knob
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq.theory.exact import log_pdv_of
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
    log_pdv: float
    doubt: str | None
    """Why a harder setting might meet the target too, unless it is proven that none does."""


def find_edge(scenario: Scenario, knob: Knob, log_target: float) -> Edge:
    """The hardest setting that meets the target."""
    search = _Search(scenario, knob, log_target)
    step = search.bisect(knob) if is_monotone(scenario, knob) else search.scan()
    there = search.at(knob.easiest if step is None else step)
    chosen = best_of(there)
    q, log_pdv = chosen.q, log_pdv_of(chain_of(there), chosen.q)
    if step is None and scenario.protocol.q == "optimal" and not chosen.proven:
        search.doubt = CUT_SHORT
    if step is not None and log_pdv > log_target + TIE:
        # The search for the least PDV ran out before it came upon the q that met the target.
        q = search.met_by[step]
        log_pdv = log_pdv_of(chain_of(there), q)
    if chosen.caveat:
        warn(chosen.caveat)
    value = None if step is None or step == knob.hardest else step / knob.steps_per_unit
    return Edge(value, step is not None, there, q, log_pdv, search.doubt)


def is_monotone(scenario: Scenario, knob: Knob) -> bool:
    q = scenario.protocol.q
    return knob.stretch is None or isinstance(q, tuple) or q in ("optimal", "uniform")


def best_of(scenario: Scenario) -> Choice:
    """The scenario's own q, or for ``optimal`` the q of least PDV. Only that one can be proven."""
    chain, q = chain_of(scenario), scenario.protocol.q
    if q == "optimal":
        return ViolationSearch(chain).least_pdv()
    return Choice(q) if isinstance(q, tuple) else choose(chain, q)._replace(proven=False)


class _Search:
    """Both searches give the hardest step that meets the target, or None if there is none."""

    def __init__(self, scenario: Scenario, knob: Knob, log_target: float) -> None:
        self._scenario, self._knob, self._log_target = scenario, knob, log_target
        self._effort = 0.0
        self.met_by: dict[int, Budgets] = {}
        self.doubt: str | None = None

    def at(self, step: int) -> Scenario:
        changed = self._scenario.updated(self._knob.changes(step / self._knob.steps_per_unit))
        require_covered(changed, chain_of(changed))
        return changed

    def bisect(self, within: Knob) -> int | None:
        """Strides out from the start first, as theory is slowest at the extremes."""
        met = self._meets(within.start)
        end = within.hardest if met else within.easiest
        near, far, stride = within.start, None, within.stride
        while far is None and near != end:
            step = min(near + stride, end) if end > near else max(near - stride, end)
            near, far = (step, None) if self._meets(step) == met else (near, step)
            stride *= 2
        while far is not None and abs(far - near) > 1:
            middle = (near + far) // 2
            near, far = (middle, far) if self._meets(middle) == met else (near, middle)
        return near if met else far

    def scan(self) -> int | None:
        """No method beats the least PDV, so its edge is where to start trying each q in turn."""
        knob, stretch = self._knob, self._knob.stretch or 1
        best = _Search(self._scenario.updated({"protocol.q": "optimal"}), knob, self._log_target)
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
            q = best_of(scenario).q
            self._effort += _effort(chain, method)
            if log_pdv_of(chain, q) > self._log_target + TIE:
                q = None
        if q is not None:
            self.met_by[step] = q
        return q is not None


def _effort(chain: Chain, method: Budgets | str) -> float:
    """Of trying one setting, as a share of what a scan may take."""
    tries_all = isinstance(method, str) and METHODS[method].tries_all
    theory = 1 / _MOST_SCANNED + len(chain.hops) * chain.q_sum**2 / _MOST_PATHS
    return theory + (exhaustive.effort(chain) if tries_all else 0)
