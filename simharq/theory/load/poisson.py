"""What is exact under Poisson traffic, as long as its queues only delay."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from simharq.scenario.chain import Chain
from simharq.scenario.problems import refusal
from simharq.theory.exact import exact_metrics
from simharq.theory.load.effort import Effort
from simharq.theory.load.offered import offered_loads
from simharq_analysis.support.durations import NS_PER_US


class PoissonFacts(NamedTuple):
    pdp: float
    log10_pdp: float
    drops: pd.DataFrame
    attempts: pd.DataFrame
    utilisation: list[float]
    first_wait_us: float
    """The mean, by Pollaczek and Khinchine."""


def poisson_facts(chain: Chain, q: Sequence[int]) -> PoissonFacts:
    """Refuses a queue capacity, and an overloaded hop."""
    if chain.waiting_can_drop:
        raise refusal(
            "traffic.queue_capacity",
            "leaves nothing exact to test under Poisson traffic; theory covers it if periodic",
        )
    if chain.frame_ns or chain.varies_in_time:
        key = "timing.slot" if chain.frame_ns else "network.fading"
        raise refusal(key, "theory does not cover it under Poisson traffic")
    loads, lone = offered_loads(chain, q, Effort(chain)), exact_metrics(chain.alone, q)
    gaps_waited = loads[0].square / (2 * (1 - loads[0].mean))
    return PoissonFacts(
        pdp=lone.pdp,
        log10_pdp=lone.log10_pdp,
        drops=lone.drops,
        attempts=lone.attempts,
        utilisation=[load.mean for load in loads],
        first_wait_us=gaps_waited * chain.traffic.interval_ns / NS_PER_US,
    )
