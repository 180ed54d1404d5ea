"""The speed of the exact searches, and how far the paper's algorithms miss."""

from functools import partial

import numpy as np

import simharq
from measure import Figure, at_most, seconds
from simharq.paper.theorems import misses


def allocation():
    draw = np.random.default_rng(1)

    def network(hops, q_sum, fading, snr_db, nack=0):
        # New shares every time, so that no outage table comes from a cache.
        return simharq.Scenario(
            network={"los": draw.uniform(0.1, 0.9, hops), "snr_db": snr_db, "fading": fading},
            protocol={"q_sum": q_sum},
            timing={"nack": nack},
        )

    simharq.allocate("five-hop")
    for fading in ("slow", "fast"):
        calls = [partial(simharq.allocate, network(50, 500, fading, 10)) for _ in range(5)]
        median = np.median([seconds(call) for call in calls])
        yield at_most(f"optimal, 50 hops, q_sum 500, {fading} fading, median of 5", median, 1, "s")
    searches = [
        partial(simharq.allocate, network(8, 40, fading, snr_db, nack), objective="pdv")
        for fading in ("slow", "fast")
        for snr_db in (-5, 0, 5, 15)
        for nack in (0.2, 0.8, 3)
    ]
    slowest = max(map(seconds, searches))
    yield at_most("least PDV, 8 hops, q_sum 40, slowest of 24", slowest, 10, "s")
    for fading, method in (("slow", "list"), ("fast", "ftml")):
        ratios = np.array([ratio for ratio, _, _ in misses(fading, method, 400)])
        yield Figure(
            f"{method} on 400 random networks",
            f"optimal on {(ratios == 1).sum()}; median miss {np.median(ratios[ratios > 1]):.3g}×, "
            f"worst {ratios.max():.3g}×",
        )
