"""What is exact under any traffic, as long as queues only delay: each hop's offered load."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simharq.scenario.chain import Chain
from simharq.scenario.problems import Problem, ScenarioError
from simharq.strategies.table import BudgetTable, budget_tables
from simharq.theory.links.outage import exact_outage
from simharq.theory.load.effort import Effort
from simharq.theory.load.visits import DECODED, Schedule, Setting
from simharq.theory.logmath import Floats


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
        # With uneven slots, a hop is only sure to be overloaded if it is so from the best of them.
        later, taken_ns = tables[number : number + 1], () if chain.is_parallel else None
        phases_ns = hop.slots.starts_ns[: 1 if hop.slots.period_ns else None] if hop.slots else (0,)
        settings = (Setting(0, phase_ns=phase_ns, taken_ns=taken_ns) for phase_ns in phases_ns)
        ways = (_served(schedule, setting, arriving, later) for setting in settings)
        moments_ns, arriving = min(ways, key=lambda way: float(way[0][0]))
        moments = moments_ns / float(chain.traffic.interval_ns) ** np.arange(1, 3)
        loads.append(_require_stable(chain, number, Offered(*moments.tolist())))
    return loads


def _served(
    schedule: Schedule, setting: Setting, arriving: dict[int, float], later: Sequence[BudgetTable]
) -> tuple[Floats, dict[int, float]]:
    """The first two moments of the time held, and the next hop's budgets with their chances."""
    moments_ns, onward = np.zeros(2), defaultdict[int, float](float)
    for budget, reach in arriving.items():
        for visit, chance in schedule.visits(setting._replace(budget=budget)) if budget else ():
            moments_ns += (
                reach * chance * float(schedule.held_ns(visit, setting)) ** np.arange(1, 3)
            )
            if visit.state == DECODED and later:
                onward[int(later[0].after(budget, visit.judged))] += reach * chance
    return moments_ns, onward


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
