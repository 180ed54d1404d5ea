"""Baseline: the five-hop job as a careful vectorised Monte Carlo, with no events.

Usage: python plain_numpy.py PACKETS slow|fast
"""

import json
import sys
import time

import numpy as np

LOS, Q = [0.1, 0.5, 0.1, 0.3, 0.7], [3, 2, 3, 2, 2]
THRESHOLD, NACK, CHUNK = 10**-0.5, 0.05, 50_000


def main(packets, fading):
    rng = np.random.default_rng(1)

    def gain(c, size):
        h = np.sqrt(c / 2) + np.sqrt((1 - c) / 2) * rng.standard_normal((2, size))
        return h[0] ** 2 + h[1] ** 2

    counts, start = np.zeros(sum(Q) + 1), time.perf_counter()
    for first in range(0, packets, CHUNK):
        used = np.zeros(min(CHUNK, packets - first), dtype=np.int64)
        for c, q in zip(LOS, Q):
            power = gain(c, used.size)
            energy = power.copy()
            used += 1
            for _ in range(q - 1):
                retry = np.flatnonzero(energy < THRESHOLD)
                energy[retry] += gain(c, retry.size) if fading == "fast" else power[retry]
                used[retry] += 1
            used = used[energy >= THRESHOLD]
        counts += np.bincount(used, minlength=counts.size)
    n = np.arange(counts.size)
    print(
        json.dumps(
            {
                "pdp": 1 - counts.sum() / packets,
                "mean_delay_us": counts @ (n + (n - len(LOS)) * NACK) / counts.sum(),
                "packets_per_s": packets / (time.perf_counter() - start),
            }
        )
    )


main(int(sys.argv[1]), sys.argv[2])
