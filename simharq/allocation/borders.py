"""The clusters of least PDV for a given q."""

import functools
import itertools
from collections.abc import Sequence

from simharq.allocation.choice import TIE, Budgets
from simharq.scenario.chain import Chain
from simharq.scenario.coverage import Request
from simharq.scenario.problems import refusal
from simharq.theory.coverage import LINKS
from simharq.theory.exact import lone_log_pdv
from simharq_analysis.support.errors import warn

_MOST_BORDERS = 10


@functools.lru_cache(maxsize=256)
def _cut(chain: Chain, q: Budgets, possible: tuple[int, ...]) -> Chain:
    def cut_at(borders: Sequence[int]) -> Chain:
        return chain.clustered([b - a for a, b in itertools.pairwise([0, *borders, len(q)])])

    if not possible:
        return cut_at(())
    best, least = possible, lone_log_pdv(cut_at(possible), q)
    if len(possible) <= _MOST_BORDERS:
        for count in reversed(range(len(possible))):
            for other in itertools.combinations(possible, count):
                if (log_pdv := lone_log_pdv(cut_at(other), q)) < least - TIE:
                    best, least = other, log_pdv
        return cut_at(best)
    for border in possible:
        other = tuple(kept for kept in best if kept != border)
        if (log_pdv := lone_log_pdv(cut_at(other), q)) < least - TIE:
            best, least = other, log_pdv
    return cut_at(best)


def settled(chain: Chain, q: Budgets) -> Chain:
    """With clusters, if they were still to be chosen. They are judged on lone packets."""
    if not chain.counted_hops:
        return chain
    possible = tuple(hop for hop, own in enumerate(q) if own and hop)
    if possible and LINKS.problems(Request(chain)):
        raise refusal("protocol.clusters", "theory cannot choose them on this channel; list them")
    if len(possible) > _MOST_BORDERS:
        warn("the clusters are the best found for this q, as there are too many to try them all")
    return _cut(chain, q, possible)
