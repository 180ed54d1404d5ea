"""How many attempts a node may use, from what it knows."""

import operator

from simharq.engines.hooks import Arrival, BudgetPolicy
from simharq_analysis.support.errors import InputError


def non_cumulative(arrival: Arrival) -> int:
    return arrival.q[arrival.hop - 1]


def fully_cumulative(arrival: Arrival) -> int:
    left = 0 if arrival.counter is None else arrival.counter - arrival.heard
    return arrival.q[arrival.hop - 1] + left


def one_hop_listening(arrival: Arrival) -> int:
    left = 0 if arrival.hop == 1 else max(0, arrival.q[arrival.hop - 2] - arrival.heard)
    return arrival.q[arrival.hop - 1] + left


POLICIES: dict[str, BudgetPolicy] = {
    "non-cumulative": non_cumulative,
    "fully-cumulative": fully_cumulative,
    "one-hop-listening": one_hop_listening,
}


def checked(policy: BudgetPolicy, q_sum: int) -> BudgetPolicy:
    """A user's policy. The cap keeps isolated packets apart."""

    def budget(arrival: Arrival) -> int:
        answer = policy(arrival)
        if not hasattr(answer, "__index__") or not 0 <= answer <= q_sum:
            raise InputError(
                f"the budget policy gave {answer!r} for packet {arrival.packet} on hop "
                f"{arrival.hop}; it must be a whole number from 0 to q_sum = {q_sum}"
            )
        return operator.index(answer)

    return budget
