"""The PDV that no strategy can pass."""

import math
from dataclasses import replace

from simharq.scenario import limits
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import ScenarioError
from simharq.theory.coverage import THEORY
from simharq.theory.exact import lone_log_pdv
from simharq.theory.links.outage import MOST_ATTEMPTS_BY_QUADRATURE
from simharq_analysis.support.errors import warn


def pdv_floor(chain: Chain) -> float | None:
    """Of a non-cumulative chain. Attempts that cannot arrive in time make no difference."""
    alone = replace(chain.alone, expiry=True)
    useful = [max(chain.slack_ns, 0) // hop.attempt_ns + hop.repetitions for hop in chain.hops]
    try:
        THEORY.require(Request(alone))
        try:
            return _with_at_most(limits.Q_SUM, alone, useful)
        except ScenarioError:
            return _with_at_most(max(chain.q_sum, MOST_ATTEMPTS_BY_QUADRATURE), alone, useful)
    except ScenarioError as error:
        warn(f"the floor is left out: {error}")
        return None


def _with_at_most(most: int, chain: Chain, useful: list[int]) -> float:
    floor = math.exp(lone_log_pdv(chain, [min(most, copies) for copies in useful]))
    if max(useful) > most:
        warn(f"the floor is for {most:,} attempts on each hop; more would fit before the deadline")
    return floor
