"""Follows the chain's states, packet after packet, until they settle."""

import math
from collections.abc import Sequence

import numpy as np

from simharq.scenario.chain import Chain
from simharq.scenario.problems import Problem, ScenarioError
from simharq.strategies.table import budget_tables
from simharq.theory.links.outage import exact_outage
from simharq.theory.load.moves import PASSED, Moves, Numbering, Packet
from simharq.theory.load.states import Layer
from simharq.theory.load.visits import Schedule
from simharq.theory.logmath import Floats, log
from simharq.theory.solution import Decoding, Drop, Load, Solution
from simharq_analysis.log.fates import REASONS
from simharq_analysis.support.durations import NS_PER_US

FULL_EFFORT = 2_000_000_000
"""In steps taken: about ten seconds."""
_COST_OF_A_MOVE, _COST_OF_A_STEP, _COST_OF_A_ROUND = 1200, 150, 10_000
_SETTLED, _NEARLY_SETTLED = 1e-9, 0.02
_STAYING = 0.1
"""Of the mass, in each round, so that a chain that cycles settles too."""
_WANTED, _BEARABLE = 1e-8, 1e-3
"""Errors, relative to the PDV."""
_FIRST_FLOOR, _LOWEST_FLOOR = 1e-9, 1e-40


class TooManyStatesError(ScenarioError):
    pass


def solve(chain: Chain, q: Sequence[int], effort: int = FULL_EFFORT) -> Solution:
    walk = _Walk(chain, tuple(q), effort)
    if chain.traffic.kind != "periodic":
        walk.floor = 0
        walk.round()
        return walk.solution(0)
    best = None
    try:
        while True:
            walk.settle(_NEARLY_SETTLED)
            if not walk.lower_floor():
                change = walk.settle(_SETTLED)
                best = walk.solution(change)
                if not walk.lower_floor():
                    return best
            elif walk.is_bearable() and walk.work > effort / 8:
                # A deeper walk may not finish, so keep this one's answer first.
                floor, walk.floor = walk.floor, walk.last_floor
                best, walk.floor = walk.solution(walk.settle(_SETTLED * 100)), floor
    except TooManyStatesError:
        if best is None:
            raise
        return best


