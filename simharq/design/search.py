"""The exact value of one setting at which a PDV target stops being met.

Bisection is sound for a fixed q. A higher SNR, a longer deadline, a cheaper NACK or crypto, or one
more attempt on a hop leaves every packet that was on time on time, so none raises the PDV. It is
then sound for the least PDV over all q too, and for "uniform", whose budgets only grow with q_sum.
Any other method can turn to a worse q as the setting gets easier, and is scanned.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from simharq.allocation import exhaustive
from simharq.allocation.choice import TIE, Budgets, Choice
from simharq.allocation.methods import METHODS, choose
from simharq.allocation.violation import ViolationSearch
from simharq.scenario import limits
from simharq.scenario.chain import Chain, at_hop, chain_of
from simharq.scenario.problems import refusal
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq.theory.exact import log_pdv_of
from simharq_analysis.support.durations import MAX_INSTANT_NS, NS_PER_US
from simharq_analysis.support.errors import warn

CUT_SHORT = "the search for q was cut short"
_SKIPPED = "the method's q can change at any step, and there were too many to try them all"
_STEPS_PER_DB = 1000
_MOST_SCANNED, _MOST_PATHS = 3000, 150_000_000
"""Either is about ten seconds of work: settings tried, and their hops × q_sum²."""


class Knob(NamedTuple):
    """A setting in whole steps. For a fixed q, the PDV rises from ``easiest`` to ``hardest``."""

    easiest: int
    hardest: int
    start: int
    stride: int
    steps_per_unit: int
    changes: Callable[[float], Mapping[str, Any]]
    stretch: int | None = None
    """A method's q can change at each multiple of this many steps; None if it never does.

    A knob that has one gets easier upwards.
    """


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


def snr_knob(scenario: Scenario) -> Knob:
    """The weakest hop's SNR; the other hops keep their distance from it."""
    snrs = [at_hop(scenario.network.snr_db, index) for index in range(scenario.hops)]
    weakest, spread = min(snrs), max(snrs) - min(snrs)

    def changes(value: float) -> dict[str, Any]:
        shifted = [value + (snr - weakest) for snr in snrs]
        return {"network.snr_db": shifted if spread else value}

    return Knob(
        easiest=math.floor(limits.SNR_DB - spread) * _STEPS_PER_DB,
        hardest=-limits.SNR_DB * _STEPS_PER_DB,
        start=math.floor(weakest) * _STEPS_PER_DB,
        stride=4 * _STEPS_PER_DB,
        steps_per_unit=_STEPS_PER_DB,
        changes=changes,
        stretch=1,
    )


def deadline_knob(scenario: Scenario) -> Knob:
    chain, protocol = chain_of(scenario), scenario.protocol
    attempt_ns = max(hop.attempt_ns for hop in chain.hops)
    q_sum_follows = protocol.q_sum is None and isinstance(protocol.q, str)
    if q_sum_follows:
        shortest, longest = scenario.hops * attempt_ns, (limits.Q_SUM + 1) * attempt_ns - 1
    else:
        retry_ns = max(hop.attempt_ns + hop.nack_ns for hop in chain.hops)
        shortest, longest = 1, chain.shortest_delay_ns + (chain.q_sum - scenario.hops) * retry_ns
    longest = min(max(longest, chain.shortest_delay_ns), MAX_INSTANT_NS)
    return Knob(
        easiest=longest,
        hardest=shortest,
        start=min(chain.deadline_ns, longest),
        stride=attempt_ns,
        steps_per_unit=NS_PER_US,
        changes=lambda us: {"timing.deadline": us},
        stretch=attempt_ns if q_sum_follows else None,
    )


def nack_knob(scenario: Scenario) -> Knob:
    """Beyond the deadline a longer NACK changes nothing: every retry is late."""
    chain = chain_of(scenario)
    hardest = min(chain.deadline_ns + 1, limits.DURATION_NS)
    return Knob(0, hardest, 0, chain.hops[0].attempt_ns, NS_PER_US, lambda us: {"timing.nack": us})


def alpha_knob(scenario: Scenario) -> Knob:
    """In steps of one nanosecond of crypto at the slowest relay."""
    chain = chain_of(scenario)
    if not chain.has_counter:
        raise refusal(
            "protocol.strategy",
            f'{chain.strategy} has no counter and so no crypto delay; use "fully-cumulative"',
        )
    attempt_ns = max(hop.attempt_ns for hop in chain.hops[:-1] or chain.hops)
    hardest = min(chain.deadline_ns, limits.CRYPTO_ALPHA * attempt_ns)
    return Knob(0, hardest, 0, attempt_ns, attempt_ns, lambda alpha: {"timing.crypto_alpha": alpha})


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
        require_covered(changed)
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
