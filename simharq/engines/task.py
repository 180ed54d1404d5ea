"""A simulation with nothing left to resolve, as engines take it."""

from dataclasses import dataclass, field
from functools import cached_property

from simharq.engines.hooks import Hooks
from simharq.scenario.chain import Chain, Hop
from simharq.scenario.scenario import Scenario
from simharq.scenario.values import nanoseconds
from simharq_analysis.log.schema import Header
from simharq_analysis.support.durations import NEVER_NS


@dataclass(frozen=True)
class Task:
    scenario: Scenario
    chain: Chain
    q: tuple[int, ...]
    record: str = "summary"
    hooks: Hooks = field(default_factory=Hooks)

    @property
    def seed(self) -> int:
        return self.scenario.run.seed

    @property
    def warmup(self) -> int:
        return self.scenario.run.warmup

    @property
    def packets(self) -> int:
        return self.scenario.packets

    @cached_property
    def keeps_each(self) -> bool:
        """Whether each packet's fate is wanted, and not just their tally."""
        return self.record != "summary" or bool(self.scenario.expect)

    @cached_property
    def independent(self) -> bool:
        return are_independent(self.chain, self.hooks)

    @cached_property
    def header(self) -> Header:
        chain, survival = self.chain, self.scenario.timing.survival_time
        return Header(
            deadline_ns=chain.deadline_ns,
            hops=len(chain.hops),
            warmup=self.warmup,
            independent=self.independent,
            transmission_ns=tuple(hop.transmission_ns for hop in chain.hops),
            ack_wait_ns=tuple(hop.ack_wait_ns for hop in chain.hops),
            spaced=chain.traffic.kind == "isolated",
            shortest_ns=chain.shortest_delay_ns,
            retry_ns=chain.longest_retry_ns,
            overflow_ns=self._overflow_ns(),
            interval_ns=chain.traffic.interval_ns if chain.traffic.kind == "periodic" else None,
            survival_ns=None if survival is None else nanoseconds(survival),
            unheard_copies=self._sends_unheard_copies(),
            forwarding_ns=tuple(hop.forwarding_ns for hop in chain.hops),
            bundled=any(hop.repetitions > 1 for hop in chain.hops),
            frame_ns=chain.frame_ns,
            own_slots=tuple(len(hop.slots.starts_ns) for hop in chain.hops if hop.slots),
            slot_starts_ns=tuple(
                ns for hop in chain.hops if hop.slots for ns in hop.slots.starts_ns
            ),
            parallel=chain.is_parallel,
        )

    def _sends_unheard_copies(self) -> bool:
        def does(hop: Hop) -> bool:
            cuts_off = hop.nack_timeout_ns < hop.nack_ns + hop.transmission_ns
            return hop.is_faulty or cuts_off or hop.repetitions > 1 or self.chain.slots_can_drop

        return bool(self.scenario.script or self.hooks.processes) or any(map(does, self.chain.hops))

    def _overflow_ns(self) -> int | None:
        """A full queue is a wait of at least that many attempts."""
        capacity = self.chain.traffic.capacity
        if (
            self.hooks.used
            or self.scenario.script
            or self.chain.varies_in_time
            or self.chain.slots_can_drop
        ):
            return None
        expiring_ns = self.chain.deadline_ns if self.chain.expiry else NEVER_NS
        if capacity is None:
            return expiring_ns
        quickest_ns = min(hop.attempt_ns for hop in self.chain.hops)
        return min(expiring_ns, self.chain.shortest_delay_ns + max(capacity - 1, 0) * quickest_ns)


def are_independent(chain: Chain, hooks: Hooks) -> bool:
    """Whether any range of packets can be simulated on its own. Code or a trace may tie them."""
    return chain.traffic.kind == "isolated" and not hooks.used and not chain.hops[0].link.trace
