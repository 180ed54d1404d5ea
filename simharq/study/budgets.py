"""A scenario's budgets, whether it lists them or names a method."""

from simharq.allocation.choice import Budgets
from simharq.allocation.methods import choose
from simharq.scenario.chain import chain_of
from simharq.scenario.scenario import Scenario
from simharq_analysis.durations import NS_PER_US
from simharq_analysis.errors import warn


def budgets_of(scenario: Scenario) -> Budgets:
    if isinstance(scenario.protocol.q, tuple):
        return scenario.protocol.q
    choice = choose(chain_of(scenario), scenario.protocol.q)
    if choice.caveat:
        warn(choice.caveat)
    return choice.q


def resolved(scenario: Scenario, q: Budgets, packets: int | None = None) -> Scenario:
    """The scenario with nothing left to a method or a derived default."""
    changes = {
        "protocol.q": q,
        "protocol.q_sum": sum(q),
        "timing.deadline": chain_of(scenario).deadline_ns / NS_PER_US,
        "sweep": None,
    }
    return scenario.updated(changes | ({"run.packets": packets} if packets else {}))
