"""The states in front of one hop, and the steps that lead from them to those in front of the next.

A state is a row: the packet's number, and then each hop's backlog's. Only likely states are given
their steps; the chance that reaches the others is lost, and counted.
"""

import numpy as np

from simharq.theory.flow import Ints
from simharq.theory.load.moves import Moves
from simharq.theory.logmath import Floats


class Layer:
    def __init__(self, number: int, hops: int, moves: Moves) -> None:
        self._number, self.moves = number, moves
        self._states = np.zeros((0, hops + 1), np.int32)
        self._followed = np.zeros(0, bool)
        # Rows are told apart by a random linear hash; two collide once in 2⁶⁴.
        self._salt = np.random.default_rng(0).integers(0, 2**63, hops + 1) * 2 + 1
        self._keys, self._by_key = np.zeros((2, 0), np.int64)
        self._source, self._target, self._move = np.zeros((3, 0), np.int64)
        self._chance: Floats = np.zeros(0)

    @property
    def size(self) -> int:
        return self._followed.size

    @property
    def steps(self) -> int:
        return self._chance.size

    def numbers(self, states: Ints) -> Ints:
        """Of these rows, which are added if they are new."""
        keys, first, of_row = np.unique(states @ self._salt, return_index=True, return_inverse=True)
        places = np.searchsorted(self._keys, keys)
        known = np.append(self._keys, 0)[places] == keys
        known &= places < self._keys.size
        found, new = np.append(self._by_key, 0)[places], np.flatnonzero(~known)
        found[new] = self.size + np.arange(new.size)
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._by_key = np.insert(self._by_key, places[new], found[new])
        self._states = np.append(self._states, states[first[new]].astype(np.int32), axis=0)
        self._followed = np.append(self._followed, np.zeros(new.size, bool))
        return np.asarray(found[of_row])

    def unfollowed(self, mass: Floats, least: float) -> Ints:
        return np.flatnonzero((mass > least) & ~self._followed[: mass.size])

    def follow(self, sources: Ints, onward: "Layer") -> None:
        states = self._states[sources].astype(np.int64)
        first, count = self.moves.rows(states[:, self._number], states[:, 0])
        owner = np.repeat(np.arange(sources.size), count)
        move = first[owner] + np.arange(owner.size) - (count.cumsum() - count)[owner]
        targets, columns = states[owner], self.moves.columns
        targets[:, 0], targets[:, self._number] = columns["packet"][move], columns["backlog"][move]
        self._followed[sources] = True
        self._source = np.append(self._source, sources[owner])
        self._target = np.append(self._target, onward.numbers(targets))
        self._move = np.append(self._move, move)
        self._chance = np.append(self._chance, self.moves.chances[move])

    def step(self, mass: Floats, onward: "Layer") -> tuple[Floats, float]:
        """The mass in front of the next hop, and how much was lost."""
        flows = self._chance * mass[self._source]
        lost = float(mass[~self._followed[: mass.size]].sum())
        return np.bincount(self._target, flows, onward.size).astype(float), lost

    def by_move(self, mass: Floats) -> Floats:
        flows = self._chance * mass[self._source]
        return np.bincount(self._move, flows, self.moves.chances.size).astype(float)
