"""The states in front of one hop, and the steps that lead from them to those in front of the next.

A state is a row: the packet's number, and then each hop's backlog's. Only steps that carry enough
chance are followed; what the others carry is lost, and counted.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from simharq.theory.flow import Ints
from simharq.theory.load.effort import Effort
from simharq.theory.load.moves import Moves
from simharq.theory.logmath import Floats

_COST_OF_A_NEW_CELL, _COST_OF_GROWING = 45, 300_000
_COST_OF_A_ROUND, _COST_OF_A_STATE, _COST_OF_A_STEP = 30_000, 4, 2
_HEADROOM = 3
"""Steps a little below the floor are taken along, so that a layer grows in few spurts."""


class Layer:
    def __init__(self, number: int, hops: int, moves: Moves, effort: Effort) -> None:
        self._number, self.moves, self._effort = number, moves, effort
        self._states = np.zeros((0, hops + 1), np.int32)
        # Rows are told apart by a random linear hash; two collide once in 2⁶⁴.
        self._salt = np.random.default_rng(0).integers(0, 2**63, hops + 1) * 2 + 1
        self._keys, self._by_key = np.zeros((2, 0), np.int64)
        self._first, self._next = np.zeros((2, 0), np.int32)
        """By state: its likeliest move, and the likeliest one not followed; −1 until it has any."""
        self._next_chance, self._untaken = np.zeros((2, 0))
        """By state: the chance of that next move, and of all that are not followed."""
        self._source, self._target = np.zeros((2, 0), np.int32)
        self._chance: Floats = np.zeros(0)
        self.steps = coo_array((0, 0))
        """The chance of each, by target and source."""

    @property
    def size(self) -> int:
        return self._first.size

    def numbers(self, states: NDArray[np.int32]) -> Ints:
        """Of these rows, which are added if they are new."""
        keys, of_row = np.unique(states @ self._salt, return_inverse=True)
        example = np.empty(keys.size, np.int64)
        example[of_row] = np.arange(of_row.size)
        places = np.searchsorted(self._keys, keys)
        known = places < self._keys.size
        known[known] = self._keys[places[known]] == keys[known]
        found, new = np.empty_like(keys), np.flatnonzero(~known)
        found[known], found[new] = self._by_key[places[known]], self.size + np.arange(new.size)
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._by_key = np.insert(self._by_key, places[new], found[new])
        self._states = np.append(self._states, states[example[new]], axis=0)
        unknown, whole = np.full(new.size, -1, np.int32), np.ones(new.size)
        self._first, self._next = np.append(self._first, unknown), np.append(self._next, unknown)
        self._next_chance = np.append(self._next_chance, whole)
        self._untaken = np.append(self._untaken, whole)
        return np.asarray(found[of_row])

    def step(self, mass: Floats, onward: "Layer", floor: float) -> tuple[Floats, float]:
        """The mass in front of the next hop, and how much was lost."""
        if (mass * self._next_chance > floor).any():
            self._grow(mass, onward, floor / _HEADROOM)
            mass = np.pad(mass, (0, self.size - mass.size))  # A lone hop leads to itself.
        if self.steps.shape != (onward.size, self.size) or self.steps.nnz != self._chance.size:
            places = self._target, self._source
            self.steps = coo_array((self._chance, places), shape=(onward.size, self.size))
        self._effort.spend(self._cost_of_a_round)
        return np.asarray(self.steps @ mass).reshape(-1), float((mass * self._untaken).sum())

    def by_move(self, mass: Floats) -> Floats:
        """Moves that are not followed count too: only what comes after them is lost."""
        first = self._first[: mass.size]
        by_first = np.bincount(first[first >= 0], mass[first >= 0], self.moves.chances.size)
        return np.asarray(by_first[self.moves.firsts] * self.moves.chances)

    @property
    def _cost_of_a_round(self) -> int:
        return _COST_OF_A_ROUND + _COST_OF_A_STATE * self.size + _COST_OF_A_STEP * self._chance.size

    def _grow(self, mass: Floats, onward: "Layer", floor: float) -> None:
        self._effort.spend(_COST_OF_GROWING + 5 * self._cost_of_a_round)
        sources = np.flatnonzero(mass * self._next_chance > floor).astype(np.int32)
        if (new := sources[self._first[sources] < 0]).size:
            first = self.moves.first_of(self._states[new, self._number], self._states[new, 0])
            self._first[new] = self._next[new] = first
            self._next_chance[new] = self.moves.chances[first]
        source, move = self._take(sources, mass, floor)
        targets, columns = self._states[source], self.moves.columns
        targets[:, 0], targets[:, self._number] = columns["packet"][move], columns["backlog"][move]
        self._source = np.append(self._source, source)
        self._target = np.append(self._target, onward.numbers(targets).astype(np.int32))
        self._chance = np.append(self._chance, self.moves.chances[move])

    def _take(
        self, sources: NDArray[np.int32], mass: Floats, floor: float
    ) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
        """Each source's moves in turn, down to the floor."""
        taken, chances = [(sources[:0], sources[:0])], self.moves.chances
        while (sources := sources[mass[sources] * self._next_chance[sources] > floor]).size:
            cells = sources.size * self._states.shape[1]
            self._effort.spend(_COST_OF_A_ROUND + _COST_OF_A_NEW_CELL * cells)
            move = self._next[sources]
            taken.append((sources, move))
            self._next[sources] = move + 1
            self._untaken[sources] = left = self.moves.chances_after[move]
            self._next_chance[sources] = np.where(left > 0, chances.take(move + 1, mode="clip"), 0)
        all_sources, all_moves = zip(*taken, strict=True)
        return np.concatenate(all_sources), np.concatenate(all_moves)
