"""Wires the nodes of a scenario together and runs them."""

from collections.abc import Generator, Iterator, Sequence
from typing import Any

import pyarrow as pa

from simharq.engines.events.clock import Clock
from simharq.engines.events.draws import Draws
from simharq.engines.events.ledger import Ledger
from simharq.engines.events.medium import Medium
from simharq.engines.events.moving import moving_channel
from simharq.engines.events.nodes import Destination, Relay, source
from simharq.engines.events.receiver import Receiver
from simharq.engines.events.recorder import EventRecorder, Recorder
from simharq.engines.events.script import Script
from simharq.engines.events.sender import ParallelSender, Sender
from simharq.engines.events.soft_buffer import SoftBuffer
from simharq.engines.events.traffic import generations
from simharq.engines.hooks import checked
from simharq.engines.interface import Slice
from simharq.engines.task import Task
from simharq.scenario.conflicts import entry_problems
from simharq.scenario.problems import ScenarioError
from simharq.scenario.sections import Rule
from simharq.scenario.values import whole
from simharq_analysis.counting.packets import in_order
from simharq_analysis.support.errors import InputError

_STEPS_PER_SLICE = 50_000


class Network:
    """Also the `Simulation` that users' processes see."""

    def __init__(self, task: Task, packets: range, born: Sequence[int] = ()) -> None:
        """Under traffic, a range that does not start at 0 needs the times of its generations."""
        scenario, chain, q, hooks = task.scenario, task.chain, task.q, task.hooks
        self._task, self._packets, self._counted = task, packets, 0
        self.env = env = Clock()
        self._log = log = EventRecorder(env) if task.record == "events" else Recorder()
        self._ledger = ledger = Ledger(env, log, task.warmup, queued=not task.independent)
        self._script = Script(scenario.script, len(chain.hops))
        self._longest_timer_ns = chain.longest_patience_ns
        policy = checked(hooks.budget, chain.q_sum) if hooks.budget else chain.strategy.budget
        media = [self._medium(number) for number in range(1, len(q) + 1)]
        kind = ParallelSender if chain.is_parallel else Sender
        self._senders = [kind(medium, ledger, chain, self._listen) for medium in media]
        relays = [Relay(*ends, policy, q) for ends in zip(media, self._senders[1:], strict=False)]
        self._nodes: list[Relay | Destination] = [*relays, Destination(media[-1], ledger)]
        for sender in self._senders:
            sender.start()
        env.process(
            source(
                zip(packets, born, strict=True) if born else generations(chain, task.seed, packets),
                media[0],
                self._senders[0],
                ledger,
                policy,
                q,
            )
        )
        for process in hooks.processes:
            steps: object = process(self)
            if not isinstance(steps, Generator):
                raise InputError("processes: each must yield SimPy events, such as env.timeout(n)")
            env.process(steps)

    def waiting(self, hop: int) -> int:
        return self._senders[whole(1, len(self._senders))(hop) - 1].waiting

    def add_rule(self, **keys: Any) -> None:
        rule = Rule(**keys)
        if problems := list(entry_problems(self._task.scenario, rule, "add_rule")):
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

    def _medium(self, number: int) -> Medium:
        task, hop = self._task, self._task.chain.hops[number - 1]
        draws = Draws(task.chain, number, task.seed, self._packets.stop)
        moving = moving_channel(
            hop.link, number, task.seed, task.chain.traffic.kind == "isolated", draws
        )
        return Medium(
            self.env, number, hop, draws, moving, self._script, task.hooks.gains, self._log
        )

    def _listen(self, medium: Medium) -> None:
        hand_on = self._nodes[medium.number - 1].hand_on
        self.env.process(Receiver(medium, SoftBuffer(medium), self._ledger, hand_on).run())

    def _slice(self, unfinished_too: bool = False) -> Slice:
        packets, tally = self._ledger.drain(unfinished_too)
        tally = packets.in_sequence(tally, self._task.header, self._counted)
        self._counted += tally.packets
        return Slice(tally, packets, self._log.drain(), frozenset(self._script.fired))


def whole_slice(task: Task, packets: range) -> Slice:
    """A range of independent packets."""
    slices = list(Network(task, packets).slices())
    logs = [part.events for part in slices if part.events is not None]
    return Slice(
        slices[0].tally.plus([part.tally for part in slices[1:]]),
        in_order([part.packets for part in slices if part.packets]),
        pa.concat_tables(logs) if logs else None,
        slices[-1].fired,
    )
