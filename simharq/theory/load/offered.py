"""What is exact under any traffic, as long as queues only delay: each hop's offered load."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simharq.scenario.chain import Chain
from simharq.scenario.problems import Problem, ScenarioError
from simharq.strategies.table import budget_tables
from simharq.theory.links.outage import exact_outage
from simharq.theory.load.effort import Effort
from simharq.theory.load.visits import DECODED, Schedule


class OverloadError(ScenarioError):
    hop: int
    load: float


class Offered(NamedTuple):
    """The time for which a generated packet keeps a sender busy, in mean gaps."""

    mean: float
    square: float


def offered_loads(chain: Chain, q: Sequence[int], effort: Effort) -> list[Offered]:
    """Refuses a hop whose queue would grow without bound."""
    tables = budget_tables(chain.strategy, tuple(q))
    arriving, loads = {tables[0].most: 1.0}, []
    for number, (hop, table) in enumerate(zip(chain.hops, tables, strict=True), 1):
        schedule = Schedule(hop, exact_outage(chain, hop, max(table.most, 1)), effort)
        onward: dict[int, float] = {}
        moments = np.zeros(2)
        for budget, reach in arriving.items():
            for visit, chance in schedule.visits(budget) if budget else ():
                moments += (
                    reach * chance * (visit.end_ns / chain.traffic.interval_ns) ** np.arange(1, 3)
                )
                if visit.state == DECODED and number < len(tables):
                    later = int(tables[number].after(budget, visit.judged))
                    onward[later] = onward.get(later, 0.0) + reach * chance
        arriving = onward
        loads.append(_require_stable(chain, number, Offered(*moments.tolist())))
    return loads


def _require_stable(chain: Chain, hop: int, load: Offered) -> Offered:
    like_clockwork = chain.traffic.kind == "periodic" and load.square < 1 + 1e-12
    if load.mean > 1 + 1e-12 or (load.mean > 1 - 1e-12 and not like_clockwork):
        problem = Problem(
            "traffic.interval",
            f"hop {hop} is overloaded (offered load {load.mean:.3g}): its queue grows without "
            "bound, so there is no long run; a longer interval models a lighter load, and "
            "traffic.queue_capacity turns the waiting into drops",
        )
        error = OverloadError([problem])
        error.hop, error.load = hop, load.mean
        raise error
    return load
