"""A strategy as a table of its answers, for code that cannot call Python for every packet."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simharq.strategies.strategy import Strategy


class BudgetTable(NamedTuple):
    """One hop's budget, by the budget of the hop before it and the copies that one needed."""

    entries: NDArray[np.int16]
    """They end in a 0."""
    per_budget: int
    per_copy: int
    """The steps through the entries. Most strategies depend on one number, and need one row."""
    least: int
    most: int

    def after(self, before: Any, heard: Any) -> Any:
        """A state that no packet can be in gives any budget."""
        place = self.per_budget * before + self.per_copy * heard
        return self.entries.take(place, mode="clip").astype(np.int64)


@functools.lru_cache(maxsize=64)
def budget_tables(strategy: Strategy, q: tuple[int, ...]) -> tuple[BudgetTable, ...]:
    return tuple(_table(*states) for states in reachable_states(strategy, q))


def reachable_states(strategy: Strategy, q: tuple[int, ...]) -> Iterator[tuple[Any, Any, Any]]:
    """By hop: the budgets before it, the copies heard, and its own budgets. No others are asked."""
    before = heard = np.zeros(1, np.int64)
    for hop in range(1, len(q) + 1):
        budgets = strategy.budgets(q, hop, before, heard)
        yield before, heard, budgets
        reachable = np.flatnonzero(np.bincount(budgets))
        # Without a counter the next node cannot tell budgets apart, so the largest stands for all.
        reachable = reachable if strategy.counts_on(hop) else reachable[-1:]
        row, column = np.nonzero(np.arange(reachable.max(initial=0)) < reachable[:, None])
        before, heard = reachable[row], column + 1


def largest_budgets(strategy: Strategy, q: tuple[int, ...]) -> list[int]:
    return [table.most for table in budget_tables(strategy, q)]


def _table(before: NDArray[np.int64], heard: NDArray[np.int64], budgets: Any) -> BudgetTable:
    most = int(budgets.max(initial=0))
    for per_budget, per_copy in ((0, 0), (0, 1), (1, -1), (int(heard.max(initial=0)), -1)):
        places = per_budget * before + per_copy * heard
        entries = np.zeros(places.max(initial=0) + 2, np.int16)
        entries[places] = budgets
        if (entries[places] == budgets).all():
            break
    return BudgetTable(entries, per_budget, per_copy, int(budgets.min(initial=most)), most)
