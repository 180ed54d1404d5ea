"""A scenario's budgets, whether it lists them or names a method."""

from collections.abc import Iterable, Iterator

from simharq.allocation.borders import settled
from simharq.allocation.choice import Budgets
from simharq.allocation.methods import choose
from simharq.scenario.chain import Chain
from simharq.scenario.scenario import Scenario
from simharq_analysis.support.durations import NS_PER_US
from simharq_analysis.support.errors import warn


def budgets_of(scenario: Scenario, chain: Chain, hooks: Iterable[str] = ()) -> Budgets:
    """``hooks`` names the user's code that the simulation will run."""
    method = scenario.protocol.q
    if isinstance(method, tuple):
        return method
    choice = choose(chain, method)
    if choice.caveat:
        warn(choice.caveat)
    ignored = [*_unknown_to_methods(scenario), *(f"your {name}= code" for name in hooks)]
    if ignored and method != "uniform" and scenario.hops > 1:
        warn(
            f'q = "{method}" takes no account of {" or ".join(ignored)}, so another q may drop '
            "fewer packets; simulate some q lists to compare"
        )
    return choice.q


def _unknown_to_methods(scenario: Scenario) -> Iterator[str]:
    """What changes the PDP. A queue without a limit only delays."""
    if scenario.script:
        yield "the script"
    if scenario.traffic.queue_capacity is not None and scenario.traffic.kind != "isolated":
        yield "traffic.queue_capacity"


def resolved(scenario: Scenario, chain: Chain, q: Budgets, packets: int | None = None) -> Scenario:
    """The scenario with nothing left to a method or a derived default."""
    changes = {
        "protocol.q": q,
        "protocol.q_sum": sum(q),
        "timing.deadline": chain.deadline_ns / NS_PER_US,
        "sweep": None,
    }
    if chain.is_clustered:
        changes["protocol.clusters"] = settled(chain, q).clusters
    return scenario.updated(changes | ({"run.packets": packets} if packets else {}))
