"""The methods by name, and where each applies."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from simharq.allocation.choice import Choice
from simharq.allocation.clusters import ClusterTree
from simharq.allocation.exhaustive import approximate, exhaustive, is_quick, too_large
from simharq.allocation.ftml import ftml
from simharq.allocation.listing import list_algorithm
from simharq.allocation.optimal import least_pdp
from simharq.allocation.uniform import uniform
from simharq.allocation.violation import ViolationSearch, require_one_each
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import refusal
from simharq.strategies.fully_cumulative import FULLY_CUMULATIVE
from simharq.strategies.non_cumulative import NON_CUMULATIVE
from simharq.theory.coverage import LINKS
from simharq.theory.links.high_snr import outside_high_snr_forms


class Method(NamedTuple):
    choose: Callable[[Chain], Choice]
    high_snr: bool = False
    fading: str | None = None
    tries_all: bool = False


def optimal(chain: Chain) -> Choice:
    """Of least PDP; but of least PDV where lateness drops packets, or clusters are to be chosen."""
    if chain.strategy.is_policy and is_quick(chain):
        return exhaustive(chain)
    if chain.counted_hops or (chain.expiry and chain.strategy != FULLY_CUMULATIVE):
        chosen = ViolationSearch(chain).least_pdv()
        # The copies of a bundle can arrive late without expiring.
        drops_all_late = chain.expiry and all(hop.repetitions == 1 for hop in chain.hops)
        return chosen._replace(proven=chosen.proven and drops_all_late and chain.has_fixed_steps)
    return ClusterTree(chain).start() if chain.is_clustered else least_pdp(chain)


METHODS = {
    "optimal": Method(optimal),
    "exhaustive": Method(exhaustive, tries_all=True),
    "approximate": Method(approximate, high_snr=True, tries_all=True),
    "list": Method(list_algorithm, high_snr=True, fading="slow"),
    "list-unpruned": Method(
        functools.partial(list_algorithm, prune=False), high_snr=True, fading="slow"
    ),
    "ftml": Method(ftml, high_snr=True, fading="fast"),
    "uniform": Method(uniform),
}


def choose(chain: Chain, name: str) -> Choice:
    require_applicable(chain, name)
    return METHODS[name].choose(chain)


def require_applicable(chain: Chain, name: str) -> None:
    require_one_each(chain)
    for need in unmet_needs(chain, METHODS[name]):
        raise refusal("protocol.q", f'the method {name} needs {need}; use "optimal"')
    if METHODS[name].tries_all and (size := too_large(chain)):
        raise refusal("protocol.q", f'the method {name} {size}; use "optimal"')
    if name != "uniform" and (name, chain.strategy) != ("optimal", FULLY_CUMULATIVE):
        LINKS.require(Request(chain))


def unmet_needs(chain: Chain, method: Method) -> Iterator[str]:
    if method.fading not in (None, chain.fading):
        yield f"{method.fading} fading (network.fading is {chain.fading})"
    if method.tries_all and chain.counted_hops:
        yield "a list in protocol.clusters"
    if not method.high_snr:
        return
    if gap := outside_high_snr_forms(chain):
        yield f"{gap[1]} ({gap[0]})"
    if chain.strategy != NON_CUMULATIVE:
        yield f"the non-cumulative strategy (protocol.strategy is {chain.strategy})"
    if any(hop.nack_to_ack for hop in chain.hops):
        yield "feedback without false ACKs (feedback.nack_to_ack)"
