"""What a lone packet tells of a chain, whatever its traffic."""

from simharq.allocation.choice import Budgets
from simharq.allocation.violation import ViolationSearch
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import ScenarioError
from simharq.theory.coverage import THEORY
from simharq.theory.exact import log_pdp_of


def tells_all(chain: Chain) -> bool:
    """Whether the packets are lone ones that theory covers, so that the exact searches apply."""
    return chain.traffic.kind == "isolated" and not THEORY.problems(Request(chain))


def lower_bounds(chain: Chain) -> ViolationSearch | None:
    """Other packets only delay or displace one, so no q has a PDP or PDV below its lone one."""
    try:
        return ViolationSearch(chain.alone) if tells_all(chain.alone) else None
    except ScenarioError:
        return None


def exact_log_pdp(chain: Chain, q: Budgets) -> float | None:
    """None unless the traffic leaves the PDP as it is, and theory knows it."""
    try:
        known = queues_only_delay(chain) and tells_all(chain.alone)
        return log_pdp_of(chain.alone, q) if known else None
    except ScenarioError:
        return None


def queues_only_delay(chain: Chain) -> bool:
    """Whether each packet makes the attempts that it would alone, and none overtakes another."""
    return not chain.waiting_can_drop
