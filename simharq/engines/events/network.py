"""Wires the nodes of a scenario together and runs them."""

from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from simharq.engines.events import budgets
from simharq.engines.events.clock import Clock
from simharq.engines.events.decoder import Decoder
from simharq.engines.events.draws import Draws
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Link
from simharq.engines.events.nodes import Destination, Relay, source
from simharq.engines.events.receiver import Receiver
from simharq.engines.events.recorder import EventRecorder, Recorder
from simharq.engines.events.script import Script
from simharq.engines.events.sender import Sender
from simharq.engines.events.traffic import schedule
from simharq.engines.hooks import Hooks
from simharq.scenario.chain import chain_of
from simharq.scenario.conflicts import entry_problems
from simharq.scenario.problems import ScenarioError
from simharq.scenario.scenario import Scenario
from simharq.scenario.sections import Rule
from simharq.scenario.values import whole
from simharq_analysis.counting.packets import Packets
from simharq_analysis.counting.tally import Tally
from simharq_analysis.support.errors import InputError

_STEPS_PER_SLICE = 50_000


class Slice(NamedTuple):
    """What happened since the last slice."""

    tally: Tally
    packets: Packets | None = None
    events: pa.Table | None = None
    fired: frozenset[int] = frozenset()
    """The positions of the script's rules that have had an effect."""


class Network:
    """Also the `Simulation` that users' processes see."""

    def __init__(
        self, scenario: Scenario, q: tuple[int, ...], packets: range, hooks: Hooks, logged: bool
    ) -> None:
        chain, self._scenario, self._packets = chain_of(scenario), scenario, packets
        self.env = env = Clock()
        self._log = log = EventRecorder(env) if logged else Recorder()
        queued = scenario.traffic.kind != "isolated" or not hooks.independent
        self._ledger = ledger = Ledger(env, log, scenario.run.warmup, queued)
        self._script = Script(scenario.script, len(chain.hops))
        self._longest_timer_ns = max(hop.nack_timeout_ns for hop in chain.hops)
        policy = budgets.POLICIES[chain.strategy]
        if hooks.budget is not None:
            policy = budgets.checked(hooks.budget, chain.q_sum)

        links = [
            Link(
                env,
                number,
                hop,
                Draws(chain, number, scenario.run.seed, packets.stop),
                self._script,
                hooks.gains,
                log,
            )
            for number, hop in enumerate(chain.hops, 1)
        ]
        capacity = scenario.traffic.queue_capacity
        self._senders = [Sender(link, ledger, capacity, chain.has_counter) for link in links]
        relays = [Relay(*ends, policy, q) for ends in zip(links, self._senders[1:], strict=False)]
        nodes: list[Relay | Destination] = [*relays, Destination(links[-1], ledger)]
        for link, sender, node in zip(links, self._senders, nodes, strict=True):
            env.process(sender.run())
            env.process(Receiver(link, Decoder(link, chain), ledger, node.hand_on).run())
        env.process(
            source(schedule(scenario, packets), links[0], self._senders[0], ledger, policy, q)
        )
        for process in hooks.processes:
            steps: object = process(self)
            if not isinstance(steps, Generator):
                raise InputError("processes: each must yield SimPy events, such as env.timeout(n)")
            env.process(steps)

    def waiting(self, hop: int) -> int:
        return len(self._senders[whole(1, len(self._senders))(hop) - 1].queue)

    def add_rule(self, **keys: Any) -> None:
        rule = Rule(**keys)
        if problems := list(entry_problems(self._scenario, rule, "add_rule")):
            raise ScenarioError(problems)
        self._script.add(rule, self.env.now)

    def slices(self) -> Iterator[Slice]:
        """Runs to the end, pausing now and then so that memory stays bounded."""
        ledger, step, total = self._ledger, self.env.step, len(self._packets)
        while ledger.endings < total:
            for _ in range(_STEPS_PER_SLICE):
                step()
                if ledger.endings == total:
                    break
            else:
                yield self._slice()
        # Duplicates and timers outlive their packet, while a user's process may never end.
        while any(sender.busy for sender in self._senders):
            step()
        end_ns = self.env.now + self._longest_timer_ns
        while self.env.peek() <= end_ns:
            step()
        yield self._slice()

    def abandon(self) -> Slice:
        """Gives up on the packets still under way."""
        return self._slice(unfinished_too=True)

    def _slice(self, unfinished_too: bool = False) -> Slice:
        packets, tally = self._ledger.drain(unfinished_too)
        return Slice(tally, packets, self._log.drain(), frozenset(self._script.fired))
