"""Which scenarios exact theory describes."""

from collections.abc import Iterator

from simharq.scenario.chain import chain_of
from simharq.scenario.problems import Problem, ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.theory.links.outage import require_covered_channel


def require_covered(scenario: Scenario) -> None:
    """Refuses, by key, all that would make a simulation differ from theory.

    The remedy is never to remove the key: that answers another question, and mostly too well.
    """
    scenario._origin.require_hooks()
    problems = [
        Problem(key, f"theory covers {covered}; simulate with `simharq run` or `simharq sweep`")
        for key, covered in _gaps(scenario)
    ]
    if problems:
        raise ScenarioError(problems)
    require_covered_channel(chain_of(scenario))


def _gaps(scenario: Scenario) -> Iterator[tuple[str, str]]:
    hops = chain_of(scenario).hops
    if scenario.script:
        yield "script", "chance alone, not scripted faults"
    if scenario.traffic.kind != "isolated":
        yield "traffic.kind", "isolated packets only, whose PDV can be far below that under traffic"
    if any(hop.ack_timeout_ns != hop.attempt_ns + hop.nack_ns for hop in hops):
        yield "timing.ack_timeout", "the default timers only"
    if any(hop.nack_timeout_ns != hop.ack_timeout_ns for hop in hops):
        yield "timing.nack_timeout", "the default timers only"
