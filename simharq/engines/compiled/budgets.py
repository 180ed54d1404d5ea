"""The kernel that looks up each packet's budget."""

import numpy as np

from simharq.engines.compiled.block import Block
from simharq.strategies.table import BudgetTable
from simharq_analysis.log.fates import BUDGET, dropped


def grant(table: BudgetTable, hop: int, size: int, block: Block) -> None:
    fate, budget, heard = block.fate, block.budget, block.needed
    if table.least == table.most:
        for slot in range(size):
            budget[slot] = table.most * (heard[slot] != 0)
    else:
        # Two loops, as only the first is vectorised. The last entry is 0, for the dropped.
        places, nowhere = block.places, np.int32(table.entries.size - 1)
        per_budget, per_copy = np.int32(table.per_budget), np.int32(table.per_copy)
        for slot in range(size):
            place = np.int32(per_budget * budget[slot] + per_copy * heard[slot])
            places[slot] = place if heard[slot] else nowhere
        for slot in range(size):
            budget[slot] = table.entries[places[slot]]
    if table.least == 0:
        for slot in range(size):
            starved = (heard[slot] != 0) & (budget[slot] == 0)
            fate[slot] = dropped(hop, BUDGET) if starved else fate[slot]
