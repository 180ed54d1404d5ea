"""The paper's conditions on a good allocation, in its high-SNR forms."""

import decimal
import math
from collections.abc import Sequence
from decimal import Decimal
from itertools import permutations

from simharq.allocation.listing import real_solution
from simharq.allocation.methods import METHODS, unmet_needs
from simharq.scenario.chain import Chain, chain_of
from simharq.scenario.files import ScenarioLike, load
from simharq.theory.law import cut_off
from simharq.theory.links.high_snr import log_coefficient, log_high_snr_outage
from simharq_analysis.support.errors import InputError, warn

# K underflows a float at a strong line of sight, and B^q/q! does so sooner.
_WIDE = decimal.Context(prec=50, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_TIES_PASS = 1 + Decimal("1e-12")


def real_valued_budgets(scenario: ScenarioLike) -> tuple[float, ...]:
    """Proposition 1, for slow fading: real q with q_j / q_i = sqrt(K_j / K_i) and sum q_sum."""
    return real_solution(_chain_for(scenario, "list", "Proposition 1"))


def is_local_minimum(scenario: ScenarioLike, q: Sequence[int]) -> bool:
    """Whether moving one attempt between two hops cannot lower the high-SNR PDP.

    This is Theorem 3 under slow fading and Theorem 7 under fast. Each has two inequalities, of
    which the second is the first with the hops exchanged. They hold for outages below 1.
    """
    changes = {"protocol.q": q, "protocol.q_sum": None}
    chain = _chain_for(load(scenario, changes), "approximate", "the local-minimum test")
    budgets = [int(own) for own in q]
    for number, (hop, own) in enumerate(zip(chain.hops, budgets, strict=True), 1):
        if log_high_snr_outage(chain, hop, own)[-1] >= 0:
            raise InputError(
                f"the high-SNR outage of hop {number} is 1 or more, so the test does not apply"
            )
    holds = _theorem_3 if chain.fading == "slow" else _theorem_7
    with decimal.localcontext(_WIDE):
        hops = zip(
            (Decimal(log_coefficient(hop)).exp() for hop in chain.hops), budgets, strict=True
        )
        return all(holds(*taker, *giver) for taker, giver in permutations(hops, 2) if giver[1] > 1)


def _chain_for(scenario: ScenarioLike, method: str, what: str) -> Chain:
    chain = chain_of(load(scenario))
    for need in unmet_needs(chain, METHODS[method]):
        raise InputError(f"{what} needs {need}")
    if any(map(cut_off, chain.hops)):
        warn(f"{what} takes no account of the retries that timing.nack_timeout cuts off")
    return chain


def _theorem_3(k_i: Decimal, q_i: int, k_j: Decimal, q_j: int) -> bool:
    c_1 = -k_j * k_i + q_i**2 * k_j + q_i * (k_j - k_j * k_i)
    return q_j**2 * k_i <= (q_j * (k_i + k_j * k_i) + c_1) * _TIES_PASS


def _theorem_7(b_i: Decimal, q_i: int, b_j: Decimal, q_j: int) -> bool:
    of_i, of_j = b_i**q_i / math.factorial(q_i), b_j ** (q_j - 1) / math.factorial(q_j - 1)
    left = of_i * (1 - b_i / (q_i + 1)) + of_j * (b_j / q_j - 1)
    return left <= of_i * of_j * (b_j / q_j - b_i / (q_i + 1)) + (_TIES_PASS - 1) * of_i
