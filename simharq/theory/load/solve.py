"""Follows the chain's states, packet after packet, until they settle."""

import math
from collections.abc import Sequence

import numpy as np

from simharq.scenario.chain import Chain
from simharq.strategies.table import budget_tables
from simharq.theory.links.outage import exact_outage
from simharq.theory.load.effort import Effort, TooManyStatesError
from simharq.theory.load.leap import leap
from simharq.theory.load.moves import PASSED, Moves, Numbering, Packet
from simharq.theory.load.states import Layer
from simharq.theory.load.visits import Schedule
from simharq.theory.logmath import Floats, log
from simharq.theory.solution import Decoding, Drop, Load, Solution
from simharq_analysis.log.fates import REASONS
from simharq_analysis.support.durations import NS_PER_US

_SETTLED, _NEARLY_SETTLED = 1e-9, 0.02
_STAYING = 0.1
"""Of the mass, in each round, so that a chain that cycles settles too."""
_WANTED, _GOOD, _BEARABLE = 1e-8, 1e-5, 1e-2
"""Errors, relative to the PDV: of a cheap walk, a costly one, and one that can go no further."""
_COSTLY = 0.1
"""Of the effort."""
_GROWTH_PER_DIGIT = 1.5
"""The least by which a costly walk grows when it is to lose a tenth as much."""
_ROUNDS_BEFORE_A_LEAP, _WORST_LEAP_PER_CUBE = 30, 0.01
_COST_OF_A_PHASE = 500_000
_FIRST_FLOOR, _LOWEST_FLOOR = 1e-7, 1e-40


def solve(chain: Chain, q: Sequence[int], effort: Effort) -> Solution:
    walk = _Walk(chain, tuple(q), effort)
    if chain.traffic.kind != "periodic":
        walk.floor = 0
        walk.round()
        return walk.solution(0)
    walk.spread_over_phases()
    best = None
    try:
        while True:
            walk.settle(_NEARLY_SETTLED)
            is_costly = effort.share_spent > _COSTLY
            # A deeper walk may not finish, so a costly one keeps its answer first.
            if walk.is_deep_enough() or (is_costly and walk.is_within(_BEARABLE)):
                best = walk.solution(walk.settle(_SETTLED * (100 if is_costly else 1)))
                if walk.is_deep_enough() or (is_costly and walk.is_within(_GOOD)):
                    return best
            walk.lower_floor(10 if is_costly else 1000)
    except TooManyStatesError:
        if best is None:
            raise
        return best


class _Walk:
    def __init__(self, chain: Chain, q: tuple[int, ...], effort: Effort) -> None:
        self._chain, self._effort = chain, effort
        tables = budget_tables(chain.strategy, q)
        frame_ns = chain.frame_ns or 1
        self._phases = frame_ns // math.gcd(chain.traffic.interval_ns, frame_ns)
        effort.spend(_COST_OF_A_PHASE * self._phases * len(q))
        first = Packet(0, tables[0].most, chain.traffic.offset_ns % frame_ns)
        packets, self._layers = Numbering(first), []
        for number, (hop, table) in enumerate(zip(chain.hops, tables, strict=True), 1):
            schedule = Schedule(hop, exact_outage(chain, hop, max(table.most, 1)), effort)
            moves = Moves(chain, number, schedule, packets, tables, effort)
            self._layers.append(Layer(number, len(q), moves, effort))
        self._layers[0].numbers(np.zeros((1, len(q) + 1), np.int32))
        self._mass: Floats = np.ones(1)
        self._in_front: list[Floats] = []
        self._lost, self.floor = 0.0, _FIRST_FLOOR
        self._rounds, self._felt = 0, 0.0
        self._share_per_cube = effort.share_of(_WORST_LEAP_PER_CUBE)

    def spread_over_phases(self) -> None:
        """Packets meet the frame at each of some phases in turn, and each has an equal share.

        The start is a run's own, as a queue that never empties can remember it for ever.
        """
        total = self._mass
        for _ in range(self._phases - 1):
            self.round(staying=0)
            total = np.pad(total, (0, self._mass.size - total.size)) + self._mass
        self._mass, self._rounds = total / self._phases, 0

    def settle(self, tolerance: float) -> float:
        rounds = 0
        while (change := self.round()) > tolerance:
            rounds += 1
            if rounds % 3 == 0 and self._effort.share_spent > _COSTLY:
                self._require_hope()
            if rounds % _ROUNDS_BEFORE_A_LEAP == 0:
                self._leap_if_cheap()
        return change

    def _leap_if_cheap(self) -> None:
        """Its cost cannot be known ahead, and may grow with the cube of the states."""
        cube, before = sum(layer.size for layer in self._layers) ** 3, self._effort.share_spent
        if self._share_per_cube * cube <= _COSTLY:
            self._mass, self._felt = leap(self._layers, self._mass, self._effort)
            measured = (self._effort.share_spent - before) / cube
            self._share_per_cube = min(self._share_per_cube, 2 * measured)

    def round(self, staying: float = _STAYING) -> float:
        """Sends one packet through; returns the largest relative change of a state's chance."""
        mass, self._in_front, self._lost = self._mass, [], 0.0
        for layer, onward in zip(self._layers, [*self._layers[1:], self._layers[0]], strict=True):
            self._in_front.append(mass)
            mass, lost = layer.step(mass, onward, self.floor)
            self._lost += lost
        self._rounds += 1
        before = np.pad(self._mass, (0, mass.size - self._mass.size))
        self._mass = staying * before + (1 - staying) * mass / mass.sum()
        return float((np.abs(self._mass - before) / (before + 1000 * self.floor + 1e-300)).max())

    def is_deep_enough(self) -> bool:
        return self._lost <= self._may_be_lost() or self.floor <= _LOWEST_FLOOR

    def is_within(self, share: float) -> bool:
        return self._lost * self._memory < share * sum(self._violations())

    def lower_floor(self, most: float) -> None:
        self.floor /= min(max(3 * self._lost / (self._may_be_lost() or 1e-300), 10), most)

    def _require_hope(self) -> None:
        """Refuses early a walk that is already large, and still far from any bearable error."""
        if self._lost and (pdv := sum(self._violations())):
            digits = math.log10(self._lost * self._memory / _BEARABLE) - math.log10(pdv)
            self._effort.require(_GROWTH_PER_DIGIT**digits)

    def _may_be_lost(self) -> float:
        """Lateness is followed to a billionth of the PDV."""
        pdp, late = self._violations()
        return _WANTED * min(pdp + late, 100 * max(min(late, pdp or late), 1e-9 * (pdp + late)))

    @property
    def _memory(self) -> float:
        """In packets: no less than the chain took to settle, by rounds or by a leap."""
        return self._rounds + self._felt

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
        error = (self._lost + change * sum(self._violations())) * self._memory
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
