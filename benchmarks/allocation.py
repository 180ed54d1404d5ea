"""The speed of the exact searches."""

from functools import partial
from itertools import combinations

import numpy as np

import simharq
from measure import at_most, seconds
from simharq.scenario.chain import chain_of
from simharq.theory.exact import lone_log_pdv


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
    clustered = {"protocol.strategy": "clustered"}
    searches = [
        partial(
            simharq.allocate,
            network(8, 40, fading, snr_db, nack).updated(
                clustered | {"timing.crypto_alpha": alpha}
            ),
        )
        for fading in ("slow", "fast")
        for snr_db, nack, alpha in ((0, 0.2, 0.5), (10, 0.8, 3), (15, draw.uniform(0, 1, 8), 4.3))
    ]
    yield at_most(
        "best clusters, 8 hops, q_sum 40, slowest of 6", max(map(seconds, searches)), 10, "s"
    )
    scenario = network(8, 10, "fast", 10, 0.05).updated(clustered | {"timing.crypto_alpha": 0.3})
    excess = simharq.allocate(scenario).pdv / _least_of_every_clustering(chain_of(scenario)) - 1
    yield at_most("best clusters, 8 hops, q_sum 10, off brute force by", abs(excess), 1e-9, "")


def _least_of_every_clustering(chain):
    hops, least = len(chain.hops), 0
    for count in range(hops):
        for borders in combinations(range(1, hops), count):
            cut = chain.clustered(np.diff([0, *borders, hops]).tolist())
            for shares in combinations(range(1, chain.q_sum), count):
                q = np.zeros(hops, int)
                q[[0, *borders]] = np.diff([0, *shares, chain.q_sum])
                least = min(least, lone_log_pdv(cut, q.tolist()))
    return np.exp(least)
