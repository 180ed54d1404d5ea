"""The edge of a PDV target where lone packets do not tell it: under traffic, or by simulation.

A verdict is dear, so a bisection keeps to one q, and other q are sought only just beyond its edge.

Where queues only delay, a fixed q gives each packet the same attempts at any interval, deadline,
τ_NACK or α. Its delay is then a maximum of sums of service times less gaps (Lindley), so it rises
with each of them, and falls as the gaps grow. Only there is bisection sound. A higher SNR also
sends more packets on to later queues, a larger q_sum lengthens service, and a full queue's drop
spares those behind. In those cases steps beyond the edge are tried too, and nothing is proven.
"""

import contextlib
import math

from simharq.allocation.choice import TIE, Budgets
from simharq.design import best_q, lone
from simharq.design.bisection import bisect, towards
from simharq.design.knobs import Knob
from simharq.design.search import CUT_SHORT, Edge
from simharq.design.verdict import Judge, Verdict
from simharq.scenario.chain import chain_of
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario

_SIMULATED = "the PDV is simulated"
_UNSTEADY = "here the PDV need not move steadily with the setting"
_STRIDES_BEYOND = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 1.5, 2, 4)
_MOST_ROUNDS, _MOST_SIMULATED_ROUNDS, _MOST_REFUSED = 10, 2, 3
_NOISE, _FINEST_STRIDE = 0.05, 1 / 100


def find_edge(scenario: Scenario, knob: Knob, log_target: float, judge: Judge) -> Edge:
    """The hardest setting found to meet the target."""
    return _Search(scenario, knob, log_target, judge).edge()


def is_monotone(scenario: Scenario, knob: Knob) -> bool:
    chain = chain_of(scenario)
    if chain.varies_in_time or chain.slots_can_drop:
        return False
    if chain.traffic.kind == "isolated":
        steady_q = isinstance(scenario.protocol.q, tuple) or scenario.protocol.q in (
            "optimal",
            "uniform",
        )
        return knob.stretch is None or (steady_q and not chain.strategy.is_policy)
    # Another interval meets the slots at other phases, and a packet can take a later one's slot.
    return knob.stretch is None and chain.queues_only_delay and not chain.frame_ns


