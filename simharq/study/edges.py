"""The exact value of one setting at which a PDV target stops being met."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from simharq.allocation.choice import TIE, Budgets
from simharq.allocation.methods import choose
from simharq.allocation.violation import ViolationSearch
from simharq.scenario import limits
from simharq.scenario.chain import at_hop, chain_of
from simharq.scenario.problems import refusal
from simharq.scenario.scenario import Scenario
from simharq.theory.coverage import require_covered
from simharq.theory.exact import log_pdv_of
from simharq_analysis.durations import MAX_INSTANT_NS, NS_PER_US

_STEPS_PER_DB = 1000


class Knob(NamedTuple):
    """A setting on a grid of whole steps. The PDV rises from ``easiest`` to ``hardest``."""

    easiest: int
    hardest: int
    start: int
    stride: int
    steps_per_unit: int
    changes: Callable[[float], Mapping[str, Any]]


class Edge(NamedTuple):
    value: float | None
    """None if even the hardest setting meets the target."""
    met: bool
    """If not, the other fields are of the easiest setting."""
    scenario: Scenario
    q: Budgets
    log_pdv: float
    proven: bool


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
    )


def deadline_knob(scenario: Scenario) -> Knob:
    chain, protocol = chain_of(scenario), scenario.protocol
    attempt_ns = max(hop.attempt_ns for hop in chain.hops)
    if protocol.q_sum is None and isinstance(protocol.q, str):
        shortest, longest = scenario.hops * attempt_ns, (limits.Q_SUM + 1) * attempt_ns - 1
    else:
        retry_ns = max(hop.attempt_ns + hop.nack_ns for hop in chain.hops)
        shortest, longest = 1, chain.shortest_delay_ns + (chain.q_sum - scenario.hops) * retry_ns
    longest = min(max(longest, chain.shortest_delay_ns), MAX_INSTANT_NS)
    start = min(chain.deadline_ns, longest)
    return Knob(longest, shortest, start, attempt_ns, NS_PER_US, lambda us: {"timing.deadline": us})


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
    """Strides out from the start, as theory is slowest at the extremes, and then bisects."""
    proofs = []

    def at(step: int) -> Scenario:
        changed = scenario.updated(knob.changes(step / knob.steps_per_unit))
        require_covered(changed)
        return changed

    def meets(step: int) -> bool:
        changed = at(step)
        if changed.protocol.q != "optimal":
            return best_of(changed)[1] <= log_target + TIE
        search = ViolationSearch(chain_of(changed))
        reached = search.can_reach(log_target)
        proofs.append(reached or search.proven)
        return reached

    met = meets(knob.start)
    end = knob.hardest if met else knob.easiest
    near, far, stride = knob.start, None, knob.stride
    while far is None and near != end:
        step = min(near + stride, end) if end > near else max(near - stride, end)
        near, far = (step, None) if meets(step) == met else (near, step)
        stride *= 2
    while far is not None and abs(far - near) > 1:
        middle = (near + far) // 2
        near, far = (middle, far) if meets(middle) == met else (near, middle)
    step = near if met or far is None else far
    q, log_pdv, proven = best_of(at(step))
    value = None if far is None else step / knob.steps_per_unit
    reached = met or far is not None
    return Edge(value, reached, at(step), q, log_pdv, all(proofs) and (reached or proven))


def best_of(scenario: Scenario) -> tuple[Budgets, float, bool]:
    """The scenario's own q, or for ``optimal`` the q of least PDV; its ln PDV; whether proven."""
    chain, q, proven = chain_of(scenario), scenario.protocol.q, True
    if q == "optimal":
        chosen = ViolationSearch(chain).least_pdv()
        q, proven = chosen.q, chosen.proven
    elif isinstance(q, str):
        q = choose(chain, q).q
    return q, log_pdv_of(chain, q), proven
