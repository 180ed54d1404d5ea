"""Baseline: the five-hop job as a researcher would write it in SimPy.

One process per node, a Store per link direction, no timeouts, no event log.
Usage: python plain_simpy.py PACKETS slow|fast
"""

import json
import math
import random
import sys
import time

import simpy

LOS, Q = [0.1, 0.5, 0.1, 0.3, 0.7], [3, 2, 3, 2, 2]
THRESHOLD, ATTEMPT, NACK = 10**-0.5, 1.0, 0.05


def gain(c):
    mean, spread = math.sqrt(c / 2), math.sqrt((1 - c) / 2)
    return random.gauss(mean, spread) ** 2 + random.gauss(mean, spread) ** 2


def main(packets, fading):
    env = simpy.Environment()
    queue, air, feedback = ([simpy.Store(env) for _ in LOS] for _ in range(3))
    ended, delays = simpy.Store(env), []

    def sender(k):
        while True:
            born = yield queue[k].get()
            for attempt in range(Q[k]):
                yield env.timeout(ATTEMPT)
                air[k].put((born, attempt))
                decoded = yield feedback[k].get()
                if decoded:
                    break
                yield env.timeout(NACK)
            else:
                ended.put(None)

    def receiver(k):
        while True:
            born, attempt = yield air[k].get()
            if attempt == 0:
                energy = 0.0
            if attempt == 0 or fading == "fast":
                power = gain(LOS[k])
            energy += power
            feedback[k].put(energy >= THRESHOLD)
            if energy >= THRESHOLD and k + 1 < len(LOS):
                queue[k + 1].put(born)
            elif energy >= THRESHOLD:
                delays.append(env.now - born)
                ended.put(None)

    def source():
        for _ in range(packets):
            queue[0].put(env.now)
            yield ended.get()

    for k in range(len(LOS)):
        env.process(sender(k))
        env.process(receiver(k))
    start = time.perf_counter()
    env.run(env.process(source()))
    print(
        json.dumps(
            {
                "pdp": 1 - len(delays) / packets,
                "mean_delay_us": sum(delays) / len(delays),
                "packets_per_s": packets / (time.perf_counter() - start),
            }
        )
    )


main(int(sys.argv[1]), sys.argv[2])