class _Search:
    def __init__(self, scenario: Scenario, knob: Knob, log_target: float, judge: Judge) -> None:
        self._scenario, self._knob, self._target, self._judge = scenario, knob, log_target, judge
        self._free = scenario.protocol.q == "optimal"
        self._favourites: dict[int, Budgets] = {}
        """By q_sum."""
        self._met_by: dict[int, Budgets] = {}
        self._verdicts: dict[int, Verdict] = {}
        self._missed: set[int] = set()
        self._refused: dict[int, ScenarioError] = {}
        self._doubt = None if is_monotone(scenario, knob) else _UNSTEADY

    def edge(self) -> Edge:
        knob, judge = self._knob, self._judge
        step = self._bisect(knob.start)
        for _ in range(_MOST_ROUNDS if judge.exact else _MOST_SIMULATED_ROUNDS):
            further = self._with_another_q(step)
            further = self._beyond(step) if further is None else further
            if further is None:
                break
            step = self._bisect(further, otherwise=step)
        else:
            self._doubt = CUT_SHORT
        there = knob.applied(self._scenario, knob.easiest if step is None else step)
        q, verdict = self._answer(there, None if step is None else self._met_by[step])
        if step is None and verdict.meets(self._target):
            step, self._doubt = knob.easiest, CUT_SHORT
        doubt = self._doubt if judge.exact else _SIMULATED
        return Edge(knob.value(step), step is not None, there, q, verdict, doubt)

    def _answer(self, there: Scenario, met_by: Budgets | None) -> tuple[Budgets, Verdict]:
        """A simulation has just sought a better q next to the edge, and would only find noise."""
        if met_by is None or self._judge.exact:
            chosen, verdict = best_q.own_q(there, self._judge, [met_by] if met_by else [])
            if met_by is None or verdict.meets(self._target):
                return chosen.q, verdict
        return met_by, self._judge.verdict(there, met_by)

    def _bisect(self, start: int, otherwise: int | None = None) -> int | None:
        """A rough verdict may guide it, but the step that it ends on must pass a full one."""
        step = bisect(self._knob._replace(start=start), self._meets, self._alike)
        while step is not None and not self._meets(step, roughly=False):
            if otherwise is not None:
                return otherwise
            step = bisect(self._knob._replace(start=step), self._meets, self._alike)
        if error := self._refused.get(self._next_missed(step)):
            raise error
        return step

    def _next_missed(self, step: int | None) -> int:
        knob = self._knob
        if step is None:
            return knob.easiest
        harder = [at for at in self._missed if (at - step) * (knob.hardest - knob.easiest) > 0]
        return min(harder, key=lambda at: abs(at - step), default=knob.hardest)

    def _with_another_q(self, step: int | None) -> int | None:
        """The next harder step, if some q meets the target there."""
        if not self._free or step == self._knob.hardest:
            return None
        places = [self._next_missed(step)]
        if step is None and not is_monotone(self._scenario, self._knob):
            places.insert(0, self._knob.start)
        for place in places:
            there = self._knob.applied(self._scenario, place)
            q_sum = chain_of(there).q_sum
            starts = [self._favourites[q_sum]] if q_sum in self._favourites else []
            q, proven = best_q.q_reaching(there, self._judge, self._target, starts)
            if q is not None:
                self._favourites[q_sum] = self._met_by[place] = q
                return place
            if not proven:
                self._doubt = self._doubt or CUT_SHORT
        return None

    def _beyond(self, step: int | None) -> int | None:
        knob = self._knob
        if is_monotone(self._scenario, knob) or step == knob.hardest:
            return None
        origin = knob.start if step is None else step
        for strides in reversed(_STRIDES_BEYOND):
            place = towards(knob.hardest, origin, math.ceil(strides * knob.stride))
            with contextlib.suppress(ScenarioError):
                if self._passes(place, roughly=True):
                    return place
        return None

    def _meets(self, step: int, roughly: bool = True) -> bool:
        """A step that theory refuses, as near saturation, matters only next to the edge."""
        try:
            return self._passes(step, roughly)
        except ScenarioError as error:
            self._refused[step] = error
            self._missed.add(step)
            if not self._judge.exact or len(self._refused) > _MOST_REFUSED:
                raise
            return False

    def _passes(self, step: int, roughly: bool) -> bool:
        there = self._knob.applied(self._scenario, step)
        q = self._met_by.get(step) or self._candidate(there)
        if q is not None:
            clear = (self._target, self._target) if roughly else ()
            verdict = self._verdicts[step] = self._judge.verdict(there, q, *clear)
            if verdict.meets(self._target):
                self._met_by[step] = q
                self._missed.discard(step)
                return True
        self._missed.add(step)
        return False

    def _candidate(self, scenario: Scenario) -> Budgets | None:
        """The q to judge, unless even its lone packets miss the target."""
        chain = chain_of(scenario)
        bounds = lone.lower_bounds(chain)

        def has_a_chance(q: Budgets) -> bool:
            with contextlib.suppress(ScenarioError):
                if bounds and not chain.counted_hops:
                    return bounds.log_pdv_and_pdp(q)[0] <= self._target + TIE
            return True

        favourite = self._favourites.get(chain.q_sum)
        if favourite and has_a_chance(favourite):
            return favourite
        q = best_q.first_guess(chain, bounds) if self._free else best_q.named_q(scenario).q
        return q if has_a_chance(q) else None

    def _alike(self, near: int, far: int) -> bool:
        """Whether a simulation cannot tell them apart."""
        close = abs(near - far) <= _FINEST_STRIDE * min(self._knob.stride, abs(near))
        if self._judge.exact or not close or not {near, far} <= self._verdicts.keys():
            return False
        return abs(self._verdicts[near].log_upper - self._verdicts[far].log_upper) < _NOISE