class _Walk:
    def __init__(self, chain: Chain, q: tuple[int, ...], effort: int) -> None:
        self._chain, self._effort = chain, effort
        tables = budget_tables(chain.strategy, q)
        packets, self._layers = Numbering(Packet(0, tables[0].most)), []
        for number, (hop, table) in enumerate(zip(chain.hops, tables, strict=True), 1):
            schedule = Schedule(hop, exact_outage(chain, hop, max(table.most, 1)))
            onward = tables[number] if number < len(q) else None
            self._layers.append(
                Layer(number, len(q), Moves(chain, number, schedule, packets, onward))
            )
        self._layers[0].numbers(np.zeros((1, len(q) + 1), np.int64))
        self._mass: Floats = np.ones(1)
        self._in_front: list[Floats] = []
        self._lost, self._rounds, self._steps_taken = 0.0, 0, 0
        self.floor = self.last_floor = _FIRST_FLOOR

    @property
    def work(self) -> int:
        moves = sum(layer.moves.work for layer in self._layers)
        steps = sum(layer.steps for layer in self._layers)
        return self._steps_taken + _COST_OF_A_MOVE * moves + _COST_OF_A_STEP * steps

    def settle(self, tolerance: float) -> float:
        while (change := self.round()) > tolerance:
            pass
        return change

    def round(self) -> float:
        """Sends one packet through; returns the largest relative change of a state's chance."""
        mass, self._in_front, self._lost = self._mass, [], 0.0
        for layer, onward in zip(self._layers, [*self._layers[1:], self._layers[0]], strict=True):
            self._follow(layer, onward, mass)
            self._in_front.append(mass)
            mass, lost = layer.step(mass, onward)
            self._lost += lost
            self._steps_taken += layer.steps + layer.size + _COST_OF_A_ROUND
        self._rounds += 1
        before = np.pad(self._mass, (0, mass.size - self._mass.size))
        self._mass = _STAYING * before + (1 - _STAYING) * mass / mass.sum()
        return float((np.abs(self._mass - before) / (before + 1000 * self.floor + 1e-300)).max())

    def lower_floor(self) -> bool:
        """If too much is lost. Lateness is followed to a billionth of the PDV."""
        pdp, late = self._violations()
        wanted = _WANTED * min(pdp + late, 100 * max(min(late, pdp or late), 1e-9 * (pdp + late)))
        if self._lost <= wanted or self.floor <= _LOWEST_FLOOR:
            return False
        self.last_floor = self.floor
        self.floor /= min(max(3 * self._lost / (wanted or 1e-300), 10), 1000)
        return True

    def is_bearable(self) -> bool:
        return self._lost * self._rounds < _BEARABLE * sum(self._violations())

    def solution(self, change: float) -> Solution:
        gap_ns, drops, decodings, load, copies = self._chain.traffic.interval_ns, [], [], [], 0.0
        for hop, (layer, mass) in enumerate(zip(self._layers, self._in_front, strict=True), 1):
            flows, moves = layer.by_move(mass), layer.moves.columns
            passed, ended = moves["outcome"] == PASSED, moves["outcome"] >= 0
            by_reason = np.bincount(moves["outcome"][ended], flows[ended]).tolist()
            drops += [Drop(hop, *entry) for entry in zip(REASONS, by_reason, strict=False)]
            by_attempt = np.bincount(moves["judged"][passed], flows[passed]).tolist()
            decodings += [Decoding(hop, *entry) for entry in enumerate(by_attempt)]
            copies += float((flows * moves["sent"]).sum())
            if gap_ns and (served := flows[moves["sent"] > 0].sum()):
                busy, waiting = (float((flows * moves[n]).sum()) for n in ("busy_ns", "waiting_ns"))
                load.append(Load(hop, busy / gap_ns, float(waiting / served) / NS_PER_US))
        delays_ns, of_move = np.unique(moves["age_ns"][passed], return_inverse=True)
        delivered = np.bincount(of_move, flows[passed])
        pdp = min(1.0, sum(drop.probability for drop in drops))
        # What was lost could have held up the packets after it, for as long as the chain remembers.
        error = (self._lost + change * sum(self._violations())) * self._rounds
        return Solution(
            math.log(pdp) if pdp else -math.inf, delays_ns[delivered > 0],
            log(delivered[delivered > 0]), drops, decodings, copies, tuple(load), error,
        )  # fmt: skip

    def _violations(self) -> tuple[float, float]:
        pdp = 0.0
        for layer, mass in zip(self._layers, self._in_front, strict=True):
            flows, moves = layer.by_move(mass), layer.moves.columns
            pdp += float(flows[moves["outcome"] >= 0].sum())
        is_late = (moves["outcome"] == PASSED) & (moves["age_ns"] > self._chain.deadline_ns)
        return pdp, float(flows[is_late].sum())

    def _follow(self, layer: Layer, onward: Layer, mass: Floats) -> None:
        sources = layer.unfollowed(mass, self.floor)
        for start in range(0, sources.size, 50_000):
            layer.follow(sources[start : start + 50_000], onward)
            self._require_effort()
        self._require_effort()

    def _require_effort(self) -> None:
        steps = sum(layer.steps for layer in self._layers)
        # Any chain takes some dozens of rounds to settle, so a large one can be refused early.
        if max(self.work, 400 * steps) > self._effort:
            key = "traffic.interval" if self._chain.traffic.kind == "periodic" else "timing"
            message = (
                "the chain has too many states for exact theory; delays that are multiples of a "
                "coarser step have fewer, or simulate with `simharq run`"
            )
            raise TooManyStatesError([Problem(key, message)])
