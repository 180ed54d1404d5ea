"""The PDV that no strategy can pass."""

import math
from dataclasses import replace

from simharq.scenario import limits
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import ScenarioError
from simharq.theory.coverage import THEORY
from simharq.theory.exact import lone_log_pdv
from simharq.theory.links.outage import most_by_quadrature
from simharq_analysis.support.errors import warn


def pdv_floor(chain: Chain) -> float | None:
    """Of a non-cumulative chain. Attempts that cannot arrive in time make no difference."""
    if chain.varies_in_time and (chain.traffic.kind != "isolated" or chain.hops[0].link.trace):
        warn("there is no floor where the channel varies in time, as waiting can help")
        return None
    useful = [max(chain.slack_ns, 0) // hop.attempt_ns + hop.repetitions for hop in chain.hops]
    try:
        THEORY.require(Request(chain.alone))
        try:
            return _with_at_most(limits.Q_SUM, chain, useful)
        except ScenarioError:
            return _with_at_most(
                max(chain.q_sum, most_by_quadrature(chain.hops[0].link)), chain, useful
            )
    except ScenarioError as error:
        warn(f"the floor is left out: {error}")
        return None


def _lone_chains(chain: Chain) -> list[Chain]:
    """Where packets meet the frame at several phases, those that wait for no first slot."""
    alone, slots, traffic = replace(chain.alone, expiry=True), chain.hops[0].slots, chain.traffic
    in_step = traffic.kind in ("isolated", "periodic") and not traffic.interval_ns % (
        chain.frame_ns or 1
    )
    if not slots or in_step:
        return [alone]
    return [replace(alone, traffic=replace(alone.traffic, offset_ns=ns)) for ns in slots.starts_ns]


def _with_at_most(most: int, chain: Chain, useful: list[int]) -> float:
    q = [min(most, copies) for copies in useful]
    floor = math.exp(min(lone_log_pdv(alone, q) for alone in _lone_chains(chain)))
    if max(useful) > most:
        warn(f"the floor is for {most:,} attempts on each hop; more would fit before the deadline")
    return floor
