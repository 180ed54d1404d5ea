"""Lone packets whose every retry takes the same time, in logarithms throughout."""

from collections.abc import Sequence

import numpy as np

from simharq.scenario.chain import Chain, Hop
from simharq.theory.flow import Flow, cross
from simharq.theory.law import HopLaw
from simharq.theory.logmath import Floats
from simharq.theory.solution import Decoding, Drop, Solution


def lone_solution(chain: Chain, q: Sequence[int], laws: Sequence[HopLaw]) -> Solution:
    arrivals: list[Flow] = []
    crossing = cross(laws, q, chain.strategy, arrivals)
    drops, decodings, copies = [], [], 0.0
    for hop, (law, own, flow) in enumerate(zip(laws, q, arrivals, strict=True), 1):
        budget, mass = own + flow.spare, np.exp(flow.log_mass)
        # The default timers cut off no retry, so only a false ACK abandons a packet.
        for reason, chance in (("budget", law.exhausted), ("false_ack", law.abandoned)):
            drops.append(Drop(hop, reason, float(mass @ np.exp(chance[budget]))))
        allowed = np.bincount(budget, mass)[::-1].cumsum()[::-1]
        decoded = allowed * np.exp(law.decoded_at[: allowed.size])
        decodings += [Decoding(hop, *entry) for entry in enumerate(decoded.tolist())]
        copies += float(
            allowed[1:] @ _chance_of_each_copy(chain.hops[hop - 1], law)[: allowed[1:].size]
        )
    delays_ns = chain.shortest_delay_ns + crossing.retries_ns
    return Solution(crossing.log_pdp, delays_ns, crossing.log_delivered, drops, decodings, copies)


def _chance_of_each_copy(hop: Hop, law: HopLaw) -> Floats:
    """If the budget allows it: the packet is still undecoded, or its ACKs have not come through."""
    unheard = hop.loss + (1 - hop.loss) * hop.ack_to_nack
    duplicates = [0.0]
    for decoded in np.exp(law.decoded_at[1:]).tolist():
        duplicates.append((duplicates[-1] + decoded) * unheard)
    return np.asarray(np.exp(law.exhausted) + duplicates)
