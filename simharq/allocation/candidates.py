"""What the paper's two list algorithms share: listing near a vector, and picking from the list."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from simharq.allocation.choice import Budgets, Choice
from simharq.allocation.exhaustive import high_snr_score
from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.theory.law import cut_off
from simharq.theory.links.high_snr import log_high_snr_outage

_MOST_LISTED = 500_000


def listed_near(centres: Sequence[Budgets], q_sum: int, method: str) -> list[Budgets]:
    """The vectors that reach q_sum from a centre by changing some hops by one attempt each."""
    size = sum(math.comb(len(_movable(q, q_sum)), abs(sum(q) - q_sum)) for q in centres)
    if size > _MOST_LISTED:
        raise refusal(
            "protocol.q",
            f'{method} would list {size:,} vectors (limit {_MOST_LISTED:,}); use "optimal"',
        )
    return list(dict.fromkeys(q for centre in centres for q in _near(centre, q_sum)))


def pick(chain: Chain, listed: Sequence[Budgets], centre: Budgets, method: str) -> Choice:
    """The listed vector of least high-SNR PDP; if there is none, a feasible one near the centre."""
    if not listed:
        empty = f"the list of {method} is empty, so q is its starting point moved to fit q_sum"
        return Choice(_fitted(chain, centre), 0, (), caveat=empty)
    score, caveat_of = high_snr_score(chain)
    q = listed[int(score(np.array(listed)).argmin())]
    caveat = caveat_of(q)
    if any(map(cut_off, chain.hops)):
        caveat = (
            f"{method} draws up its list as if timing.nack_timeout cut off no retry; "
            '"optimal" allows for that'
        )
    return Choice(q, len(listed), tuple(listed), caveat=caveat)


def _movable(centre: Budgets, q_sum: int) -> list[int]:
    return [hop for hop, own in enumerate(centre) if own > 1 or sum(centre) < q_sum]


def _near(centre: Budgets, q_sum: int) -> Iterator[Budgets]:
    excess = sum(centre) - q_sum
    for hops in itertools.combinations(_movable(centre, q_sum), abs(excess)):
        q = list(centre)
        for hop in hops:
            q[hop] += -1 if excess > 0 else 1
        yield tuple(q)


def _fitted(chain: Chain, centre: Budgets) -> Budgets:
    """Takes attempts from the hops that would then fail least, or gives them to the worst."""
    outage = [log_high_snr_outage(chain, hop, chain.q_sum) for hop in chain.hops]
    q = list(centre)
    while sum(q) > chain.q_sum:
        q[min(_movable(tuple(q), chain.q_sum), key=lambda hop: outage[hop][q[hop] - 2])] -= 1
    while sum(q) < chain.q_sum:
        q[max(range(len(q)), key=lambda hop: outage[hop][q[hop] - 1])] += 1
    return tuple(q)
