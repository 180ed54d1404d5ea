"""What every method returns, and what they share."""

from typing import NamedTuple

from simharq.scenario.chain import Chain
from simharq.theory.law import HopLaw, hop_laws

Budgets = tuple[int, ...]
TIE = 1e-12
"""Probabilities within this relative distance count as equal."""


class Choice(NamedTuple):
    q: Budgets
    candidates: int = 1
    """How many complete vectors were evaluated."""
    candidate_list: tuple[Budgets, ...] | None = None
    proven: bool = False
    """Whether q is known to be the best for the objective."""
    caveat: str | None = None


def most_per_hop(chain: Chain) -> int:
    """The largest budget that any allocation gives a hop."""
    return chain.q_sum - (0 if chain.strategy.inherits else len(chain.hops) - 1)


def laws_for_any_q(chain: Chain) -> list[HopLaw]:
    return hop_laws(chain, [most_per_hop(chain)] * len(chain.hops))
