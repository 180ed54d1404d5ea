"""What a lone packet tells of a chain, whatever its traffic."""

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.allocation.violation import ViolationSearch
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import ScenarioError
from simharq.theory.coverage import THEORY
from simharq.theory.exact import log_pdp_of


def tells_all(chain: Chain) -> bool:
    """Whether the packets are lone ones that theory covers, so that the exact searches apply."""
    simple = chain.has_fixed_steps and not (chain.strategy.is_policy or chain.varies_in_time)
    return chain.traffic.kind == "isolated" and simple and _is_covered(chain)


def _is_covered(chain: Chain) -> bool:
    return not THEORY.problems(Request(chain.alone))


def lower_bounds(chain: Chain) -> ViolationSearch | None:
    """Other packets only delay or displace one, so no q has a PDP or PDV below its lone one."""
    try:
        # On a channel that varies in time, waiting can help.
        helps = chain.varies_in_time and chain.traffic.kind != "isolated"
        known = _is_covered(chain) and not (chain.strategy.only_q or helps)
        return ViolationSearch(chain.alone) if known else None
    except ScenarioError:
        return None


def exact_log_pdp(chain: Chain, q: Budgets) -> float | None:
    """None unless the traffic leaves the PDP as it is, and theory knows it."""
    try:
        known = chain.queues_only_delay and _is_covered(chain)
        return log_pdp_of(settled(chain.alone, q), q) if known else None
    except ScenarioError:
        return None
