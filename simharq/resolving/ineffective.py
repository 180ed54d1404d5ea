"""Settings that are valid but have no effect where they stand."""

from simharq.resolving.doubtful_links import warn_of_doubtful_links, warn_of_drift
from simharq.scenario.chain import Chain
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import at_hop
from simharq_analysis.support.errors import warn

NO_COUNTER = "packets carry no counter to encrypt"


def warn_of_ineffective_settings(
    scenario: Scenario, chain: Chain, *, checks_expectations: bool = False
) -> None:
    _warn_of_idle_protocol(scenario, chain)
    _warn_of_idle_traffic(scenario, chain)
    warn_of_doubtful_links(scenario)
    warn_of_drift(chain)
    if scenario.sweep:
        warn("[sweep] is left aside: only `simharq sweep` reads it")
    if scenario.expect and not checks_expectations:
        warn("[[expect]] is left aside: `simharq run` checks it")


def _warn_of_idle_protocol(scenario: Scenario, chain: Chain) -> None:
    for name in ("crypto", "crypto_alpha"):
        value = getattr(scenario.timing, name) or 0
        if not any(at_hop(value, index) for index in range(scenario.hops)):
            continue
        if not chain.has_counter:
            strategy = scenario.protocol.strategy
            warn(f"timing.{name} has no effect: {strategy} {NO_COUNTER}")
        elif not any(hop.crypto_ns for hop in chain.counted_hops or chain.hops):
            warn(f"timing.{name} has no effect: it comes to 0 ns at every relay")
    protocol, lone_hop = scenario.protocol, scenario.hops == 1
    if scenario.network.payload_bits and (lone_hop or not chain.has_counter):
        keys = "protocol.counter_overhead_bits and " * bool(protocol.counter_overhead_bits)
        warn(f"{keys}network.payload_bits: no effect, as no relay reads a counter")
    if protocol.clusters != "optimal" and protocol.strategy != "clustered":
        warn(f"protocol.clusters has no effect under the strategy {protocol.strategy}")
    if scenario.timing.forwarding and not any(hop.forwarding_ns for hop in chain.hops):
        warn("timing.forwarding has no effect: it comes to 0 ns at every relay")


def _warn_of_idle_traffic(scenario: Scenario, chain: Chain) -> None:
    if scenario.traffic.queue_capacity is not None and scenario.traffic.kind == "isolated":
        warn("traffic.queue_capacity has no effect: isolated packets never wait")
    if scenario.timing.survival_time is not None and scenario.traffic.kind != "periodic":
        warn("timing.survival_time has no effect: failures are counted under periodic traffic")
    if scenario.traffic.offset and not (chain.frame_ns or chain.varies_in_time or scenario.script):
        warn(
            "traffic.offset has no effect on any metric without slots, a script or a moving channel"
        )
