"""Equal budgets; the first hops take what does not divide."""

from simharq.allocation.choice import Choice
from simharq.scenario.chain import Chain


def uniform(chain: Chain) -> Choice:
    each, rest = divmod(chain.q_sum, len(chain.hops))
    return Choice(tuple(each + (index < rest) for index in range(len(chain.hops))))
